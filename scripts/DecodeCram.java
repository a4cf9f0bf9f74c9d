// Writes the records of each CRAM file, as htsjdk decodes them, to FILE.cram.htsjdk.
//
// usage: java -cp HTSJDK.jar DecodeCram.java REF.fa FILE.cram...

import htsjdk.samtools.SAMRecord;
import htsjdk.samtools.SamReader;
import htsjdk.samtools.SamReaderFactory;
import java.io.File;
import java.io.PrintWriter;

public class DecodeCram {
    public static void main(String[] args) throws Exception {
        SamReaderFactory factory = SamReaderFactory.makeDefault().referenceSequence(new File(args[0]));
        for (int i = 1; i < args.length; i++) {
            try (SamReader reader = factory.open(new File(args[i]));
                    PrintWriter out = new PrintWriter(args[i] + ".htsjdk")) {
                for (SAMRecord record : reader) {
                    out.print(record.getSAMString());
                }
            }
        }
    }
}
