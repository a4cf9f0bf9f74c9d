//! What to tell someone who types a flag of Bowtie, Bowtie 2, BWA, STAR or HISAT2 that fmidx lacks.

use std::ffi::OsString;
use std::path::Path;

use clap::error::{ContextKind, ErrorKind};

const EFFORT: &str = "seeds adapt to each read; choose the effort with --very-fast, --fast or \
                      --very-sensitive, or search exhaustively with -v or --edits";
const NOT_NEEDED: &str = "fmidx has nothing to tune here; leave it out";

/// Flags, with spaces between, and what to do instead.
const MISSING: &[(&str, &str)] = &[
    (
        "-L",
        "for BWA's clipping penalty use --clip-penalty; for Bowtie 2's seed length, seeds adapt \
         to each read, so choose the effort with --fast or --very-sensitive",
    ),
    ("-N -D -i -W -w -d --multiseed --dpad --gbar --no-1mm-upfront --no-exact-upfront", EFFORT),
    ("--seed-boost --extends --dp-fails --ug-fails --seed-rounds --tri --no-extend", EFFORT),
    ("--exact-upfront --1mm-upfront --no-ungapped --deterministic-seeds", EFFORT),
    (
        "-c",
        "for BWA's limit on repeats use --fast or --very-sensitive; for Bowtie's reads on the \
         command line, pipe them in as FASTA and give - as the file",
    ),
    (
        "-r",
        "for BWA's re-seeding use --fast or --very-sensitive; for Bowtie's raw reads, convert \
         them to FASTA first",
    ),
    (
        "--maxbts --pairtries --nomaqround",
        "-v and -n never give up, and -n rounds as Bowtie does by default; leave it out",
    ),
    ("--chunkmbs --shmem --offrate --large-index --reads-per-batch --filepar", NOT_NEEDED),
    ("--thread-ceiling --thread-piddir --stateful --prewidth --cachelim --cachesz", NOT_NEEDED),
    (
        "--12 --tab5 --tab6 --qseq",
        "convert the reads to FASTQ, and use -U, -1 and -2, or --interleaved",
    ),
    (
        "-Q --quals --Q1 --Q2",
        "join the bases and the qualities into FASTQ, and use -U, or -1 and -2",
    ),
    (
        "-b --align-paired-reads --preserve-tags",
        "pipe `samtools fastq -T TAGS` into fmidx-align --interleaved - -C",
    ),
    ("-F", "cut the sequence into reads first (`seqkit sliding`), and use -U"),
    ("--sra-acc", "fetch the reads with `fasterq-dump`, and use -U, or -1 and -2"),
    ("--solexa-quals", "use --phred64, which differs only below quality 10"),
    ("--int-quals --integer-quals", "convert the qualities to Phred+33, which is the default"),
    ("--trim-to", "trim with -5 and -3"),
    ("--qc-filter", "filter the reads first, and use -U, or -1 and -2"),
    ("--np --n-ceil", "an N always costs 1; to leave out poor alignments, use --score-min"),
    (
        "--bwa-sw-like",
        "BWA-MEM's scores are the default; leave it out, or use --ma, --mp, --rdg and --rfg",
    ),
    (
        "--color --snpphred --snpfrac --col-cseq --col-cqual --col-keepends",
        "colour space is not supported; use Bowtie 1.2 or older",
    ),
    (
        "--no-contain --no-overlap",
        "mates may always overlap; use -I to demand longer fragments, or --no-dovetail",
    ),
    ("--allow-contain", "one mate may always contain the other; leave it out"),
    ("--max", "reads with more places than -m allows are written by --un or --un-conc"),
    ("--un-bz2 --un-lz4 --un-zst --un-mates", "use --un, --un-gz or --un-pairs"),
    ("--al-bz2 --al-lz4 --al-zst", "use --al or --al-gz"),
    ("--un-conc-bz2 --un-conc-lz4 --un-conc-zst", "use --un-conc or --un-conc-gz"),
    ("--al-conc-bz2 --al-conc-lz4 --al-conc-zst", "use --al-conc or --al-conc-gz"),
    (
        "--no-hd --no-head --sam-nohead --sam-no-hd --no-sq --sam-nosq --sam-no-sq",
        "the header is always written; use `samtools view` to drop it",
    ),
    ("-H", "use -R for a read group, and `samtools reheader` for other header lines"),
    (
        "--refout --refidx --fullref --suppress --offbase --concise",
        "the output is always SAM or BAM; use `samtools view` and `cut` to reshape it",
    ),
    ("--mapq --min-MQ", "MAPQ is always computed; use --min-mapq to filter by it"),
    (
        "--omit-sec-seq --sam-opt-config",
        "records always have their bases and tags; use `samtools view -x` to drop tags",
    ),
    ("--sam-no-qname-trunc", "use -C to keep the text after a read's name"),
    ("--soft-clipped-unmapped-tlen", "TLEN is always as `samtools fixmate` has it; leave it out"),
    ("-z --XA", "there is no XA tag; use -k or -a to report other alignments"),
    ("--time --verbose --met --met-file --met-stderr --metrics", "use --summary FILE or --profile"),
    (
        "--seed --non-deterministic",
        "ties are broken by a hash of the read; leave it out, or use -k or -a to see them all",
    ),
    ("--usage", "use --help"),
    (
        "--runThreadN --genomeDir --readFilesIn --readFilesCommand --outFileNamePrefix --outSAMtype",
        "in place of STAR, run `fmidx-align --rna INDEX READS MATES -t THREADS --sort -o x.bam`",
    ),
    ("--sjdbGTFfile --known-splicesite-infile", "give the genes to --annotation, with --rna"),
    ("--quantMode", "use --gene-counts FILE or --transcript-bam FILE, with --rna and --annotation"),
    ("--alignIntronMax --max-intronlen", "use --max-intron, with --rna"),
    ("--twopassMode", "--rna always makes two passes; leave it out"),
    (
        "--rna-strandness --outSAMstrandField --dta",
        "--rna learns the strandedness, and gives spliced reads their XS:A; leave it out",
    ),
];

