// Run the Nextflow pipeline's functions on sample sheets, without Nextflow.
//
// usage: groovy parse_sheet.groovy MAIN.nf < SHEETS.json
//
// A sheet is a list of cells for each line. The functions are plain Groovy but for error() and file(), which
// are stood in for. Prints a JSON list with the samples of each sheet, or its error.
import groovy.json.JsonOutput
import groovy.json.JsonSlurper

def functions = (new File(args[0]).text =~ /(?ms)^def .*?^}$/).collect().join('\n')
def script = new GroovyShell(new Binding(
    params: [input: 'sheet.csv'],
    error: { message -> throw new InputMismatchException(message.toString()) },
    file: { options, path -> path.toString() },
)).parse(functions)

def results = new JsonSlurper().parse(System.in, 'UTF-8').collect { lines ->
    try {
        script.parseSheet(lines, java.nio.file.Paths.get('/runs'))
    } catch (InputMismatchException refusal) {
        refusal.message
    }
}
println JsonOutput.toJson(results)
