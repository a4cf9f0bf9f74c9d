//! A fragment's chosen places as records.

use std::ops::Range;

use fmidx_record::cigar::{CigarOp, Op, push};
use fmidx_record::{Alignment, Mate, Record, Role, Sink, Strand};

use super::choose::Choice;
use super::extend::JumpKind;
use super::motif::Direction;
use super::oriented::Oriented;
use super::places::{Block, Place, Places};
use super::strands::in_text;
use crate::context::Context;

/// A read, with all of its places.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    pub read: Oriented<'a>,
    pub places: &'a Places,
    /// The bases at its 3' end that were not aligned, as it is too long.
    pub left_out: usize,
}

#[derive(Default)]
pub struct Reporter {
    /// For the primary placement and then for another, that of each read.
    cigars: [[Vec<CigarOp>; 2]; 2],
    blocks: Vec<Block>,
}

impl Reporter {
    /// Gives `sink` the records of a fragment whose first read has this `number`.
    #[inline(always)]
    pub fn report(
        &mut self,
        context: &Context<'_>,
        number: usize,
        reads: &[Placed<'_>],
        choice: &Choice,
        sink: &mut impl Sink,
    ) {
        let ([primary_cigars, other_cigars], blocks) = (&mut self.cigars, &mut self.blocks);
        let places = |i: usize| {
            choice.placements.iter().filter(|(_, placement)| placement[i].is_some()).count() as u64
        };
        let mut hits = [0; 2];
        let mut send =
            |role, own: [Option<Alignment<'_>>; 2], mates: [Option<Alignment<'_>>; 2]| {
                for i in (0..reads.len()).filter(|&i| own[i].is_some() || role == Role::Primary) {
                    hits[i] += 1;
                    sink.record(&Record {
                        read: number + i,
                        role,
                        alignment: own[i],
                        mate: (reads.len() == 2).then_some(Mate {
                            alignment: mates[1 - i],
                            proper: choice.is_proper,
                            tlen: None,
                        }),
                        parts: &[],
                        reported: own[i].map(|_| places(i)),
                        hit: own[i].map(|_| hits[i]),
                        suppressed: false,
                    });
                }
            };
        let primary =
            alignments(context, reads, choice.placements[0].1, choice.mapq, blocks, primary_cigars);
        send(Role::Primary, primary, primary);
        for &(_, placement) in &choice.placements[1..] {
            let other = alignments(context, reads, placement, [0, 0], blocks, other_cigars);
            send(Role::Secondary, other, if choice.is_proper { other } else { primary });
        }
    }
}

/// Those of one placement. A read with no intron has the transcript's strand from its proper mate.
#[inline(always)]
fn alignments<'c>(
    context: &Context<'_>,
    reads: &[Placed<'_>],
    placement: [Option<u16>; 2],
    mapq: [u8; 2],
    blocks: &mut Vec<Block>,
    cigars: &'c mut [Vec<CigarOp>; 2],
) -> [Option<Alignment<'c>>; 2] {
    let mut alignments = [None; 2];
    for (i, (placed, cigar)) in reads.iter().zip(cigars).enumerate() {
        let Some(place) = placement[i].map(|at| &placed.places.list[usize::from(at)]) else {
            continue;
        };
        let reverse = place.span.start < 0;
        let score = write_cigar(context, placed, place, blocks, cigar);
        alignments[i] = Some(Alignment {
            contig: place.contig,
            offset: (in_text(place.span.clone()).start - context.reference.span(place.contig).start)
                as u32,
            reverse,
            cigar,
            mapq: mapq[i],
            score,
            rival_score: None,
            transcript_strand: match if reverse {
                place.direction.mirrored()
            } else {
                place.direction
            } {
                Direction::Unknown => None,
                Direction::Sense => Some(Strand::Forward),
                Direction::Antisense => Some(Strand::Reverse),
            },
            conversion: None,
        });
    }
    alignments
}

/// Replaces `cigar` with that of `place`, and returns its score, in which introns are free.
#[inline(always)]
fn write_cigar(
    context: &Context<'_>,
    placed: &Placed<'_>,
    place: &Place,
    blocks: &mut Vec<Block>,
    cigar: &mut Vec<CigarOp>,
) -> i32 {
    let (len, reverse) = (placed.read.len(), place.span.start < 0);
    let read = if reverse { placed.read.mirrored() } else { placed.read };
    blocks.clear();
    blocks.extend(placed.places.blocks(place));
    if reverse {
        let mut after = None;
        for block in blocks.iter_mut().rev() {
            let (start, end) = (len as u16 - block.end, len as u16 - block.start);
            *block = Block {
                start,
                end,
                diagonal: read.mirror(block.diagonal),
                after: std::mem::replace(&mut after, block.after),
            };
        }
        blocks.reverse();
    }
    for i in 1..blocks.len() {
        let has_no_motif =
            blocks[i].after == Some(JumpKind::NewIntron) && place.direction == Direction::Unknown;
        if let ([.., before], [after, ..]) = blocks.split_at_mut(i)
            && (after.after == Some(JumpKind::Gap) || has_no_motif)
        {
            shift_left(read, before, after);
        }
    }

    cigar.clear();
    push(cigar, Op::Clip, usize::from(blocks[0].start) + placed.left_out * usize::from(reverse));
    let (scoring, mut score) = (&context.scoring, 0);
    for (i, block) in blocks.iter().enumerate() {
        if let Some(before) = i.checked_sub(1).map(|i| blocks[i]) {
            let (op, len) = match block.diagonal - before.diagonal {
                shift if block.follows_intron() => (Op::Skip, shift as usize),
                shift if shift > 0 => (Op::Deletion, shift as usize),
                shift => (Op::Insertion, -shift as usize),
            };
            push(cigar, op, len);
            score -= scoring.gap(op, len);
        }
        let offsets: Range<usize> = block.start.into()..block.end.into();
        push(cigar, Op::Match, offsets.len());
        score += scoring.matched * offsets.len() as i32;
        if place.cost > place.known_introns {
            for offset in read.mismatches(block.diagonal, offsets) {
                score -= scoring.difference_loss(read.read.is_ambiguous(read.reverse, offset));
            }
        }
    }
    push(
        cigar,
        Op::Clip,
        len - usize::from(blocks[blocks.len() - 1].end) + placed.left_out * usize::from(!reverse),
    );
    score
}

/// Moves what lies between two blocks to the left, for as long as that adds no mismatch.
fn shift_left(read: Oriented<'_>, before: &mut Block, after: &mut Block) {
    let differs =
        |block: &Block, end: u16| read.mask(block.diagonal, usize::from(end) - 1..end.into()) != 0;
    while before.end > before.start + 1
        && differs(after, after.start) <= differs(before, before.end)
    {
        before.end -= 1;
        after.start -= 1;
    }
}
