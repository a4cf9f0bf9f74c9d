//! Where the FASTA file had U for T, or `.` for N.
//!
//! Searches do not tell these apart, but SAM's `M5` is of the file's own letters. An RNA has a U
//! at every fourth base, so what is noted is each *stretch* in which every T is a U, or every N a
//! dot: `ACUGGUAT` has one, `UGGU`. Most references have none.

use bytemuck::{Pod, Zeroable};

/// It begins and ends with its letter, and never crosses from one contig to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Stretch {
    pub start: u64,
    pub len: u32,
    /// `U` or `.`, in ASCII.
    pub letter: u32,
}

impl Stretch {
    fn end(&self) -> u64 {
        self.start + u64::from(self.len)
    }
}

/// The letter that an index holds for an upper-case one, if that is another.
pub(crate) fn read_as(letter: u8) -> Option<u8> {
    match letter {
        b'U' => Some(b'T'),
        b'.' => Some(b'N'),
        _ => None,
    }
}

/// Turns the index's `letters` from position `start` on into the file's own.
pub(crate) fn restore_file_letters(stretches: &[Stretch], start: u64, letters: &mut [u8]) {
    let end = start + letters.len() as u64;
    let rest = &stretches[stretches.partition_point(|stretch| stretch.end() <= start)..];
    for stretch in rest.iter().take_while(|stretch| stretch.start < end) {
        let (from, to) = (stretch.start.max(start), stretch.end().min(end));
        let (own, held) = (stretch.letter as u8, read_as(stretch.letter as u8));
        for letter in &mut letters[(from - start) as usize..(to - start) as usize] {
            *letter = if Some(*letter) == held { own } else { *letter };
        }
    }
}

/// Finds the stretches of a reference as it is read.
#[derive(Clone, Default)]
pub(crate) struct FileLetters {
    pub stretches: Vec<Stretch>,
    /// Whether the last stretch may still grow.
    open: bool,
}

impl FileLetters {
    pub fn end_contig(&mut self) {
        self.open = false;
    }

    /// Takes the file's `letters`, of either case, from position `start` on.
    pub fn note(&mut self, start: u64, letters: &[u8]) {
        // Without an early exit, so that it vectorises.
        let is_odd = |letter: u8| (letter | 0x20 == b'u') | (letter == b'.');
        if !self.open && !letters.iter().fold(false, |any, &letter| any | is_odd(letter)) {
            return;
        }
        for (position, letter) in (start..).zip(letters.iter().map(u8::to_ascii_uppercase)) {
            match self.stretches.last_mut().filter(|_| self.open) {
                Some(last) if last.letter == u32::from(letter) => {
                    last.len = (position + 1 - last.start) as u32;
                }
                Some(last) if read_as(last.letter as u8) == Some(letter) => self.open = false,
                _ if is_odd(letter) => {
                    self.stretches.push(Stretch { start: position, len: 1, letter: letter.into() });
                    self.open = true;
                }
                _ => {}
            }
        }
    }
}
