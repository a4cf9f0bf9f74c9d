//! What the end-to-end tests share: a scratch folder with a shell in it, made-up DNA, and SAM.

// Each test binary uses its own part of this.
#![allow(dead_code)]

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

/// A temporary folder in which commands run, with ours first on `PATH` and `$DATA` set to `data/`.
pub struct Shell(tempfile::TempDir);

impl Shell {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn read_text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The names in the folder, hidden ones too, in order.
    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// A line for bash, not yet started.
    pub fn command(&self, line: &str) -> Command {
        let ours = Path::new(env!("CARGO_BIN_EXE_fmidx-align")).parent().unwrap().display();
        let mut command = Command::new("bash");
        command.args(["-o", "pipefail", "-c", line]).current_dir(self.0.path());
        command.env("PATH", format!("{ours}:{}", std::env::var("PATH").unwrap()));
        command.env("DATA", concat!(env!("CARGO_MANIFEST_DIR"), "/data")).stdin(Stdio::null());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        let Output { status, stdout, stderr } = self.command(line).output().unwrap();
        let stderr = String::from_utf8_lossy(&stderr).into_owned();
        assert!(!stderr.contains("panicked"), "{line}\n{stderr}");
        Ran { status: status.code(), stdout, stderr }
    }

    /// Runs a line that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        let ran = self.run(line);
        assert_eq!(ran.status, Some(0), "{line}\n{}", ran.stderr);
        ran
    }

    /// Runs a line that must exit with `status`, and say all of `words`.
    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, words: &[&str]) -> Ran {
        let ran = self.run(line);
        assert_eq!(ran.status, Some(status), "{line}\n{}", ran.stderr);
        for word in words {
            assert!(ran.stderr.contains(word), "{line}\ndoes not say {word:?}:\n{}", ran.stderr);
        }
        ran
    }
}

pub struct Ran {
    /// `None` after a signal.
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Ran {
    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }

    /// The output less its `@PG` line, which is the only one that may differ between runs.
    pub fn sam(&self) -> String {
        self.text().split_inclusive('\n').filter(|line| !line.starts_with("@PG\t")).collect()
    }

    /// The records, once noodles has both read them and found them fit to be written.
    #[track_caller]
    pub fn records(&self) -> Vec<SamRecord> {
        use noodles_sam::alignment::io::Write;
        let mut reader = noodles_sam::io::Reader::new(&self.stdout[..]);
        let header = reader.read_header().unwrap();
        let mut writer = noodles_sam::io::Writer::new(std::io::sink());
        for record in reader.record_bufs(&header) {
            writer.write_alignment_record(&header, &record.unwrap()).unwrap();
        }
        self.text().lines().filter(|line| !line.starts_with('@')).map(SamRecord::parse).collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct SamRecord {
    pub name: String,
    pub flags: u16,
    pub contig: String,
    /// From 1.
    pub position: usize,
    pub mapq: u8,
    pub cigar: String,
    pub mate_contig: String,
    pub mate_position: usize,
    pub tlen: i64,
    pub bases: String,
    pub qualities: String,
    pub tags: Vec<String>,
}

impl SamRecord {
    fn parse(line: &str) -> Self {
        let fields: Vec<String> = line.split('\t').map(str::to_owned).collect();
        let number = |i: usize| fields[i].parse::<i64>().unwrap();
        Self {
            name: fields[0].clone(),
            flags: number(1) as u16,
            contig: fields[2].clone(),
            position: number(3) as usize,
            mapq: number(4) as u8,
            cigar: fields[5].clone(),
            mate_contig: fields[6].clone(),
            mate_position: number(7) as usize,
            tlen: number(8),
            bases: fields[9].clone(),
            qualities: fields[10].clone(),
            tags: fields[11..].to_vec(),
        }
    }

    /// The value of a tag, without its type.
    pub fn tag(&self, name: &str) -> Option<&str> {
        self.tags.iter().find(|tag| tag.starts_with(name)).map(|tag| &tag[5..])
    }

    pub fn is_aligned(&self) -> bool {
        self.flags & 0x4 == 0
    }

    pub fn is_reverse(&self) -> bool {
        self.flags & 0x10 != 0
    }

    pub fn is_primary(&self) -> bool {
        self.flags & 0x900 == 0
    }
}

pub fn random_dna(seed: u64, len: usize) -> String {
    let mut rng = SmallRng::seed_from_u64(seed);
    (0..len).map(|_| ['A', 'C', 'G', 'T'][rng.random_range(0..4)]).collect()
}

pub fn reverse_complement(dna: &str) -> String {
    let complement = |base| "ACGT".find(base).map_or(base, |i| b"TGCA"[i] as char);
    dna.chars().rev().map(complement).collect()
}

/// One record, with every quality 40.
pub fn fastq(name: &str, bases: &str) -> String {
    format!("@{name}\n{bases}\n+\n{}\n", "I".repeat(bases.len()))
}
