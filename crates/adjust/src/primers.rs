//! Where the primers lie, and how much of an alignment they cover.
//!
//! ```text
//!      >>>>>>>>>                        <<<<<<<<<       a + primer and a - primer
//!    ===========------------------------=====           an alignment; = is clipped
//! ```
//!
//! The rule is that of `samtools ampliconclip --both-ends --strand`. An alignment that starts in a
//! `+` primer, or just before it, is clipped to the primer's end; likewise one that ends in a `-`
//! primer. The read's own strand does not matter, and a primer in the middle of it is not clipped.

use std::ops::Range;
use std::path::Path;

use fmidx_index::internal::ContigId;
use fmidx_index::{Index, Strand};
use fmidx_io::{InputContext, InputError, input_name, read_bed};

/// How far outside a primer an alignment may begin and still be clipped. It is samtools' default.
const TOLERANCE: i64 = 5;
/// A longer region is more likely a whole amplicon.
const LONGEST_PRIMER: usize = 100;

struct Primer {
    contig: ContigId,
    span: Range<u32>,
    /// Without one, it is clipped from either end of an alignment.
    strand: Option<Strand>,
}

pub(crate) struct Primers {
    forward: OneStrand,
    /// With negated positions, so that these too point towards higher ones.
    reverse: OneStrand,
}

impl Primers {
    pub fn read(path: &Path, index: &Index, warn: fn(&str)) -> Result<Self, InputError> {
        let mut primers = Vec::new();
        read_bed(path, index, &InputContext::new(1, warn), |region| {
            let strand = strand(region.name, region.strand)?;
            primers.push(Primer { contig: region.contig, span: region.span, strand });
            Ok(())
        })?;
        let longest = primers.iter().map(|primer| primer.span.len()).max().unwrap_or(0);
        if longest > LONGEST_PRIMER {
            warn(&format!(
                "{}: a region of {longest} bases will be clipped as a primer; is this the file of \
                 the amplicons, and not of their primers?",
                input_name(path)
            ));
        }
        Ok(Self::new(&primers))
    }

    fn new(primers: &[Primer]) -> Self {
        let all_but = |strand| {
            let primers = primers.iter().filter(move |primer| primer.strand != Some(strand));
            primers.map(|p| (p.contig.0, i64::from(p.span.start), i64::from(p.span.end)))
        };
        let negated = |(contig, start, end): (u32, i64, i64)| (contig, -end, -start);
        Self {
            forward: OneStrand::new(all_but(Strand::Reverse).collect()),
            reverse: OneStrand::new(all_but(Strand::Forward).map(negated).collect()),
        }
    }

    /// The bases of the reference to clip at the left and the right of an alignment over `span`.
    pub fn cover(&self, contig: ContigId, span: Range<u32>) -> (u32, u32) {
        let (start, end) = (i64::from(span.start), i64::from(span.end));
        (self.forward.cover(contig.0, start), self.reverse.cover(contig.0, -end))
    }
}

/// From BED's sixth column, or else from a name like ARTIC's `nCoV-2019_7_LEFT_alt0`.
fn strand(name: &str, column: &str) -> Result<Option<Strand>, String> {
    let says = |side| name.split(['_', '-', '.', ' ']).any(|word| word.eq_ignore_ascii_case(side));
    match column {
        "+" => Ok(Some(Strand::Forward)),
        // A word processor makes a minus sign or a dash of it.
        "-" | "\u{2212}" | "\u{2013}" => Ok(Some(Strand::Reverse)),
        "" | "." => Ok(match (says("LEFT"), says("RIGHT")) {
            (true, false) => Some(Strand::Forward),
            (false, true) => Some(Strand::Reverse),
            _ => None,
        }),
        _ => {
            Err(format!("the sixth column is '{}', not a strand: +, - or .", column.escape_debug()))
        }
    }
}

/// Primers as `(contig, start, end)`, in order. Each end is raised to the highest so far on its
/// contig, so that one look-up finds the longest clip among primers that overlap.
struct OneStrand(Vec<(u32, i64, i64)>);

impl OneStrand {
    fn new(mut primers: Vec<(u32, i64, i64)>) -> Self {
        primers.sort_unstable();
        for of_contig in primers.chunk_by_mut(|a, b| a.0 == b.0) {
            let mut highest = i64::MIN;
            for (_, _, end) in of_contig {
                highest = highest.max(*end);
                *end = highest;
            }
        }
        Self(primers)
    }

    /// The bases from `position` to the end of the primers that it lies in, or just before.
    fn cover(&self, contig: u32, position: i64) -> u32 {
        let begun = self.0.partition_point(|p| (p.0, p.1) <= (contig, position + TOLERANCE));
        let last = self.0[..begun].last().filter(|primer| primer.0 == contig);
        last.map_or(0, |&(_, _, end)| (end - position).max(0) as u32)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_look_up_finds_what_a_scan_of_all_primers_does() {
        let mut rng = SmallRng::seed_from_u64(1);
        let strands = [None, Some(Strand::Forward), Some(Strand::Reverse)];
        let all = Vec::from_iter((0..60).map(|i| {
            let (contig, start) = (ContigId(rng.random_range(0..3)), rng.random_range(0..500));
            Primer { contig, span: start..start + rng.random_range(1..40), strand: strands[i % 3] }
        }));
        let primers = Primers::new(&all);
        for (contig, at) in (0..4).flat_map(|c| (0..560).map(move |at| (ContigId(c), at))) {
            let (mut left, mut right) = (0, 0);
            for Primer { span, strand, .. } in all.iter().filter(|p| p.contig == contig) {
                if *strand != Some(Strand::Reverse) && span.start <= at + 5 && at <= span.end {
                    left = left.max(span.end - at);
                }
                if *strand != Some(Strand::Forward) && span.start <= at && at <= span.end + 5 {
                    right = right.max(at - span.start);
                }
            }
            assert_eq!(primers.cover(contig, at..at), (left, right), "{contig:?} {at}");
        }
    }

    #[test]
    fn the_strand_is_the_columns_or_else_the_names() {
        assert_eq!(strand("a_LEFT", "-"), Ok(Some(Strand::Reverse)));
        assert_eq!(strand("a_7_LEFT_alt0", ""), Ok(Some(Strand::Forward)));
        assert_eq!(strand("a-right", "."), Ok(Some(Strand::Reverse)));
        assert_eq!(strand("LEFTY2", ""), Ok(None));
        assert!(strand("a_LEFT", "1").is_err());
    }
}
