// Print the shell commands of a Nextflow module, without Nextflow.
//
// usage: groovy render.groovy < CASES.json
//
// Each case names a module, its section (script or stub) and the values of its variables. The section is
// plain Groovy, so it is evaluated as such. Prints a JSON list with the commands of each case.
import groovy.json.JsonOutput
import groovy.json.JsonSlurper

def commands = new JsonSlurper().parse(System.in).collect { c ->
    def source = new File(c.module).text
    def section = (source =~ /(?ms)^    ${c.section}:\n(.*?^    """\n.*?^    """\n)/)[0][1]
    def megabytes = c.variables.task.memory
    c.variables.task.memory = megabytes ? new Expando(toMega: { -> megabytes }) : null
    new GroovyShell(new Binding(c.variables)).evaluate(section).toString()
}
println JsonOutput.toJson(commands)
