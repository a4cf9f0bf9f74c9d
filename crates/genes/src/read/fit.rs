//! Whether a file is for this reference: by its contigs' names and lengths, and by its introns' motifs.
//!
//! The checks return an error where the file is surely wrong, and a warning where it may be.

use std::ops::Range;

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals};
use fmidx_io::regions::{ContigNames, quote};
use fmidx_record::Intron;
use foldhash::{HashMap, HashSet};

use crate::annotation::Exon;
use crate::motif::Motif;

/// About so many introns are looked up, each of which may cost a read from disk.
const INTRONS_CHECKED: usize = 500;
/// Shorter gaps between exons mend frameshifts, and have no motif.
const MIN_INTRON_LEN: u32 = 20;
/// Fewer introns than this say nothing.
const MIN_INTRONS_TO_WARN: usize = 10;
/// Fewer than this may be those of organelles and tRNAs, which have other motifs.
const MIN_INTRONS_TO_REFUSE: usize = 100;

/// A contig that the file names.
struct Named {
    name: String,
    /// Its number and length in the index.
    known: Option<(ContigId, u64)>,
    is_circular: bool,
    exons: u64,
}

pub(super) struct Contigs<'a> {
    index: &'a Index,
    of_index: ContigNames<'a>,
    /// In the order of the file.
    named: Vec<Named>,
    numbers: HashMap<String, usize>,
}

impl<'a> Contigs<'a> {
    pub(super) fn new(index: &'a Index) -> Self {
        let (named, numbers) = Default::default();
        Self { index, of_index: ContigNames::new(index), named, numbers }
    }

    /// Whether the first word of `line` is a contig of the index.
    pub(super) fn begins(&self, line: &str) -> bool {
        line.split(['\t', ' ', ',', ';'])
            .next()
            .is_some_and(|word| self.of_index.get(word).is_some())
    }

    fn named(&mut self, name: &str) -> &mut Named {
        let number = self.numbers.get(name).copied().unwrap_or_else(|| {
            let known = self.of_index.get(name);
            let is_circular =
                known.is_some_and(|(id, _)| self.index.circles().length(id).is_some());
            self.numbers.insert(name.to_owned(), self.named.len());
            self.named.push(Named { name: name.to_owned(), known, is_circular, exons: 0 });
            self.named.len() - 1
        });
        &mut self.named[number]
    }

    pub(super) fn note_circular(&mut self, name: &str) {
        self.named(name).is_circular = true;
    }

    /// `None` on a contig that the index lacks. GFF3 counts on past the end of a circle, where an
    /// exon is cut off.
    pub(super) fn place(
        &mut self,
        name: &str,
        span: Range<u64>,
    ) -> Result<Option<(ContigId, Exon)>, String> {
        let named = self.named(name);
        named.exons += 1;
        let Some((contig, length)) = named.known else { return Ok(None) };
        if span.end > length && !named.is_circular {
            return Err(beyond_contig("exon", span.end, name, length));
        }
        let exon = Exon { start: span.start as u32, end: span.end.min(length) as u32 };
        Ok((span.start < length).then_some((contig, exon)))
    }

    /// Contigs that the index lacks are usually patches, or left out on purpose. They are an error if
    /// no others are left, or if most exons are on contigs that the index has under another name.
    pub(super) fn check_names(&self) -> Result<Option<String>, String> {
        let (known, unknown): (Vec<_>, Vec<_>) = self
            .named
            .iter()
            .filter(|named| named.exons > 0)
            .partition(|named| named.known.is_some());
        let Some(first) = unknown.first() else { return Ok(None) };
        let unnamed = self.index.contigs().filter(|contig| !self.numbers.contains_key(contig.name));
        let stems: HashSet<_> = unnamed.map(|contig| ContigNames::stem(contig.name)).collect();
        let is_renamed = |named: &&Named| stems.contains(&ContigNames::stem(&named.name));
        let renamed: Vec<_> = unknown.iter().copied().filter(is_renamed).collect();

        let exons = |contigs: &[&Named]| contigs.iter().map(|named| named.exons).sum::<u64>();
        let example = &renamed.first().unwrap_or(first).name;
        if known.is_empty() || exons(&renamed) > exons(&known) {
            return Err(self.of_index.explain_unknown(example));
        }
        let share = 100.0 * exons(&unknown) as f64 / (exons(&unknown) + exons(&known)) as f64;
        let count = unknown.len();
        let contigs = if count == 1 { "1 contig".to_owned() } else { format!("{count} contigs") };
        let cause = match renamed.is_empty() {
            true => format!("the index has no contig {}", quote(example.as_bytes())),
            false => self.of_index.explain_unknown(example),
        };
        Ok(Some(format!(
            "the genes of {contigs}, with {share:.1} % of the exons, are left out: {cause}"
        )))
    }
}

pub(super) fn beyond_contig(what: &str, end: u64, contig: &str, length: u64) -> String {
    format!(
        "the {what} ends at {end}, but {contig} has only {length} bases; is the file for another \
         build of the genome?"
    )
}

/// In the right build 99 % of introns have a usual motif, and in another about 1 %.
pub(super) fn check_motifs(
    introns: impl Iterator<Item = Intron>,
    index: &Index,
) -> Result<Option<String>, String> {
    let (mut sample, mut step) = (Vec::new(), 1);
    for (number, intron) in introns.filter(|i| i.end - i.start >= MIN_INTRON_LEN).enumerate() {
        // Evenly spread, however many there turn out to be.
        if number % step == 0 {
            sample.push(intron);
        }
        if sample.len() == 2 * INTRONS_CHECKED {
            (sample, step) = (sample.into_iter().step_by(2).collect(), 2 * step);
        }
    }
    let motifs: Vec<_> = sample.iter().filter_map(|intron| Motif::of(intron, index)).collect();
    let (checked, usual) = (motifs.len(), motifs.iter().filter(|m| m.strand().is_some()).count());
    let message = format!(
        "only {usual} of the {checked} introns that were checked have GT-AG, GC-AG or AT-AC at their \
         ends in this reference; is the file for another build of the genome, or are its positions \
         off by one?"
    );
    if checked >= MIN_INTRONS_TO_REFUSE && 4 * usual < checked {
        return Err(message);
    }
    Ok((checked >= MIN_INTRONS_TO_WARN && 2 * usual < checked).then_some(message))
}
