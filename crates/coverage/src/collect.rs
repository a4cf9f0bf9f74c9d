//! What the threads of the sort's merge do: they put the records' blocks into the temporary file.

use std::collections::BTreeMap;
use std::ops::Range;

use fmidx_record::bam::BamRecord;
use fmidx_sort::Error;

use crate::blocks::{LEFT_OUT, for_each_block};
use crate::regions::Regions;
use crate::store::{Block, Store, Stored, WINDOW_LEN, Window};

/// What is kept in memory of some records. Reads are primary records that count.
#[derive(Default)]
pub struct Collected {
    pub(crate) stored: Vec<Stored>,
    /// Contigs, and their reads. A contig may come more than once.
    pub(crate) reads: Vec<(u32, u64)>,
    pub(crate) reads_on_target: u64,
    /// What each read group adds to the depths of all bases.
    pub(crate) bases_by_group: Vec<u64>,
}

impl Collected {
    pub fn add(&mut self, other: Self) {
        self.stored.extend(other.stored);
        self.reads.extend(other.reads);
        self.reads_on_target += other.reads_on_target;
        for (group, bases) in other.bases_by_group.into_iter().enumerate() {
            self.add_bases(group, bases);
        }
    }

    #[inline(always)]
    fn add_bases(&mut self, group: usize, bases: u64) {
        if self.bases_by_group.len() <= group {
            self.bases_by_group.resize(group + 1, 0);
        }
        self.bases_by_group[group] += bases;
    }
}

/// One thread's way into a [`crate::Coverage`].
pub struct Collector<'a> {
    store: &'a Store,
    targets: Option<&'a Regions>,
    /// By window, in order. The last window is the one in which the last record starts.
    blocks: Vec<Block>,
    /// Blocks that lie in later windows than that.
    ahead: BTreeMap<Window, Vec<Block>>,
}

impl<'a> Collector<'a> {
    pub(crate) fn new(store: &'a Store, targets: Option<&'a Regions>) -> Self {
        Self { store, targets, blocks: Vec::new(), ahead: BTreeMap::new() }
    }

    /// Takes sorted records of BAM. `group_of` numbers their read groups.
    pub fn collect(
        &mut self,
        records: &[u8],
        group_of: impl Fn(BamRecord<'_>) -> usize,
    ) -> Result<Collected, Error> {
        let mut collected = Collected::default();
        // Each window, and where its blocks begin.
        let mut windows: Vec<(Window, usize)> = Vec::new();
        self.blocks.clear();
        for record in BamRecord::all(records).filter(|record| !record.is(LEFT_OUT)) {
            let Some((contig, start)) = record.contig().zip(record.position()) else { continue };
            let window = Window::at(contig, start);
            if windows.last().is_none_or(|&(last, _)| last != window) {
                windows.push((window, self.blocks.len()));
                self.blocks.extend(self.ahead.remove(&window).unwrap_or_default());
                collected.reads.push((contig, 0));
            }
            let mut bases = 0;
            for_each_block(
                record,
                start,
                #[inline(always)]
                |block| {
                    bases += u64::from(block.end - block.start);
                    match block.end - window.start <= WINDOW_LEN {
                        true => self.blocks.push(in_window(block)),
                        false => self.cut_at_windows(window, block),
                    }
                },
            );
            collected.add_bases(group_of(record), bases);
            if let (true, Some((_, reads))) = (record.is_primary(), collected.reads.last_mut()) {
                *reads += 1;
                let is_hit = |targets: &Regions| {
                    targets.overlap(contig, start..start + record.span() as u32)
                };
                collected.reads_on_target += u64::from(self.targets.is_some_and(is_hit));
            }
        }
        while let Some((window, blocks)) = self.ahead.pop_first() {
            windows.push((window, self.blocks.len()));
            self.blocks.extend(blocks);
        }

        let before = self.store.append(&self.blocks)?;
        let ends = windows.iter().skip(1).map(|&(_, start)| start).chain([self.blocks.len()]);
        collected.stored.extend(windows.iter().zip(ends).map(|(&(window, start), end)| Stored {
            window,
            first: before + start as u64,
            count: (end - start) as u32,
        }));
        Ok(collected)
    }

    #[cold]
    fn cut_at_windows(&mut self, current: Window, mut block: Range<u32>) {
        while !block.is_empty() {
            let window = Window::at(current.contig, block.start);
            let end = block.end.min(window.start + WINDOW_LEN);
            let blocks = match window == current {
                true => &mut self.blocks,
                false => self.ahead.entry(window).or_default(),
            };
            blocks.push(in_window(block.start..end));
            block.start = end;
        }
    }
}

#[inline(always)]
fn in_window(block: Range<u32>) -> Block {
    [(block.start % WINDOW_LEN) as u16, ((block.end - 1) % WINDOW_LEN) as u16]
}
