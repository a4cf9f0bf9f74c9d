//! A reference while it is read: its contigs are checked and packed to two bits a base.

use std::collections::{HashMap, HashSet};

use crate::error::BuildError;
use crate::reference::alphabet::{AMBIGUOUS, encode};
use crate::reference::file_letters::{FileLetters, read_as};
use crate::reference::filler::{bases_of, filler_choice};
use crate::reference::names;
use crate::reference::text::Text;
use crate::reference::{Hole, MAX_BASES, MAX_CONTIG_BASES, MAX_CONTIGS, Reference};

/// Many short texts, joined.
#[derive(Clone)]
pub(crate) struct Texts {
    pub bytes: Vec<u8>,
    /// Where each starts, then where the last ends.
    pub starts: Vec<u64>,
}

impl Texts {
    fn new() -> Self {
        Self { bytes: Vec::new(), starts: vec![0] }
    }

    fn push(&mut self, text: &[u8]) {
        self.bytes.extend_from_slice(text);
        self.starts.push(self.bytes.len() as u64);
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.starts.windows(2).map(|at| &self.bytes[at[0] as usize..at[1] as usize])
    }

    fn pop(&mut self) {
        self.starts.pop();
        self.bytes.truncate(self.starts[self.starts.len() - 1] as usize);
    }
}

/// What is known of a contig before its bases.
#[derive(Clone)]
struct Heading {
    name: Vec<u8>,
    /// The name, for messages.
    shown: String,
    description: Vec<u8>,
}

/// A reference on its way into an index. Start a contig, push its letters, and repeat.
#[derive(Clone)]
pub struct Genome {
    /// In the form of [`Text`].
    pub(crate) packed: Vec<u8>,
    bases: u64,
    /// As in [`Reference`]. A contig is entered here, and named below, with its first base.
    pub(crate) starts: Vec<u64>,
    pub(crate) holes: Vec<Hole>,
    pub(crate) file_letters: FileLetters,
    pub(crate) names: Texts,
    pub(crate) descriptions: Texts,
    /// The numbers of the ALT contigs, and of those that are unrolled circles, in order.
    pub(crate) alts: Vec<u32>,
    pub(crate) circles: Vec<u32>,
    /// That of the last contig, while it has no bases.
    waiting: Option<Heading>,
    left_out: Vec<String>,
    taken: HashSet<Box<[u8]>>,
}

impl Default for Genome {
    fn default() -> Self {
        Self::new()
    }
}

impl Genome {
    /// A genome without contigs.
    pub fn new() -> Self {
        Self {
            packed: Vec::new(),
            bases: 0,
            starts: vec![0],
            holes: Vec::new(),
            file_letters: FileLetters::default(),
            names: Texts::new(),
            descriptions: Texts::new(),
            alts: Vec::new(),
            circles: Vec::new(),
            waiting: None,
            left_out: Vec::new(),
            taken: HashSet::new(),
        }
    }

    /// A genome of contigs given by name and letters.
    pub fn from_sequences(contigs: &[(&str, &[u8])]) -> Result<Self, BuildError> {
        let mut genome = Self::new();
        for (name, letters) in contigs {
            genome.start_contig(name.as_bytes(), b"")?;
            genome.push(letters)?;
        }
        Ok(genome)
    }

    /// Begins a contig, whose name must be new, without white space, and not `*` or `=`.
    pub fn start_contig(&mut self, name: &[u8], description: &[u8]) -> Result<(), BuildError> {
        let text = String::from_utf8_lossy(name).into_owned();
        if !names::is_usable(name) {
            return Err(BuildError::ForbiddenName(text.escape_debug().to_string()));
        }
        if self.contig_count() == MAX_CONTIGS {
            return Err(BuildError::GenomeTooLarge(text));
        }
        if !self.taken.insert(name.into()) {
            return Err(BuildError::DuplicateName(text));
        }
        let heading = Heading { name: name.into(), shown: text, description: description.into() };
        self.left_out.extend(self.waiting.replace(heading).map(|empty| empty.shown));
        self.file_letters.end_contig();
        Ok(())
    }

