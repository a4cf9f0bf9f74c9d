//! The rows that are the same in the Bowties' tables of flags.

use crate::args::Row;
use crate::args::Support::Honoured;

pub const HELP: Row =
    Row(Honoured, "-h --help --usage, --version", "print this usage, or the version");
pub const QUALITIES: Row = Row(
    Honoured,
    "--phred33 --phred33-quals, --phred64 --phred64-quals --solexa1.3-quals, --solexa-quals, \
     --int-quals --integer-quals",
    "the encoding of the qualities",
);
pub const CONTIG_NAMES: Row =
    Row(Honoured, "--refidx, --fullref", "call contigs by their number, or their whole header");
pub const TIME: Row =
    Row(Honoured, "--time -t, --quiet", "print the time taken, or not even the summary");
