//! How long a cache line of an index takes to come from memory: when many are asked for at once, as
//! the aligner does, and when each must wait for the last.
//!
//! usage: `cargo run --release -p fmidx-index --example memory_waits INDEX`

use std::error::Error;
use std::hash::{BuildHasher, RandomState};
use std::hint::black_box;
use std::time::Instant;

use fmidx_index::Index;
use fmidx_index::internal::{Internals, in_bursts, prefetch};

const LINES: usize = 4_000_000;

/// The least of several runs, in nanoseconds a line.
fn time(run: impl Fn() -> usize) -> f64 {
    let once = |_| {
        let began = Instant::now();
        black_box(run());
        began.elapsed().as_secs_f64() * 1e9 / LINES as f64
    };
    (0..3).map(once).fold(f64::MAX, f64::min)
}

fn main() -> Result<(), Box<dyn Error>> {
    let index = Index::open(std::env::args().nth(1).ok_or("name an index")?)?;
    let (bytes, random) = (index.as_bytes(), RandomState::new());
    let places =
        Vec::from_iter((0..LINES).map(|i| random.hash_one(i) as usize % (bytes.len() - 1)));
    let together = time(|| {
        in_bursts(&places).fold(0, |sum, (ahead, now)| {
            ahead.iter().for_each(|&place| prefetch(bytes, place));
            now.iter().fold(sum, |sum, &place| sum + usize::from(bytes[place]))
        })
    });
    let singly = time(|| places.iter().fold(0, |last, &place| bytes[place + last % 2].into()));
    println!("{together:.1} ns together, {singly:.1} ns singly");
    Ok(())
}
