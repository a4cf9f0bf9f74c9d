//! Writing the BWT, in either layout, and the samples, from the suffixes in order.

use std::io;

use bytemuck::Zeroable;

use super::output::{Output, Reserved, SharedOutput, lock};
use crate::file::format::{COMPACT_LAYOUT, Header, tag};
use crate::fm::bwt::{BLOCK_ROWS, Block, SUPERBLOCK_ROWS, add_first_rows};
use crate::fm::compact::{CompactBwt, CompactEncoder};
use crate::machine::cpu::Simd;
use crate::sort::Sorted;

pub(super) struct BwtWriter {
    sections: (Reserved, Reserved),
    /// For the compact layout, what the blocks go through on their way out.
    compact: Option<CompactEncoder>,
    sample_rate: u64,
    row: u64,
    /// The block that `row` is in.
    block: Block,
    /// How often each base is stored in the blocks before it.
    counts: [u64; 4],
    marked: u32,
    /// `counts` as it was at the start of each superblock.
    superblocks: Vec<[u64; 4]>,
    /// What is finished and not yet written.
    blocks: Vec<Block>,
    samples: Vec<u32>,
}

impl BwtWriter {
    /// The bytes that the BWT takes, at most.
    pub fn size(header: &Header) -> u64 {
        if header.layout == COMPACT_LAYOUT {
            return CompactBwt::most_bytes(header.rows(), header.samples());
        }
        (header.rows() / BLOCK_ROWS + 1) * size_of::<Block>() as u64
            + (header.rows() / SUPERBLOCK_ROWS + 1) * size_of::<[u64; 4]>() as u64
    }

    pub fn new(header: &Header, output: &mut Output) -> io::Result<Self> {
        let compact = (header.layout == COMPACT_LAYOUT).then(CompactEncoder::default);
        let samples = output.reserve::<u32>(tag::SAMPLES, header.samples())?;
        let blocks = match compact {
            Some(_) => output.reserve::<u8>(tag::PAGES, 0)?,
            None => output.reserve::<Block>(tag::BLOCKS, header.rows() / BLOCK_ROWS + 1)?,
        };
        Ok(Self {
            sections: (blocks, samples),
            compact,
            sample_rate: header.sample_rate.into(),
            row: 0,
            block: Block::zeroed(),
            counts: [0; 4],
            marked: 0,
            superblocks: vec![[0; 4]],
            blocks: Vec::new(),
            samples: Vec::new(),
        })
    }

    pub fn push(&mut self, suffixes: Sorted, output: &SharedOutput) -> io::Result<()> {
        let rate = self.sample_rate;
        Simd::detect().run(
            #[inline(always)]
            || {
                // A division for each suffix would cost more than all the rest.
                if rate.is_power_of_two() {
                    let shift = rate.ilog2();
                    self.add_rows(suffixes, |position| (position >> shift, position & (rate - 1)));
                } else {
                    self.add_rows(suffixes, |position| (position / rate, position % rate));
                }
            },
        );
        self.flush(&mut lock(output))
    }

    #[inline(always)]
    fn add_rows(&mut self, mut suffixes: Sorted, divide: impl Fn(u64) -> (u64, u64)) {
        while !suffixes.is_empty() {
            let (word, shift) = ((self.row / 64 % 2) as usize, self.row % 64);
            let rows = suffixes.split_off(64 - shift as usize);
            let (mut low, mut high, mut marks) = (0, 0, 0u64);
            for (bit, suffix) in rows.iter().enumerate() {
                low |= u64::from(suffix.before & 1) << bit;
                high |= u64::from(suffix.before >> 1) << bit;
                marks |= u64::from(divide(suffix.position).1 == 0) << bit;
            }
            self.block.low[word] |= low << shift;
            self.block.high[word] |= high << shift;
            self.block.marks[word] |= marks << shift;
            self.samples.extend((0..marks.count_ones()).map(|_| {
                let suffix = rows.get(marks.trailing_zeros() as usize);
                marks &= marks - 1;
                divide(suffix.position).0 as u32
            }));
            self.row += rows.len() as u64;
            if self.row.is_multiple_of(BLOCK_ROWS) {
                self.next_block(BLOCK_ROWS);
            }
        }
    }

    /// Ends the current block, which has `rows` rows, and fills in the counts of the next.
    #[inline(always)]
    fn next_block(&mut self, rows: u64) {
        let block = std::mem::replace(&mut self.block, Block::zeroed());
        self.blocks.push(block);
        for (count, more) in self.counts.iter_mut().zip(block.bases(rows)) {
            *count += more;
        }
        self.marked += block.marks[0].count_ones() + block.marks[1].count_ones();
        if self.row.is_multiple_of(SUPERBLOCK_ROWS) {
            self.superblocks.push(self.counts);
        }
        let superblock = self.superblocks[self.superblocks.len() - 1];
        self.block.set_counts(std::array::from_fn(|c| self.counts[c] - superblock[c]), self.marked);
    }

    fn flush(&mut self, output: &mut Output) -> io::Result<()> {
        match &mut self.compact {
            Some(encoder) => output.extend_last(&encoder.push(&self.blocks))?,
            None => output.append(self.sections.0, &self.blocks)?,
        }
        output.append(self.sections.1, &self.samples)?;
        self.blocks.clear();
        self.samples.clear();
        Ok(())
    }

    pub fn finish(mut self, output: &mut Output) -> io::Result<()> {
        // The rows are odd in number, so the last block is never full or empty.
        self.next_block(self.row % BLOCK_ROWS);
        self.flush(output)?;
        if let Some(encoder) = self.compact {
            let (pages, chapters) = encoder.finish(self.counts);
            output.extend_last(&pages)?;
            return output.section(tag::CHAPTERS, &chapters);
        }
        add_first_rows(&mut self.superblocks, self.counts);
        output.section(tag::SUPERBLOCKS, &self.superblocks)
    }
}
