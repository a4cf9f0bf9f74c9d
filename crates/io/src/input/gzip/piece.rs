//! One piece of a gzip file, inflated on a thread of its own.
//!
//! If its [`history`](super::history) is known, one pass of libdeflate is all. If not, there are two.

use std::io::{self, BufRead};
use std::ops::Range;

use super::boundary::{self, LOOKAHEAD};
use super::history::{MADE_UP, Table, Tail};
use super::libdeflate::Inflater;
use super::member::{Checksum, TRAILER_LEN, header_len};
use super::splice::{self, HISTORY, HISTORY_AT, MARK};
use super::{MAX_SEARCH, SEARCH_STEP};
use crate::input::raw::RawBytes;

/// Whole blocks, which may belong to several members. Refilling one reuses its memory.
#[derive(Default)]
pub(super) struct Piece {
    pub packed: Vec<u8>,
    /// The bits of the first byte that belong to the piece before.
    pub first_bit: usize,
    /// The bits of the last byte that belong to this piece; `None` if the file ends here.
    pub last_bit: Option<usize>,
}

/// The memory that a thread reuses from one piece to the next.
#[derive(Default)]
pub(super) struct Scratch {
    spliced: Vec<u8>,
    second_text: Vec<u8>,
    table: Table,
}

/// Where a piece ends.
enum End {
    /// At this bit, a block seems to start.
    Block(usize),
    /// The input ends after so many bytes.
    Input(usize),
}

/// Looks for the first block from `distance` bytes ahead on. What it finds depends only on the bytes
/// from there on, so two threads agree on where one's piece ends and the other's starts.
fn find_end(raw: &mut RawBytes, distance: usize) -> io::Result<Option<End>> {
    for searched in (0..MAX_SEARCH).step_by(SEARCH_STEP) {
        let range = distance + searched..distance + searched + SEARCH_STEP;
        let bytes = raw.peek(range.end + LOOKAHEAD)?;
        if bytes.len() < range.end + LOOKAHEAD {
            return Ok(Some(End::Input(bytes.len())));
        } else if let Some(bit) = boundary::find(bytes, range, searched == 0) {
            return Ok(Some(End::Block(bit)));
        }
    }
    Ok(None)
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
    /// Takes blocks from `raw`, up to the first that starts `len` or more bytes ahead. They start at
    /// `first_bit`, or else with the first block that is found. Returns whether both ends were.
    pub(super) fn cut(
        &mut self,
        raw: &mut RawBytes,
        first_bit: Option<usize>,
        len: usize,
    ) -> io::Result<bool> {
        let (end, last_bit) = match find_end(raw, len)? {
            Some(End::Block(bit)) => (bit / 8 + 1, Some(bit % 8)),
            Some(End::Input(len)) => (len, None),
            None => return Ok(false),
        };
        let start = match first_bit {
            Some(bit) => bit,
            None => match find_end(raw, 0)? {
                Some(End::Block(bit)) if bit / 8 < end => bit,
                _ => return Ok(false),
            },
        };
        raw.peek(end)?[start / 8..end].clone_into(&mut self.packed);
        (self.first_bit, self.last_bit) = (start % 8, last_bit);
        raw.consume(start / 8 + self.own_bytes().len());
        Ok(true)
    }

    /// The bytes that the next piece does not share.
    pub(super) fn own_bytes(&self) -> &[u8] {
        &self.packed[..self.packed.len() - usize::from(self.last_bit.is_some())]
    }

    /// The history is `known`, or else `awaited` as late as possible; the tail is handed on as
    /// early. `None` if the piece is not whole blocks, if its text is too long, or if none comes.
    pub(super) fn inflate(
        &self,
        Scratch { spliced, second_text, table }: &mut Scratch,
        text: &mut Vec<u8>,
        known: Option<Vec<u8>>,
        awaited: impl FnOnce() -> Option<Vec<u8>>,
        hand_on: impl FnOnce(Tail),
    ) -> Option<Inflated> {
        let history = known.as_deref().unwrap_or(&MADE_UP[0]);
        let start = splice::open(history, self.first_bit, &self.packed, spliced);
        self.last_bit.inspect(|&bit| splice::close(bit, spliced));

        let mut inflater = Inflater::new()?;
        let own = &spliced[..start + self.own_bytes().len()];
        let (mut used, mut end, mut ends) = (0, 0, Vec::new());
        let stop = loop {
            let (len, text_end) = inflater.inflate(&spliced[used..], text, end)?;
            (used, end) = (used + len, text_end);
            if self.last_bit.is_some() && used == spliced.len() {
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

        let tail = text[end - HISTORY..end].to_vec();
        if known.is_some() {
            hand_on(Tail::known(tail));
        } else {
            spliced[HISTORY_AT..][..HISTORY].copy_from_slice(&MADE_UP[1]);
            inflater.inflate(spliced, second_text, 0)?;
            // Only the first member can reach the history.
            let second = &second_text[..ends[0].0];
            hand_on(Tail {
                text: tail,
                second: second[second.len().min(end - HISTORY)..].to_vec(),
            });
            table.set(&awaited()?);
            table.fill_in(&mut text[..second.len()], second);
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
