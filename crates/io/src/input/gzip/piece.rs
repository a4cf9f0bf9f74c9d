//! One piece of a gzip file, inflated on a thread of its own.
//!
//! Its matches copy from the history: the 32 KiB of text before it. If the piece before has handed
//! that on already, one pass of libdeflate is all. If not, there are two passes, with two made-up
//! histories that differ at every place, and by which each place can be told:
//!
//! ```text
//! first history  [i] = i % 256
//! second history [i] = i % 256 XOR (1 + i / 256)
//! ```
//!
//! A byte that comes out the same in both is the piece's own. Any other is a copy of the history,
//! and the two values say from where. Once the true history is there, a look-up mends it.

use std::ops::Range;

use super::libdeflate::Inflater;
use super::member::{Checksum, TRAILER_LEN, header_len};
use super::splice::{self, HISTORY, HISTORY_AT, MARK};

static MADE_UP: [[u8; HISTORY]; 2] = {
    let (mut histories, mut i) = ([[0; HISTORY]; 2], 0);
    while i < HISTORY {
        (histories[0][i], histories[1][i]) = (i as u8, i as u8 ^ (1 + i / 256) as u8);
        i += 1;
    }
    histories
};

/// Whole blocks, which may belong to several members. Refilling one reuses its memory.
#[derive(Default)]
pub(super) struct Piece {
    pub packed: Vec<u8>,
    /// The bits of the first byte that belong to the piece before.
    pub first_bit: usize,
    /// The bits of the last byte that belong to this piece; `None` if the file ends here.
    pub last_bit: Option<usize>,
    spliced: Vec<u8>,
    second_text: Vec<u8>,
}

pub(super) struct Inflated {
    /// Where the text is in its buffer. The history stands before it.
    pub range: Range<usize>,
    /// The checksum of each member's part, and its trailer if it ends in this piece.
    pub members: Vec<(Checksum, Option<[u8; TRAILER_LEN]>)>,
    /// Where in the piece something other than a member follows one.
    pub stop: Option<usize>,
}

impl Piece {
    /// The bytes that the next piece does not share.
    pub(super) fn own_bytes(&self) -> &[u8] {
        &self.packed[..self.packed.len() - usize::from(self.last_bit.is_some())]
    }

    /// The history is `known`, or else `awaited` as late as possible; the next is handed on as
    /// early. `None` if the piece is not whole blocks, if its text is too long, or if none comes.
    pub(super) fn inflate(
        &mut self,
        text: &mut Vec<u8>,
        known: Option<Vec<u8>>,
        awaited: impl FnOnce() -> Option<Vec<u8>>,
        hand_on: impl FnOnce(Vec<u8>),
    ) -> Option<Inflated> {
        let history = known.as_deref().unwrap_or(&MADE_UP[0]);
        let start = splice::open(history, self.first_bit, &self.packed, &mut self.spliced);
        self.last_bit.inspect(|&bit| splice::close(bit, &mut self.spliced));

        let mut inflater = Inflater::new()?;
        let own = &self.spliced[..start + self.own_bytes().len()];
        let (mut used, mut end, mut ends) = (0, 0, Vec::new());
        let stop = loop {
            let (len, text_end) = inflater.inflate(&self.spliced[used..], text, end)?;
            (used, end) = (used + len, text_end);
            if self.last_bit.is_some() && used == self.spliced.len() {
                let kept = text[..end].strip_suffix(MARK)?.len();
                end = Some(kept)
                    .filter(|&kept| kept >= ends.last().map_or(HISTORY, |&(end, _)| end))?;
                ends.push((end, None));
                break None;
            }
            ends.push((end, Some(*own.get(used..)?.first_chunk()?)));
            used += TRAILER_LEN;
            match header_len(&own[used..]) {
                Some(len) => used += len,
                None => break Some(used - start),
            }
        };

        let hand_on = |text: &[u8]| hand_on(text[end - HISTORY..end].to_vec());
        if known.is_some() {
            hand_on(text);
        } else {
            self.spliced[HISTORY_AT..][..HISTORY].copy_from_slice(&MADE_UP[1]);
            inflater.inflate(&self.spliced, &mut self.second_text, 0)?;
            let table = mending_table(&awaited()?);
            // Only the first member can reach the history. The next piece waits for the tail.
            let (doubted, second) = (ends[0].0, &self.second_text);
            let tail = doubted.min(end - HISTORY);
            mend(&mut text[tail..doubted], &second[tail..doubted], &table);
            hand_on(text);
            mend(&mut text[..tail], &second[..tail], &table);
        }

        let mut from = HISTORY;
        let members = ends.into_iter().map(|(end, trailer)| {
            let mut checksum = Checksum::default();
            checksum.add(&text[std::mem::replace(&mut from, end)..end]);
            (checksum, trailer)
        });
        Some(Inflated { range: HISTORY..end, members: members.collect(), stop })
    }
}

/// The true byte, by the XOR of the two passes' bytes and by the first of them.
fn mending_table(history: &[u8]) -> [[u8; 256]; 256] {
    let mut table = [[0; 256]; 256];
    table[0] = std::array::from_fn(|byte| byte as u8);
    table[1..].as_flattened_mut()[..HISTORY].copy_from_slice(history);
    table
}

fn mend(first: &mut [u8], second: &[u8], table: &[[u8; 256]; 256]) {
    /// Stretches of this length without a copy of the history are passed over at once.
    const STRETCH: usize = 32;
    let mend_all = |first: &mut [u8], second: &[u8]| {
        for (a, b) in first.iter_mut().zip(second) {
            *a = table[usize::from(*a ^ b)][usize::from(*a)];
        }
    };
    let (first, second) = (first.as_chunks_mut::<STRETCH>(), second.as_chunks::<STRETCH>());
    for (first, second) in first.0.iter_mut().zip(second.0).filter(|(a, b)| a != b) {
        mend_all(first, second);
    }
    mend_all(first.1, second.1);
}
