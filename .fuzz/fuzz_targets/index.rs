//! Damages a small index of either layout, makes its checksums right again, and then opens it,
//! searches it and aligns to it. Nothing may panic, hang or read out of bounds.

#![no_main]

use std::sync::LazyLock;

use fmidx_index::Index;
use fmidx_index::internal::{exercise, reseal};
use fmidx_mapper::{Mapper, Mode, Options, Read, Record, Sink};

const INDEXES: [&[u8]; 2] = [
    include_bytes!("../../tests/released/flat-1.idx"),
    include_bytes!("../../tests/released/compact-1.idx"),
];

/// Every third line of the indexes' reference, each as it is and with a base deleted.
static READS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let lines = include_str!("../../tests/released/ref.fa").lines();
    let lines = lines.filter(|line| line.len() == 60).step_by(3).map(str::as_bytes);
    lines.flat_map(|line| [line.to_vec(), [&line[..30], &line[31..]].concat()]).collect()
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
    let mut file = INDEXES[usize::from(choices & 1)].to_vec();
    for &[low, high, value] in changes.as_chunks().0 {
        let offset = usize::from(u16::from_le_bytes([low, high])) % file.len();
        file[offset] = value;
    }
    drop(Index::from_bytes(&file));
    reseal(&mut file);
    let Ok(index) = Index::from_bytes(&file) else { return };
    exercise(&index, &changes[..changes.len().min(32)]);

    let modes = [Mode::Local, Mode::EndToEnd, Mode::Mismatches(2), Mode::Edits(2)];
    let options = Options { mode: modes[usize::from(choices >> 1 & 3)], ..Options::default() };
    let reads: Vec<_> = READS.iter().map(|bases| Read { bases, qualities: b"" }).collect();
    let (mut mapper, mut records) = (Mapper::new(&index, &options), Count(0));
    if choices & 8 == 0 {
        mapper.align_single(&reads, &mut records);
    } else {
        let fragments = mapper.learn_fragments(&reads);
        mapper.align_pairs(&reads, &fragments, &mut records);
    }
    assert!(records.0 >= reads.len());
});
