//! `--qc`: writing the reports, and finding those of the chunks that are gathered.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Parser;
use fmidx_genes::RnaCounts;
use fmidx_index::Index;
use fmidx_pipeline::{ChunkReads, Finished, Outputs};
use fmidx_qc::{Counter, ReadGroups, Run, report_paths};
use fmidx_record::Buffer;
use fmidx_record::fields::push_printable;
use serde_json::Value;

use super::args::Args;
use crate::common::warn;

pub(super) struct Report<'a> {
    pub index: &'a Index,
    pub counter: &'a Counter,
    pub rna: Option<&'a RnaCounts>,
    pub finished: Option<&'a Finished>,
    pub advice: &'a [String],
    pub command_line: &'a [OsString],
}

impl Report<'_> {
    pub(super) fn write(&self, prefix: &Path, outputs: &mut Outputs) -> Result<()> {
        let Self { index, counter, rna, finished, advice, command_line } = *self;
        let qc = outputs.qc().expect("the job wants figures");
        let run = Run {
            index,
            counter,
            rna,
            groups: &qc.groups,
            duplicates: finished.and_then(|finished| finished.metrics.as_ref()),
            duplicates_by_group: finished.map_or(&[], |finished| &finished.duplicates_by_group),
            depths: finished.and_then(|finished| finished.depths.as_ref()),
            targets: qc.targets.as_ref(),
            amplicons: &qc.amplicons,
            advice,
            options: command_line.iter().skip(1).map(|it| it.to_string_lossy().into()).collect(),
        };
        let reports = run.reports(prefix);
        for path in report_paths(prefix) {
            match reports.iter().find(|(made, _)| *made == path) {
                Some((_, text)) => outputs.write_report(&path, text.as_bytes())?,
                None => outputs.leave_out_report(&path),
            }
        }
        Ok(())
    }
}

/// Takes the counts of a chunk's reads from the JSON that its run wrote, if that can be found.
pub(super) fn reads_of_chunk(chunk: &Path, command_line: &str, groups: &ReadGroups) -> ChunkReads {
    // The header has no quotes. What follows a space in a word is taken for a file, which does no harm.
    let args = Args::try_parse_from(command_line.split(' ')).ok();
    let named = args.as_ref().and_then(Args::qc_prefix).map(|it| report_paths(it).swap_remove(0));
    let beside = named.as_ref().and_then(|it| Some(chunk.with_file_name(it.file_name()?)));
    let mut candidates = [Some(chunk.with_extension("json")), beside, named].into_iter().flatten();
    let counted = |path: PathBuf| {
        let text = path.is_file().then(|| std::fs::read(path).ok())??;
        let figures: Value = serde_json::from_slice(&text).ok()?;
        is_of_run(&figures, command_line)?.then(|| Counter::of_reads_in(&figures, groups))?
    };
    if let Some(counter) = candidates.find_map(counted) {
        return ChunkReads::Counted(counter);
    }
    if args.as_ref().is_some_and(Args::may_lose_bases) {
        warn(&format!(
            "{}: what was trimmed off or left out of this chunk is missing from the report; align \
             it with --qc, and keep {} beside it",
            chunk.display(),
            chunk.with_extension("json").file_name().unwrap_or_default().display()
        ));
    }
    ChunkReads::InRecords(Box::new(args.and_then(|args| args.options()).unwrap_or_default()))
}

fn is_of_run(figures: &Value, command_line: &str) -> Option<bool> {
    let words = figures["options"].as_array()?.iter().map(Value::as_str);
    let mut as_in_header = Buffer::default();
    push_printable(words.collect::<Option<Vec<_>>>()?.join(" ").as_bytes(), &mut as_in_header);
    Some(command_line.as_bytes().ends_with(as_in_header.as_bytes()))
}
