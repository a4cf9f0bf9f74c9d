// Check Nextflow's scripts and configuration with the strict parser of its later releases.
//
// usage: java -cp 'NF_LANG_JARS/*' StrictSyntax.java FILE...
import java.io.File;
import java.util.ArrayList;
import java.util.List;
import nextflow.config.control.ConfigParser;
import nextflow.script.control.ScriptParser;
import org.codehaus.groovy.control.SourceUnit;
import org.codehaus.groovy.control.messages.SyntaxErrorMessage;

public class StrictSyntax {
    public static void main(String[] files) {
        var scripts = new ScriptParser();
        var configs = new ConfigParser();
        List<SourceUnit> sources = new ArrayList<>();
        for (String name : files) {
            sources.add(name.endsWith(".config") ? configs.parse(new File(name)) : scripts.parse(new File(name)));
        }
        scripts.analyze();
        configs.analyze();
        int status = 0;
        for (SourceUnit source : sources) {
            if (!source.getErrorCollector().hasErrors()) {
                continue;
            }
            for (var error : source.getErrorCollector().getErrors()) {
                String message = ((SyntaxErrorMessage) error).getCause().getMessage();
                // A directive in the configuration may use its process's inputs, but the parser of 25.04.0 cannot see them.
                if (!(source.getName().endsWith(".config") && message.startsWith("`meta` is not defined"))) {
                    System.err.println(source.getName() + ": " + message);
                    status = 1;
                }
            }
        }
        System.exit(status);
    }
}