    /// Appends IUPAC letters, of either case, to the last contig. U is read as T, and X and
    /// `.` as N.
    ///
    /// At a byte that is no such letter it fails, and keeps the letters before that byte.
    pub fn push(&mut self, letters: &[u8]) -> Result<(), BuildError> {
        if letters.is_empty() {
            return Ok(());
        }
        let Some(heading) = self.waiting.take() else { return self.append(letters) };
        self.names.push(&heading.name);
        self.descriptions.push(&heading.description);
        self.starts.push(self.bases);
        let appended = self.append(letters);
        // No contig of an index may be empty, even if the caller goes on after an error.
        if self.bases == self.contig_start() {
            self.names.pop();
            self.descriptions.pop();
            self.starts.pop();
            self.waiting = Some(heading);
        }
        appended
    }

    fn append(&mut self, letters: &[u8]) -> Result<(), BuildError> {
        self.check_room(letters.len() as u64)?;
        let start = self.bases;
        let packed = self.pack(letters);
        self.file_letters.note(start, &letters[..(self.bases - start) as usize]);
        packed
    }

    fn pack(&mut self, mut letters: &[u8]) -> Result<(), BuildError> {
        while let Some((&letter, rest)) = letters.split_first() {
            if self.bases.is_multiple_of(4) {
                let taken = self.push_plain(letters);
                if taken > 0 {
                    letters = &letters[taken..];
                    continue;
                }
            }
            self.push_letter(letter)?;
            letters = rest;
        }
        Ok(())
    }

    /// The bases in all contigs.
    pub fn bases(&self) -> u64 {
        self.bases
    }

    /// The contigs that have bases.
    pub fn contig_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Their names, in order.
    pub fn contig_names(&self) -> impl Iterator<Item = &[u8]> {
        self.names.iter()
    }

    /// The numbers of the contigs that have these `names`, in order.
    pub(crate) fn numbers_of(&self, names: &[String]) -> Result<Vec<u32>, BuildError> {
        let mut found: HashMap<&str, _> = names.iter().map(|name| (&name[..], None)).collect();
        for (name, number) in self.contig_names().zip(0..) {
            if let Some(slot) = found.get_mut(&*String::from_utf8_lossy(name)) {
                *slot = Some(number);
            }
        }
        if let Some(unknown) = names.iter().find(|name| found[&name[..]].is_none()) {
            return Err(BuildError::UnknownContig(unknown.clone()));
        }
        let mut numbers: Vec<u32> = found.into_values().flatten().collect();
        numbers.sort_unstable();
        Ok(numbers)
    }

    /// The names of the contigs without bases, which an index leaves out.
    pub fn empty_contigs(&self) -> impl Iterator<Item = &str> {
        let last = self.waiting.iter().map(|heading| &heading.shown);
        self.left_out.iter().chain(last).map(String::as_str)
    }

