//! Damages a small index of either layout, makes its checksums right again, and then opens it,
//! searches it and aligns to it. Nothing may panic, hang or read out of bounds.

#![no_main]

use std::hint::black_box;
use std::sync::LazyLock;

use fmidx_index::internal::{Internals, exercise, reseal, verify};
use fmidx_index::{BuildOptions, Genome, Index};
use fmidx_mapper::{Given, Learner, Mapper, Mode, Options};
use fmidx_record::{Read, Record, Sink};

/// The first bases of the sample genome.
static LETTERS: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let lines = include_str!("../../data/ref.fa").lines().skip(1);
    lines.flat_map(str::bytes).take(800).collect()
});

/// The files of both layouts, for contigs with a repeat, a run of N and other IUPAC letters.
static INDEXES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
    let first = [&LETTERS[..300], &[b'N'; 25], &LETTERS[300..340].repeat(5), b"RY"].concat();
    let contigs = [("first", &first[..]), ("second", &LETTERS[340..]), ("gap", b"NNNN")];
    [false, true].map(|compact| {
        let mut options = BuildOptions::default();
        (options.compact, options.sample_rate) = (compact, Some(4));
        let index = Index::build(Genome::from_sequences(&contigs).unwrap(), &options).unwrap();
        index.as_bytes().to_vec()
    })
});

/// Some stretches of those bases, each as it is and with a base deleted.
static READS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let reads = LETTERS.chunks_exact(60).step_by(5);
    reads.flat_map(|read| [read.to_vec(), [&read[..30], &read[31..]].concat()]).collect()
});

/// The records, which are only counted.
struct Count(usize);

impl Sink for Count {
    fn record(&mut self, _: &Record<'_>) {
        self.0 += 1;
    }
}

// The input is a byte of choices, then changes of three bytes each: an offset, and what goes there.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choices, changes)) = input.split_first() else { return };
    let mut file = INDEXES[usize::from(choices & 1)].clone();
    for &[low, high, value] in changes.as_chunks().0 {
        let offset = usize::from(u16::from_le_bytes([low, high])) % file.len();
        file[offset] = value;
    }
    drop(Index::from_bytes(&file));
    reseal(&mut file);
    let Ok(index) = Index::from_bytes(&file) else { return };
    exercise(&index, &changes[..changes.len().min(32)]);
    let patterns = [&b"GAA"[..], &LETTERS[300..320], &LETTERS[400..450]];
    black_box((index.count_all(&patterns), index.locate_all(&patterns).count()));
    if choices & 16 != 0 {
        drop(verify(&index, &|_, _| ()));
    }

    let modes = [Mode::Local, Mode::EndToEnd, Mode::Mismatches(2), Mode::Edits(2)];
    let options = Options { mode: modes[usize::from(choices >> 1 & 3)], ..Options::default() };
    let reads: Vec<_> = READS.iter().map(|bases| Read { bases, qualities: b"" }).collect();
    let (mut mapper, mut records) = (Mapper::new(&index, &options), Count(0));
    let (paired, given) = (choices & 8 != 0, Given::default());
    let mut learner = Learner::new(&index, &options, &given);
    learner.observe(&reads, paired);
    mapper.align(&reads, paired, &learner.finish(), &mut records);
    assert!(records.0 >= reads.len());
});
