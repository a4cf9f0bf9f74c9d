//! `fmidx-compat`, through its links. The right values follow from the real tools' rules.

#[path = "../common/mod.rs"]
mod common;

mod bowtie;
mod bowtie2;
mod bwa;
mod links;
mod overwriting;

use common::{Ran, Shell, random_dna, reverse_complement};

/// A folder with the links, and `ref.fa`: 6,000 random bases, of which 1000..1200 recur at 4000.
struct Folder {
    shell: Shell,
    genome: String,
}

impl Folder {
    fn new(build: &str) -> Self {
        let (shell, mut genome) = (Shell::new(), random_dna(17, 6000));
        genome.replace_range(4000..4200, &genome.clone()[1000..1200]);
        shell.write("ref.fa", format!(">c one contig\n{genome}\n"));
        shell.ok("fmidx-compat install bin");
        let folder = Self { shell, genome };
        folder.ok(build);
        folder
    }

    #[track_caller]
    fn ok(&self, line: &str) -> Ran {
        self.shell.ok(&format!("set -e; PATH=$PWD/bin:$PATH; {line}"))
    }

    #[track_caller]
    fn fails(&self, line: &str, status: i32, words: &[&str]) -> Ran {
        self.shell.fails(&format!("PATH=$PWD/bin:$PATH; {line}"), status, words)
    }

    /// Some columns of the records, as `cut` numbers them, with spaces between.
    #[track_caller]
    fn cut(&self, line: &str, columns: &str) -> Vec<String> {
        let ran = self.ok(&format!("{line} | sed '/^@/d' | cut -f {columns} | tr '\\t' ' '"));
        ran.text().lines().map(str::to_owned).collect()
    }

    /// `len` bases from `start`, with a wrong one at each of `changes`.
    fn read(&self, start: usize, len: usize, changes: &[usize]) -> String {
        let mut bases = self.genome[start..start + len].to_owned();
        for &at in changes {
            bases.replace_range(at..=at, &reverse_complement(&bases[at..=at]));
        }
        bases
    }

    /// The reverse read of the 50 bases before `end`.
    fn mate(&self, end: usize) -> String {
        reverse_complement(&self.genome[end - 50..end])
    }

    fn write(&self, file: &str, reads: &[(&str, String)]) {
        let records = reads.iter().map(|(name, bases)| common::fastq(name, bases));
        self.shell.write(file, records.collect::<String>());
    }
}
