//! What is checked on opening: the size of every section, and the content of the small ones.
//!
//! After this, code may trust the contigs' bounds, names and holes. The large sections would take
//! seconds to check, so the code that reads them takes any content without harm.

use bytemuck::Pod;

use super::format::{
    COMPACT_LAYOUT, Contents, FLAT_LAYOUT, MAX_SAMPLE_RATE, Tag, damaged_section, feature, tag,
};
use crate::error::OpenProblem;
use crate::fm::bwt::{BLOCK_ROWS, Block, SUPERBLOCK_ROWS};
use crate::fm::compact::{Chapter, CompactBwt, PAGE_WINDOW};
use crate::fm::kmers::MAX_KMER_LENGTH;
use crate::fm::unique::UniqueLengths;
use crate::reference::circles::WRAP;
use crate::reference::file_letters::{Stretch, read_as};
use crate::reference::filler::bases_of;
use crate::reference::names::is_name_byte;
use crate::reference::{Hole, MAX_BASES, MAX_CONTIG_BASES, MAX_CONTIGS};

type Checked<T = ()> = Result<T, OpenProblem>;

pub(crate) fn check(file: Contents) -> Checked {
    let header = file.header;
    let possible = (1..=MAX_BASES).contains(&header.bases)
        && header.searched_bases() <= MAX_BASES
        && (1..=MAX_SAMPLE_RATE).contains(&header.sample_rate)
        && (1..=MAX_KMER_LENGTH).contains(&header.kmer_length)
        && header.sentinel < header.rows();
    match header.layout {
        FLAT_LAYOUT if possible => check_flat(file)?,
        COMPACT_LAYOUT if possible => check_compact(file)?,
        FLAT_LAYOUT | COMPACT_LAYOUT => {
            return Err(OpenProblem::Damaged("its header is impossible".into()));
        }
        other => return Err(OpenProblem::Newer(format!("layout {other}"))),
    }
    sized::<u8>(file, tag::TEXT, header.bases.div_ceil(4))?;
    if header.has(feature::BISULFITE) {
        sized::<u8>(file, tag::CONVERTED_TEXT, header.searched_bases().div_ceil(4))?;
    }
    sized::<u64>(file, tag::KMERS, 1 << (2 * header.kmer_length))?;
    sized::<u32>(file, tag::SAMPLES, header.samples())?;
    if file.entry(tag::UNIQUE_LENGTHS).is_some() {
        sized::<u8>(file, tag::UNIQUE_LENGTHS, UniqueLengths::bytes_for(header.searched_bases()))?;
    }
    check_contigs(file)
}

fn check_flat(file: Contents) -> Checked {
    let rows = file.header.rows();
    sized::<Block>(file, tag::BLOCKS, rows / BLOCK_ROWS + 1)?;
    sized::<[u64; 4]>(file, tag::SUPERBLOCKS, rows / SUPERBLOCK_ROWS + 1)?;
    verified::<[u64; 4]>(file, tag::SUPERBLOCKS).map(drop)
}

fn check_compact(file: Contents) -> Checked {
    sized::<Chapter>(file, tag::CHAPTERS, CompactBwt::chapters_for(file.header.rows()))?;
    require(file.section::<u8>(tag::PAGES).len() >= PAGE_WINDOW, tag::PAGES)
}

