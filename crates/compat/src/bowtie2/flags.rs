//! The flags of Bowtie 2.5, and of the script that wraps it.

use crate::args::Support::{Accepted, Honoured, Refused};
use crate::args::{Row, Tool};
use crate::bowties::flags::{CONTIG_NAMES, HELP, QUALITIES, TIME};

#[rustfmt::skip]
pub const TOOL: Tool = Tool {
    name: "bowtie2",
    operands: "-x <bt2-idx> {-1 <m1> -2 <m2> | -U <r> | --interleaved <i>} [-S <sam>]",
    rows: &[
        Row(Honoured, "-x --index PREFIX", "the index, here or under `$BOWTIE2_INDEXES`"),
        Row(Honoured, "-U --reads FILES..., -1 FILES..., -2 FILES..., --interleaved FILES..., --unpaired FILES",
            "the reads: files with commas between or, where there is `...`, with spaces"),
        Row(Honoured, "--tab5 --tab6 FILES..., --12 FILES",
            "reads or pairs, one on a line; mates take the first's name"),
        Row(Honoured, "-b FILES..., --align-paired-reads, --preserve-tags",
            "BAM files' single reads, or their pairs, and their tags"),
        Row(Honoured, "--output -S FILE", "write to FILE [standard output]"),
        Row(Honoured, "-q, -f, -r, -c, --qseq, -F k:LEN,i:STEP", "the format of the reads"),
        Row(Honoured, "--qc-filter", "do not align qseq reads that failed their filter"),
        QUALITIES,
        Row(Honoured, "-s --skip N, -u --upto --qupto N",
            "skip N reads or pairs, and stop after N more"),
        Row(Honoured, "-5 --trim5 N, -3 --trim3 N, --trim-to [3:/5:]LEN", "trim the reads"),
        Row(Honoured, "--end-to-end", "align whole reads [default]"),
        Row(Honoured, "--local --very-fast-local --fast-local --sensitive-local --very-sensitive-local",
            "clip the ends where that scores better"),
        Row(Honoured, "-N --seedmms N, -L --seedlen N",
            "with -N 1, or -L below 20, find a short read with two mismatches, and not only with one"),
        Row(Honoured, "--nofw, --norc", "leave out a strand"),
        Row(Honoured, "--ma N", "the score of a match, with --local [2]"),
        Row(Honoured, "--mp MAX[,MIN], --ignore-quals",
            "the penalty for a mismatch, by its quality or always MAX [6,2]"),
        Row(Honoured, "--np N, --n-ceil FUNCTION",
            "the penalty for an N, and the most of them [1; L,0,0.15]"),
        Row(Honoured, "--rdg OPEN,EXTEND, --rfg OPEN,EXTEND",
            "the penalties for deletions and insertions [5,3]"),
        Row(Honoured, "--gbar N", "no gap within N bases of an end [4]"),
        Row(Honoured, "--score-min --min-score FUNCTION",
            "the lowest score [L,-0.6,-0.6; with --local G,20,8]"),
        Row(Honoured, "-k --khits N, -a --all", "write the N best alignments, or all"),
        Row(Honoured, "-I --minins LEN, -X --maxins LEN, --fr, --rf, --ff",
            "a concordant pair's insert size and orientation [0, 500, --fr]"),
        Row(Honoured, "--dovetail, --no-dovetail, --contain, --no-contain, --overlap, --no-overlap",
            "how concordant mates may overlap"),
        Row(Honoured, "--no-mixed, --no-discordant",
            "what is written of a pair that is not concordant"),
        Row(Honoured, "--un FILE, --un-gz FILE, --un-bz2 FILE, --un-zst FILE, --al FILE, --al-gz FILE, --al-bz2 FILE, --al-zst FILE",
            "write the single reads that do not, or do, align"),
        Row(Honoured, "--un-conc FILE, --un-conc-gz FILE, --un-conc-bz2 FILE, --un-conc-zst FILE, --al-conc FILE, \
             --al-conc-gz FILE, --al-conc-bz2 FILE, --al-conc-zst FILE",
            "write the pairs that are not, or are, concordant"),
        Row(Honoured, "--un-mates FILE, --un-mates-gz FILE, --un-mates-bz2 FILE, --un-mates-zst FILE",
            "write the mates that do not align"),
        Row(Honoured, "--no-unal", "write no records of unaligned reads"),
        Row(Honoured, "--no-head --no-hd --no-HD --sam-no-head --sam-nohead --sam-no-hd --sam-noHD, \
             --no-sq --no-SQ --sam-no-sq --sam-nosq --sam-noSQ",
            "write no header, or no `@SQ`"),
        Row(Honoured, "--rg-id --sam-rg-id ID, --rg --RG --sam-rg --sam-RG FIELD",
            "the read group"),
        Row(Honoured, "--omit-sec-seq --sam-omit-sec-seq", "write no bases in secondary records"),
        Row(Honoured, "--sam-no-qname-trunc, --sam-append-comment",
            "keep a read's comment in its name, or after its tags"),
        Row(Honoured, "--xeq", "write = and X in the CIGAR"),
        Row(Honoured, "--soft-clipped-unmapped-tlen", "leave clips out of TLEN"),
        CONTIG_NAMES,
        Row(Honoured, "-p --threads N", "threads [1]"),
        TIME,
        Row(Honoured, "--met-file --metrics-file FILE",
            "write FILE, which is empty: the metrics are of Bowtie 2's search"),
        HELP,
        Row(Accepted, "--very-fast, --fast, --sensitive, --very-sensitive, \
             -i --seedival FUNCTION, -D --fail-streak N, -R --seed-rounds N, -M N, --dpad N, --multiseed LIST, \
             --1mm-upfront, --no-1mm-upfront, --exact-upfront, --no-exact-upfront, --1mm-minlen N, \
             -l --lowseeds N, -d --deterministic-seeds, --no-deterministic-seeds, -O --seed-off N, \
             --seed-boost N, --tighten N, --extends N, --no-extend, --dp-fails N, --ug-fails N, \
             --dp-fail-streak N, --ee-fail-streak N, --ug-fail-streak N, --ungapped, --no-ungapped, \
             --sse8, --no-sse8, --cache, --no-cache, --cachelim N, --cachesz N",
            "they tune Bowtie 2's search"),
        Row(Accepted, "--seed N, --non-deterministic --nondeterministic",
            "ties are always broken by a hash of the read"),
        Row(Accepted, "--reorder, --mm, --shmem, --mmsweep, --large-index, -o --offrate N, --reads-per-batch N, \
             --thread-ceiling N, --thread-piddir FOLDER, --temp-directory FOLDER, --no-named-pipes, --keep",
            "the output is always in order, and the index mapped"),
        Row(Accepted, "--met --metrics N, --met-stderr --metrics-stderr, --verbose, --startverbose, --debug, \
             --sanitized, --sanity, --wrapper NAME",
            "they report on Bowtie 2's search"),
        Row(Refused, "--bam", "pipe the output into `samtools view -b`"),
        Row(Refused, "--un-lz4 FILE, --al-lz4 FILE, --un-conc-lz4 FILE, --al-conc-lz4 FILE",
            "use -gz, -bz2 or -zst"),
        Row(Refused, "--sra-acc ID", "fetch the reads with `fasterq-dump`"),
        Row(Refused, "-Q --quals FILE, --Q1 FILE, --Q2 FILE",
            "join the bases and qualities as FASTQ"),
        Row(Refused, "--bwa-sw-like, --454 --ion-torrent, --policy TEXT, -P --preset NAME",
            "give the scores by their own flags"),
        Row(Refused, "--overhang, --mapq-v N, --sam-opt-config LIST, --passthrough, --sample X",
            "it has no counterpart"),
    ],
};
