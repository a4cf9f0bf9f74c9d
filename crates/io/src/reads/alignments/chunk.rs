//! A run of records, turned back into the reads that the sequencer gave.
//!
//! Each becomes a record of FASTQ with its tags as the comment, or of FASTA if it has no qualities.

use std::ops::Range;

use fmidx_index::internal::complement_letter;
use fmidx_record::MAX_READ_LEN;
use noodles_sam::alignment::record::Flags;

use crate::error::quote;
use crate::letters::{CANONICAL, is_plain, not_a_base};
use crate::reads::batch::{Batch, Entry, Span, TIDY};
use crate::reads::names::{MAX_NAME_LEN, is_name_byte, mend, name_too_long, neighbours_suffix};
use crate::reads::tolerant::{is_quality, too_long};

/// Makes a chunk, on any thread. An error is in the record after those that the chunk counts.
pub(super) type Job = Box<dyn FnOnce(&mut Chunk) -> Result<(), String> + Send>;

/// A look-up mispredicts no branch.
static COMPLEMENT: [u8; 256] = {
    let (mut table, mut letter) = ([0; 256], 0);
    while letter < table.len() {
        table[letter] = complement_letter(letter as u8);
        letter += 1;
    }
    table
};

/// Refilling one reuses its memory.
#[derive(Default)]
pub(super) struct Chunk {
    /// Room for the records, as the file has them.
    pub run: Vec<u8>,
    pub text: Vec<u8>,
    pub reads: Vec<Restored>,
    /// One for each read.
    pub outlines: Vec<Outline>,
    /// Secondary and supplementary ones too.
    pub records: u64,
    /// Whether a name had bytes that SAM forbids.
    pub renamed: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Restored {
    /// Its places in the chunk's text.
    pub entry: Entry,
    /// 1 or 2, or 0 for a single read.
    pub mate: u8,
    /// Whether it has no letters but A, C, G, T and N.
    pub is_plain: bool,
    /// FLAG 0x200.
    pub failed_qc: bool,
}

/// All that it takes to cut reads into batches, in few bytes, as one thread must look at each.
#[derive(Clone, Copy)]
pub(super) struct Outline {
    /// The length of the read's text.
    pub len: u32,
    /// Whether its flags say that it has a mate.
    pub is_mate: bool,
    /// If it and the next read are mates, the length of the suffix that numbers them.
    pub pair_suffix: Option<u8>,
}

/// The fields of a record that make a read.
pub(super) struct Fields<'a> {
    pub name: &'a [u8],
    pub flags: Flags,
    pub bases: &'a [u8],
    /// Phred+33, or none.
    pub qualities: &'a [u8],
}

