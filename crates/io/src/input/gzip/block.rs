//! A Huffman-coded block of DEFLATE (RFC 1951 §3.2.5), decoded with hardly a branch.
//!
//! One look-up of the next [`STEP_BITS`] bits gives a whole [`Step`]: some literals, then perhaps
//! the length of a match. Every step stores four literals and copies [`COPY_LEN`] bytes, and keeps
//! as many of each as it really has. A step without a match looks its distance up in a table of
//! dummies. Only long words, long matches and matches that overlap themselves leave this path.

use super::Invalid;
use super::bits::Bits;
use super::huffman::{Huffman, Word};

/// How far back a match may reach.
pub(super) const HISTORY: usize = 1 << 15;
/// The most that one step writes: literals, the longest match, and the rest of its last copy.
pub(super) const MARGIN: usize = MAX_LITERALS + 258 + COPY_LEN;

/// Wider tables decode more at a look-up, but take longer to fill and crowd the L1 cache.
const STEP_BITS: usize = 11;
const DISTANCE_BITS: usize = 10;
const COPY_LEN: usize = 32;
const MAX_LITERALS: usize = 4;

const END_OF_BLOCK: usize = 256;

#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
struct Step {
    /// The bits that it takes. None: the next word is too long, or ends the block.
    bits: u8,
    literal_count: u8,
    /// 0 if there is no match.
    match_len: u16,
    /// The first in the lowest byte.
    literals: u32,
}

impl Step {
    /// This step, after a literal whose word has `bits`.
    #[inline(always)]
    fn after(self, literal: u8, bits: u8) -> Self {
        let rest =
            if usize::from(self.literal_count) < MAX_LITERALS { self } else { Self::default() };
        Self {
            bits: rest.bits + bits,
            literal_count: rest.literal_count + 1,
            match_len: rest.match_len,
            literals: rest.literals << 8 | u32::from(literal),
        }
    }
}

/// A distance's word. All zero: the word is too long for the table.
#[derive(Clone, Copy, Default)]
#[repr(C, align(4))]
struct Distance {
    /// With the extra bits.
    bits: u8,
    word_bits: u8,
    base: u16,
}

/// The least length that a symbol stands for, and the number of extra bits that are added to it.
fn length_range(symbol: usize) -> Option<(usize, usize)> {
    match symbol.checked_sub(END_OF_BLOCK + 1)? {
        i @ 0..8 => Some((3 + i, 0)),
        i @ 8..28 => Some((3 + ((4 + i % 4) << (i / 4 - 1)), i / 4 - 1)),
        28 => Some((258, 0)),
        _ => None,
    }
}

/// The same for distances.
fn distance_range(symbol: usize) -> Option<(usize, usize)> {
    match symbol {
        0..4 => Some((1 + symbol, 0)),
        4..30 => Some((1 + ((2 + symbol % 2) << (symbol / 2 - 1)), symbol / 2 - 1)),
        _ => None,
    }
}

/// The two codes of a block, and their tables.
pub(super) struct Codes {
    literals_and_lengths: Huffman,
    distances: Huffman,
    /// The table for each width `w` up to [`STEP_BITS`], at `2^w..2^(w+1)`.
    steps: [Step; 2 << STEP_BITS],
    /// The real table, then the dummies.
    distance_tables: [[Distance; 1 << DISTANCE_BITS]; 2],
}

impl Default for Codes {
    fn default() -> Self {
        // Far back, since a load of bytes that were only just stored would have to wait for them.
        let dummy = Distance { base: 1 << 10, ..Distance::default() };
        Self {
            literals_and_lengths: Huffman::default(),
            distances: Huffman::default(),
            steps: [Step::default(); 2 << STEP_BITS],
            distance_tables: [[dummy; 1 << DISTANCE_BITS]; 2],
        }
    }
}

impl Codes {
    /// §3.2.6.
    pub(super) fn set_fixed(&mut self) -> Result<(), Invalid> {
        self.set(&[&[8; 144][..], &[9; 112], &[7; 24], &[8; 8]].concat(), &[5; 32])
    }

