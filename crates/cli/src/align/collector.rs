//! Where one worker's records go: into its parcel as SAM, into the files of reads, and the counts.

use std::time::Instant;

use fmidx_index::Index;
use fmidx_io::{BamEncoder, Batch, Formatter};
use fmidx_record::{Read, Record, Role, Sink};

use super::config::Config;
use super::destinations::{Content, Fate};
use super::ordered::{Ordered, Stopped, Turn};
use super::outputs::{Encoder, Parcel};
use super::summary::{Tally, timed};

/// A batch's SAM is sent on in pieces of this size, as one read may have millions of records.
const PIECE_LEN: usize = 1 << 20;

pub(super) struct Collector<'a> {
    config: &'a Config,
    ordered: &'a Ordered,
    formatter: Formatter<'a>,
    encoder: Encoder<'a>,
    parcel: Parcel,
    pub tally: Tally,
}

impl<'a> Collector<'a> {
    pub(super) fn new(
        config: &'a Config,
        index: &'a Index,
        bam: Option<&'a BamEncoder<'a>>,
        ordered: &'a Ordered,
    ) -> Self {
        let encoder = Encoder::new(&config.destinations, bam);
        let formatter = Formatter::new(index, &config.sam);
        let (parcel, tally) = (encoder.empty_parcel(), Tally::default());
        Self { config, ordered, formatter, encoder, parcel, tally }
    }

    pub(super) fn begin<'b>(
        &'b mut self,
        number: u64,
        batch: &'b Batch,
        reads: &'b [Read<'b>],
    ) -> BatchSink<'a, 'b> {
        let turn = Turn { batch: number, piece: 0 };
        BatchSink { collector: self, batch, reads, turn, sent: Ok(0) }
    }
}

pub(super) struct BatchSink<'a, 'b> {
    collector: &'b mut Collector<'a>,
    batch: &'b Batch,
    reads: &'b [Read<'b>],
    turn: Turn,
    /// The bytes of SAM sent on so far.
    sent: Result<usize, Stopped>,
}

impl BatchSink<'_, '_> {
    /// Sends the rest, and returns the length of the batch's SAM.
    pub(super) fn finish(mut self) -> Result<usize, Stopped> {
        self.send(true);
        self.sent
    }

    #[cold]
    fn send(&mut self, ends_batch: bool) {
        let Collector { ordered, encoder, parcel, tally, .. } = self.collector;
        let Ok(sent) = self.sent else { return };
        let len = parcel[0].len();
        timed(&mut tally.times.compress, || encoder.encode(parcel));
        self.sent = ordered.submit(self.turn, ends_batch, parcel).map(|()| sent + len);
        self.turn = self.turn.next(ends_batch);
    }

    #[inline(always)]
    fn take(&mut self, record: &Record<'_>) {
        let Collector { config, formatter, parcel, tally, .. } = self.collector;
        let mut tlen = 0;
        if record.alignment.is_some() || !config.omit_unaligned {
            tlen = formatter.write(record, self.batch, self.reads, &mut parcel[0]);
        }
        if record.role != Role::Primary {
            return;
        }
        let aligned = record.alignment.is_some();
        let fate = match &record.mate {
            None => Fate::Single { aligned },
            Some(mate) => Fate::Pair {
                aligned_mates: usize::from(aligned) + usize::from(mate.alignment.is_some()),
                proper: mate.proper,
            },
        };
        tally.counts.add_read(record, fate, tlen);
        if config.destinations.len() > 1 {
            self.copy_read(record.read, fate);
        }
    }

    /// Writes a read's own record to each file of reads that selects it.
    fn copy_read(&mut self, read: usize, fate: Fate) {
        let Collector { config, parcel, .. } = self.collector;
        let mate = if self.batch.is_paired() { read % 2 } else { 0 };
        for (destination, text) in config.destinations.iter().zip(parcel) {
            if matches!(destination.content, Content::Reads(s, m) if m == mate && s.takes(fate)) {
                let record = self.batch.record(read);
                text.push(record);
                if !matches!(record.last(), Some(b'\n' | b'\r')) {
                    text.push(b"\n");
                }
            }
        }
    }
}

impl Sink for BatchSink<'_, '_> {
    // Kept out of the mapper's loops, which call it from many places.
    #[inline(never)]
    fn record(&mut self, record: &Record<'_>) {
        if self.sent.is_err() {
            return;
        }
        // Reading the clock twice would add half to the cost of a record.
        let began = self.collector.config.profile.then(Instant::now);
        self.take(record);
        if let Some(began) = began {
            self.collector.tally.times.format += began.elapsed();
        }
        if self.collector.parcel[0].len() >= PIECE_LEN {
            self.send(false);
        }
    }
}
