//! Whether two mates' places are those of one fragment, which may have introns between them.

use std::ops::Range;

use super::anchor::Anchor;
use super::costs::phred_of;
use super::extend::Rules;
use super::oriented::Oriented;
use super::places::{Place, SPLICED};
use super::strands::mirrored;

/// Mates are commonly this many bases of a transcript apart, or fewer.
const USUAL_GAP: i64 = 400;
/// A longer gap that no known junction explains, besides its length.
const LONG_GAP: i32 = 8;
/// Introns that say that the transcript runs both ways.
const TWO_DIRECTIONS: i32 = 30;
/// The most known introns between mates that are looked for.
const MOST_INTRONS: u32 = 3;
/// How far beside a read its mate is looked for, and with how many of its bases at a time.
const RESCUE_WINDOW: i64 = 1000;
const RESCUE_PROBE: usize = 12;
/// The most occurrences of one probe that are examined.
const RESCUE_FINDS: usize = 8;

/// Whether two mates face each other, no further apart than an intron and a fragment allow.
#[inline(always)]
pub fn is_proper(rules: &Rules<'_>, first: &Place, second: &Place) -> bool {
    let facing = mirrored(&second.span);
    first.contig == second.contig
        && (first.span.start < 0) == (facing.start < 0)
        && first.span.start < facing.end
        && facing.start - first.span.end <= rules.max_intron + RESCUE_WINDOW
}

/// What it costs that the mates of a proper pair lie as they do.
pub fn cost(rules: &Rules<'_>, first: &Place, second: &Place) -> i32 {
    let gap = first.span.end..mirrored(&second.span).start;
    let directions =
        first.direction.with(second.direction.mirrored()).map_or(TWO_DIRECTIONS, |_| 0);
    directions
        + match gap.end - gap.start {
            ..=USUAL_GAP => 0,
            _ if is_spanned(rules, gap.clone(), USUAL_GAP, MOST_INTRONS) => {
                -SPLICED * i32::from(!first.is_spliced && !second.is_spliced)
            }
            len => LONG_GAP + phred_of((len / USUAL_GAP) as u64),
        }
}

/// Whether at most so many known `introns` leave at most so many `bases` of a gap.
fn is_spanned(rules: &Rules<'_>, gap: Range<i64>, bases: i64, introns: u32) -> bool {
    /// A read may end in an intron's first bases, where they match by chance.
    const OVERRUN: i64 = 4;
    /// Where reads are very many, so are the junctions that they show by mistake.
    const MOST_TRIED: usize = 12;
    gap.end - gap.start <= bases
        || introns > 0
            && rules
                .junctions
                .starting(gap.start - OVERRUN..gap.start + bases)
                .iter()
                .take(MOST_TRIED)
                .any(|junction| {
                    let (rest, used) = (
                        junction.start + i64::from(junction.len)..gap.end,
                        junction.start - gap.start,
                    );
                    rest.start <= rest.end + OVERRUN
                        && is_spanned(rules, rest, bases - used, introns - 1)
                })
}

/// Appends the anchors that `read` has in the text that its `mate` faces.
pub fn rescue(rules: &Rules<'_>, read: Oriented<'_>, mate: &Place, found: &mut Vec<Anchor>) {
    let (_, contig) = read.text.contig_at(mate.span.start);
    let start = mate.span.start.max(mate.span.end - RESCUE_WINDOW);
    let window = mirrored(&(start..(mate.span.end + RESCUE_WINDOW).min(contig.end)));
    let mut positions = Vec::new();
    for offset in (0..read.len().saturating_sub(RESCUE_PROBE - 1)).step_by(RESCUE_PROBE) {
        let probe = (read.read.word(false, offset), RESCUE_PROBE);
        let starts = window.start..window.end - RESCUE_PROBE as i64 + 1;
        read.text.find(rules.context.simd, probe, starts, RESCUE_FINDS, &mut positions);
        for position in positions.drain(..) {
            let diagonal = position - offset as i64;
            if found.iter().all(|anchor| anchor.diagonal != diagonal) {
                found.push(Anchor::around(read, diagonal, offset + RESCUE_PROBE / 2));
            }
        }
    }
}
