//! Bowtie 2's MAPQ. It is no probability, but pipelines filter on its values.
//!
//! It depends on how far the best score is above the minimum score, and above the second-best
//! score. Both are taken as shares of the range from the minimum score to the perfect one.

use std::ops::RangeInclusive;

/// A percentage, and the MAPQ of a best score that is at least that far above the minimum.
type Steps = &'static [(u8, u8)];

/// With no second alignment: the steps for end-to-end mode, and those for local mode.
const UNIQUE: [Steps; 2] = [
    &[(80, 42), (70, 40), (60, 24), (50, 23), (40, 8), (30, 3), (0, 0)],
    &[(80, 44), (70, 42), (60, 41), (50, 36), (40, 28), (30, 24), (0, 22)],
];

/// The same if the second-best score is equal, less than 10 % lower, 10 % lower, and so on.
const WITH_SECOND: [[Steps; 2]; 11] = [
    [&[(67, 1), (0, 0)], &[(50, 1), (0, 0)]],
    [&[(67, 6), (0, 2)], &[(50, 11), (0, 2)]],
    [&[(100, 30), (88, 12), (67, 7), (0, 0)], &[(100, 31), (50, 14), (0, 9)]],
    [&[(100, 31), (88, 17), (67, 11), (0, 0)], &[(100, 32), (50, 17), (0, 12)]],
    [&[(100, 32), (88, 18), (67, 15), (0, 3)], &[(100, 33), (50, 18), (0, 16)]],
    [&[(100, 34), (84, 21), (68, 14), (0, 4)], &[(100, 34), (50, 21), (0, 19)]],
    [&[(100, 35), (84, 25), (68, 16), (0, 5)], &[(100, 35), (50, 25), (0, 20)]],
    [&[(100, 36), (0, 22)], &[(0, 37)]],
    [&[(100, 37), (0, 26)], &[(0, 38)]],
    [&[(100, 38), (0, 27)], &[(0, 39)]],
    [&[(100, 39), (0, 33)], &[(0, 40)]],
];

pub fn mapq(local: bool, scores: RangeInclusive<i32>, best: i32, second: Option<i32>) -> u8 {
    let range = f64::from((scores.end() - scores.start()).max(1));
    // Bowtie 2's shares are `f32`, so a score of exactly 80 % of the range falls short of its 0.8.
    let reaches = |points: i32, percent: u8| {
        f64::from(points) >= range * f64::from(f32::from(percent) / 100.0)
    };
    let steps = match second.map(|second| (best - second).abs()) {
        None => UNIQUE,
        Some(0) => WITH_SECOND[0],
        Some(difference) => {
            WITH_SECOND[1 + (1..10).filter(|tenths| reaches(difference, 10 * tenths)).count()]
        }
    };
    let above_min = (best - scores.start()).max(0);
    steps[usize::from(local)]
        .iter()
        .find(|step| reaches(above_min, step.0))
        .map_or(0, |step| step.1)
}
