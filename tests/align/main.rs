//! `fmidx-align` from the outside: everything but the quality of its alignments.

#[path = "../common/mod.rs"]
mod common;

mod accidents;
mod adapters;
mod adjust;
mod advice;
mod alts;
mod bisulfite;
mod circles;
mod failures;
mod flags;
mod formats;
mod genes;
mod habits;
mod input_forms;
mod messages;
mod output;
mod qc;
mod search_flags;
mod sorting;
mod spliced;
mod umis;

use common::{Shell, fastq, random_dna, reverse_complement};

/// A folder with `ref.fa` and its `ref.idx`, and 100 bp reads cut from it.
struct Sample {
    shell: Shell,
    /// The only contig, `chr`. Its last 300 bases repeat its first.
    genome: String,
}

/// The pairs in `r1.fq` and `r2.fq`: pair `i` is the fragment of 300 bp at `400 + 100 * i`.
const PAIRS: usize = 20;

impl Sample {
    fn new() -> Self {
        let (shell, mut genome) = (Shell::new(), random_dna(1, 5000));
        genome.extend_from_within(..300);
        shell.write("ref.fa", format!(">chr a test\n{genome}\n"));
        shell.ok("fmidx-build ref.fa");
        let sample = Self { shell, genome };
        for mate in [1, 2] {
            sample.write(&format!("r{mate}.fq"), sample.mates(mate, |i| format!("p{i}")));
        }
        sample
    }

    fn mates(&self, mate: usize, name: impl Fn(usize) -> String) -> String {
        let read = |i: usize| match &self.genome[400 + 100 * i..][..300] {
            fragment if mate == 1 => fastq(&name(i), &fragment[..100]),
            fragment => fastq(&name(i), &reverse_complement(&fragment[200..])),
        };
        (0..PAIRS).map(read).collect()
    }
}

impl std::ops::Deref for Sample {
    type Target = Shell;

    fn deref(&self) -> &Shell {
        &self.shell
    }
}

/// `bases` with another base at each of `places`.
fn substituted(bases: &str, places: &[usize]) -> String {
    let other = |base| if base == 'A' { 'C' } else { 'A' };
    bases.char_indices().map(|(i, b)| if places.contains(&i) { other(b) } else { b }).collect()
}

fn gzip(text: &[u8]) -> Vec<u8> {
    drain(flate2::read::GzEncoder::new(text, flate2::Compression::default()))
}

fn gunzip(packed: &[u8]) -> Vec<u8> {
    drain(flate2::read::MultiGzDecoder::new(packed))
}

/// In blocks of 1,000 bytes.
fn bgzf(text: &[u8]) -> Vec<u8> {
    use std::io::Write;
    let mut writer = noodles_bgzf::io::Writer::new(Vec::new());
    for block in text.chunks(1000) {
        writer.write_all(block).and_then(|()| writer.flush()).unwrap();
    }
    writer.finish().unwrap()
}

type Compress = fn(&[u8]) -> Vec<u8>;

const CODECS: [(&str, Compress); 5] = [
    ("gzip", gzip),
    ("BGZF", bgzf),
    ("bzip2", |text| drain(bzip2::read::BzEncoder::new(text, bzip2::Compression::fast()))),
    ("xz", |text| drain(liblzma::read::XzEncoder::new(text, 0))),
    ("zstd", |text| {
        let mut encoder = zstd::stream::read::Encoder::new(text, 1).unwrap();
        encoder.include_checksum(true).unwrap();
        drain(encoder)
    }),
];

fn drain(mut reader: impl std::io::Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

/// A string of the summary in `s.json`.
fn summary_text(shell: &Shell, key: &str) -> String {
    let summary: serde_json::Value = serde_json::from_slice(&shell.read("s.json")).unwrap();
    summary[key].as_str().unwrap().to_owned()
}
