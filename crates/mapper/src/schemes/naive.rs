//! The slow twin of the exhaustive modes: awkward references and reads, and scans of the text.

use std::collections::BTreeMap;

use fmidx_index::internal::complement_letter;
use fmidx_index::{BuildOptions, Genome, Index};
use rand::Rng;
use rand::rngs::SmallRng;

use crate::options::Mode;

/// Contigs of all sizes, full of copies, tandem repeats and N.
pub(crate) struct Sample {
    pub contigs: Vec<Vec<u8>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub contig: usize,
    pub start: usize,
    pub reverse: bool,
    pub end: usize,
    pub stratum: usize,
}

pub(crate) fn reverse_complement(letters: &[u8]) -> Vec<u8> {
    letters.iter().rev().map(|&letter| complement_letter(letter)).collect()
}

pub(crate) fn differ(a: u8, b: u8) -> bool {
    a != b || !b"ACGT".contains(&a)
}

fn random_bases(rng: &mut SmallRng, len: usize) -> Vec<u8> {
    (0..len).map(|_| b"ACGT"[rng.random_range(0..4)]).collect()
}

/// A piece of `source`, from either strand, with up to `errors` changes.
fn mutated_piece(
    rng: &mut SmallRng,
    source: &[u8],
    len: usize,
    errors: usize,
    gaps: bool,
) -> Vec<u8> {
    let len = len.min(source.len());
    let mut piece = source[rng.random_range(0..=source.len() - len)..][..len].to_vec();
    for _ in 0..rng.random_range(0..=errors) {
        let (at, letter) = (rng.random_range(0..piece.len()), b"ACGTACGTN"[rng.random_range(0..9)]);
        match rng.random_range(0..4) {
            0 if gaps => piece.insert(at, letter),
            1 if gaps && piece.len() > 1 => _ = piece.remove(at),
            _ => piece[at] = letter,
        }
    }
    if rng.random() { piece } else { reverse_complement(&piece) }
}

impl Sample {
    pub fn new(rng: &mut SmallRng, bases: usize) -> Self {
        let mut text = random_bases(rng, 100);
        while text.len() < bases {
            let len = rng.random_range(1..150);
            let piece = match rng.random_range(0..10) {
                0..3 => random_bases(rng, len),
                3 => random_bases(rng, 1 + len % 5).repeat(len / 4),
                4 => vec![b"NNR"[len % 3]; 1 + len % 7 * (len % 4)],
                _ => mutated_piece(rng, &text, len, 4, len % 4 == 0),
            };
            text.extend(piece);
        }
        let mut contigs = Vec::new();
        while !text.is_empty() {
            let longest = [5, 80, bases / 2][rng.random_range(0..3)].min(text.len());
            contigs.push(text.drain(..rng.random_range(1..=longest)).collect());
        }
        Self { contigs }
    }

    pub fn index(&self, options: &BuildOptions) -> Index {
        let mut genome = Genome::new();
        for (number, contig) in self.contigs.iter().enumerate() {
            genome.start_contig(format!("c{number}").as_bytes(), b"").unwrap();
            genome.push(contig).unwrap();
        }
        Index::build(genome, options).unwrap()
    }

    /// It may run across contigs, and is often from an end of the reference.
    pub fn read(&self, rng: &mut SmallRng, len: usize, errors: usize, gaps: bool) -> Vec<u8> {
        let text = self.contigs.concat();
        let source = match rng.random_range(0..12) {
            0 => &text[..len],
            1 => &text[text.len() - len..],
            _ => &text,
        };
        mutated_piece(rng, source, len, errors, gaps)
    }

    /// Every place of a read under `mode`, sorted.
    pub fn scan(&self, mode: Mode, bases: &[u8], qualities: &[u8]) -> Vec<Place> {
        let mut places = Vec::new();
        for (reverse, read) in [(false, bases.to_vec()), (true, reverse_complement(bases))] {
            for (contig, text) in self.contigs.iter().enumerate() {
                let found = match mode {
                    Mode::Edits(most) => loci(text, &read, most.into()),
                    _ => ungapped(text, &read, reverse, qualities, mode),
                };
                let place = |(start, end, stratum)| Place { contig, start, reverse, end, stratum };
                places.extend(found.into_iter().map(place));
            }
        }
        places.sort();
        places
    }
}

/// The start, end and stratum of each hit.
type Found = Vec<(usize, usize, usize)>;

fn ungapped(text: &[u8], read: &[u8], reverse: bool, qualities: &[u8], mode: Mode) -> Found {
    let (most, seed_len, most_quality) = match mode {
        Mode::Seeded { mismatches, seed_len, quality_sum, .. } => {
            (mismatches, seed_len, quality_sum)
        }
        Mode::Mismatches(most) => (most, u32::MAX, u32::MAX),
        _ => unreachable!(),
    };
    let hit = |(start, window): (usize, &[u8])| {
        let (mut stratum, mut quality) = (0, 0);
        for i in (0..read.len()).filter(|&i| differ(read[i], window[i])) {
            let cycle = if reverse { read.len() - 1 - i } else { i };
            stratum += usize::from(cycle < seed_len as usize);
            quality += match qualities.get(cycle).map_or(40, |letter| letter - 33) {
                exact if matches!(mode, Mode::Seeded { rounded: false, .. }) => exact.into(),
                0..5 => 0,
                5..15 => 10,
                15..25 => 20,
                _ => 30,
            };
            if stratum > most.into() || quality > most_quality {
                return None;
            }
        }
        Some((start, start + read.len(), stratum))
    };
    text.windows(read.len()).enumerate().filter_map(hit).collect()
}

/// Textbook dynamic programming, whose cells are edits, gap bases and start.
fn loci(text: &[u8], read: &[u8], most: usize) -> Found {
    let mut column: Vec<_> = (0..=read.len()).map(|i| (i, i, 0)).collect();
    let mut best_by_start = BTreeMap::new();
    for (end, &letter) in (1..).zip(text) {
        let mut corner = std::mem::replace(&mut column[0], (0, 0, end));
        for i in 1..=read.len() {
            let aligned = (corner.0 + usize::from(differ(read[i - 1], letter)), corner.1, corner.2);
            let (edits, gaps, start) = column[i].min(column[i - 1]);
            corner = std::mem::replace(&mut column[i], aligned.min((edits + 1, gaps + 1, start)));
        }
        let (edits, gaps, start) = column[read.len()];
        if edits <= most {
            let best = best_by_start.entry(start).or_insert((edits, gaps, end));
            *best = (edits, gaps, end).min(*best);
        }
    }
    best_by_start.into_iter().map(|(start, (edits, _, end))| (start, end, edits)).collect()
}
