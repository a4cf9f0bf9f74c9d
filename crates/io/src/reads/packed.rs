//! A batch in few bytes, to be kept for a second pass over the reads.
//!
//! Like is put with like, in four streams: the lengths of each read's parts, the text of names and
//! comments, the bases, and the qualities. The last two are packed by [`super::two_bits`].

use std::ops::Range;

use fmidx_index::internal::Simd;

use super::batch::{Batch, Entry, Span, TIDY};
use super::file::grow;
use super::two_bits;

/// The buffers of an unpacked batch: bases and qualities; and names, comments and records.
const LETTERS: usize = 0;
const TEXT: usize = 1;

// The bits of a read's flags.
const HAS_QUALITIES: usize = 1;
const IS_PLAIN: usize = 2;
const FAILED_QC: usize = 4;
/// Its record is kept whole.
const WHOLE_RECORD: usize = 8;
/// Its record is kept as the three pieces around its bases and its qualities.
const CUT_RECORD: usize = 16;

/// Packs one batch after another, reusing its buffers.
#[derive(Default)]
pub struct BatchPacker {
    lengths: Vec<u8>,
    text: Vec<u8>,
    bases: Vec<u8>,
    qualities: Vec<u8>,
}

impl BatchPacker {
    /// Appends `batch` to `out`. Unless it is `with_records`, [`Batch::record`] will be empty.
    pub fn pack(&mut self, batch: &Batch, with_records: bool, out: &mut Vec<u8>) {
        let Self { lengths, text, bases, qualities } = self;
        [lengths, text, bases, qualities].into_iter().for_each(Vec::clear);
        (0..batch.len()).for_each(|read| self.add(batch, read, with_records));

        let sizes = [batch.len(), self.bases.len(), self.qualities.len()];
        let facts = [batch.source, batch.paired.into(), batch.tagged.into()];
        sizes.into_iter().chain(facts).for_each(|number| push_number(number, out));
        push_stream(out, |out| out.extend_from_slice(&self.lengths));
        push_stream(out, |out| out.extend_from_slice(&self.text));
        for letters in [&self.bases, &self.qualities] {
            push_stream(out, |out| {
                Simd::detect().run(
                    #[inline(always)]
                    || two_bits::pack(letters, out),
                )
            });
        }
    }

    #[inline(always)]
    fn add(&mut self, batch: &Batch, read: usize, with_records: bool) {
        let entry = &batch.entries[read];
        let pieces = with_records.then(|| around_letters(entry));
        let flags = (HAS_QUALITIES * usize::from(!entry.qualities.range().is_empty()))
            | (IS_PLAIN * usize::from(batch.is_plain(read)))
            | (FAILED_QC * usize::from(batch.failed_qc(read)))
            | pieces.map_or(0, |pieces| if pieces.is_some() { CUT_RECORD } else { WHOLE_RECORD });
        push_number(flags, &mut self.lengths);
        push_number(entry.bases.range().len(), &mut self.lengths);
        self.bases.extend_from_slice(batch.text(entry.bases));
        self.qualities.extend_from_slice(batch.text(entry.qualities));
        let mut push_text = |span: Span| {
            push_number(span.range().len(), &mut self.lengths);
            self.text.extend_from_slice(batch.text(span));
        };
        push_text(entry.name);
        push_text(entry.comment);
        match pieces {
            Some(Some(pieces)) => pieces.into_iter().for_each(push_text),
            Some(None) => push_text(entry.record),
            None => {}
        }
    }
}

/// What a record has before, between and after its bases and qualities, if it has them as they are.
fn around_letters(&Entry { record, bases, qualities, .. }: &Entry) -> Option<[Span; 3]> {
    let ends = [record.start, bases.start, bases.end, qualities.start, qualities.end, record.end];
    let is_within = [bases.buffer, qualities.buffer] == [record.buffer; 2] && ends.is_sorted();
    is_within.then(|| [0, 2, 4].map(|i| Span { start: ends[i], end: ends[i + 1], ..record }))
}

impl Batch {
    /// Refills the batch from what [`BatchPacker::pack`] has appended, which must be unchanged.
    pub fn unpack(&mut self, mut packed: &[u8]) {
        let [reads, bases_len, qualities_len, source, paired, tagged] =
            std::array::from_fn(|_| take_number(&mut packed));
        let [mut lengths, text, bases, qualities] =
            std::array::from_fn(|_| take_stream(&mut packed));
        (self.source, self.paired, self.tagged) = (source, paired == 1, tagged == 1);
        self.entries.clear();
        self.failed_qc.clear();
        self.buffers[TIDY].clear();
        self.buffers[TEXT].clear();
        self.buffers[TEXT].extend_from_slice(text);
        let letters = &mut self.buffers[LETTERS];
        grow(letters, bases_len + qualities_len);
        Simd::detect().run(
            #[inline(always)]
            || {
                two_bits::unpack(bases, &mut letters[..bases_len]);
                two_bits::unpack(qualities, &mut letters[bases_len..][..qualities_len]);
            },
        );

        let (mut in_text, mut in_bases, mut in_qualities) = (0, 0, bases_len);
        for _ in 0..reads {
            let (flags, len) = (take_number(&mut lengths), take_number(&mut lengths));
            let mut next_text =
                || Span::new(TEXT, advance(&mut in_text, take_number(&mut lengths)));
            let (name, comment) = (next_text(), next_text());
            let mut bases = Span::new(LETTERS, advance(&mut in_bases, len));
            let qualities_len = if flags & HAS_QUALITIES == 0 { 0 } else { len };
            let qualities = Span::new(LETTERS, advance(&mut in_qualities, qualities_len));
            let record = match flags & (WHOLE_RECORD | CUT_RECORD) {
                WHOLE_RECORD => next_text(),
                CUT_RECORD => self.join(&[next_text(), bases, next_text(), qualities, next_text()]),
                _ => Span { end: name.start, ..name },
            };
            if flags & IS_PLAIN == 0 {
                bases = self.join(&[bases]);
            }
            self.failed_qc.push(flags & FAILED_QC != 0);
            self.entries.push(Entry { record, name, bases, qualities, comment });
        }
    }

