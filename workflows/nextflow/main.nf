// A sample sheet in; a sorted, indexed BAM and a summary for each row out. The manual is docs/pipelines.md.

include { FMIDX_BUILD } from './modules/fmidx/build/main'
include { FMIDX_ALIGN } from './modules/fmidx/align/main'

// One row of the sheet, as the [meta, reads] that FMIDX_ALIGN takes.
def parseRow(row, folder) {
    // The name goes into file names and commands as it is.
    if (!(row.sample ==~ /[A-Za-z0-9_][A-Za-z0-9_.-]*/) || !row.fq1) {
        error("${params.input}: each row needs fq1, and a sample of letters, digits, '_', '.' and '-'; found ${row}")
    }
    def reads = [row.fq1, row.fq2].findAll().collect { name -> file(folder.resolve(name), checkIfExists: true) }
    return [[id: row.sample, single_end: reads.size() == 1], reads]
}

workflow {
    def sheet = file(params.input, checkIfExists: true)
    def fasta = file(params.fasta, checkIfExists: true)
    def samples = sheet.splitCsv(header: true, strip: true, quote: '"').collect { row -> parseRow(row, sheet.parent) }
    if (samples.collect { sample -> sample[0].id }.toSet().size() != samples.size()) {
        error("${params.input}: a sample is listed twice; give each row its own name")
    }

    FMIDX_BUILD(channel.value([[id: 'reference'], fasta]))
    FMIDX_ALIGN(channel.fromList(samples), FMIDX_BUILD.out.index, true)

    FMIDX_BUILD.out.versions
        .mix(FMIDX_ALIGN.out.versions.first())
        .collectFile(name: 'versions.yml', storeDir: params.outdir)
}
