//! One line of GTF or GFF3.
//!
//! ```text
//! chr1  HAVANA  exon  11869  12227  .  +  .  gene_id "G"; transcript_id "T";     GTF
//! chr1  HAVANA  exon  11869  12227  .  +  .  Parent=T                            GFF3
//! chr1  HAVANA  mRNA  11869  14409  .  +  .  ID=T;Parent=G
//! ```
//!
//! In GTF an exon names its gene. In GFF3 the gene is the exon's furthest ancestor, whose line may
//! stand anywhere in the file.

use fmidx_io::regions::{quote, trim};

use super::columns::{self, Columns};
use super::drafts::{Drafts, Feature, GeneOf};

/// The column of the start.
pub(super) const SPAN: usize = 3;
pub(super) const COLUMNS: &str =
    "GTF and GFF3 have 9 columns, with a start and an end in the 4th and 5th";

pub(super) fn parse(line: Columns<'_, 9>, drafts: &mut Drafts<'_>) -> Result<(), String> {
    let [contig, _, kind, _, _, _, strand, _, attributes] = line.cells;
    let is = |name: &str| kind.eq_ignore_ascii_case(name);
    let is_exon = is("exon") || is("pseudogenic_exon") || is("noncoding_exon");
    if strand.is_empty() {
        return Err(format!("there are too few columns; {COLUMNS}"));
    } else if !is_exon && !is("CDS") {
        if is_gff3(attributes) {
            note_ancestor(contig, kind, attributes, drafts);
        }
        return Ok(());
    }
    let Columns { start, end, .. } = line;
    if start == 0 {
        return Err("the start is 0, but GTF and GFF3 count from 1".to_owned());
    } else if start > end {
        return Err(format!("the start, {start}, is after the end, {end}"));
    }
    let strand = columns::strand(strand)?;
    let mut add = |transcript: &str, gene| {
        let feature = Feature { contig, strand, transcript, gene, is_exon };
        drafts.add(&feature, start - 1..end)
    };
    let value = |key| value(attributes, key);
    if is_gff3(attributes)
        && let Some(parents) = value("Parent")
    {
        // TAIR gives a CDS its protein as a second parent, which is no transcript.
        let mut parents = parents.split(',').take(if is_exon { usize::MAX } else { 1 });
        return parents.try_for_each(|parent| add(trim(parent), GeneOf::Ancestors));
    }
    let (transcript, gene) = (value("transcript_id"), value("gene_id"));
    match transcript.or(gene).or_else(|| value("ID")) {
        Some(name) => add(name, GeneOf::Named(gene.unwrap_or(name))),
        None => Err(format!(
            "the {kind} belongs to nothing: its 9th column, {}, has no transcript_id or gene_id, as \
             in GTF, and no Parent, as in GFF3",
            quote(attributes.as_bytes())
        )),
    }
}

/// Notes a line of GFF3 that may be a transcript or a gene.
fn note_ancestor(contig: &str, kind: &str, attributes: &str, drafts: &mut Drafts<'_>) {
    let value = |key| value(attributes, key);
    if kind == "region" && value("Is_circular") == Some("true") {
        drafts.contigs.note_circular(contig);
    }
    if kind.ends_with("UTR") || kind.ends_with("codon") {
        return;
    }
    let Some(id) = value("ID") else { return };
    // Ensembl and RefSeq put the type before the name that their GTF has, and that users know.
    let is_refseq = || value("gbkey").is_some();
    let name = match id.split_once([':', '-']) {
        Some(("gene" | "transcript", name)) if id.contains(':') && !is_refseq() => name,
        Some(("gene" | "rna", name)) if is_refseq() => name,
        _ => id,
    };
    let is_gene = kind.ends_with("gene");
    // gffread writes no lines for genes, but a geneID.
    let parent = value("Parent").or_else(|| value("geneID").filter(|_| !is_gene));
    let parent = parent.and_then(|parents| parents.split(',').next());
    drafts.add_ancestor(id, id.len() - name.len(), parent, is_gene);
}

/// Whether the first attribute is `key=value`, rather than `key "value"`.
fn is_gff3(attributes: &str) -> bool {
    attributes.trim_ascii_start().bytes().find(|byte| b" =".contains(byte)) == Some(b'=')
}

/// The value of an attribute in either format, unless it is empty. A spreadsheet puts quotes around
/// the whole column, and doubles those within it.
fn value<'a>(attributes: &'a str, key: &str) -> Option<&'a str> {
    let mut rest = attributes;
    let text = loop {
        rest = rest.trim_start_matches([' ', '"', '\t']);
        match rest.strip_prefix(key).and_then(|after| after.strip_prefix([' ', '=', '\t'])) {
            Some(text) => break text.trim_ascii_start(),
            None => rest = rest.split_once(';')?.1,
        }
    };
    let value = match text.trim_start_matches('"') {
        // The quotes of an empty value have all gone.
        quoted if quoted.starts_with(';') => "",
        quoted if quoted.len() < text.len() => quoted.split('"').next()?,
        plain => plain.split([';', '\t', '"']).next()?.trim_end_matches(','),
    };
    Some(trim(value)).filter(|value| !value.is_empty())
}
