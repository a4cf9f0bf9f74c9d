//! The flags of Bowtie 1.3, and of the script that wraps it.

use crate::args::Support::{Accepted, Honoured, Refused};
use crate::args::{Row, Tool};
use crate::bowties::flags::{CONTIG_NAMES, HELP, QUALITIES, TIME};

#[rustfmt::skip]
pub const TOOL: Tool = Tool {
    name: "bowtie",
    operands: "-x <ebwt> {-1 <m1> -2 <m2> | --12 <r> | --interleaved <i> | <s>} [<hit>]",
    rows: &[
        Row(Honoured, "-x --index PREFIX",
            "the index, here or under `$BOWTIE_INDEXES`; or else the first operand"),
        Row(Honoured, "-1 FILES, -2 FILES, --interleaved FILES, --12 FILES",
            "pairs, or with --12 reads and pairs one on a line"),
        Row(Honoured, "-q, -f, -r, -c, -F k:LEN,i:STEP", "the format of the reads"),
        QUALITIES,
        Row(Honoured, "-s --skip N, -u --qupto N", "skip N reads or pairs, and stop after N more"),
        Row(Honoured, "-5 --trim5 N, -3 --trim3 N", "trim the reads"),
        Row(Honoured, "-v N", "at most N mismatches"),
        Row(Honoured, "-n --seedmms N, -l --seedlen LEN, -e --maqerr SUM",
            "at most N mismatches in the first LEN bases, and qualities of SUM in all [2, 28, 70]"),
        Row(Honoured, "--nomaqround", "add those qualities up without rounding them"),
        Row(Honoured, "--nofw, --norc", "leave out a strand"),
        Row(Honoured, "-I --minins LEN, -X --maxins LEN, --fr, --rf, --ff",
            "the insert size and orientation [0, 250, --fr]"),
        Row(Honoured, "--allow-contain", "one mate may lie within the other"),
        Row(Honoured, "-k --khits N, -a --all", "write the N best hits, or all [1]"),
        Row(Honoured, "-m --mhits N, -M N", "above N hits, write none, or one with MAPQ 0"),
        Row(Honoured, "--strata", "count only the hits of the best stratum"),
        Row(Honoured, "--al FILE, --un FILE, --max FILE",
            "write the reads that align, that do not, and that exceed -m"),
        Row(Honoured, "-B --offbase N, --suppress COLUMNS, --cost",
            "in Bowtie's own format: the first offset, and fewer or more columns"),
        CONTIG_NAMES,
        Row(Honoured, "-S --sam", "write SAM"),
        Row(Honoured, "--mapq N", "its MAPQ [255]"),
        Row(Honoured, "--sam-nohead, --sam-nosq --sam-noSQ, --sam-RG FIELD", "its header"),
        Row(Honoured, "--no-unal, --sam-no-qname-trunc",
            "leave out unaligned reads; keep comments in names"),
        Row(Honoured, "-p --threads N", "threads [1]"),
        TIME,
        HELP,
        Row(Accepted, "--best, -y --tryhard, --maxbts N, --pairtries N, --chunkmbs N, --chunksz N, --better, --oldbest, \
             --stateful, --phased, --prewidth N, --mixthresh N, --noreconcile, --strandfix, --pev2, \
             --cachelim N, --cachesz N",
            "the search always finds every hit, the best first"),
        Row(Accepted, "--seed N", "ties are always broken by a hash of the read"),
        Row(Accepted, "--reorder, --mm, --shmem, --mmsweep, --large-index, -o --offrate N, --isarate N, --filepar, \
             --reads-per-batch N, --thread-ceiling N, --thread-piddir FOLDER",
            "the output is always in order, and the index mapped"),
        Row(Accepted, "--verbose, --startverbose, --chunkverbose, --stats, --debug, --sanity, --wrapper NAME",
            "they report on Bowtie's search"),
        Row(Refused, "-C --color, -Q --quals FILE, --Q1 FILE, --Q2 FILE",
            "there is no colour space"),
        Row(Refused, "--partition N, --hadoopout, --range, --reportse, --showseed",
            "it has no counterpart"),
    ],
};
