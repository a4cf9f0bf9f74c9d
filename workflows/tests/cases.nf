// Give the workflow's functions each sheet and each set of settings in a folder, and write what they answer.
// One start of Nextflow takes seconds, so test_nextflow.py puts all its cases in one.

include { assays ; readSettings ; settingNames } from '../nextflow/settings'
include { readSheet } from '../nextflow/sheet'

def answer(path) {
    try {
        if (path.extension == 'json') {
            return readSettings(params + new groovy.json.JsonSlurper().parseText(path.text)).toString()
        }
        return readSheet(path, settingNames()).collect { meta, reads -> meta + [reads: reads.collect { mate -> mate.name }] }
    }
    catch (Exception refusal) {
        return (refusal.cause ?: refusal).message
    }
}

workflow {
    def answers = file('cases/*.{csv,json}').collectEntries { path -> [path.name, answer(path)] }
    file('answers.json').text = groovy.json.JsonOutput.toJson(answers + [assays: assays()])
}