impl Chunk {
    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.reads.clear();
        self.outlines.clear();
        (self.records, self.renamed) = (0, false);
    }

    /// Counts a record that is only another place or part of its read; returns whether this is one.
    pub(super) fn skips(&mut self, flags: Flags) -> bool {
        let skips = flags.is_secondary() || flags.is_supplementary();
        self.records += u64::from(skips);
        skips
    }

    /// `tags` is told whether the read is reversed, and appends each tag after a tab.
    pub(super) fn push(
        &mut self,
        Fields { name, flags, bases, qualities }: Fields<'_>,
        tags: impl FnOnce(bool, &mut Vec<u8>) -> Result<(), String>,
    ) -> Result<(), String> {
        if name.len() > MAX_NAME_LEN {
            return Err(name_too_long(name));
        } else if bases.len() > MAX_READ_LEN {
            return Err(too_long());
        } else if !qualities.is_empty() && qualities.len() != bases.len() {
            return Err(format!("{} bases, but {} qualities", bases.len(), qualities.len()));
        } else if !all(qualities, is_quality) {
            return Err(format!("the qualities {} are not all from 0 to 93", quote(qualities)));
        }
        let (text, reversed) = (&mut self.text, flags.is_reverse_complemented());
        let (start, is_fastq) = (text.len(), qualities.len() == bases.len());
        text.push(if is_fastq { b'@' } else { b'>' });
        let name = append(text, if name.is_empty() { b"*" } else { name });
        if !all(&text[name.clone()], is_name_byte) {
            self.renamed = true;
            mend(&mut text[name.clone()]);
        }
        tags(reversed, text)?;
        let comment = name.end..text.len();
        text.push(b'\n');

        let is_plain = all(bases, is_plain);
        if is_plain {
            text.extend_from_slice(bases);
        } else if let Some(&byte) = bases.get(CANONICAL.push(bases, text)) {
            return Err(not_a_base(byte));
        }
        let bases = text.len() - bases.len()..text.len();
        text.extend_from_slice(if is_fastq { b"\n+\n" } else { b"" });
        let qualities = append(text, qualities);
        text.push(b'\n');
        if reversed {
            text[bases.clone()].iter_mut().for_each(|base| *base = COMPLEMENT[usize::from(*base)]);
            text[bases.clone()].reverse();
            text[qualities.clone()].reverse();
        }

        let [record, name, bases, qualities, comment] =
            [start..text.len(), name, bases, qualities, comment].map(|range| Span::new(0, range));
        let mate = match (flags.is_first_segment(), flags.is_last_segment()) {
            (true, false) => 1,
            (false, true) => 2,
            _ => 0,
        };
        let entry = Entry { record, name, bases, qualities, comment };
        let read = Restored { entry, mate, is_plain, failed_qc: flags.is_qc_fail() };
        self.insert(self.reads.len(), read);
        self.records += 1;
        Ok(())
    }

    /// Adds a read whose text is here already, and notes whether it pairs with a neighbour.
    fn insert(&mut self, at: usize, read: Restored) {
        let (len, is_mate) = (read.entry.record.range().len() as u32, read.mate != 0);
        self.reads.insert(at, read);
        self.outlines.insert(at, Outline { len, is_mate, pair_suffix: None });
        for first in at.saturating_sub(1)..(at + 1).min(self.reads.len() - 1) {
            let [a, b] = self.mates(first);
            let are_mates = (a.mate, b.mate) == (1, 2);
            let suffix = are_mates.then(|| neighbours_suffix(self.name(a), self.name(b))).flatten();
            self.outlines[first].pair_suffix = suffix.map(|len| len as u8);
        }
    }

    /// Puts the last read of the chunk `before` in front, as its mate may be the first here.
    pub(super) fn carry_over(&mut self, before: &Self) {
        if let Some(last) = before.reads.last() {
            let entry = before.copy(last, 0, &mut self.text);
            self.insert(0, Restored { entry, ..*last });
        }
    }

    /// A read and the next, in the order of their flags.
    fn mates(&self, first: usize) -> [&Restored; 2] {
        let (a, b) = (&self.reads[first], &self.reads[first + 1]);
        if a.mate == 2 { [b, a] } else { [a, b] }
    }

    /// Appends these reads to `batch`. If that is of pairs, so must they be.
    pub(super) fn copy_to(&self, reads: Range<usize>, batch: &mut Batch) {
        let paired = batch.paired;
        let mut add = |read: &Restored, suffix: u8| {
            let buffer = if read.is_plain { 0 } else { TIDY };
            let mut entry = self.copy(read, buffer, &mut batch.buffers[buffer]);
            entry.name.end -= u32::from(suffix);
            batch.entries.push(entry);
            batch.failed_qc.push(read.failed_qc);
        };
        if paired {
            for first in reads.step_by(2) {
                let suffix = self.outlines[first].pair_suffix.unwrap_or(0);
                self.mates(first).into_iter().for_each(|mate| add(mate, suffix));
            }
        } else {
            self.reads[reads].iter().for_each(|read| add(read, 0));
        }
    }

    pub(super) fn name(&self, read: &Restored) -> &[u8] {
        &self.text[read.entry.name.range()]
    }

    /// Appends a read's text to buffer `number`, and returns its places there.
    fn copy(&self, read: &Restored, number: usize, buffer: &mut Vec<u8>) -> Entry {
        let Entry { record, name, bases, qualities, comment } = read.entry;
        let start = append(buffer, &self.text[record.range()]).start;
        let moved = |at: u32| start + (at - record.start) as usize;
        let [record, name, bases, qualities, comment] = [record, name, bases, qualities, comment]
            .map(|span| Span::new(number, moved(span.start)..moved(span.end)));
        Entry { record, name, bases, qualities, comment }
    }
}

fn append(text: &mut Vec<u8>, more: &[u8]) -> Range<usize> {
    text.extend_from_slice(more);
    text.len() - more.len()..text.len()
}

/// Without a way out, the loop becomes vector code.
fn all(bytes: &[u8], test: impl Fn(u8) -> bool) -> bool {
    bytes.iter().fold(true, |all, &byte| all & test(byte))
}
