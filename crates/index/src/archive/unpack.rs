//! From an archive back to a build: decode the BWT, invert it, and put the holes back.

use std::convert::Infallible;

use rayon::prelude::*;

use super::codec;
use super::error::ArchiveError;
use super::head::{CHECKPOINT_SPACING, CHUNK_ROWS, Head};
use super::parse::Archive;
use crate::build::genome::Genome;
use crate::build::{Builder, Parameters, plan_sort};
use crate::coords::Row;
use crate::error::BuildError;
use crate::fm::bwt::{BLOCK_ROWS, Block, FlatBwt, SUPERBLOCK_ROWS};
use crate::fm::invert::WalkGroup;
use crate::machine::cpu::Simd;
use crate::machine::pages::Pages;
use crate::progress::{Meter, Phase, Progress};
use crate::reference::Reference;
use crate::reference::file_letters::restore_file_letters;
use crate::reference::text::Text;

/// The letters handed to the genome at a time.
const PIECE: u64 = 1 << 16;

impl Archive<'_> {
    /// The build that makes the packed index again, within `memory` bytes.
    pub fn builder(
        &self,
        memory: Option<u64>,
        progress: Progress,
    ) -> Result<Builder, ArchiveError> {
        // The build takes more memory than the inversion, so this refuses both in good time.
        plan_sort(0, 2 * self.bases(), memory)?;
        let words = self.invert(progress)?;
        let bases = &bytemuck::cast_slice(&words)[..self.stored.div_ceil(4) as usize];
        if crc32fast::hash(bases) != self.head.bases_checksum {
            return Err(ArchiveError::Damaged("its bases fail their checksum"));
        }
        let genome = self.genome(Text::new(bases))?;
        let Head { layout, sample_rate, kmer_length, .. } = self.head;
        let parameters = Parameters { features: self.features, layout, sample_rate, kmer_length };
        let mut builder = Builder::with_parameters(genome, parameters, memory)?;
        builder.original = Some(self.index_checksum());
        Ok(builder)
    }

    /// The checksum in the header of the index that was packed.
    pub fn index_checksum(&self) -> u32 {
        self.head.index_checksum
    }

    /// The stored bases, packed.
    fn invert(&self, progress: Progress) -> Result<Pages<u64>, ArchiveError> {
        let mut blocks = self.decode()?;
        let superblocks = add_counts(&mut blocks, self.stored + 1);
        let sentinel = self.checkpoints.first().copied().unwrap_or(Row(0));
        let bwt = FlatBwt::new(&blocks, &superblocks, sentinel).expect("each block was counted");

        let meter = Meter::new(progress, Phase::Inverting, self.stored);
        let mut words = Pages::zeroed(self.stored.div_ceil(32) as usize)?;
        let groups = WalkGroup::covering(self.stored, CHECKPOINT_SPACING, &self.checkpoints);
        let mut rest = &mut words[..];
        let mut share = |group: &WalkGroup| {
            let len = (group.span().end - group.span().start).div_ceil(32) as usize;
            rest.split_off_mut(..len).expect("the groups cover the text")
        };
        let work: Vec<_> = groups.iter().map(|group| (group, share(group))).collect();
        work.into_par_iter().for_each(|(group, words)| {
            let Ok(()) = Simd::detect().run(
                #[inline(always)]
                || {
                    group.walk(bwt, |offset, walks| {
                        if offset % 32 == 0 {
                            let stretches = words.chunks_mut(CHECKPOINT_SPACING as usize / 32);
                            stretches
                                .zip(walks)
                                .for_each(|(s, walk)| s[offset as usize / 32] = walk.word);
                        }
                        Ok::<_, Infallible>(())
                    })
                },
            );
            meter.add(group.span().end - group.span().start);
        });
        Ok(words)
    }

    /// The BWT in blocks, still without their counts.
    fn decode(&self) -> Result<Pages<Block>, ArchiveError> {
        let rows = self.stored as usize + 1;
        let mut blocks = Pages::<Block>::zeroed(rows.div_ceil(BLOCK_ROWS as usize))?;
        let shares = blocks.par_chunks_mut(CHUNK_ROWS / BLOCK_ROWS as usize);
        let decoded =
            shares.zip(&self.chunks).enumerate().try_for_each(|(number, (blocks, chunk))| {
                let bases = codec::decode(chunk, CHUNK_ROWS.min(rows - number * CHUNK_ROWS))?;
                for (word, bases) in bases.chunks(64).enumerate() {
                    let plane = |bit: u8| {
                        bases.iter().rev().fold(0, |w, b| w << 1 | u64::from(b >> bit & 1))
                    };
                    let block = &mut blocks[word / 2];
                    (block.low[word % 2], block.high[word % 2]) = (plane(0), plane(1));
                }
                Some(())
            });
        decoded.map(|()| blocks).ok_or(ArchiveError::Damaged("its BWT cannot be decoded"))
    }

    /// Deals the stored bases and the holes out to the contigs.
    fn genome(&self, text: Text) -> Result<Genome, BuildError> {
        let starts = [0, self.stored];
        let stored = Reference::new(text, &starts, &[]);
        let (mut genome, mut letters) = (Genome::new(), Vec::new());
        let (mut holes, mut used) = (self.holes.iter().peekable(), 0);
        for &(name, description, len) in &self.contigs {
            genome.start_contig(name, description)?;
            let contig_end = genome.bases() + len;
            while genome.bases() < contig_end {
                let (start, end) = (genome.bases(), contig_end.min(genome.bases() + PIECE));
                holes.next_if(|hole| hole.start + u64::from(hole.len) <= start);
                letters.clear();
                match holes.peek() {
                    Some(hole) if hole.start <= start => {
                        let len = end.min(hole.start + u64::from(hole.len)) - start;
                        letters.resize(len as usize, hole.letter as u8);
                    }
                    next => {
                        let len = (next.map_or(end, |hole| hole.start.min(end)) - start) as i64;
                        stored.letters(used..used + len, &mut letters);
                        used += len;
                    }
                }
                restore_file_letters(&self.stretches, start, &mut letters);
                genome.push(&letters)?;
            }
        }
        genome.alts.clone_from(&self.alts);
        genome.circles.clone_from(&self.circles);
        Ok(genome)
    }
}

/// Fills in the counts of blocks that hold `rows` rows, and returns their superblocks.
fn add_counts(blocks: &mut [Block], rows: u64) -> Vec<[u64; 4]> {
    let (mut superblocks, mut total) = (Vec::new(), [0; 4]);
    for blocks in blocks.chunks_mut((SUPERBLOCK_ROWS / BLOCK_ROWS) as usize) {
        superblocks.push(total);
        let mut counts = [0; 4];
        for block in blocks {
            block.set_counts(counts, 0);
            counts.iter_mut().zip(block.bases(BLOCK_ROWS)).for_each(|(count, more)| *count += more);
        }
        total.iter_mut().zip(counts).for_each(|(count, more)| *count += more);
    }
    // The last block's unused rows read as A.
    total[0] = rows - total[1] - total[2] - total[3];
    crate::fm::bwt::add_first_rows(&mut superblocks, total);
    superblocks
}
