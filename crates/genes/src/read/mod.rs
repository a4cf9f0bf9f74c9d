//! Reading an annotation: GTF, GFF3 or BED12, told apart by content.
//!
//! ```text
//! a line -> columns.rs -> gff.rs or bed12.rs -> drafts.rs -> an Annotation -> fit.rs
//!                         one exon at a time    transcripts                   is it for this reference?
//! ```

mod bed12;
mod columns;
mod drafts;
mod fit;
mod gff;
mod grouping;
mod junctions;
#[cfg(test)]
mod tests;

use std::path::Path;

use fmidx_index::Index;
use fmidx_io::regions::{Titles, for_each_line, position, quote, trim};
use fmidx_io::{InputContext, InputError, input_name};

use self::drafts::Drafts;
pub use self::junctions::read_junctions;
use crate::annotation::Annotation;

/// They inflate the file faster than one thread parses it.
const THREADS: usize = 2;

#[derive(Clone, Copy)]
enum Format {
    /// GTF or GFF3, which differ only in their last column.
    Gff,
    Bed12,
}

impl Format {
    /// By the columns of the positions; or by that of the strand, so that a bad position is named.
    fn of(line: &str) -> Option<Self> {
        columns::ways::<8>(line).find_map(|cells| {
            let is_span =
                |span: usize| position(cells[span]).and(position(cells[span + 1])).is_some();
            let is_strand = |column: usize| matches!(cells[column], "+" | "-");
            if is_span(bed12::SPAN) || is_strand(5) {
                Some(Self::Bed12)
            } else {
                (is_span(gff::SPAN) || is_strand(6)).then_some(Self::Gff)
            }
        })
    }
}

impl Annotation {
    /// Reads a file, which may be compressed. Genes on contigs that `index` lacks are left out.
    pub fn read(path: &Path, index: &Index, warn: fn(&str)) -> Result<Self, InputError> {
        let mut parser = Parser {
            drafts: Drafts::new(index),
            format: None,
            titles: Titles::default(),
            has_ended: false,
        };
        for_each_line(path, &InputContext::new(THREADS, warn), |line| parser.parse(line))?;
        let error = |cause: String| InputError::new(path, cause);
        let warn = |doubt: Option<String>| {
            doubt.inspect(|doubt| warn(&format!("{}: {doubt}", input_name(path))));
        };
        warn(parser.drafts.contigs.check_names().map_err(error)?);
        let annotation = parser.drafts.finish();
        if annotation.transcripts.is_empty() {
            let cause = "there are no exons; an annotation is GTF or GFF3, with lines of the type \
                         'exon' or 'CDS', or BED12";
            return Err(error(cause.to_owned()));
        }
        let introns = annotation.transcripts.iter().flat_map(|transcript| transcript.introns());
        warn(fit::check_motifs(introns, index).map_err(error)?);
        Ok(annotation)
    }
}

struct Parser<'a> {
    drafts: Drafts<'a>,
    /// That of the first line that is in any.
    format: Option<Format>,
    titles: Titles,
    /// GFF3 may end with the sequences, as FASTA.
    has_ended: bool,
}

impl Parser<'_> {
    fn parse(&mut self, line: &str) -> Result<(), String> {
        let text = trim(line);
        self.has_ended |= text.starts_with("##FASTA") || text.starts_with('>');
        if self.has_ended || columns::is_remark(text) {
            return Ok(());
        }
        self.format = self.format.or_else(|| Format::of(line));
        let drafts = &mut self.drafts;
        let parsed = self.format.and_then(|format| match format {
            Format::Gff => Some(gff::parse(columns::split(line, gff::SPAN)?, drafts)),
            Format::Bed12 => Some(bed12::parse(columns::split(line, bed12::SPAN)?, drafts)),
        });
        if let Some(parsed) = parsed {
            return parsed;
        }
        let is_above = self.format.is_none() && !self.drafts.contigs.begins(text);
        if self.titles.include(text, is_above) {
            return Ok(());
        }
        Err(match self.format {
            Some(Format::Gff) => columns::explain(line, gff::SPAN, gff::COLUMNS),
            Some(Format::Bed12) => columns::explain(line, bed12::SPAN, bed12::COLUMNS),
            None => format!(
                "{} is not a line of GTF, GFF3 or BED12; {}, and {}",
                quote(line.as_bytes()),
                gff::COLUMNS,
                bed12::COLUMNS
            ),
        })
    }
}
