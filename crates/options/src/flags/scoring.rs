//! The flags of the scores, in Bowtie 2's syntax and in BWA's.

use std::str::FromStr;

use fmidx_mapper::Scoring;

use super::{Flag, Named, at_most_one};
use crate::check::{Invalid, invalid};

#[derive(clap::Args, Debug, Default)]
pub struct ScoringFlags {
    /// The score of a match [default: 1]
    #[arg(long, value_name = "N")]
    pub ma: Option<i32>,
    /// The penalty for a mismatch [default: 4]
    #[arg(short = 'B', long, value_name = "N")]
    pub mp: Option<Costs>,
    /// A gap of n bases in the read (a deletion) costs OPEN + n x EXTEND [default: 6,1]
    #[arg(long, value_name = "OPEN,EXTEND")]
    pub rdg: Option<Costs>,
    /// The same for a gap in the reference (an insertion) [default: 6,1]
    #[arg(long, value_name = "OPEN,EXTEND")]
    pub rfg: Option<Costs>,
    /// The penalty for clipping an end [default: 5]
    #[arg(long, value_name = "N")]
    pub clip_penalty: Option<i32>,
    /// The lowest score to report [default: follows the length of the read and of the genome]
    #[arg(short = 'T', long, value_name = "N", allow_negative_numbers = true)]
    pub score_min: Option<MinScore>,
    /// Ignore base qualities when choosing the alignment and its MAPQ [default: only if they do not
    /// predict errors]
    #[arg(long)]
    pub ignore_quals: bool,
    /// As in BWA: the score of a match, which also multiplies the default penalties
    #[arg(short = 'A', value_name = "N")]
    pub scale: Option<i32>,
    /// As in BWA: the penalty for opening a deletion, and an insertion
    #[arg(short = 'O', value_name = "DEL[,INS]")]
    pub open: Option<Costs>,
    /// As in BWA: the penalty for each base of a deletion, and of an insertion
    #[arg(short = 'E', value_name = "DEL[,INS]")]
    pub extend: Option<Costs>,
}

impl ScoringFlags {
    fn bowtie_gap_flag(&self) -> Flag {
        self.rdg.named("--rdg").or(self.rfg.named("--rfg"))
    }

    fn bwa_gap_flag(&self) -> Flag {
        self.open.named("-O").or(self.extend.named("-E"))
    }

    pub(super) fn any_flag(&self) -> Flag {
        let flags = [
            self.ma.named("--ma"),
            self.scale.named("-A"),
            self.mp.named("--mp"),
            self.bowtie_gap_flag(),
            self.bwa_gap_flag(),
            self.clip_penalty.named("--clip-penalty"),
            self.score_min.named("--score-min"),
            self.ignore_quals.named("--ignore-quals"),
        ];
        flags.into_iter().flatten().next()
    }

    pub(super) fn scoring(&self) -> Result<Scoring, Invalid> {
        at_most_one([self.ma.named("--ma"), self.scale.named("-A")])?;
        at_most_one([self.bowtie_gap_flag(), self.bwa_gap_flag()])?;
        if let Some(Costs(most, Some(least))) = self.mp
            && least != most
        {
            return invalid(format!(
                "a mismatch costs the same at any base quality (qualities count in MAPQ instead), \
                 so give one number: --mp {most}"
            ));
        }
        let (default, scale) = (Scoring::default(), self.scale.unwrap_or(1));
        let or_scaled =
            |given: Option<i32>, default: i32| match (given, default.saturating_mul(scale)) {
                (Some(penalty), _) | (None, penalty @ ..=Scoring::MAX_PENALTY) => Ok(penalty),
                _ => invalid(format!("-A {scale} scales a penalty past {}", Scoring::MAX_PENALTY)),
            };
        let first = |costs: Option<Costs>| costs.map(|costs| costs.0);
        let second = |costs: Option<Costs>| costs.and_then(|costs| costs.1);
        // BWA's one value stands for both kinds of gap.
        let last = |costs| second(costs).or(first(costs));
        let &Self { rdg, rfg, open, extend, .. } = self;
        Ok(Scoring {
            matched: or_scaled(self.ma, default.matched)?,
            mismatch: or_scaled(first(self.mp), default.mismatch)?,
            deletion_open: or_scaled(first(rdg).or(first(open)), default.deletion_open)?,
            deletion_extend: or_scaled(second(rdg).or(first(extend)), default.deletion_extend)?,
            insertion_open: or_scaled(first(rfg).or(last(open)), default.insertion_open)?,
            insertion_extend: or_scaled(second(rfg).or(last(extend)), default.insertion_extend)?,
            clip: or_scaled(self.clip_penalty, default.clip)?,
            min_score: self.score_min.map(|score| score.0),
        })
    }
}

fn number(text: &str) -> Result<i32, String> {
    text.parse().map_err(|_| format!("'{text}' is not a whole number"))
}

/// `A,B`, or `A` alone.
#[derive(Clone, Copy, Debug)]
pub struct Costs(i32, Option<i32>);

impl FromStr for Costs {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match text.split_once(',') {
            Some((first, second)) => Self(number(first)?, Some(number(second)?)),
            None => Self(number(text)?, None),
        })
    }
}

/// One number. Bowtie 2's functions of the read's length are refused, even constant ones: they are
/// written for its scores, in which a match counts 0 or 2, and would mean something else here.
#[derive(Clone, Copy, Debug)]
pub struct MinScore(i32);

impl FromStr for MinScore {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.starts_with(['C', 'L', 'S', 'G']) {
            return Err("give one number, on fmidx's scale of +1 a match and -4 a mismatch, or \
                        leave the flag out, as the default follows the read's length; to limit \
                        the differences, use -v or --edits"
                .to_owned());
        }
        number(text).map(Self)
    }
}