/// Flags that we have with another meaning, by how clap names them, and what else may be meant.
const CLASHING: &[(&str, &str)] = &[
    (
        "--threads",
        "-t and -p take the number of threads; for BWA's -p use --interleaved FILE, and for \
         Bowtie's -t, the summary has the time",
    ),
    ("--trim5", "-5 trims bases; for BWA's -5SP use --hic"),
    ("--minins", "-I is the smallest insert size; for BWA's -I use --insert-size, or -I and -X"),
    ("--upto", "-u takes the number of reads to stop after; BWA's XB tag is not written"),
    (
        "--output",
        "-S takes a file, as in Bowtie 2, and the output is SAM without it; for BWA's -S -P use --no-pairing",
    ),
];

/// Advice on a command line that clap refused, if it was meant for another aligner.
pub(super) fn advice(error: &clap::Error) -> Option<String> {
    let argument = error.get(ContextKind::InvalidArg)?.to_string();
    let flag = argument.split([' ', '=']).next()?;
    let find = |table: &[(&str, &'static str)]| {
        table.iter().find(|(flags, _)| flags.split(' ').any(|f| f == flag)).map(|entry| entry.1)
    };
    match error.kind() {
        ErrorKind::UnknownArgument => Some(format!("fmidx has no {flag}: {}", find(MISSING)?)),
        ErrorKind::ValueValidation | ErrorKind::InvalidValue => {
            let value = error.get(ContextKind::InvalidValue)?.to_string();
            // A whole number out of range was meant for our flag, and clap explains it best.
            let advice = find(CLASHING).filter(|_| value.parse::<i64>().is_err())?;
            Some(format!("'{value}' is not a value for {flag}: {advice}"))
        }
        _ => None,
    }
}

/// Advice on a number after a flag that takes none, which would pass for a file or for further flags.
pub(super) fn number_advice(command_line: &[OsString]) -> Option<String> {
    let words: Vec<_> = command_line.iter().map(|word| word.to_string_lossy()).collect();
    let is_number = |word: &str| word.parse::<u32>().is_ok() && !Path::new(word).exists();
    let after = |flag: &str| {
        words.windows(2).find(|pair| pair[0] == flag && is_number(&pair[1])).map(|pair| &*pair[1])
    };
    // `-q30` would be read as `-q -3 0`.
    let joined = words
        .iter()
        .filter_map(|word| word.strip_prefix("-q"))
        .find(|n| n.len() == 2 && is_number(n));
    if let Some(mapq) = after("-q").or(joined) {
        return Some(format!(
            "-q takes no number here; to keep only alignments with MAPQ {mapq} or more, use \
             --min-mapq {mapq}"
        ));
    }
    after("-M").map(|_| {
        "-M takes no number here; for Bowtie's -M N use -m N, or nothing, as a read with several \
         best alignments gets one of them and MAPQ 0"
            .to_owned()
    })
}

/// Advice if `output` is really the rest of a cluster of BWA's flags, as the `P5M` of `-SP5M`.
pub(super) fn cluster_advice(output: &Path, command_line: &[OsString]) -> Option<String> {
    let rest = output.to_str()?;
    // The cluster may end in one flag with its number, as `-SPt8` does.
    let switches = match rest.trim_end_matches(|c: char| c.is_ascii_digit()) {
        start if start.len() < rest.len() => start.strip_suffix(|c| "tTkAB".contains(c)),
        _ => None,
    };
    let switches = switches.unwrap_or(rest);
    let is_bwas = !switches.is_empty() && switches.chars().all(|c| "P5MYCVapqju".contains(c));
    let words = command_line.iter().filter_map(|word| word.to_str());
    let cluster = words.filter(|word| !word.starts_with("--")).find(|word| {
        word.starts_with('-') && word.strip_suffix(rest).is_some_and(|flags| flags.ends_with('S'))
    });
    let cluster = cluster.filter(|_| is_bwas)?;
    let kept: String = "MYCa"
        .chars()
        .filter(|&flag| cluster.contains(flag))
        .flat_map(|flag| [' ', '-', flag])
        .collect();
    let ours = if cluster.contains('5') { "--hic" } else { "--no-pairing" };
    Some(format!(
        "{cluster} would write a file named {rest}, as -S names the output here; for BWA's \
         {cluster} type {ours}{kept}, or for that file, -o {rest}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cluster_of_bwas_flags_is_told_from_a_file() {
        let is_refused = |output: &str, words: &str| {
            let words: Vec<_> = words.split(' ').map(OsString::from).collect();
            cluster_advice(Path::new(output), &words).is_some()
        };
        for rest in ["P", "P5M", "5P", "P5", "PM", "P5Mt8", "PT0", "M"] {
            assert!(
                is_refused(rest, &format!("-S{rest}")) && is_refused(rest, &format!("-MS{rest}"))
            );
            assert!(
                !is_refused(rest, &format!("-S {rest}")) && !is_refused(rest, &format!("-o{rest}"))
            );
        }
        assert!(!is_refused("out.sam", "-Sout.sam") && !is_refused("P1", "-SP1"));
    }

    #[test]
    fn every_missing_flag_is_refused_with_its_advice() {
        for (flags, expected) in MISSING {
            for flag in flags.split(' ') {
                let line = ["fmidx-align", flag, "1", "ref.idx", "reads.fq"];
                let error = super::super::command().try_get_matches_from(line).unwrap_err();
                assert_eq!(advice(&error), Some(format!("fmidx has no {flag}: {expected}")));
            }
        }
    }
}
