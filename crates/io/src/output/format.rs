//! The formats in which alignments are written.

use std::path::Path;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Sam,
    Bam,
    /// Made from BAM, by a [`super::Recoder`].
    Cram,
}

/// Extensions that promise something other than SAM.
const OTHER_FORMATS: &str = "\
    bam ubam cram bai csi crai sai sra paf maf psl pileup mpileup vcf gvcf bcf bed bedpe bedgraph \
    bg bdg bigbed bb wig bigwig bw tdf gff gff3 gtf csv tsv xls xlsx json html pdf h5 zip tar tgz";

impl Format {
    /// A warning if `path` is to hold SAM, but is named like a file of another format.
    pub fn misleading_name(self, path: &Path) -> Option<String> {
        let name = path.file_name().filter(|_| self == Self::Sam)?.to_string_lossy();
        // What matters in `x.vcf.gz` and `x.bam.tmp` is the last extension that names a format.
        let names_format = |extension: &&str| {
            OTHER_FORMATS
                .split(' ')
                .chain(["sam"])
                .any(|known| extension.eq_ignore_ascii_case(known))
        };
        let extension = name.split_once('.')?.1.rsplit('.').find(names_format)?;
        (!extension.eq_ignore_ascii_case("sam")).then(|| {
            format!(
                "{} will hold SAM, though it has .{extension} in its name; the only other formats \
                 are BAM and CRAM, for a name that ends in .bam or .cram",
                path.display()
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_name_that_promises_another_format_misleads() {
        let misleads = |name| Format::Sam.misleading_name(Path::new(name)).is_some();
        assert!(["x.vcf", "a/x.bigWig", "x.vcf.gz", "x.bam.tmp"].into_iter().all(misleads));
        let usual = ["-", "/dev/stdout", "x.sam.gz", "x.bam.sam", "x.txt", "bed", "a.vcf/x.1"];
        assert!(!usual.into_iter().any(misleads));
        assert_eq!(Format::Bam.misleading_name(Path::new("x.bam")), None);
    }
}