    /// Reads the codes from a block's header (§3.2.7).
    pub(super) fn read(&mut self, bits: &mut Bits<'_>) -> Result<(), Invalid> {
        const ORDER: [usize; 19] =
            [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
        let (first_count, second_count) = (257 + bits.take(5), 1 + bits.take(5));
        let mut lengths = vec![0; ORDER.len()];
        for &symbol in &ORDER[..4 + bits.take(4)] {
            lengths[symbol] = bits.take(3) as u8;
        }
        let mut code = Huffman::default();
        code.set(&lengths)?;

        lengths.clear();
        while lengths.len() < first_count + second_count {
            let (len, times) = match code.decode(bits)? {
                16 => (*lengths.last().ok_or("nothing is there to repeat")?, 3 + bits.take(2)),
                17 => (0, 3 + bits.take(3)),
                18 => (0, 11 + bits.take(7)),
                len => (len as u8, 1),
            };
            lengths.resize(lengths.len() + times, len);
        }
        if lengths.len() > first_count + second_count {
            return Err("a Huffman code has too many symbols");
        }
        self.set(&lengths[..first_count], &lengths[first_count..])
    }

    fn set(&mut self, literals_and_lengths: &[u8], distances: &[u8]) -> Result<(), Invalid> {
        self.literals_and_lengths.set(literals_and_lengths)?;
        self.distances.set(distances)?;

        let shortest = literals_and_lengths[..END_OF_BLOCK].iter().filter(|&&len| len > 0).min();
        let widest_rest = STEP_BITS.saturating_sub(shortest.map_or(STEP_BITS, |&len| len.into()));
        (1..=widest_rest).chain([STEP_BITS]).for_each(|width| self.fill_steps(width));

        let table = &mut self.distance_tables[0];
        table.fill(Distance::default());
        self.distances.for_each_word(DISTANCE_BITS, |Word { symbol, bits, len }| {
            let Some((base, extra)) = distance_range(symbol) else { return };
            let entry =
                Distance { bits: (len + extra) as u8, word_bits: len as u8, base: base as u16 };
            table[bits..].iter_mut().step_by(1 << len).for_each(|slot| *slot = entry);
        });
        Ok(())
    }

    /// What follows a literal is in the narrower table for the bits that are left.
    fn fill_steps(&mut self, width: usize) {
        let (narrower, table) = self.steps[..2 << width].split_at_mut(1 << width);
        table.fill(Step::default());
        self.literals_and_lengths.for_each_word(width, |Word { symbol, bits, len }| {
            let left = width - len;
            let slots = table[bits..].iter_mut().step_by(1 << len);
            if let Ok(literal) = u8::try_from(symbol) {
                for (slot, rest) in slots.zip(&narrower[1 << left..]) {
                    *slot = rest.after(literal, len as u8);
                }
            } else if let Some((base, extra)) = length_range(symbol).filter(|&(_, n)| n <= left) {
                for (rest, slot) in slots.enumerate() {
                    let match_len = (base + rest % (1 << extra)) as u16;
                    *slot = Step { bits: (len + extra) as u8, match_len, ..Step::default() };
                }
            }
        });
    }

    /// Decodes into `text` from `end` on, while it has room and there is input. Returns whether the
    /// block has ended. `end` must be at least [`HISTORY`].
    #[inline(always)]
    pub(super) fn decode(
        &self,
        input: &mut Bits<'_>,
        text: &mut [u8],
        end: &mut usize,
    ) -> Result<bool, Invalid> {
        // Copies, so that they can live in registers.
        let (mut bits, mut at) = (*input, *end);
        let result = self.decode_steps(&mut bits, text, &mut at);
        (*input, *end) = (bits, at);
        result
    }

    #[inline(always)]
    fn decode_steps(
        &self,
        bits: &mut Bits<'_>,
        text: &mut [u8],
        at: &mut usize,
    ) -> Result<bool, Invalid> {
        bits.refill();
        while bits.has_plenty() && *at + MARGIN < text.len() {
            // A step leaves enough bits for the next look-up, which so need not wait for the refill.
            let step = &self.steps[(1 << STEP_BITS) + bits.peek(STEP_BITS as u32)];
            bits.refill();
            bits.skip(step.bits.into());
            text[*at..*at + MAX_LITERALS].copy_from_slice(&step.literals.to_le_bytes());
            *at += usize::from(step.literal_count);
            let mut len = usize::from(step.match_len);
            if step.bits == 0 {
                match self.literals_and_lengths.decode(bits)? {
                    END_OF_BLOCK => return Ok(true),
                    literal @ ..END_OF_BLOCK => {
                        text[*at] = literal as u8;
                        *at += 1;
                    }
                    symbol => len = with_extra_bits(length_range(symbol), bits)?,
                }
                bits.refill();
            }

            let word =
                &self.distance_tables[usize::from(len == 0)][bits.peek(DISTANCE_BITS as u32)];
            let mut distance =
                usize::from(word.base) + (bits.peek(word.bits.into()) >> word.word_bits);
            bits.skip(word.bits.into());
            if len <= distance.min(COPY_LEN) {
                text.copy_within(*at - distance..*at - distance + COPY_LEN, *at);
            } else {
                if distance == 0 {
                    distance = with_extra_bits(distance_range(self.distances.decode(bits)?), bits)?;
                }
                copy_any_match(text, *at, distance, len);
            }
            *at += len;
        }
        Ok(false)
    }
}

#[inline(always)]
fn with_extra_bits(range: Option<(usize, usize)>, bits: &mut Bits<'_>) -> Result<usize, Invalid> {
    let (base, extra) = range.ok_or("a match has no valid length or distance")?;
    Ok(base + bits.take(extra as u32))
}

#[inline(always)]
fn copy_any_match(text: &mut [u8], start: usize, mut distance: usize, len: usize) {
    let mut at = start;
    if distance == 1 {
        let run = [text[start - 1]; COPY_LEN];
        while at < start + len {
            text[at..at + COPY_LEN].copy_from_slice(&run);
            at += COPY_LEN;
        }
    }
    while at < start + len {
        text.copy_within(at - distance..at - distance + COPY_LEN, at);
        at += distance.min(COPY_LEN);
        // The text repeats, so once a whole period is copied it is also twice as far back.
        distance *= if distance < COPY_LEN { 2 } else { 1 };
    }
}
