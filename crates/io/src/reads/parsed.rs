//! Records that were parsed by the threads that read or inflated them, and need only be counted off.
//!
//! Those threads each see one buffer of text, which starts and ends in mid-record:
//!
//! ```text
//! |..| records | .. |  |..| records | .. |
//!               \______/
//!                 seam
//! ```
//!
//! If a seam is whole records too, the records after it are right, as the parser has no state. If it
//! is not, or nothing was parsed, the text stays in the input for [`super::file`] to parse. So no guess
//! is ever trusted, and the batches are the same either way.

use std::collections::VecDeque;

use super::batch::MAX_BATCH_BYTES;
use crate::input::{Input, MAX_HELD_BUFFERS, Text};

/// The most text between two series of records that is parsed as a seam.
const MAX_SEAM_LEN: usize = 1 << 18;

/// The next records of a file, taken from its input. Each text is whole records and nothing else.
#[derive(Default)]
pub(super) struct Parsed {
    texts: VecDeque<Text>,
}

impl Parsed {
    /// Makes ready the records for a batch: `wanted`, or so many as reach [`MAX_BATCH_BYTES`], rounded
    /// up to a multiple of `step`. Returns their number, unless they are not all to be had.
    pub(super) fn prepare(
        &mut self,
        input: &mut Input,
        mut wanted: usize,
        step: usize,
    ) -> Option<usize> {
        let (mut count, mut bytes, mut next) = (0, 0, 0);
        while count < wanted {
            if next == self.texts.len() {
                self.extend(input)?;
            }
            let text = &self.texts[next];
            let fills_batch = |end: usize| bytes + end - text.start() >= MAX_BATCH_BYTES;
            let records = &text.records()[..text.records().len().min(wanted - count)];
            if fills_batch(records[records.len() - 1].end()) {
                let fitting = records.partition_point(|record| !fills_batch(record.end()));
                wanted = wanted.min((count + fitting + 1).next_multiple_of(step));
            }
            (count, bytes, next) = (count + records.len(), bytes + text.bytes().len(), next + 1);
        }
        Some(wanted)
    }

    /// Takes records that have been prepared.
    pub(super) fn take(&mut self, mut count: usize) -> Vec<Text> {
        let mut taken = Vec::new();
        while count > 0 {
            let first = &mut self.texts[0];
            let text = first.take_records(count.min(first.records().len()));
            count -= text.records().len();
            taken.push(text);
            if self.texts[0].records().is_empty() {
                self.texts.pop_front();
            }
        }
        taken
    }

    pub(super) fn put_back(&mut self, input: &mut Input) {
        self.texts.drain(..).rev().for_each(|text| input.put_back(text));
    }

    /// Takes the next series of records from `input`, with the seam before it, or else nothing.
    fn extend(&mut self, input: &mut Input) -> Option<()> {
        let mut seam = Vec::new();
        while self.texts.iter().filter(|text| text.is_lent()).count() < MAX_HELD_BUFFERS
            && let Some(mut text) = input.next_text()
        {
            let first = text.records().first();
            let margin = first.map_or(text.bytes().len(), |first| first.start() - text.start());
            if seam.len() + margin > MAX_SEAM_LEN {
                input.put_back(text);
                break;
            }
            seam.extend_from_slice(&text.bytes()[..margin]);
            text.advance(margin);
            if text.records().is_empty() {
                continue;
            }
            let seam = Text::new(seam, true);
            let parsed_len: usize = seam.records().iter().map(|r| r.end() - r.start()).sum();
            if parsed_len < seam.bytes().len() {
                input.put_back(text);
                input.put_back(seam);
                return None;
            }
            self.texts.extend((parsed_len > 0).then_some(seam));
            self.texts.push_back(text.take_records(text.records().len()));
            // What follows is a part of one record, unless an odd record broke the series.
            input.put_back(text);
            return Some(());
        }
        input.put_back(Text::new(seam, false));
        None
    }
}
