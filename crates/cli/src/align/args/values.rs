//! The values of flags that are more than one number, in Bowtie 2's and BWA's syntax.

use std::ops::RangeInclusive;

use fmidx_mapper::{FragmentModel, Sample, Scoring};

/// `A,B`, or `A` alone.
#[derive(Clone, Copy, Debug)]
pub(super) struct Costs(pub i32, pub Option<i32>);

fn number(text: &str, range: RangeInclusive<i32>) -> Result<i32, String> {
    let number = text.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| {
        format!("'{text}' is not a whole number from {} to {}", range.start(), range.end())
    })
}

fn costs(text: &str, ranges: [RangeInclusive<i32>; 2]) -> Result<Costs, String> {
    let [first, second] = ranges;
    Ok(match text.split_once(',') {
        Some((a, b)) => Costs(number(a, first)?, Some(number(b, second)?)),
        None => Costs(number(text, first)?, None),
    })
}

pub(super) fn match_score(text: &str) -> Result<i32, String> {
    number(text, Scoring::MATCHED)
}

pub(super) fn penalty(text: &str) -> Result<i32, String> {
    number(text, Scoring::PER_EVENT)
}

pub(super) fn mismatch_penalty(text: &str) -> Result<i32, String> {
    match costs(text, [Scoring::PER_BASE, Scoring::PER_EVENT])? {
        Costs(most, Some(least)) if least != most => Err(format!(
            "a mismatch costs the same at any base quality (qualities count in MAPQ instead), so \
             give one number: --mp {most}"
        )),
        Costs(penalty, _) => Ok(penalty),
    }
}

pub(super) fn gap_costs(text: &str) -> Result<Costs, String> {
    costs(text, [Scoring::PER_EVENT, Scoring::PER_BASE])
}

pub(super) fn open_costs(text: &str) -> Result<Costs, String> {
    costs(text, [Scoring::PER_EVENT, Scoring::PER_EVENT])
}

pub(super) fn extend_costs(text: &str) -> Result<Costs, String> {
    costs(text, [Scoring::PER_BASE, Scoring::PER_BASE])
}

/// Bowtie 2's functions of the read's length are refused, even constant ones: they are written for
/// its scores, in which a match counts 0 or 2, and would silently mean something else here.
pub(super) fn min_score(text: &str) -> Result<i32, String> {
    if text.starts_with(['C', 'L', 'S', 'G']) {
        return Err("give one number, on fmidx's scale of +1 a match and -4 a mismatch, or leave \
                    the flag out, as the default follows the read's length; to limit the \
                    differences, use -v or --edits"
            .to_owned());
    }
    number(text, Scoring::MIN_SCORE)
}

pub(super) fn fragment_model(text: &str) -> Result<FragmentModel, String> {
    text.parse().map_err(|error| format!("{error}"))
}

pub(super) fn sample(text: &str) -> Result<Sample, String> {
    text.parse().map_err(|error| format!("{error}"))
}

/// The value of whichever flag was given.
pub(super) fn chosen<T>(flags: impl IntoIterator<Item = (bool, T)>) -> Option<T> {
    flags.into_iter().find_map(|(given, value)| given.then_some(value))
}
