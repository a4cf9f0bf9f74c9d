//! Writing an archive, as a stream: nothing is held but the bases and the sort's buffer.

use std::io::{self, Write};

use rayon::prelude::*;

use super::codec;
use super::error::ArchiveError;
use super::head::{CHECKPOINT_SPACING, CHUNK_ROWS, FEATURED_VERSION, Head, SPELT_VERSION, VERSION};
use crate::build::plan_sort;
use crate::coords::ContigId;
use crate::file::format::{ARCHIVE_MAGIC, tag};
use crate::index::Index;
use crate::internals::Internals;
use crate::progress::Progress;
use crate::reference::Reference;
use crate::reference::file_letters::Stretch;
use crate::reference::text::Text;
use crate::sort::{PackedText, sort_suffixes};

/// The most chunks that are coded at once. Each takes about 10 MB while it is.
const MAX_WAVE: usize = 8;

/// Writes the archive of an index, within `memory` bytes, and returns its size.
pub fn pack(
    index: &Index,
    out: impl Write + Send,
    memory: Option<u64>,
    progress: Progress,
) -> Result<u64, ArchiveError> {
    // Opening has checked the other sections that are read.
    index.contents().entry(tag::TEXT).iter().try_for_each(|text| text.verify(index.as_bytes()))?;
    let (bases, len) = without_holes(index.reference());
    let wave = rayon::current_num_threads().min(MAX_WAVE) * CHUNK_ROWS;
    let plan = plan_sort(10 * wave as u64 + index.header.bases / 4, len, memory)?;

    let stretches: &[Stretch] = index.section(tag::FILE_LETTERS);
    let version = match (index.header.features, stretches) {
        (0, []) => VERSION,
        (0, _) => SPELT_VERSION,
        _ => FEATURED_VERSION,
    };
    let mut out = Checksummed { out, crc: crc32fast::Hasher::new(), len: 0 };
    out.write(bytemuck::bytes_of(&Head {
        magic: ARCHIVE_MAGIC,
        version,
        layout: index.header.layout,
        sample_rate: index.header.sample_rate,
        kmer_length: index.header.kmer_length,
        index_checksum: index.checksum(),
        bases_checksum: crc32fast::hash(&bases),
    }))?;
    out.write(&tables(index, stretches, version))?;

    let text = PackedText::one_strand(Text::new(&bases), len)?;
    drop(bases);
    let mut checkpoints = vec![0; (len / CHECKPOINT_SPACING + 1) as usize];
    let (mut bwt, mut row) = (Vec::new(), 0);
    sort_suffixes(&text, &plan, progress, |ranges| {
        for suffixes in ranges {
            bwt.extend(suffixes.iter().map(|suffix| {
                if suffix.position.is_multiple_of(CHECKPOINT_SPACING) {
                    checkpoints[(suffix.position / CHECKPOINT_SPACING) as usize] = row;
                }
                row += 1;
                suffix.before
            }));
            if bwt.len() >= wave {
                out.write_chunks(&bwt[..wave])?;
                bwt.drain(..wave);
            }
        }
        Ok(())
    })?;
    out.write_chunks(&bwt)?;
    let mut rows = Vec::new();
    let below_len = &checkpoints[..len.div_ceil(CHECKPOINT_SPACING) as usize];
    below_len.iter().for_each(|&row| put_number(row, &mut rows));
    out.write(&rows)?;
    out.write(&out.crc.clone().finalize().to_le_bytes())?;
    Ok(out.len)
}

/// The contigs, then the holes, then the stretches and the features if the `version` has them, then
/// the contigs that have each feature.
fn tables(index: &Index, stretches: &[Stretch], version: u32) -> Vec<u8> {
    let mut out = Vec::new();
    put_number(index.contigs().len() as u64, &mut out);
    let reference = index.reference();
    for (contig, number) in index.contigs().zip(0..) {
        put_bytes(contig.name_bytes, &mut out);
        put_bytes(contig.description, &mut out);
        put_number(reference.span(ContigId(number)).count() as u64, &mut out);
    }
    put_runs(reference.holes.iter().map(|run| (run.start, run.len, run.letter)), &mut out);
    if version >= SPELT_VERSION {
        put_runs(stretches.iter().map(|run| (run.start, run.len, run.letter)), &mut out);
    }
    if version >= FEATURED_VERSION {
        put_number(index.header.features, &mut out);
    }
    for numbers in [tag::ALTS, tag::CIRCLES].map(|tag| index.section::<u32>(tag)) {
        if !numbers.is_empty() {
            put_number(numbers.len() as u64, &mut out);
            numbers.iter().for_each(|&number| put_number(number.into(), &mut out));
        }
    }
    out
}

/// Each run is a start, a length and a letter.
fn put_runs(runs: impl ExactSizeIterator<Item = (u64, u32, u32)>, out: &mut Vec<u8>) {
    put_number(runs.len() as u64, out);
    let mut end = 0;
    for (start, len, letter) in runs {
        for number in [start - end, len.into(), letter.into()] {
            put_number(number, out);
        }
        end = start + u64::from(len);
    }
}

/// The bases between the holes, joined and packed, and their number. Filler would not compress.
fn without_holes(reference: Reference) -> (Vec<u8>, u64) {
    let strand = 0..reference.bases() as i64;
    let holes = reference.holes.iter().map(|hole| hole.within(&strand));
    let mut bytes = Vec::with_capacity(reference.bases() as usize / 4 + 8);
    // Bases that do not yet fill a word, and their bits.
    let (mut pending, mut bits) = (0u128, 0);
    let (mut from, mut len) = (0, 0);
    for hole in holes.chain(std::iter::once(strand.end..strand.end)) {
        for start in (from..hole.start).step_by(32) {
            let more = 2 * (hole.start - start).min(32);
            pending |= (u128::from(reference.text.word(start)) & ((1 << more) - 1)) << bits;
            bits += more;
            if bits >= 64 {
                bytes.extend((pending as u64).to_le_bytes());
                (pending, bits) = (pending >> 64, bits - 64);
            }
        }
        (from, len) = (hole.end, len + (hole.start - from) as u64);
    }
    bytes.extend((pending as u64).to_le_bytes());
    bytes.truncate(len.div_ceil(4) as usize);
    (bytes, len)
}

/// LEB128: seven bits a byte, lowest first, with the eighth set in all but the last.
fn put_number(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn put_bytes(bytes: &[u8], out: &mut Vec<u8>) {
    put_number(bytes.len() as u64, out);
    out.extend(bytes);
}

struct Checksummed<W> {
    out: W,
    crc: crc32fast::Hasher,
    len: u64,
}

impl<W: Write> Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.crc.update(bytes);
        self.len += bytes.len() as u64;
        self.out.write_all(bytes)
    }

    fn write_chunks(&mut self, bwt: &[u8]) -> io::Result<()> {
        let coded: Vec<Vec<u8>> = bwt.par_chunks(CHUNK_ROWS).map(codec::encode).collect();
        let mut bytes = Vec::new();
        coded.iter().for_each(|chunk| put_bytes(chunk, &mut bytes));
        self.write(&bytes)
    }
}
