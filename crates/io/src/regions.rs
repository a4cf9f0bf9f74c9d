//! What files of regions have in common, be they BED, GTF or lists of junctions: lines, titles,
//! positions, and the names of contigs.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::Path;

use fmidx_index::Index;
use fmidx_index::internal::ContigId;

use crate::error::InputError;
pub use crate::error::quote;
use crate::input::{Input, InputContext};

/// A file with more lines of titles than this is of some other format.
const MAX_TITLES: usize = 20;
/// How many of the index's contigs a message names.
const CONTIGS_SHOWN: usize = 3;
const BUFFER_LEN: usize = 1 << 16;

/// Hands each line, without its end, to `take`, which may refuse it with a cause.
pub fn for_each_line(
    path: &Path,
    context: &InputContext,
    mut take: impl FnMut(&str) -> Result<(), String>,
) -> Result<(), InputError> {
    let mut input = BufReader::with_capacity(BUFFER_LEN, Input::open(path, context)?);
    let (mut bytes, mut number) = (Vec::new(), 0u64);
    while input.read_until(b'\n', &mut bytes).map_err(|error| InputError::new(path, error))? > 0 {
        // `from_utf8` is the quicker by far.
        let text =
            str::from_utf8(&bytes).map_or_else(|_| String::from_utf8_lossy(&bytes), Into::into);
        for line in text.trim_end_matches(['\n', '\r']).split('\r') {
            number += 1;
            take(line)
                .map_err(|cause| InputError::new(path, format_args!("line {number}: {cause}")))?;
        }
        bytes.clear();
    }
    Ok(())
}

/// The lines above a file's first region. Files that were joined repeat them.
#[derive(Default)]
pub struct Titles(Vec<String>);

impl Titles {
    /// Whether `line` is a title: one seen before, or a new one if it `may_be_new`.
    pub fn include(&mut self, line: &str, may_be_new: bool) -> bool {
        if may_be_new && self.0.len() < MAX_TITLES {
            self.0.push(line.to_owned());
        }
        self.0.iter().any(|title| title == line)
    }
}

/// The contigs of an index, by name.
pub struct ContigNames<'a> {
    index: &'a Index,
    by_name: HashMap<&'a str, (ContigId, u64)>,
}

impl<'a> ContigNames<'a> {
    pub fn new(index: &'a Index) -> Self {
        let contigs = index.contigs().zip(0..).map(|(c, id)| (c.name, (ContigId(id), c.length)));
        Self { index, by_name: contigs.collect() }
    }

    /// The contig's number and length.
    pub fn get(&self, name: &str) -> Option<(ContigId, u64)> {
        self.by_name.get(name).copied()
    }

    /// What is left of a name without `chr`, case and version, in which sources of genomes differ.
    pub fn stem(name: &str) -> String {
        let name = name.split('.').next().unwrap_or_default().to_ascii_lowercase();
        match name.trim_start_matches("chr") {
            "mt" => "m".to_owned(),
            stem => stem.to_owned(),
        }
    }

    /// Names the index's contig of the same [`Self::stem`], or else its first few.
    pub fn explain_unknown(&self, name: &str) -> String {
        let names = self.index.contigs().map(|contig| contig.name);
        let similar = names.clone().find(|other| Self::stem(other) == Self::stem(name));
        let shown = similar.map_or_else(|| names.take(CONTIGS_SHOWN).collect(), |name| vec![name]);
        let more = if similar.is_none() && self.by_name.len() > shown.len() { ", ..." } else { "" };
        format!(
            "the index has no contig {}; it has '{}'{more}. Rename the contig in this file, or use \
             the reference that it was made for",
            quote(name.as_bytes()),
            shown.join("', '")
        )
    }
}

/// Without blanks, quotes, zero-width spaces, and the byte-order marks of files that were joined.
pub fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '"' | '“' | '”' | '\u{200b}' | '\u{feff}')
    })
}

/// A whole number, also as `1,000` or `1 000`, as pandas' `1000.0`, or as R's `1e+05`. A
/// spreadsheet's `1.23E+08` has been rounded, and `1.000` is ambiguous, so those are none.
pub fn position(text: &str) -> Option<u64> {
    const THOUSANDS: [char; 4] = [',', ' ', '\u{a0}', '\u{202f}'];
    if let Ok(number) = text.parse() {
        return Some(number);
    } else if text.contains("e+") {
        return text.parse::<f64>().ok()?.to_string().parse().ok();
    }
    let text = text.strip_suffix(".0").unwrap_or(text);
    let is_grouped = text.split(THOUSANDS).skip(1).all(|group| group.len() == 3);
    text.replace(THOUSANDS, "").parse().ok().filter(|_| is_grouped)
}