    /// Copies `pieces` of the other buffers, end to end, into that of rewritten text.
    fn join(&mut self, pieces: &[Span]) -> Span {
        let [others @ .., tidy] = &mut self.buffers;
        let start = tidy.len();
        for piece in pieces {
            tidy.extend_from_slice(&others[piece.buffer as usize][piece.range()]);
        }
        Span::new(TIDY, start..tidy.len())
    }
}

#[inline(always)]
fn advance(at: &mut usize, len: usize) -> Range<usize> {
    *at += len;
    *at - len..*at
}

/// One byte, or for a large number that byte's highest value and four more.
#[inline(always)]
fn push_number(number: usize, out: &mut Vec<u8>) {
    out.push(number.min(u8::MAX.into()) as u8);
    if number >= u8::MAX.into() {
        out.extend((number as u32).to_le_bytes());
    }
}

#[inline(always)]
fn take_number(bytes: &mut &[u8]) -> usize {
    match take(bytes) {
        [u8::MAX] => u32::from_le_bytes(take(bytes)) as usize,
        [small] => small.into(),
    }
}

/// Appends what `write` does, with its length before it.
fn push_stream(out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    out.extend([0; 4]);
    let start = out.len();
    write(out);
    let len = (out.len() - start) as u32;
    out[start - 4..start].copy_from_slice(&len.to_le_bytes());
}

fn take_stream<'a>(bytes: &mut &'a [u8]) -> &'a [u8] {
    let len = u32::from_le_bytes(take(bytes)) as usize;
    bytes.split_off(..len).expect("a packed batch is whole")
}

#[inline(always)]
fn take<const N: usize>(bytes: &mut &[u8]) -> [u8; N] {
    let (taken, rest) = bytes.split_first_chunk().expect("a packed batch is whole");
    *bytes = rest;
    *taken
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;
    use crate::{InputContext, ReadOptions, Reader, Source};

    /// FASTQ in several styles, FASTA, or SAM.
    fn record(format: usize, number: usize, rng: &mut SmallRng) -> String {
        let len = *[1, 100, 254, 255, 256, 3000].choose(rng).unwrap();
        let alphabets = [&b"ACGT"[..], b"ACGT", b"ACGTN", b"acgtRY"];
        let alphabet = *alphabets.choose(rng).unwrap();
        let [bases, qualities] = [alphabet, b"F:,#"].map(|letters| {
            String::from_iter((0..len).map(|_| *letters.choose(rng).unwrap() as char))
        });
        let comment = [" 1:N:0:ACGT", "", "/1"].choose(rng).unwrap();
        match format {
            0 => format!("@r{number}{comment}\n{bases}\n+\n{qualities}\n"),
            1 => {
                format!("@r{number}{comment}\r\n{bases}\r\n+r{number}{comment}\r\n{qualities}\r\n")
            }
            2 => format!(">r{number}{comment}\n{bases}\n{bases}\n"),
            _ => {
                let flags = 4 + 0x200 * (number % 2);
                format!("r{number}\t{flags}\t*\t0\t0\t*\t*\t0\t0\t{bases}\t{qualities}\tRX:Z:AC\n")
            }
        }
    }

    #[test]
    fn a_batch_of_any_format_comes_back_as_it_was() {
        let mut rng = SmallRng::seed_from_u64(1);
        let (mut packer, mut unpacked) = (BatchPacker::default(), Batch::default());
        for (format, with_records) in (0..4).flat_map(|format| [(format, true), (format, false)]) {
            let file = tempfile::NamedTempFile::new().unwrap();
            let header = if format == 3 { "@HD\tVN:1.6\n" } else { "" };
            let records = String::from_iter((0..300).map(|i| record(format, i, &mut rng)));
            std::fs::write(&file, format!("{header}{records}")).unwrap();
            let sources = [Source::Single(file.path().to_owned())];
            let context = InputContext::new(1, |_| ());
            let mut reader = Reader::new(&sources, ReadOptions::default(), &context);
            let (mut batch, mut count) = (Batch::default(), 0);
            while reader.fill(&mut batch, 128).unwrap() {
                let mut packed = Vec::new();
                packer.pack(&batch, with_records, &mut packed);
                unpacked.unpack(&packed);
                assert_eq!((unpacked.len(), unpacked.is_tagged()), (batch.len(), format == 3));
                for i in 0..batch.len() {
                    let [before, after] = [&batch, &unpacked].map(|it| {
                        let texts =
                            [it.name(i), it.comment(i), it.read(i).bases, it.read(i).qualities];
                        (texts, it.is_plain(i), it.failed_qc(i))
                    });
                    assert_eq!(before, after);
                    assert_eq!(
                        unpacked.record(i),
                        if with_records { batch.record(i) } else { b"" }
                    );
                }
                count += batch.len();
            }
            assert_eq!(count, 300);
        }
    }
}
