//! The pass along the reference, once all blocks are in the temporary file.
//!
//! It is cut into tasks of about equal work. Each makes its own part of the figures and of the
//! track, and only adding those up and writing them is serial.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use fmidx_index::Index;
use fmidx_io::{Level, TrackEncoder, TrackEncoding, TrackFormat, TrackPart, TrackWriter};

use crate::Error;
use crate::bins::Binner;
use crate::collect::{Collected, Collector};
use crate::depths::{Depths, Found, Summer};
use crate::regions::{Regions, Targets};
use crate::runs::{Changes, Run};
use crate::store::{Block, Store, Stored, WINDOW_LEN, Window};

/// The work of a task, in blocks. Less shares a small run among more threads; more makes for
/// fuller blocks in the zoom levels of a bigWig.
const TASK_WORK: u64 = 1 << 15;
/// What a window costs even if it is empty.
const WINDOW_WORK: u64 = 32;

#[derive(Clone, Copy, Debug)]
pub struct TrackOptions {
    pub format: TrackFormat,
    /// The depth is averaged over bins of so many bases; at least 1.
    pub bin_len: u32,
    /// Whether it is divided by the millions of reads that count.
    pub per_million: bool,
}

pub struct Track<'a> {
    pub options: TrackOptions,
    pub level: Level,
    pub file: &'a File,
}

/// The coverage of one run.
pub struct Coverage<'a> {
    index: &'a Index,
    targets: Option<&'a Targets>,
    amplicons: &'a Regions,
    store: Store,
}

/// Stretches of contigs, each beginning with a bin.
type Task = Vec<(u32, Range<u32>)>;

/// One thread's buffers.
struct Scanner<'a> {
    changes: Changes,
    blocks: Vec<Block>,
    runs: Vec<Run>,
    track: Option<(Binner, TrackEncoder<'a>)>,
}

impl<'a> Coverage<'a> {
    pub fn new(
        index: &'a Index,
        targets: Option<&'a Targets>,
        amplicons: &'a Regions,
        temp_dir: &Path,
    ) -> Result<Self, Error> {
        Ok(Self { index, targets, amplicons, store: Store::new(temp_dir)? })
    }

    /// Each thread that has records needs one.
    pub fn collector(&self) -> Collector<'_> {
        Collector::new(&self.store, self.targets.map(|targets| &targets.merged))
    }

    /// Sums the depths, and writes the `track`. `collected` is the sum of all that was collected.
    pub fn scan(
        &self,
        collected: Collected,
        track: Option<Track<'_>>,
        threads: usize,
    ) -> Result<Depths, Error> {
        let Collected { mut stored, reads, reads_on_target, bases_by_group } = collected;
        stored.sort_by_key(|stored| stored.window);
        let lengths: Vec<u32> = self.index.contigs().map(|contig| contig.length as u32).collect();
        let mut by_contig = vec![0; lengths.len()];
        reads.into_iter().for_each(|(contig, reads)| by_contig[contig as usize] += reads);
        let reads: u64 = by_contig.iter().sum();
        let summer = Summer::new(self.index, self.targets, self.amplicons, reads);
        let mut depths = summer.empty_depths();
        (depths.reads, depths.by_group) = (by_contig, bases_by_group);
        depths.reads_on_target = reads_on_target;

        let bin_len = track.as_ref().map_or(1, |track| track.options.bin_len);
        let per_million = track.as_ref().is_some_and(|track| track.options.per_million);
        let scale = if per_million { 1e6 / reads.max(1) as f64 } else { 1.0 };
        let (mut encoding, mut writer) = (None, None);
        if let Some(Track { options, level, file }) = track {
            let mean_interval_len = mean_run_len(&lengths, &stored).max(bin_len.into());
            let chosen = TrackEncoding { format: options.format, level, mean_interval_len };
            let created = TrackWriter::new(self.index, chosen, file, self.store.another_file()?);
            (encoding, writer) = (Some(chosen), Some(created.map_err(Error::Track)?));
        }

        let new_scanner = || Scanner {
            changes: Changes::new(),
            blocks: Vec::new(),
            runs: Vec::new(),
            track: encoding
                .map(|it| (Binner::new(bin_len, scale), TrackEncoder::new(self.index, it))),
        };
        let work = |scanner: &mut Scanner, task: Task| {
            let mut found = Found::default();
            for (contig, span) in task.into_iter().flat_map(cut_at_windows) {
                scanner.find_runs(&self.store, &stored, contig, span.clone())?;
                summer.add(contig, span, &scanner.runs, &mut found);
                if let Some((binner, _)) = &mut scanner.track {
                    binner.add(contig, lengths[contig as usize], &scanner.runs);
                }
            }
            Ok((found, scanner.take_part_of_track()))
        };
        let take = |(found, part): (Found, Option<TrackPart>)| {
            depths.add(found);
            let writing = writer.as_mut().zip(part);
            writing.map_or(Ok(()), |(writer, part)| writer.write(part)).map_err(Error::Track)
        };
        let tasks = plan(&lengths, &stored, bin_len).into_iter();
        fmidx_sort::in_order(threads, tasks, new_scanner, work, take)?;
        writer.map_or(Ok(()), TrackWriter::finish).map_err(Error::Track)?;
        Ok(depths)
    }
}

