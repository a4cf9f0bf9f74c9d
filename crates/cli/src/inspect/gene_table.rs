//! `gene-table`: the files of `fmidx-align --gene-counts`, joined into one table.
//!
//! Each file has a column of counts for each kind of library. The table takes the one that suits.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use fmidx_genes::{StrandCounts, Strandedness};
use fmidx_io::{Input, InputContext, input_name};

use super::WRITE_FAILED;
use crate::common::{Usage, note, refuse_overwrite, warn};

/// The rows that come before the genes.
const UNCOUNTED: [&str; 4] = ["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"];
const NO_FEATURE: usize = 2;

#[derive(clap::Args)]
pub struct Args {
    /// Files of fmidx-align --gene-counts, or of STAR; each one's name, less .tab, is its sample's
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The kind of all the libraries [default: as each sample's counts show]
    #[arg(long, value_name = "KIND")]
    strandedness: Option<Kind>,
}

/// In the order of the columns.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Kind {
    Unstranded,
    Forward,
    Reverse,
}

struct Counts {
    /// Those of [`UNCOUNTED`], and then the genes'.
    names: Vec<String>,
    rows: Vec<[u64; 3]>,
}

impl Counts {
    fn read(path: &Path) -> Result<Self> {
        let mut counts = Self { names: Vec::new(), rows: Vec::new() };
        let input = BufReader::new(Input::open(path, &InputContext::new(1, warn))?);
        for (number, line) in input.lines().enumerate() {
            let place = || format!("{}: line {}", input_name(path), number + 1);
            let line = line.with_context(place)?;
            let mut cells = line.split('\t');
            let name = cells.next().unwrap_or_default();
            let row: Option<Vec<u64>> = cells.map(|cell| cell.parse().ok()).collect();
            let Some(Ok(row)) = row.map(<[u64; 3]>::try_from) else {
                bail!("{}: expected a name and three counts, as --gene-counts writes", place());
            };
            counts.names.push(name.to_owned());
            counts.rows.push(row);
        }
        if !counts.names.iter().take(UNCOUNTED.len()).eq(UNCOUNTED) {
            let (path, rows) = (input_name(path), UNCOUNTED.join(", "));
            bail!("{path}: a file of --gene-counts begins with the rows {rows}");
        }
        Ok(counts)
    }

    /// A fragment that touches genes on only one strand has no feature in the other's column.
    fn strandedness(&self) -> Option<Strandedness> {
        let [any, forward, reverse] = self.rows[NO_FEATURE];
        // No run has so many, and the shares cannot overflow.
        let only = |other: u64| other.saturating_sub(any).min(u64::MAX / 1000);
        StrandCounts { sense: only(reverse), antisense: only(forward) }.strandedness()
    }

    /// The kind that the counts show, which the user is told.
    fn kind(&self, sample: &str) -> Kind {
        let found = self.strandedness();
        match found {
            None | Some(Strandedness::Unclear) => warn(&format!(
                "{sample}: the counts do not show the strandedness, so both strands count; \
                 --strandedness sets it"
            )),
            Some(found) => note(format_args!("{sample}: {}", found.name())),
        }
        match found {
            Some(Strandedness::Forward) => Kind::Forward,
            Some(Strandedness::Reverse) => Kind::Reverse,
            Some(Strandedness::Unstranded | Strandedness::Unclear) | None => Kind::Unstranded,
        }
    }
}

fn sample_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.strip_suffix(".gz").unwrap_or(&name);
    let stem = [".ReadsPerGene.out.tab", ".tab"].iter().find_map(|end| name.strip_suffix(end));
    stem.unwrap_or(name).replace(char::is_control, "_")
}

pub fn write(args: &Args, out: &mut impl Write) -> Result<()> {
    refuse_overwrite(Path::new("-"), &args.files)?;
    let mut table = vec!["gene_id".to_owned()];
    let (mut samples, mut kinds, mut first_names) = (Vec::new(), Vec::new(), None);
    for path in &args.files {
        let sample = sample_name(path);
        if samples.contains(&sample) {
            bail!(Usage(format!("two files are of the sample {sample}; rename one")));
        }
        let counts = Counts::read(path)?;
        let names = first_names.get_or_insert_with(|| {
            table.extend_from_slice(&counts.names[UNCOUNTED.len()..]);
            counts.names.clone()
        });
        if *names != counts.names {
            let line = names.iter().zip(&counts.names).take_while(|(a, b)| a == b).count() + 1;
            let (path, first) = (input_name(path), input_name(&args.files[0]));
            bail!("{path}: line {line}: the genes differ from {first}'s; use one annotation");
        }
        let kind = args.strandedness.unwrap_or_else(|| counts.kind(&sample));
        table[0] += &format!("\t{sample}");
        for (line, row) in table[1..].iter_mut().zip(&counts.rows[UNCOUNTED.len()..]) {
            *line += &format!("\t{}", row[kind as usize]);
        }
        samples.push(sample);
        kinds.push(kind);
    }
    if kinds.iter().any(|kind| *kind != kinds[0]) {
        warn("the samples are counted by different strands, so genes that overlap may not compare");
    }
    table.iter().try_for_each(|line| writeln!(out, "{line}")).context(WRITE_FAILED)
}
