//! The flags of quality control and of coverage.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use fmidx_coverage::TrackOptions;
use fmidx_io::TrackFormat;
use fmidx_pipeline::QcWanted;

use super::output::{extension, wants_compression};
use crate::common::{Usage, refuse};

#[derive(clap::Args, Debug)]
pub(super) struct QcArgs {
    /// Write a report on the reads, the alignments and, with --sort, the coverage: PREFIX.html,
    /// PREFIX.json, and PREFIX_*_mqc.json for MultiQC
    #[arg(long, value_name = "PREFIX")]
    pub qc: Option<PathBuf>,
    /// Add to the report how many reads are on these targets, and the depth of each
    #[arg(long, value_name = "BED")]
    targets: Option<PathBuf>,
    /// Write the depth as a track, by mosdepth's rules: bigWig if FILE ends in .bw or .bigwig, and
    /// otherwise bedGraph. It needs --sort
    #[arg(long, value_name = "FILE")]
    coverage: Option<PathBuf>,
    /// Give the track the mean depth of each bin of N bases [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    coverage_bin: Option<u32>,
    /// Divide the track's depth by the millions of reads that it counts
    #[arg(long)]
    coverage_per_million: bool,
}

impl QcArgs {
    pub(super) fn wanted(&self, sorts: bool) -> Result<QcWanted, Usage> {
        let (has_report, has_track) = (self.qc.is_some(), self.coverage.is_some());
        let needs = [
            ("--coverage", has_track, "--sort", sorts),
            ("--targets", self.targets.is_some(), "--qc", has_report),
            ("--targets", self.targets.is_some(), "--sort", sorts),
            ("--coverage-bin", self.coverage_bin.is_some(), "--coverage", has_track),
            ("--coverage-per-million", self.coverage_per_million, "--coverage", has_track),
        ];
        if let Some((flag, _, other, _)) = needs.iter().find(|(_, given, _, has)| *given && !has) {
            return refuse(format!("{flag} needs {other}"));
        }
        let names_no_file = |prefix: &&PathBuf| {
            let last = prefix.as_os_str().as_bytes().rsplit(|&byte| byte == b'/').next();
            matches!(last, Some(b"" | b"." | b".." | b"-"))
        };
        if let Some(prefix) = self.qc.as_ref().filter(names_no_file) {
            let prefix = prefix.display();
            return refuse(format!(
                "--qc takes the start of its files' names, such as reports/liver, and '{prefix}' is none"
            ));
        }
        let track = self.coverage.as_ref().map(|path| {
            let (bin_len, per_million) =
                (self.coverage_bin.unwrap_or(1), self.coverage_per_million);
            Ok((path.clone(), TrackOptions { format: format(path)?, bin_len, per_million }))
        });
        Ok(QcWanted {
            figures: has_report,
            targets: self.targets.clone(),
            track: track.transpose()?,
        })
    }

    /// All that these flags may write.
    pub(super) fn files(&self) -> impl Iterator<Item = PathBuf> {
        let reports = self.qc.iter().flat_map(|prefix| fmidx_qc::report_paths(prefix));
        reports.chain(self.coverage.clone())
    }
}

fn format(path: &Path) -> Result<TrackFormat, Usage> {
    let compressed = wants_compression(path)?;
    let inner = if compressed { path.with_extension("") } else { path.to_owned() };
    match extension(&inner).as_str() {
        "bw" | "bigwig" if compressed => refuse("bigWig is compressed already; leave out the .gz"),
        "bw" | "bigwig" if path.metadata().is_ok_and(|it| !it.is_file()) => {
            refuse(format!("{}: a bigWig must be a regular file", path.display()))
        }
        "bw" | "bigwig" => Ok(TrackFormat::BigWig),
        "wig" | "bb" | "bigbed" | "d4" | "tdf" | "bam" | "cram" | "sam" => refuse(format!(
            "{}: a track is bigWig or bedGraph; end its name in .bw or .bedgraph",
            path.display()
        )),
        _ => Ok(TrackFormat::BedGraph { compressed }),
    }
}
