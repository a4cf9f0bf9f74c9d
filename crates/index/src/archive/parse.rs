//! Taking an archive's file apart. No count in it is trusted: a list grows only as its items are
//! found, so what is allocated here is in proportion to the file.

use super::error::ArchiveError::{self, Damaged, Truncated};
use super::head::{CHECKPOINT_SPACING, CHUNK_ROWS, FEATURED_VERSION, Head, SPELT_VERSION};
use crate::coords::Row;
use crate::file::format;
use crate::fm::kmers::MAX_KMER_LENGTH;
use crate::reference::circles::WRAP;
use crate::reference::file_letters::{Stretch, read_as};
use crate::reference::filler::bases_of;
use crate::reference::{Hole, MAX_BASES, MAX_CONTIG_BASES};

type Parsed<T> = Result<T, ArchiveError>;

const IMPOSSIBLE: ArchiveError = Damaged("it holds an impossible number");

/// An archive whose checksum is right and whose tables are sound.
pub struct Archive<'a> {
    pub(super) head: Head,
    /// Each contig's name, description and length.
    pub(super) contigs: Vec<(&'a [u8], &'a [u8], u64)>,
    pub(super) holes: Vec<Hole>,
    pub(super) stretches: Vec<Stretch>,
    pub(super) features: u64,
    pub(super) alts: Vec<u32>,
    pub(super) circles: Vec<u32>,
    bases: u64,
    /// The bases that are not in holes. The BWT has one row more.
    pub(super) stored: u64,
    pub(super) chunks: Vec<&'a [u8]>,
    pub(super) checkpoints: Vec<Row>,
}

impl<'a> Archive<'a> {
    pub fn parse(file: &'a [u8]) -> Parsed<Self> {
        if file.starts_with(&format::MAGIC) {
            return Err(ArchiveError::AnIndex);
        } else if file.is_empty()
            || !file.iter().zip(format::ARCHIVE_MAGIC).all(|(&byte, magic)| byte == magic)
        {
            return Err(ArchiveError::NotAnArchive);
        }
        let mut input = Cursor(file);
        let head: Head = bytemuck::pod_read_unaligned(input.take(size_of::<Head>() as u64)?);
        if head.version > FEATURED_VERSION {
            return Err(ArchiveError::Newer(format!("archive version {}", head.version)));
        }
        let (body, checksum) = input.0.split_last_chunk().ok_or(Truncated)?;
        let intact = crc32fast::hash(&file[..file.len() - 4]) == u32::from_le_bytes(*checksum);
        match Self::parse_body(head, Cursor(body)) {
            Err(Truncated) => Err(Truncated),
            _ if !intact => Err(Damaged("it fails its checksum")),
            _ if head.layout > format::COMPACT_LAYOUT => {
                Err(ArchiveError::Newer(format!("layout {}", head.layout)))
            }
            parsed => parsed,
        }
    }

    fn parse_body(head: Head, mut input: Cursor<'a>) -> Parsed<Self> {
        let mut bases = 0;
        let contig = |input: &mut Cursor<'a>| {
            let (name, description) = (input.bytes()?, input.bytes()?);
            let len = input.number_in(1, MAX_CONTIG_BASES.min(MAX_BASES - bases))?;
            bases += len;
            Ok((name, description, len))
        };
        let count = input.number_in(1, u64::MAX)?;
        let contigs = input.list(count, contig)?;

        let holes = input.runs(bases, |start, len, letter| {
            bases_of(letter).map(|_| Hole { start, len, letter: letter.into() })
        })?;
        let stored = bases - holes.iter().map(|hole| u64::from(hole.len)).sum::<u64>();
        let stretches = match head.version {
            SPELT_VERSION.. => input.runs(bases, |start, len, letter| {
                read_as(letter).map(|_| Stretch { start, len, letter: letter.into() })
            })?,
            _ => Vec::new(),
        };
        let features = if head.version >= FEATURED_VERSION { input.number()? } else { 0 };
        if features & !format::feature::KNOWN != 0 {
            return Err(ArchiveError::Newer(format!("features {features:#x}")));
        }
        let alts = input.contig_numbers(features & format::feature::ALTS != 0, count)?;
        let circles = input.contig_numbers(features & format::feature::CIRCLES != 0, count)?;

        let chunks = input.list((stored + 1).div_ceil(CHUNK_ROWS as u64), Cursor::bytes)?;
        let row = |input: &mut Cursor| input.number_in(1, stored).map(Row);
        let checkpoints = input.list(stored.div_ceil(CHECKPOINT_SPACING), row)?;
        // A tiny genome with a huge table is damage: no release would make it.
        let possible = (1..=MAX_KMER_LENGTH).contains(&head.kmer_length)
            && 1 << (2 * head.kmer_length) <= 64 * bases
            && u64::from(head.kmer_length) <= 2 * bases
            && (1..=format::MAX_SAMPLE_RATE).contains(&head.sample_rate)
            && circles.iter().all(|&number| contigs[number as usize].2 > WRAP as u64)
            && input.0.is_empty();
        let archive = Self {
            head,
            contigs,
            holes,
            stretches,
            features,
            alts,
            circles,
            bases,
            stored,
            chunks,
            checkpoints,
        };
        possible.then_some(archive).ok_or(IMPOSSIBLE)
    }

    /// The length of the reference.
    pub fn bases(&self) -> u64 {
        self.bases
    }
}

/// The part of a file that is still to be read.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, len: u64) -> Parsed<&'a [u8]> {
        self.0.split_off(..len as usize).ok_or(Truncated)
    }

    fn number(&mut self) -> Parsed<u64> {
        let mut number = 0;
        for shift in (0..63).step_by(7) {
            let byte = self.take(1)?[0];
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(IMPOSSIBLE)
    }

    fn number_in(&mut self, least: u64, most: u64) -> Parsed<u64> {
        let number = self.number()?;
        (least..=most).contains(&number).then_some(number).ok_or(IMPOSSIBLE)
    }

    fn bytes(&mut self) -> Parsed<&'a [u8]> {
        let len = self.number()?;
        self.take(len)
    }

    /// Runs that are in order and within `bases`. `run` makes one of a start, a length and a letter.
    fn runs<T>(&mut self, bases: u64, run: impl Fn(u64, u32, u8) -> Option<T>) -> Parsed<Vec<T>> {
        let (count, mut end) = (self.number()?, 0);
        self.list(count, |input| {
            let start = end + input.number_in(0, bases - end)?;
            let len = input.number_in(1, MAX_CONTIG_BASES.min(bases - start))?;
            end = start + len;
            run(start, len as u32, input.number_in(0, u8::MAX.into())? as u8).ok_or(IMPOSSIBLE)
        })
    }

    /// If `any`, a list of rising numbers below `contigs`.
    fn contig_numbers(&mut self, any: bool, contigs: u64) -> Parsed<Vec<u32>> {
        let (count, mut least) = (if any { self.number_in(1, contigs)? } else { 0 }, 0);
        self.list(count, |input| {
            let number = input.number_in(least, contigs - 1)?;
            least = number + 1;
            Ok(number as u32)
        })
    }

    fn list<T>(
        &mut self,
        count: u64,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(items)
    }
}
