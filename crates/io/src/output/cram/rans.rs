//! CRAM's rANS 4x8 code, in which a byte takes the fewer bits the more probable it is.
//!
//! A state is one number. To encode a symbol is to divide the state by the symbol's probability, and
//! to keep the symbol's share of the range in the low bits. Four states share the text, and take it
//! from its end, so that the decoder goes forwards. See §2 of the CRAM codecs' specification.

use super::numbers::push_int;

/// Frequencies are out of 4096, but their sum must be one less.
const SCALE_BITS: u32 = 12;
const TOTAL: u32 = (1 << SCALE_BITS) - 1;
/// A state stays at or above this, and below 256 times as much.
const LOWEST: u32 = 1 << 23;

/// A symbol's frequency, and the sum of those before it.
#[derive(Clone, Copy, Default)]
struct Share {
    frequency: u32,
    start: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Order {
    /// One table of probabilities. The states take the bytes in turn.
    Zero = 0,
    /// A table for each byte that may come before. The states take a quarter of the text each.
    One = 1,
}

/// `None` for a text that is too short to gain.
pub(super) fn encode(text: &[u8], order: Order) -> Option<Vec<u8>> {
    if text.len() < 32 {
        return None;
    }
    // Symbols are numbered densely, so that the table of pairs stays small.
    let mut used = [false; 256];
    text.iter().chain(&[0]).for_each(|&byte| used[usize::from(byte)] = true);
    let symbols: Vec<u8> = (0..=255).filter(|&byte| used[usize::from(byte)]).collect();
    let mut numbers = [0; 256];
    symbols.iter().enumerate().for_each(|(i, &byte)| numbers[usize::from(byte)] = i);
    let cell = |before: u8, byte: u8| {
        numbers[usize::from(before)] * symbols.len() + numbers[usize::from(byte)]
    };

    let quarter = text.len() / 4;
    let mut shares = vec![Share::default(); symbols.len().pow(2)];
    let mut count = |before: u8, byte: u8| shares[cell(before, byte)].frequency += 1;
    match order {
        Order::Zero => text.iter().for_each(|&byte| count(0, byte)),
        Order::One => {
            text.windows(2).for_each(|pair| count(pair[0], pair[1]));
            (0..4).for_each(|state| count(0, text[state * quarter]));
        }
    }
    shares.chunks_mut(symbols.len()).for_each(scale);

    // The bytes come out last first. No symbol takes more than two.
    let (mut states, mut backwards, mut len) = ([LOWEST; 4], vec![0; 2 * text.len() + 2], 0);
    let mut put = |state: &mut u32, before: u8, byte: u8| {
        let Share { frequency, start } = shares[cell(before, byte)];
        let limit = (LOWEST >> SCALE_BITS << 8) * frequency;
        let shed = u32::from(*state >= limit) + u32::from(*state >> 8 >= limit);
        backwards[len..len + 2].copy_from_slice(&(*state as u16).to_le_bytes());
        len += shed as usize;
        let kept = *state >> (8 * shed);
        *state = ((kept / frequency) << SCALE_BITS) + kept % frequency + start;
    };
    match order {
        Order::Zero => (0..text.len()).rev().for_each(|at| put(&mut states[at % 4], 0, text[at])),
        Order::One => {
            for at in (4 * quarter..text.len()).rev() {
                put(&mut states[3], text[at - 1], text[at]);
            }
            for step in (0..quarter).rev() {
                for state in (0..4).rev() {
                    let at = state * quarter + step;
                    put(&mut states[state], if step == 0 { 0 } else { text[at - 1] }, text[at]);
                }
            }
        }
    }

    let mut out = vec![order as u8, 0, 0, 0, 0];
    out.extend((text.len() as u32).to_le_bytes());
    let push_table = |out: &mut Vec<u8>, row: &[Share]| {
        let entries = symbols.iter().zip(row).filter(|(_, share)| share.frequency > 0);
        push_list(out, entries.collect(), |out, share| push_int(out, share.frequency as i32));
    };
    let rows = symbols.iter().zip(shares.chunks(symbols.len()));
    let rows = rows.filter(|(_, row)| row.iter().any(|share| share.frequency > 0));
    match order {
        Order::Zero => rows.for_each(|(_, row)| push_table(&mut out, row)),
        Order::One => push_list(&mut out, rows.collect(), push_table),
    }
    out.extend(states.map(u32::to_le_bytes).as_flattened());
    out.extend(backwards[..len].iter().rev());
    let size = out.len() as u32 - 9;
    out[1..5].copy_from_slice(&size.to_le_bytes());
    Some(out)
}

/// Turns counts into frequencies that add up to [`TOTAL`], of which none that was seen is 0.
fn scale(row: &mut [Share]) {
    let sum: u64 = row.iter().map(|share| u64::from(share.frequency)).sum();
    let seen = row.iter().filter(|share| share.frequency > 0).count() as u32;
    let mut left = TOTAL;
    for share in row.iter_mut().filter(|share| share.frequency > 0) {
        share.frequency = 1 + (u64::from(share.frequency) * u64::from(TOTAL - seen) / sum) as u32;
        left -= share.frequency;
    }
    if let Some(most) = row.iter_mut().max_by_key(|share| share.frequency).filter(|_| seen > 0) {
        most.frequency += left;
    }
    let mut start = 0;
    for share in row {
        (share.start, start) = (start, start + share.frequency);
    }
}

/// Symbols in rising order, each with a value. Of consecutive symbols only the first two are written,
/// and then how many more there are.
fn push_list<T: Copy>(out: &mut Vec<u8>, entries: Vec<(&u8, T)>, push: impl Fn(&mut Vec<u8>, T)) {
    for run in entries.chunk_by(|a, b| b.0 - a.0 == 1) {
        for (i, &(&symbol, value)) in run.iter().enumerate() {
            match i {
                0 => out.push(symbol),
                1 => out.extend([symbol, (run.len() - 2) as u8]),
                _ => {}
            }
            push(out, value);
        }
    }
    out.push(0);
}