fn check_contigs(file: Contents) -> Checked {
    let contigs = verified::<[u8; 16]>(file, tag::MD5S)?.len();
    require((1..=MAX_CONTIGS).contains(&contigs), tag::MD5S)?;
    let offsets = |tag, least: u64, most: u64, end: u64| -> Checked<&[u64]> {
        let starts = verified::<u64>(file, tag)?;
        require(starts.len() == contigs + 1 && starts[0] == 0 && starts[contigs] == end, tag)?;
        // Steps of under 2^32 cannot wrap round in 2^31 contigs, so these offsets rise.
        let steps = starts.iter().zip(&starts[1..]).map(|(start, end)| end.wrapping_sub(*start));
        require(steps.fold(true, |fit, step| fit & (least..=most).contains(&step)), tag)?;
        Ok(starts)
    };
    let names = verified::<u8>(file, tag::NAMES)?;
    require(names.iter().fold(true, |fit, &byte| fit & is_name_byte(byte)), tag::NAMES)?;
    offsets(tag::NAME_STARTS, 1, u32::MAX.into(), names.len() as u64)?;
    let descriptions = verified::<u8>(file, tag::DESCRIPTIONS)?;
    offsets(tag::DESCRIPTION_STARTS, 0, u32::MAX.into(), descriptions.len() as u64)?;
    let starts = offsets(tag::CONTIG_STARTS, 1, MAX_CONTIG_BASES, file.header.bases)?;
    let holes = verified::<Hole>(file, tag::HOLES)?.iter();
    let holes = holes.map(|hole| (hole.start, hole.len, hole.letter));
    require(runs_fit(holes, starts, |letter| bases_of(letter).is_some()), tag::HOLES)?;
    listed(file, feature::ALTS, tag::ALTS, contigs)?;
    let circles = listed(file, feature::CIRCLES, tag::CIRCLES, contigs)?;
    let is_unrolled = |&c: &u32| starts[c as usize + 1] - starts[c as usize] > WRAP as u64;
    require(circles.iter().all(is_unrolled), tag::CIRCLES)?;
    if file.entry(tag::FILE_LETTERS).is_some() {
        let stretches = verified::<Stretch>(file, tag::FILE_LETTERS)?.iter();
        let stretches = stretches.map(|stretch| (stretch.start, stretch.len, stretch.letter));
        require(
            runs_fit(stretches, starts, |letter| read_as(letter).is_some()),
            tag::FILE_LETTERS,
        )?;
    }
    Ok(())
}

/// The numbers of the contigs that have a feature. They rise, and there are some if the file has it.
fn listed(file: Contents<'_>, feature: u64, tag: Tag, contigs: usize) -> Checked<&[u32]> {
    if !file.header.has(feature) {
        return require(file.entry(tag).is_none(), tag).map(|()| &[][..]);
    }
    let numbers = verified::<u32>(file, tag)?;
    let within = numbers.last().is_some_and(|&last| (last as usize) < contigs);
    require(within && numbers.is_sorted_by(|a, b| a < b), tag).map(|()| numbers)
}

/// Whether runs, each a start, a length and a letter, are in order, apart, and within contigs.
fn runs_fit(
    mut runs: impl Iterator<Item = (u64, u32, u32)>,
    starts: &[u64],
    allowed: fn(u8) -> bool,
) -> bool {
    let mut contig_ends = starts.iter().peekable();
    let mut end = 0;
    runs.all(|(start, len, letter)| {
        while contig_ends.next_if(|&&contig_end| contig_end <= start).is_some() {}
        let in_order = end <= start && len > 0;
        end = start.saturating_add(len.into());
        in_order
            && contig_ends.peek().is_some_and(|&&contig_end| end <= contig_end)
            && u8::try_from(letter).is_ok_and(allowed)
    })
}

fn require(holds: bool, tag: Tag) -> Checked {
    holds.then_some(()).ok_or_else(|| damaged_section(tag, "holds impossible values"))
}

/// Checks that a section has `count` items.
fn sized<T: Pod>(file: Contents, tag: Tag, count: u64) -> Checked {
    match file.entry(tag) {
        None => Err(damaged_section(tag, "is missing")),
        Some(section) if section.len == count * size_of::<T>() as u64 => Ok(()),
        Some(_) => Err(damaged_section(tag, "has the wrong size")),
    }
}

/// A section's items, once their checksum has been found right.
fn verified<T: Pod>(file: Contents<'_>, tag: Tag) -> Checked<&[T]> {
    let items = file.section::<T>(tag);
    sized::<T>(file, tag, items.len() as u64)?;
    file.entry(tag).iter().try_for_each(|section| section.verify(file.bytes))?;
    Ok(items)
}
