//! Plain gzip, inflated by libdeflate in pieces, on one thread or on several.
//!
//! libdeflate is the fastest inflater, but takes only whole streams. So the file is cut where a
//! block seems to start ([`boundary`]), each piece is made a stream of its own ([`splice`]), and a
//! piece need not wait for the text before it ([`history`]). Of a file on disk, each thread reads its
//! own stretch and finds both ends of its [`piece`]. A pipe is cut by the one thread that reads it.
//!
//! A piece that fails is tried once more, cut later. If that fails too, zlib-rs streams the rest of
//! the [`member`]: it alone decides that data is damaged. Every member's checksum is verified.

mod boundary;
mod history;
mod libdeflate;
mod member;
mod piece;
mod splice;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};

use self::history::Tail;
use self::member::Place;
pub(super) use self::member::Rest;
use self::piece::{Inflated, Piece, Scratch};
use self::splice::HISTORY;
use super::ahead::Producer;
use super::context::InputContext;
use super::damage::corrupt;
use super::pool::{Pool, Promise};
use super::raw::{FileCursor, RawBytes};
use super::text::Filled;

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

/// One thread feeds a few that align, and inflates each byte once. Several inflate it twice
/// whenever they are all needed, so two would gain nothing.
fn inflaters(threads: usize, context: &InputContext) -> usize {
    if context.has_many_threads() { threads.max(3) } else { 1 }
}

/// The pieces that are handed out at a time: enough that no thread need wait for its next.
fn pieces_in_flight(inflaters: usize) -> usize {
    inflaters + inflaters.div_ceil(2)
}

/// A buffer for each piece, and two for the reader.
pub(super) fn buffers(threads: usize, context: &InputContext) -> usize {
    pieces_in_flight(inflaters(threads, context)) + 2
}

/// Decodes members until something else follows, or returns the place from which to stream.
pub(super) fn decode(
    raw: &mut RawBytes,
    out: &Producer,
    threads: usize,
    context: &InputContext,
) -> io::Result<Option<Place>> {
    let mut place = Place::after_header(raw)?;
    // Bytes that were put back are not cut again, or many odd members would take quadratic time.
    if raw.has_backlog() {
        return Ok(Some(place));
    }
    let inflaters = inflaters(threads, context);
    let (pool, pending) = (Pool::new("inflate", inflaters), VecDeque::new());
    let mut run = Run { raw, out, context, inflaters, pool, pending, len: FIRST_LEN, done: None };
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

/// What a thread needs to inflate a piece.
struct Job {
    piece: Piece,
    /// Where to cut the piece from, if that is still to do: its first bit if known, and its length.
    uncut: Option<(FileCursor, Option<usize>, usize)>,
    buffer: Vec<u8>,
    history: Receiver<Tail>,
    tail: Sender<Tail>,
    parses: bool,
}

struct Outcome {
    /// Empty if it could not be cut.
    piece: Piece,
    text: Filled,
    inflated: Option<Inflated>,
}

impl Job {
    fn run(self, (raw, scratch): &mut (RawBytes, Scratch)) -> Outcome {
        let Self { mut piece, uncut, mut buffer, history, tail, parses } = self;
        // The inflater that streams will meet any error in reading again, and report it.
        let is_cut = uncut.is_none_or(|(file, first_bit, len)| {
            piece.packed.clear();
            piece.last_bit = None;
            raw.seek(file);
            piece.cut(raw, first_bit, len).unwrap_or(false)
        });
        let known = history.try_recv().ok().map(|known| known.text);
        let awaited = || history.recv().ok().map(|known| known.text);
        let hand_on = move |last| drop(tail.send(last));
        let inflate = || piece.inflate(scratch, &mut buffer, known, awaited, hand_on);
        let inflated = is_cut.then(inflate).flatten();
        let range = inflated.as_ref().map_or(0..0, |inflated| inflated.range.clone());
        Outcome { piece, text: Filled::new(buffer, range, parses), inflated }
    }
}

/// Where the next piece starts.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    /// At this bit of the next byte.
    At(usize),
    /// Its own thread will find that out.
    Unknown,
    Nowhere,
}

struct Run<'a> {
    raw: &'a mut RawBytes,
    out: &'a Producer,
    context: &'a InputContext,
    inflaters: usize,
    pool: Pool<(RawBytes, Scratch)>,
    pending: VecDeque<Promise<Outcome>>,
    /// The least length of the next piece.
    len: usize,
    /// Where the last good piece ended, if the threads cut their own.
    done: Option<FileCursor>,
}

