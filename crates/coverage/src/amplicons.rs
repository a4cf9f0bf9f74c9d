//! The amplicons that a file of primers stands for.
//!
//! ```text
//! >>>>---------------<<<<           >>>>---------------<<<<
//!                  >>>>---------------<<<<
//!     =============      ===========      =============        what is measured
//! ```
//!
//! Tiled amplicons overlap, and the reads of its neighbours would hide one that has dropped out. So
//! an amplicon's region is the longest part of it between its primers that no other amplicon has.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use fmidx_index::Index;
use fmidx_io::{InputContext, InputError, read_bed};

use crate::regions::{Region, Regions};

const SEPARATORS: [char; 4] = ['_', '-', '.', ' '];
/// The words by which primers' names tell their sides.
const LEFT_WORDS: [&str; 5] = ["left", "f", "fw", "fwd", "forward"];
const RIGHT_WORDS: [&str; 5] = ["right", "r", "rv", "rev", "reverse"];

impl Regions {
    /// Reads the primers at `path`. Those that have no partner make no amplicon.
    pub fn of_amplicons(path: &Path, index: &Index) -> Result<Self, InputError> {
        let mut primers = Vec::new();
        // What there is to warn of is said when the primers are read for clipping.
        read_bed(path, index, &InputContext::new(1, |_| ()), |region| {
            let name = region.name.to_owned();
            let is_left = match region.strand {
                "" | "." => None,
                strand => Some(strand == "+"),
            };
            primers.push((Region { contig: region.contig.0, span: region.span, name }, is_left));
            Ok(())
        })?;
        Ok(own_parts(&Self::new(inserts(&primers))))
    }
}

/// An amplicon's name, and whether this is its left primer, from a name like `nCoV-2019_7_LEFT_alt0`.
fn split_name(name: &str) -> Option<(&str, bool)> {
    name.rmatch_indices(SEPARATORS).find_map(|(at, _)| {
        let word = name[at + 1..].split(SEPARATORS).next()?.to_ascii_lowercase();
        let is_left = LEFT_WORDS.contains(&word.as_str());
        (is_left || RIGHT_WORDS.contains(&word.as_str())).then_some((&name[..at], is_left))
    })
}

/// What lies between each amplicon's primers, each of which comes with its side if BED's strand
/// tells it. Primers go together by their names, or else by following each other in the file.
fn inserts(primers: &[(Region, Option<bool>)]) -> Vec<Region> {
    // An insert starts after its last left primer, and ends at its first right one.
    let mut found: Vec<(u32, &str, Option<u32>, Option<u32>)> = Vec::new();
    let mut by_name = HashMap::new();
    for (Region { contig, span, name }, strand) in primers {
        let is_open = found.last().is_some_and(|last| last.0 == *contig && last.3.is_none());
        let (number, name, is_left) = match split_name(name) {
            Some((name, is_left)) => {
                let number = *by_name.entry((*contig, name)).or_insert(found.len());
                (number, name, strand.unwrap_or(is_left))
            }
            None => {
                let is_left = strand.unwrap_or(!is_open);
                let goes_on = is_open || (!is_left && found.last().is_some_and(|l| l.0 == *contig));
                (found.len() - usize::from(goes_on), name.as_str(), is_left)
            }
        };
        if number == found.len() {
            found.push((*contig, name, None, None));
        }
        match &mut found[number] {
            (_, _, start, _) if is_left => *start = (*start).max(Some(span.end)),
            (.., end) => *end = Some(end.map_or(span.start, |end| end.min(span.start))),
        }
    }
    let insert = |(contig, name, start, end): (u32, &str, Option<u32>, Option<u32>)| {
        Some(Region { contig, span: start?..end?, name: name.to_owned() })
    };
    found.into_iter().filter_map(insert).filter(|insert| !insert.span.is_empty()).collect()
}

/// An insert that others cover entirely stays whole.
fn own_parts(inserts: &Regions) -> Regions {
    let own_part = |(number, insert): (usize, &Region)| {
        let others = inserts.overlapping(insert.contig, insert.span.clone());
        let others = others.filter(|&(other, _)| other != number).map(|(_, it)| it.span.clone());
        let Range { mut start, end } = insert.span;
        let gaps = others.chain(std::iter::once(end..end)).map(|other| {
            let gap = start..other.start;
            start = start.max(other.end);
            gap
        });
        let longest = gaps.filter(|gap| !gap.is_empty()).max_by_key(Range::len);
        Region { span: longest.unwrap_or(insert.span.clone()), ..insert.clone() }
    };
    Regions::new(inserts.all.iter().enumerate().map(own_part).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn amplicons(primers: &[(u32, &str, Option<bool>)]) -> Vec<(String, Range<u32>)> {
        let primer = |&(start, name, is_left): &(u32, &str, _)| {
            (Region { contig: 0, span: start..start + 20, name: name.into() }, is_left)
        };
        let inserts = Regions::new(inserts(&Vec::from_iter(primers.iter().map(primer))));
        own_parts(&inserts).all.into_iter().map(|region| (region.name, region.span)).collect()
    }

    #[test]
    fn primers_pair_by_name_and_neighbours_are_left_out() {
        let found = amplicons(&[
            (0, "v_1_LEFT", None),
            (10, "v_1_LEFT_alt2", None),
            (300, "v_2-F", None),
            (400, "v_1_RIGHT", None),
            (700, "v_2-R", Some(false)),
            (900, "v_3_LEFT", None),
        ]);
        assert_eq!(found, [("v_1".into(), 30..320), ("v_2".into(), 400..700)]);
    }

    #[test]
    fn other_primers_pair_by_their_order() {
        let expected = [("a".into(), 20..200), ("c".into(), 520..800)];
        for sides in [[None; 2], [Some(true), Some(false)]] {
            let primers = [(0, "a", 0), (200, "b", 1), (500, "c", 0), (800, "d", 1)];
            assert_eq!(amplicons(&primers.map(|(at, name, i)| (at, name, sides[i]))), expected);
        }
    }
}
