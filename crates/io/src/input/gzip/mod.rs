//! Plain gzip, inflated by libdeflate in pieces, on one thread or on several.
//!
//! libdeflate is the fastest inflater, but takes only whole streams. So the file is cut where a
//! block seems to start ([`boundary`]), each piece is made a stream of its own ([`splice`]), and a
//! piece need not wait for the text before it ([`piece`]). Nothing seeks, so a pipe does as well.
//!
//! A piece that fails is tried once more, cut later. If that fails too, zlib-rs streams the rest of
//! the [`member`]: it alone decides that data is damaged. Every member's checksum is verified.

mod boundary;
mod libdeflate;
mod member;
mod piece;
mod splice;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::sync::mpsc::channel;

use self::boundary::LOOKAHEAD;
use self::member::Place;
pub(super) use self::member::Rest;
use self::piece::{Inflated, Piece};
use self::splice::HISTORY;
use super::ahead::Producer;
use super::context::InputContext;
use super::damage::corrupt;
use super::pool::{Pool, Promise};
use super::window::Window;

/// A fuzzer's inputs are small, and must still be cut.
#[allow(unexpected_cfgs, reason = "cargo-fuzz sets it")]
const SHRINK: usize = if cfg!(fuzzing) { 9 } else { 0 };
/// The text that a piece should have. Less takes less memory, but more searches for a block.
const TEXT_LEN: usize = 2 << (20 - SHRINK);
/// The packed bytes of the first pieces, until it is known how much text a byte gives.
const FIRST_LEN: usize = 1 << (15 - SHRINK);
/// The bytes that are searched for a block at a time, and in all.
const SEARCH_STEP: usize = 1 << (17 - SHRINK);
const MAX_SEARCH: usize = 16 * SEARCH_STEP;

/// One thread feeds about four that align, and inflates each byte once. Several inflate it twice
/// whenever they are all needed, so two would gain nothing.
fn inflaters(threads: usize) -> usize {
    if threads <= 4 { 1 } else { threads.div_ceil(3).clamp(3, 16) }
}

/// A buffer for each inflating thread, one waiting for them, and two for the reader.
pub(super) fn blocks_in_flight(threads: usize) -> usize {
    inflaters(threads) + 3
}

/// Decodes members until something else follows, or returns the place from which to stream.
pub(super) fn decode(
    raw: &mut Window,
    out: &Producer,
    context: &InputContext,
) -> io::Result<Option<Place>> {
    let mut place = Place::after_header(raw)?;
    // Bytes that were put back are not cut again, or many odd members would take quadratic time.
    if raw.has_backlog() {
        return Ok(Some(place));
    }
    let pool = Pool::new("inflate", inflaters(context.threads));
    let mut run = Run { raw, out, context, pool, pending: VecDeque::new(), len: FIRST_LEN };
    let mut is_retry = false;
    loop {
        match run.inflate(&mut place)? {
            Stop::Ended => return Ok(None),
            Stop::Failed { len, is_first } if !(is_first && is_retry) => {
                (run.len, is_retry) = (len, true);
            }
            Stop::Failed { .. } | Stop::NoBoundary => return Ok(Some(place)),
        }
    }
}

enum Stop {
    Ended,
    /// At a piece of this length.
    Failed {
        len: usize,
        is_first: bool,
    },
    NoBoundary,
}

/// The piece, the buffer that it was given, and what came of it.
type Outcome = (Piece, Vec<u8>, Option<Inflated>);

struct Run<'a> {
    raw: &'a mut Window,
    out: &'a Producer,
    context: &'a InputContext,
    pool: Pool,
    pending: VecDeque<Promise<Outcome>>,
    /// The least length of the next piece.
    len: usize,
}

impl Run<'_> {
    /// Inflates pieces from `place` on, and leaves it and the input after the last good one.
    fn inflate(&mut self, place: &mut Place) -> io::Result<Stop> {
        let (first, mut before) = channel();
        // At a member's start there is no history. The checksum refuses copies of these zeros.
        drop(first.send([&[0; HISTORY][place.history.len()..], &place.history].concat()));
        let depth = (inflaters(self.context.threads) + 1).min(self.out.depth - 2);
        let (mut next_bit, mut spare, mut is_first) = (Some(place.bit), None, true);
        loop {
            while let Some(bit) = next_bit.take_if(|_| self.pending.len() < depth) {
                let mut piece: Piece = spare.take().unwrap_or_default();
                if !self.cut(bit, &mut piece)? {
                    break;
                }
                next_bit = piece.last_bit;
                let (after, next) = channel();
                let before = std::mem::replace(&mut before, next);
                let (mut text, context) = (self.out.buffer()?, self.context.clone());
                self.pending.push_back(self.pool.run(move || {
                    let (known, awaited) = (before.try_recv().ok(), || before.recv().ok());
                    let hand_on = |history| drop(after.send(history));
                    let inflated =
                        context.decompressing(|| piece.inflate(&mut text, known, awaited, hand_on));
                    (piece, text, inflated)
                })?);
            }
            let Some(promise) = self.pending.pop_front() else { return Ok(Stop::NoBoundary) };
            let (piece, text, inflated) = promise.wait()?;
            let Some(Inflated { range, members, stop }) = inflated else {
                self.out.send(text, 0..0)?;
                self.put_back(piece.own_bytes())?;
                return Ok(Stop::Failed { len: piece.packed.len(), is_first });
            };
            for (checksum, trailer) in members {
                place.checksum.append(&checksum);
                let verified = trailer.map_or(Ok(()), |trailer| place.checksum.verify(trailer));
                verified.map_err(|cause| corrupt("gzip", cause))?;
            }
            place.bit = piece.last_bit.unwrap_or(0);
            text[range.end - HISTORY..range.end].clone_into(&mut place.history);
            self.len = (piece.packed.len() * TEXT_LEN / range.len().max(1)).clamp(1, TEXT_LEN);
            self.out.send(text, range)?;
            if let Some(stop) = stop {
                return self.put_back(&piece.own_bytes()[stop..]).map(|()| Stop::Ended);
            }
            (spare, is_first) = (Some(piece), false);
        }
    }

    /// Fills `piece` from `bit` of the next byte on; returns whether an end for it was found.
    fn cut(&mut self, bit: usize, piece: &mut Piece) -> io::Result<bool> {
        piece.first_bit = bit;
        for searched in (0..MAX_SEARCH).step_by(SEARCH_STEP) {
            let range = self.len + searched..self.len + searched + SEARCH_STEP;
            let bytes = self.raw.peek(range.end + LOOKAHEAD)?;
            let (len, last_bit) = if bytes.len() < range.end + LOOKAHEAD {
                (bytes.len(), None)
            } else if let Some(end) = boundary::find(bytes, range, searched == 0) {
                (end / 8 + 1, Some(end % 8))
            } else {
                continue;
            };
            bytes[..len].clone_into(&mut piece.packed);
            piece.last_bit = last_bit;
            self.raw.consume(piece.own_bytes().len());
            return Ok(true);
        }
        Ok(false)
    }

    /// Gives the input these bytes back, and those of all pending pieces.
    fn put_back(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut bytes = bytes.to_vec();
        for promise in self.pending.drain(..) {
            let (piece, text, _) = promise.wait()?;
            bytes.extend_from_slice(piece.own_bytes());
            self.out.send(text, 0..0)?;
        }
        self.raw.put_back(bytes);
        Ok(())
    }
}