    /// A view of the sequence. There must be a contig.
    pub(crate) fn reference(&self) -> Reference<'_> {
        Reference::new(Text::new(&self.packed), &self.starts, &self.holes)
    }

    /// About the memory that the tables take, apart from the bases.
    pub(crate) fn table_bytes(&self) -> u64 {
        /// Three offsets, an MD5, and an entry in the set of names with its allocation.
        const PER_CONTIG: usize = 128;
        let texts = 2 * self.names.bytes.len() + self.descriptions.bytes.len();
        let runs = size_of_val(&self.holes[..]) + size_of_val(&self.file_letters.stretches[..]);
        (PER_CONTIG * self.taken.len() + texts + runs) as u64
    }

    fn contig_start(&self) -> u64 {
        self.starts[self.contig_count() - 1]
    }

    fn contig_name(&self) -> String {
        let start = self.names.starts[self.contig_count() - 1] as usize;
        String::from_utf8_lossy(&self.names.bytes[start..]).into_owned()
    }

    fn check_room(&self, more: u64) -> Result<(), BuildError> {
        if self.contig_count() == 0 {
            Err(BuildError::Unnamed)
        } else if self.bases + more - self.contig_start() > MAX_CONTIG_BASES {
            Err(BuildError::ContigTooLong(self.contig_name()))
        } else if self.bases + more > MAX_BASES {
            Err(BuildError::GenomeTooLarge(self.contig_name()))
        } else {
            Ok(())
        }
    }

    fn advance(&mut self, bases: usize) {
        self.bases += bases as u64;
        let last = self.contig_count();
        self.starts[last] = self.bases;
    }

    /// Packs whole bytes for as long as the letters are A, C, G and T. Returns how many it took.
    fn push_plain(&mut self, letters: &[u8]) -> usize {
        const PACKED: [u16; 256] = {
            let mut table = [0x100; 256];
            let mut base = 0;
            while base < 4 {
                table[b"ACGT"[base] as usize] = base as u16;
                table[b"acgt"[base] as usize] = base as u16;
                base += 1;
            }
            table
        };
        let before = self.packed.len();
        self.packed.extend(letters.as_chunks::<4>().0.iter().map_while(|four| {
            let [a, b, c, d] = four.map(|letter| PACKED[usize::from(letter)]);
            u8::try_from(a | b << 2 | c << 4 | d << 6).ok()
        }));
        let taken = 4 * (self.packed.len() - before);
        self.advance(taken);
        taken
    }

    fn push_letter(&mut self, given: u8) -> Result<(), BuildError> {
        let upper = given.to_ascii_uppercase();
        let letter = read_as(upper).unwrap_or(upper);
        let mut base = encode(letter);
        if base == AMBIGUOUS {
            let Some(choices) = bases_of(letter) else {
                let position = self.bases - self.contig_start() + 1;
                return Err(BuildError::NotDna {
                    contig: self.contig_name(),
                    position,
                    letter: given,
                });
            };
            base = encode(choices[filler_choice(self.bases, choices.len())]);
            self.extend_holes(letter);
        }
        match self.packed.get_mut((self.bases / 4) as usize) {
            Some(byte) => *byte |= base << (2 * (self.bases % 4)),
            None => self.packed.push(base),
        }
        self.advance(1);
        Ok(())
    }

    fn extend_holes(&mut self, letter: u8) {
        let (start, letter) = (self.bases, u32::from(letter));
        let inside = start > self.contig_start();
        match self.holes.last_mut() {
            Some(last)
                if inside && last.letter == letter && last.start + u64::from(last.len) == start =>
            {
                last.len += 1;
            }
            _ => self.holes.push(Hole { start, len: 1, letter }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_contig_whose_first_letter_is_refused_is_left_out() {
        let mut genome = Genome::new();
        genome.start_contig(b"protein", b"skipped").unwrap();
        assert!(matches!(genome.push(b"EQ"), Err(BuildError::NotDna { position: 1, .. })));
        genome.start_contig(b"dna", b"kept").unwrap();
        genome.push(b"ACGT").unwrap();
        assert!(genome.empty_contigs().eq(["protein"]));
        let index = crate::Index::build(genome, &crate::BuildOptions::default()).unwrap();
        let contigs: Vec<_> = index.contigs().map(|c| (c.name, c.description, c.length)).collect();
        assert_eq!(contigs, [("dna", &b"kept"[..], 4)]);
    }

    #[test]
    fn the_limits_are_exact_and_name_the_contig() {
        let mut genome = Genome::from_sequences(&[("first", b"AC"), ("last", b"ACG")]).unwrap();
        assert!(genome.check_room(MAX_CONTIG_BASES - 3).is_ok());
        let error = genome.check_room(MAX_CONTIG_BASES - 2);
        assert!(matches!(error, Err(BuildError::ContigTooLong(name)) if name == "last"));
        (genome.starts[1], genome.bases) = (MAX_BASES - 20, MAX_BASES - 10);
        assert!(genome.check_room(10).is_ok());
        let error = genome.check_room(11);
        assert!(matches!(error, Err(BuildError::GenomeTooLarge(name)) if name == "last"));
    }
}
