//! What a plot is, for the page and for MultiQC alike, and the arithmetic that several share.

use serde_json::Value;

use super::json::{items, numbers};
use crate::count::MAX_CYCLES;

/// A plot has at most about so many points in a line.
pub(super) const MAX_POINTS: usize = 1000;

/// Makes a plot's data from the figures of a run.
pub(super) type Make = fn(&Value) -> Data;

pub(super) struct Plot {
    /// It is part of a file's name.
    pub id: &'static str,
    /// The heading that it stands under on the page.
    pub section: &'static str,
    pub title: &'static str,
    pub x_label: &'static str,
    pub y_label: &'static str,
    /// What a good one looks like.
    pub good: &'static str,
    /// The y axis goes at least this high, so that noise does not look like a finding.
    pub least_top: f64,
    pub for_page: Make,
    /// It has one line, as MultiQC draws one for each sample.
    pub for_multiqc: Option<Make>,
}

/// NaN stands for a point that is missing.
#[derive(Default)]
pub(super) struct Data {
    pub x: Vec<f64>,
    /// If there are any, the plot has bars, one for each of these.
    pub names: Vec<String>,
    pub lines: Vec<(String, Vec<f64>)>,
}

impl Data {
    /// The x are `first`, `first + 1` and so on. Short lines are filled up with missing points.
    pub fn from(first: usize, mut lines: Vec<(String, Vec<f64>)>) -> Self {
        let len = lines.iter().map(|(_, y)| y.len()).max().unwrap_or(0);
        lines.iter_mut().for_each(|(_, y)| y.resize(len, f64::NAN));
        Self { x: (first..first + len).map(|x| x as f64).collect(), names: Vec::new(), lines }
    }

    pub fn line(first: usize, name: &str, y: Vec<f64>) -> Self {
        Self::from(first, vec![(name.to_owned(), y)])
    }

    pub fn bars(names: Vec<String>, lines: Vec<(String, Vec<f64>)>) -> Self {
        Self { names, ..Self::from(0, lines) }
    }

    pub fn is_empty(&self) -> bool {
        self.lines.iter().all(|(_, y)| y.iter().all(|y| y.is_nan()))
    }
}

/// The figures of one mate, or of both.
#[derive(Clone, Copy)]
pub(super) struct Mates<'a>(&'a [Value]);

impl<'a> Mates<'a> {
    pub fn both(figures: &'a Value) -> Self {
        Self(items(&figures["mates"]))
    }

    /// Each with its name.
    pub fn each(figures: &'a Value) -> impl Iterator<Item = (&'static str, Self)> {
        let mates = items(&figures["mates"]);
        let names = if mates.len() == 2 { ["Read 1", "Read 2"] } else { ["Reads"; 2] };
        names.into_iter().zip(mates.chunks(1).map(Self))
    }

    /// The sum of their arrays of that key, without the last count, which is for all higher values.
    pub fn counts(self, key: &str) -> Vec<f64> {
        let arrays = self.0.iter().map(|mate| numbers(&mate[key]));
        let mut counts = arrays.fold(Vec::new(), |sum, more| add(&sum, &more));
        counts.truncate(MAX_CYCLES);
        counts
    }

    /// One array as a percentage of another.
    pub fn percent(self, key: &str, of_key: &str) -> Vec<f64> {
        percent(&self.counts(key), &self.counts(of_key))
    }

    pub fn total(self, figure: impl Fn(&Value) -> &Value) -> f64 {
        self.0.iter().filter_map(|mate| figure(mate).as_f64()).sum()
    }
}

/// Makes a line from the figures of mates.
pub(super) type Line = fn(Mates<'_>) -> Vec<f64>;

/// A line for each mate.
pub(super) fn by_mate(figures: &Value, first: usize, line: Line) -> Data {
    Data::from(first, Mates::each(figures).map(|(name, it)| (name.to_owned(), line(it))).collect())
}

/// One line for both.
pub(super) fn pooled(figures: &Value, first: usize, line: Line) -> Data {
    Data::line(first, "Reads", line(Mates::both(figures)))
}

/// Several lines, each for both mates, by cycle.
pub(super) fn pooled_by_cycle(figures: &Value, lines: &[(&str, Line)]) -> Data {
    let line = |&(name, line): &(&str, Line)| (name.to_owned(), line(Mates::both(figures)));
    Data::from(1, lines.iter().map(line).collect())
}

/// An array of counts leaves out the zeros at its end.
fn at(counts: &[f64], index: usize) -> f64 {
    counts.get(index).copied().unwrap_or(0.0)
}

pub(super) fn add(a: &[f64], b: &[f64]) -> Vec<f64> {
    (0..a.len().max(b.len())).map(|i| at(a, i) + at(b, i)).collect()
}

pub(super) fn ratio(counts: &[f64], totals: &[f64]) -> Vec<f64> {
    let ratio = |(i, &total): (usize, &f64)| match total > 0.0 {
        true => at(counts, i) / total,
        false => f64::NAN,
    };
    totals.iter().enumerate().map(ratio).collect()
}

pub(super) fn percent(counts: &[f64], totals: &[f64]) -> Vec<f64> {
    ratio(counts, totals).into_iter().map(|ratio| 100.0 * ratio).collect()
}

/// Each count as a percentage of all, filled up with zeros to at least `len`.
pub(super) fn shares(counts: &[f64], len: usize) -> Vec<f64> {
    percent(counts, &vec![counts.iter().sum(); counts.len().max(len)])
}

/// The sums of the first 1, 2, ... `len` counts.
pub(super) fn cumulative(counts: &[f64], len: usize) -> Vec<f64> {
    let mut sum = 0.0;
    Vec::from_iter((0..len).map(|i| {
        sum += at(counts, i);
        sum
    }))
}

/// How many of a histogram's counts are worth plotting: a little more than hold 99 % of all.
pub(super) fn without_tail(counts: &[f64]) -> usize {
    let total: f64 = counts.iter().sum();
    let bulk = cumulative(counts, counts.len()).partition_point(|&sum| sum < 0.99 * total);
    if total > 0.0 { bulk + bulk / 8 + 2 } else { 0 }
}
