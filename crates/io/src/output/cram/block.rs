//! Blocks (CRAMv3 §8), and the choice of how each is compressed.

use libdeflater::{Compressor, crc32};

use super::numbers::push_int;
use super::rans::{self, Order};
use crate::output::bgzf::Level;

/// How a block is compressed.
const RAW: u8 = 0;
const GZIP: u8 = 1;
const RANS: u8 = 4;

/// gzip is tried on so much of a stream before the whole. It is slowest on bases and qualities,
/// where it seldom wins.
const TRIAL_LEN: usize = 1 << 14;
/// How much better gzip may do on the whole stream than in the trial.
const TRIAL_MARGIN: f64 = 1.15;
/// In a longer stream, order 1 pays for its larger table, or nearly.
const MAX_ORDER_0_LEN: usize = 1 << 17;

#[derive(Clone, Copy)]
pub(super) enum Content {
    FileHeader = 0,
    CompressionHeader = 1,
    SliceHeader = 2,
    ExternalData = 4,
    CoreData = 5,
}

pub(super) struct Block<'a> {
    pub content: Content,
    pub id: i32,
    pub bytes: &'a [u8],
}

impl Block<'_> {
    pub fn push_raw(&self, out: &mut Vec<u8>) {
        self.push(RAW, self.bytes, out);
    }

    fn push(&self, method: u8, stored: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        out.extend([method, self.content as u8]);
        // htslib takes these to be as narrow as they can be.
        for number in [self.id, stored.len() as i32, self.bytes.len() as i32] {
            push_int(out, number);
        }
        out.extend_from_slice(stored);
        out.extend(crc32(&out[start..]).to_le_bytes());
    }
}

/// `None` if blocks are stored as they are.
pub(super) struct BlockCompressor(Option<Compressor>);

impl BlockCompressor {
    /// CRAM is chosen for its size, so no level but 0 is quicker than samtools' default.
    pub fn new(level: Level) -> Self {
        let least = Level::new(6).expect("this is a level");
        Self((Some(level) != Level::new(0)).then(|| level.max(least).compressor()))
    }

    /// Appends `block`, in whichever way makes it smallest.
    pub fn push(&mut self, block: &Block<'_>, out: &mut Vec<u8>) {
        let (bytes, Some(compressor)) = (block.bytes, &mut self.0) else {
            return block.push_raw(out);
        };
        let mut ways = Vec::new();
        // A file's header may be compressed only by gzip.
        if let Content::ExternalData = block.content {
            let order_0 = (bytes.len() <= MAX_ORDER_0_LEN).then_some(Order::Zero);
            let orders = order_0.into_iter().chain([Order::One]);
            ways.extend(orders.filter_map(|order| Some((RANS, rans::encode(bytes, order)?))));
        }
        let to_beat = ways.iter().map(|(_, stored)| stored.len()).min().unwrap_or(bytes.len());
        if may_gzip_beat(to_beat, bytes, compressor) {
            ways.push((GZIP, gzip(compressor, bytes)));
        }
        match ways.iter().min_by_key(|(_, stored)| stored.len()) {
            Some((method, stored)) if stored.len() < bytes.len() => {
                block.push(*method, stored, out)
            }
            _ => block.push_raw(out),
        }
    }
}

fn may_gzip_beat(len: usize, bytes: &[u8], compressor: &mut Compressor) -> bool {
    let Some(trial) = bytes[bytes.len() / 2..].get(..TRIAL_LEN) else { return true };
    let ratio = gzip(compressor, trial).len() as f64 / TRIAL_LEN as f64;
    ratio * (bytes.len() as f64) < TRIAL_MARGIN * len as f64
}

pub(super) fn gzip(compressor: &mut Compressor, bytes: &[u8]) -> Vec<u8> {
    let mut stored = vec![0; compressor.gzip_compress_bound(bytes.len())];
    let len = compressor.gzip_compress(bytes, &mut stored).expect("the bound is enough");
    stored.truncate(len);
    stored
}
