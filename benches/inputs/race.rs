//! Times the inflater and the parsers beside other crates, in CPU time of the whole process.
//!
//! ```sh
//! cargo bench --manifest-path benches/inputs/Cargo.toml -- /path/r.fq.gz /path/r.fq /path/ref.fa
//! ```
//!
//! A `.gz` file, of one member, is inflated; a `.fq` file is parsed as reads, and any other as a
//! reference. The entrants take turns, each must find the same number of bytes or bases, and the
//! best of each one's rounds counts.

use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::Path;

use fmidx_io::{Batch, Contigs, Input, InputContext, ReadOptions, Reader, Source};
use needletail::Sequence;

const ROUNDS: usize = 7;
const BUFFER_LEN: usize = 1 << 19;
/// A run of this many threads inflates one file on several.
const MANY_THREADS: usize = 32;

type Entrant = (&'static str, fn(&Path) -> usize);

const INFLATERS: &[Entrant] = &[
    ("fmidx", |path| drain(Input::open(path, &context(1)).unwrap())),
    ("zlib-rs", |path| drain(flate2::bufread::GzDecoder::new(open(path)))),
    ("ISA-L", |path| drain(isal::read::GzipDecoder::new(open(path)))),
    ("libdeflate, whole file", |path| {
        let packed = fs::read(path).unwrap();
        let mut text = vec![0; u32::from_le_bytes(*packed.last_chunk().unwrap()) as usize];
        libdeflater::Decompressor::new().gzip_decompress(&packed, &mut text).unwrap()
    }),
    ("fmidx, parallel", |path| drain(Input::open(path, &context(MANY_THREADS)).unwrap())),
];

const READ_PARSERS: &[Entrant] = &[
    ("fmidx", |path| {
        let sources = [Source::Single(path.into())];
        let mut reader = Reader::new(&sources, ReadOptions::default(), &context(1));
        let (mut batch, mut bases) = (Batch::default(), 0);
        while reader.fill(&mut batch, 1024).unwrap() {
            bases += batch.reads().map(|read| read.bases.len()).sum::<usize>();
        }
        bases
    }),
    ("needletail, unchecked", |path| needletail(path, |record| record.seq().len())),
    // What an aligner needs: letters that it can trust, in memory that a worker can take away.
    ("needletail, into batches", |path| {
        let mut batch = Vec::new();
        needletail(path, |record| {
            if batch.len() > BUFFER_LEN {
                batch.clear();
            }
            batch.extend_from_slice(record.all());
            record.normalize(true).len()
        })
    }),
];

const REFERENCE_PARSERS: &[Entrant] = &[
    ("fmidx", |path| {
        let mut bases = Count(0);
        fmidx_io::read_reference(path, &mut bases, &context(1)).unwrap();
        bases.0
    }),
    ("needletail, unchecked", |path| needletail(path, |record| record.seq().len())),
    ("needletail, normalised", |path| needletail(path, |record| record.normalize(true).len())),
];

struct Count(usize);

impl Contigs for Count {
    fn start(&mut self, _name: &[u8], _description: &[u8]) -> Result<(), String> {
        Ok(())
    }

    fn extend(&mut self, letters: &[u8]) -> Result<(), String> {
        self.0 += letters.len();
        Ok(())
    }
}

fn context(threads: usize) -> InputContext {
    InputContext::new(threads, |warning| eprintln!("{warning}"))
}

fn open(path: &Path) -> BufReader<File> {
    BufReader::with_capacity(1 << 17, File::open(path).unwrap())
}

fn drain(mut text: impl Read) -> usize {
    let mut buffer = vec![0; BUFFER_LEN];
    std::iter::from_fn(|| Some(text.read(&mut buffer).unwrap()).filter(|&len| len > 0)).sum()
}

fn needletail(
    path: &Path,
    mut bases: impl FnMut(needletail::parser::SequenceRecord) -> usize,
) -> usize {
    let (mut reader, mut total) = (needletail::parse_fastx_file(path).unwrap(), 0);
    while let Some(record) = reader.next() {
        total += bases(record.unwrap());
    }
    total
}

fn cpu_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only fills in `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

fn main() {
    for file in std::env::args().skip(1).filter(|argument| argument != "--bench") {
        let (entrants, unit) = match file.rsplit('.').next() {
            Some("gz") => (INFLATERS, "byte"),
            Some("fq") => (READ_PARSERS, "base"),
            _ => (REFERENCE_PARSERS, "base"),
        };
        let expected = entrants[0].1(file.as_ref());
        let mut best = vec![f64::MAX; entrants.len()];
        for _ in 0..ROUNDS {
            for ((name, run), best) in entrants.iter().zip(&mut best) {
                let began = cpu_seconds();
                assert_eq!(run(file.as_ref()), expected, "{name}");
                *best = best.min(cpu_seconds() - began);
            }
        }
        println!("{file}: {expected} {unit}s");
        for ((name, _), seconds) in entrants.iter().zip(&best) {
            let nanos = 1e9 * seconds / expected as f64;
            println!("  {name:26}{nanos:6.3} ns a {unit}{:6.2} times fmidx's", seconds / best[0]);
        }
    }
}