impl Scanner<'_> {
    /// `span` lies within a window.
    fn find_runs(
        &mut self,
        store: &Store,
        all: &[Stored],
        contig: u32,
        span: Range<u32>,
    ) -> Result<(), Error> {
        let window = Window::at(contig, span.start);
        let later = &all[all.partition_point(|stored| stored.window < window)..];
        for stored in later.iter().take_while(|stored| stored.window == window) {
            store.read(stored, &mut self.blocks)?;
            self.changes.add(&self.blocks);
        }
        self.changes.take_runs(span, &mut self.runs);
        Ok(())
    }

    fn take_part_of_track(&mut self) -> Option<TrackPart> {
        let (binner, encoder) = self.track.as_mut()?;
        let part = encoder.encode(&binner.intervals);
        binner.intervals.clear();
        Some(part)
    }
}

/// An estimate: each block ends two runs.
fn mean_run_len(lengths: &[u32], stored: &[Stored]) -> u64 {
    let bases: u64 = lengths.iter().copied().map(u64::from).sum();
    let blocks: u64 = stored.iter().map(|stored| u64::from(stored.count)).sum();
    bases / (2 * blocks + lengths.len() as u64)
}

fn cut_at_windows((contig, span): (u32, Range<u32>)) -> impl Iterator<Item = (u32, Range<u32>)> {
    let starts = (Window::at(contig, span.start).start..span.end).step_by(WINDOW_LEN as usize);
    starts.map(move |start| (contig, start.max(span.start)..span.end.min(start + WINDOW_LEN)))
}

/// The tasks depend on the records alone, so a track has the same bytes for any threads.
fn plan(lengths: &[u32], stored: &[Stored], bin_len: u32) -> Vec<Task> {
    let (mut tasks, mut task, mut work) = (Vec::new(), Task::new(), 0);
    let mut stored = stored.iter().peekable();
    for (contig, &length) in (0..).zip(lengths) {
        let mut start = 0;
        for (_, Range { start: position, end }) in cut_at_windows((contig, 0..length)) {
            let window = Window::at(contig, position);
            work += WINDOW_WORK;
            while let Some(stored) = stored.next_if(|stored| stored.window == window) {
                work += u64::from(stored.count);
            }
            let end = if end == length { end } else { end - end % bin_len };
            if start < end && (work >= TASK_WORK || end == length) {
                task.push((contig, start..end));
                start = end;
                if work >= TASK_WORK {
                    tasks.push(std::mem::take(&mut task));
                    work = 0;
                }
            }
        }
    }
    tasks.extend((!task.is_empty()).then_some(task));
    tasks
}
