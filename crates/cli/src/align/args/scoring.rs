//! The flags of the scores.

use fmidx_mapper::Scoring;

use super::values::{self, Costs};
use crate::common::{Usage, refuse};

#[derive(clap::Args, Debug)]
pub(super) struct ScoringArgs {
    /// The score of a match [default: 1]
    #[arg(long, value_name = "N", value_parser = values::match_score)]
    pub ma: Option<i32>,
    /// The penalty for a mismatch [default: 4]
    #[arg(short = 'B', long, value_name = "N", value_parser = values::mismatch_penalty)]
    pub mp: Option<i32>,
    /// A gap of n bases in the read (a deletion) costs OPEN + n x EXTEND [default: 6,1]
    #[arg(long, value_name = "OPEN,EXTEND", value_parser = values::gap_costs)]
    pub rdg: Option<Costs>,
    /// The same for a gap in the reference (an insertion) [default: 6,1]
    #[arg(long, value_name = "OPEN,EXTEND", value_parser = values::gap_costs)]
    pub rfg: Option<Costs>,
    /// The penalty for clipping an end [default: 5]
    #[arg(long, value_name = "N", value_parser = values::penalty, conflicts_with = "end_to_end")]
    pub clip_penalty: Option<i32>,
    /// The lowest score to report [default: follows the length of the read and of the genome]
    #[arg(short = 'T', long, value_name = "N", value_parser = values::min_score)]
    #[arg(allow_negative_numbers = true)]
    pub score_min: Option<i32>,
    /// Choose places and MAPQ as if the reads had no qualities [default: if they mean nothing]
    #[arg(long)]
    pub ignore_quals: bool,
    /// As in BWA: --ma, and the default penalties times N
    #[arg(short = 'A', value_name = "N", value_parser = values::match_score, conflicts_with = "ma")]
    pub scale: Option<i32>,
    /// As in BWA: OPEN, for deletions and insertions
    #[arg(short = 'O', value_name = "DEL[,INS]", value_parser = values::open_costs)]
    #[arg(conflicts_with_all = ["rdg", "rfg"])]
    pub open: Option<Costs>,
    /// As in BWA: EXTEND, for deletions and insertions
    #[arg(short = 'E', value_name = "DEL[,INS]", value_parser = values::extend_costs)]
    #[arg(conflicts_with_all = ["rdg", "rfg"])]
    pub extend: Option<Costs>,
}

pub(super) fn scoring(args: &ScoringArgs) -> Result<Scoring, Usage> {
    let (default, scale) = (Scoring::default(), args.scale.unwrap_or(1));
    let or_scaled = |given: Option<i32>, default: i32| match given.unwrap_or(default * scale) {
        penalty @ ..=Scoring::MAX_PENALTY => Ok(penalty),
        _ => refuse(format!("-A {scale} scales a penalty past {}", Scoring::MAX_PENALTY)),
    };
    let first = |costs: Option<Costs>| costs.map(|costs| costs.0);
    let second = |costs: Option<Costs>| costs.and_then(|costs| costs.1);
    // BWA's one value stands for both kinds of gap.
    let last = |costs| second(costs).or(first(costs));
    Ok(Scoring {
        matched: or_scaled(args.ma, default.matched)?,
        mismatch: or_scaled(args.mp, default.mismatch)?,
        deletion_open: or_scaled(first(args.rdg).or(first(args.open)), default.deletion_open)?,
        deletion_extend: or_scaled(
            second(args.rdg).or(first(args.extend)),
            default.deletion_extend,
        )?,
        insertion_open: or_scaled(first(args.rfg).or(last(args.open)), default.insertion_open)?,
        insertion_extend: or_scaled(
            second(args.rfg).or(last(args.extend)),
            default.insertion_extend,
        )?,
        clip: or_scaled(args.clip_penalty, default.clip)?,
        min_score: args.score_min,
    })
}
