//! The flags of BWA 0.7.17, and those that later releases and BWA-MEM2 added.

use crate::args::Support::{Accepted, Honoured, Refused};
use crate::args::{Row, Tool};

const OUTPUT: &str = "write to FILE [standard output]";
const READ_GROUP: &str = "the read group's header line, with `\\t` for tabs";

pub const INDEX: Tool = Tool {
    name: "bwa index",
    operands: "<in.fasta>",
    rows: &[
        Row(Honoured, "-p PREFIX", "the start of the files' names [the FASTA file's name]"),
        Row(Honoured, "-6", "put `.64` after the FASTA file's name"),
        Row(Accepted, "-a NAME, -b N", "they tune BWA's sorting"),
    ],
};

#[rustfmt::skip]
pub const MEM: Tool = Tool {
    name: "bwa mem",
    operands: "<idxbase> <in1.fq> [in2.fq]",
    rows: &[
        Row(Honoured, "-t N", "threads [1]"),
        Row(Honoured, "-A N",
            "the score of a match, which scales the defaults of -B, -O, -E, -L and -T [1]"),
        Row(Honoured, "-B N", "the penalty for a mismatch [4]"),
        Row(Honoured, "-O DEL[,INS], -E DEL[,INS]", "a gap of n bases costs O + n x E [6, 1]"),
        Row(Honoured, "-L N[,N]",
            "the penalty for clipping an end; of two, their mean serves both ends [5]"),
        Row(Honoured, "-T N", "the lowest score to write, outside a proper pair [30]"),
        Row(Honoured, "-k N",
            "an alignment needs an exact match of N bases, unless it is beside a mate that has one; without -k, it needs only the score of 19"),
        Row(Honoured, "-x intractg", "-B 9 -O 16; the types for long noisy reads are refused"),
        Row(Honoured, "-p", "neighbours with one name are a pair, and other reads are single"),
        Row(Honoured, "-P", "align each mate on its own"),
        Row(Honoured, "-I MEAN[,SD[,MAX[,MIN]]]", "the insert sizes [learned]"),
        Row(Honoured, "-5", "the 5' part of a split read is the primary one; implies -q"),
        Row(Honoured, "-q", "a supplementary alignment's MAPQ may exceed the primary's"),
        Row(Honoured, "-M", "flag supplementary alignments as secondary"),
        Row(Honoured, "-Y", "soft-clip them"),
        Row(Honoured, "-a", "write all alignments of reads that are not in a proper pair"),
        Row(Honoured, "-h N[,M], -z SHARE",
            "XA lists the other hits above SHARE of the score, if at most N were seen, or M with one on an ALT contig [5,200 and 0.8]"),
        Row(Honoured, "-u", "write XB, with scores, in place of XA"),
        Row(Honoured, "-R LINE", READ_GROUP),
        Row(Honoured, "-H LINE", "a further header line, or a file of them"),
        Row(Honoured, "-C", "copy each read's comment: SAM tags as they are, other text as CO:Z"),
        Row(Honoured, "-V", "write the contig's description as XR"),
        Row(Honoured, "-o -f FILE", OUTPUT),
        Row(Honoured, "-v N", "below 3, print no notes [3]"),
        Row(Honoured, "-j", "treat the contigs in <idxbase>.alt like any other"),
        Row(Accepted, "-w N, -d N, -r X, -y N, -c N, -D X, -W N, -m N, -S, -s N, -G N, -N N, -X X",
            "they tune BWA's search"),
        Row(Accepted, "-U N, -Q N", "pairing and MAPQ follow fmidx's own model"),
        Row(Accepted, "-K N, -1, -F N", "the output never depends on batches or threads"),
    ],
};

#[rustfmt::skip]
pub const ALN: Tool = Tool {
    name: "bwa aln",
    operands: "<prefix> <in.fq>",
    rows: &[
        Row(Honoured, "-n X",
            "the most differences or, with a point, the share of reads with 2 % errors to miss [0.04]"),
        Row(Honoured, "-o N", "the most gaps [1]"),
        Row(Honoured, "-e N", "the most gap extensions, which then do not count as differences"),
        Row(Honoured, "-i N", "no gap within N bases of an end [5]"),
        Row(Honoured, "-l LEN, -k N", "at most N differences in the first LEN bases [32, 2]"),
        Row(Honoured, "-M N, -O N, -E N",
            "the penalties for a mismatch, a gap, and each further base of it [3, 11, 4]"),
        Row(Honoured, "-q N", "clip the 3' end by this quality, down to 35 bases"),
        Row(Honoured, "-B N", "the first N bases are a barcode, for BC"),
        Row(Honoured, "-I", "qualities are Phred+64"),
        Row(Honoured, "-Y", "leave out reads that Casava marked as filtered"),
        Row(Honoured, "-N", "search at length for other hits, and count them all in X1"),
        Row(Honoured, "-R N", "write no X1 above N best hits [30]"),
        Row(Honoured, "-t N", "threads, for samse or sampe, which do the work [1]"),
        Row(Honoured, "-f FILE", OUTPUT),
        Row(Accepted, "-d N, -m N, -L", "they tune BWA's search"),
        Row(Refused, "-b, -0, -1, -2", "convert the BAM file with `samtools fastq`"),
    ],
};

pub const SAMSE: Tool = Tool {
    name: "bwa samse",
    operands: "<prefix> <in.sai> <in.fq>",
    rows: &[
        Row(Honoured, "-n N", "XA lists the other hits, if at most N were seen [3]"),
        Row(Honoured, "-r LINE", READ_GROUP),
        Row(Honoured, "-f FILE", OUTPUT),
        Row(Accepted, "-h", "it does nothing in BWA either"),
    ],
};

#[rustfmt::skip]
pub const SAMPE: Tool = Tool {
    name: "bwa sampe",
    operands: "<prefix> <in1.sai> <in2.sai> <in1.fq> <in2.fq>",
    rows: &[
        Row(Honoured, "-n N, -N N",
            "XA lists the other hits, if at most N were seen, in proper and in other pairs [3, 10]"),
        Row(Honoured, "-s",
            "do not keep a mate that aligns only in part, or beyond the limits of aln"),
        Row(Honoured, "-A, -a LEN", "the insert size is at most LEN for very short mates, and with -A, which implies -s, for all [500]"),
        Row(Honoured, "-r LINE", READ_GROUP),
        Row(Honoured, "-f FILE", OUTPUT),
        Row(Accepted, "-o N, -c X, -P", "they tune BWA's search"),
    ],
};
