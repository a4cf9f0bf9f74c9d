//! The header that BWA's commands write.

use anyhow::{Context, Result, anyhow};
use fmidx_index::Index;
use fmidx_index::internal::ContigId;
use fmidx_io::ReadGroup;

use crate::args::{Args, Call};
use crate::run::{contig_lines, program_line};

/// The version that we report.
pub fn version(call: &Call) -> &'static str {
    if call.name == "bwa" { "0.7.17-r1188" } else { "2.2.1" }
}

pub struct Header {
    /// The lines that the user gave.
    lines: Vec<String>,
    pub read_group: Option<ReadGroup>,
}

impl Header {
    /// From `-H`, and from `flag`, which gives the read group.
    pub fn new(args: &Args, flag: &str) -> Result<Self> {
        let mut lines = Vec::new();
        for value in args.values("-H") {
            let text = match value.to_string_lossy() {
                line if line.starts_with('@') => line.into_owned(),
                path => std::fs::read_to_string(value).with_context(|| format!("-H {path}"))?,
            };
            lines.extend(
                unescape(&text).lines().filter(|line| line.starts_with('@')).map(String::from),
            );
        }
        let mut read_group = None;
        if let Some(text) = args.text(flag).map(|text| unescape(&text)) {
            let fields = text.lines().next().and_then(|line| line.strip_prefix("@RG\t"));
            let id =
                fields.and_then(|fields| fields.split('\t').find(|field| field.starts_with("ID:")));
            let id = id.ok_or_else(|| {
                anyhow!("{flag} takes a line with an ID, like '@RG\\tID:x\\tSM:y'")
            })?;
            read_group = Some(ReadGroup::new([id]).map_err(|cause| anyhow!("{flag}: {cause}"))?);
            lines.extend(text.lines().map(String::from));
        }
        Ok(Self { lines, read_group })
    }

    /// The user's `@SQ` lines, if there are any, replace the index's.
    pub fn text(&self, index: &Index, alts: &[ContigId], call: &Call) -> Vec<u8> {
        let (first, rest): (Vec<_>, Vec<_>) =
            self.lines.iter().partition(|line| line.starts_with("@HD"));
        let joined =
            |lines: &[&String]| lines.iter().flat_map(|line| [line, "\n"]).collect::<String>();
        let mut text = joined(&first).into_bytes();
        if !rest.iter().any(|line| line.starts_with("@SQ\t")) {
            text.extend(contig_lines(index, &[], alts));
        }
        text.extend(joined(&rest).bytes());
        text.extend(program_line(call.name, version(call), &call.command_line()).bytes());
        text
    }
}

fn unescape(text: &str) -> String {
    let piece = |piece: &str| piece.replace("\\t", "\t").replace("\\n", "\n");
    text.split("\\\\").map(piece).collect::<Vec<_>>().join("\\")
}
