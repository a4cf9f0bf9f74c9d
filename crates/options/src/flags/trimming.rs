//! The flags for what is taken off each read before it is aligned.

use fmidx_mapper::Mode;
use fmidx_trim::{AdapterChoice, Adapters, ReadStructures, Trimming};

use super::{Named, at_most_one};
use crate::check::{Invalid, invalid};

#[derive(clap::Args, Debug, Default)]
pub struct TrimmingFlags {
    /// Cut adapters, poly-G and with --rna poly-A tails off the reads, also in the files of --un and
    /// its kin [default: the default mode keeps them as soft clips, and the others align them]
    #[arg(long)]
    pub trim: bool,
    /// The adapter that follows the insert, and that in second mates if it is another [default:
    /// learned from the first reads]
    #[arg(long, value_name = "SEQ[,SEQ]")]
    pub adapter: Option<Adapters>,
    /// Look for neither adapters nor poly-G or poly-A tails
    #[arg(long)]
    pub no_adapters: bool,
    /// Cut off each read's 3' end where its qualities fall below Q, by the rule of `bwa aln -q`
    #[arg(long, value_name = "Q")]
    pub trim_quality: Option<u8>,
    /// Where the UMI (M), bases to skip (S) and the template (T) are in each mate, in fgbio's
    /// notation, such as 5M2S+T,5M2S+T; the UMI moves to RX, and --mark-duplicates uses it
    #[arg(long, value_name = "STRUCTURE[,STRUCTURE]")]
    pub read_structure: Option<ReadStructures>,
    /// Cut N bases off the 5' end of each read
    #[arg(short = '5', long, value_name = "N")]
    pub trim5: Option<usize>,
    /// Cut N bases off the 3' end of each read
    #[arg(short = '3', long, value_name = "N")]
    pub trim3: Option<usize>,
}

impl TrimmingFlags {
    pub(super) fn trimming(&self, mode: Mode) -> Result<Trimming, Invalid> {
        let wanted = self.adapter.named("--adapter").or(self.trim.named("--trim"));
        at_most_one([self.no_adapters.named("--no-adapters"), wanted])?;
        if self.adapter.is_some() && !self.trim && mode != Mode::Local {
            return invalid("--adapter needs --trim in this mode, which cannot soft-clip");
        }
        let otherwise = if self.no_adapters { AdapterChoice::Off } else { AdapterChoice::Learn };
        Ok(Trimming {
            structures: self.read_structure,
            five_prime: [self.trim5.unwrap_or(0); 2],
            three_prime: self.trim3.unwrap_or(0),
            keep: None,
            min_quality: self.trim_quality.unwrap_or(0),
            adapters: self.adapter.map_or(otherwise, AdapterChoice::Given),
            cuts_adapters: self.trim,
            ..Trimming::default()
        })
    }
}