impl Run<'_> {
    /// Inflates pieces from `place` on, and leaves it and the input after the last good one.
    fn inflate(&mut self, place: &mut Place) -> io::Result<Stop> {
        let (first, mut before) = channel();
        // At a member's start there is no history. The checksum refuses copies of these zeros.
        let history = [&[0; HISTORY][place.history.len()..], &place.history].concat();
        drop(first.send(Tail::known(history)));
        let relay = (self.inflaters > 1).then(|| history::relay(self.context)).transpose()?;
        self.done = self.raw.file().filter(|_| self.inflaters > 1);
        let (mut next, mut spare, mut is_first) = (Next::At(place.bit), None, true);
        loop {
            while next != Next::Nowhere
                && let Some(buffer) = self.free_buffer()?
            {
                let (tail, after) = channel();
                let mut history = std::mem::replace(&mut before, after);
                if let Some(relay) = &relay {
                    let (sender, known) = channel();
                    drop(relay.send((std::mem::replace(&mut history, known), sender)));
                }
                let (piece, parses) = (spare.take().unwrap_or_default(), self.out.parses);
                let job = Job { piece, uncut: None, buffer, history, tail, parses };
                next = self.hand_out(job, next)?;
            }
            let Some(promise) = self.pending.pop_front() else {
                return self.put_back(&[]).map(|()| Stop::NoBoundary);
            };
            let Outcome { piece, text, inflated } = promise.wait()?;
            let Some(Inflated { range, members, stop }) = inflated else {
                self.out.send(text)?;
                self.put_back(piece.own_bytes())?;
                return Ok(match piece.packed.len() {
                    0 => Stop::NoBoundary,
                    len => Stop::Failed { len, is_first },
                });
            };
            for (checksum, trailer) in members {
                place.checksum.append(&checksum);
                let verified = trailer.map_or(Ok(()), |trailer| place.checksum.verify(trailer));
                verified.map_err(|cause| corrupt("gzip", cause))?;
            }
            place.bit = piece.last_bit.unwrap_or(0);
            text.buffer[range.end - HISTORY..range.end].clone_into(&mut place.history);
            if let Some(len) = (piece.packed.len() * TEXT_LEN).checked_div(range.len()) {
                self.len = len.clamp(1, TEXT_LEN);
            }
            self.out.send(text)?;
            if let Some(done) = &mut self.done {
                done.offset += stop.unwrap_or(piece.own_bytes().len()) as u64;
            }
            if let Some(stop) = stop {
                return self.put_back(&piece.own_bytes()[stop..]).map(|()| Stop::Ended);
            }
            (spare, is_first) = (Some(piece), is_first && range.is_empty());
        }
    }

    /// A buffer for one more piece. It waits for one only if there is no piece to wait for.
    fn free_buffer(&self) -> io::Result<Option<Vec<u8>>> {
        match self.pending.len() {
            0 => self.out.buffer().map(Some),
            pending if pending < pieces_in_flight(self.inflaters) => Ok(self.out.try_buffer()),
            _ => Ok(None),
        }
    }

    /// Gives `job` the piece at `start`, and to a thread. Returns where the next piece starts.
    fn hand_out(&mut self, mut job: Job, start: Next) -> io::Result<Next> {
        let first_bit = if let Next::At(bit) = start { Some(bit) } else { None };
        let next = if let Some(file) = self.raw.file().filter(|_| self.done.is_some()) {
            let offset = file.offset + self.len as u64;
            let is_last = offset + SEARCH_STEP as u64 > file.len;
            self.raw.seek(FileCursor { offset, ..file.clone() });
            job.uncut = Some((file, first_bit, self.len));
            if is_last { Next::Nowhere } else { Next::Unknown }
        } else if job.piece.cut(self.raw, first_bit, self.len)? {
            job.piece.last_bit.map_or(Next::Nowhere, Next::At)
        } else {
            return self.out.send(Filled::new(job.buffer, 0..0, false)).map(|()| Next::Nowhere);
        };
        let context = self.context.clone();
        let work = move |scratch: &mut _| context.decompressing(|| job.run(scratch));
        self.pending.push_back(self.pool.run(work)?);
        Ok(next)
    }

    /// Gives the input these bytes back, and those of all pending pieces.
    fn put_back(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut bytes = bytes.to_vec();
        for promise in self.pending.drain(..) {
            let Outcome { piece, text, .. } = promise.wait()?;
            bytes.extend_from_slice(piece.own_bytes());
            self.out.send(Filled::new(text.buffer, 0..0, false))?;
        }
        match self.done.take() {
            Some(done) => self.raw.seek(done),
            None => self.raw.put_back(bytes),
        }
        Ok(())
    }
}
