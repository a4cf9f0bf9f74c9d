//! Transcripts while they are being read: their exons may come in any order.

use std::ops::Range;
use std::rc::Rc;

use fmidx_index::Index;
use fmidx_index::internal::ContigId;
use fmidx_record::Strand;
use foldhash::{HashMap, HashSet};

use super::fit::Contigs;
use super::grouping::group_by_exon_ends;
use crate::annotation::{Annotation, Exon, GeneId, Transcript};

/// GFF3 has three or four levels. More than this many are a loop.
const MAX_ANCESTORS: usize = 16;

/// An exon or a CDS, but for its span.
pub(super) struct Feature<'a> {
    pub contig: &'a str,
    pub strand: Option<Strand>,
    pub transcript: &'a str,
    pub gene: GeneOf<&'a str>,
    pub is_exon: bool,
}

/// How a transcript's gene is found.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum GeneOf<Name> {
    Named(Name),
    Ancestors,
    Unknown,
}

/// A place in [`Drafts::names`].
type NameId = usize;

/// An ID, and what GFF3 says of the feature that has it.
struct Name {
    id: Rc<str>,
    /// The bytes at its start that users do not see.
    prefix_len: usize,
    parent: Option<NameId>,
    is_gene: bool,
}

/// What the exons of one transcript share. Its name is not enough: UCSC uses a name on both X and Y,
/// and RefSeq one name for many genes' tRNAs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    name: NameId,
    gene: GeneOf<NameId>,
    contig: ContigId,
    strand: Option<Strand>,
}

struct Draft {
    key: Key,
    /// Its exons; or its CDS, as long as it has shown no exon.
    spans: Vec<Exon>,
    has_exons: bool,
}

pub(super) struct Drafts<'a> {
    pub contigs: Contigs<'a>,
    names: Vec<Name>,
    name_ids: HashMap<Rc<str>, NameId>,
    drafts: Vec<Draft>,
    by_key: HashMap<Key, usize>,
}

impl<'a> Drafts<'a> {
    pub(super) fn new(index: &'a Index) -> Self {
        let (names, name_ids, drafts, by_key) = Default::default();
        Self { contigs: Contigs::new(index), names, name_ids, drafts, by_key }
    }

    fn name_id(&mut self, id: &str) -> NameId {
        self.name_ids.get(id).copied().unwrap_or_else(|| {
            let id = Rc::<str>::from(id);
            self.name_ids.insert(Rc::clone(&id), self.names.len());
            self.names.push(Name { id, prefix_len: 0, parent: None, is_gene: false });
            self.names.len() - 1
        })
    }

    /// The exons from now on belong to none of the transcripts so far, whatever their names.
    pub(super) fn begin_transcript(&mut self) {
        self.by_key.clear();
    }

    /// `span` counts from 0, and is not empty.
    pub(super) fn add(&mut self, feature: &Feature<'_>, span: Range<u64>) -> Result<(), String> {
        let Some((contig, exon)) = self.contigs.place(feature.contig, span)? else { return Ok(()) };
        let gene = match feature.gene {
            GeneOf::Named(name) => GeneOf::Named(self.name_id(name)),
            GeneOf::Ancestors => GeneOf::Ancestors,
            GeneOf::Unknown => GeneOf::Unknown,
        };
        let key =
            Key { name: self.name_id(feature.transcript), gene, contig, strand: feature.strand };
        let number = *self.by_key.entry(key).or_insert_with(|| {
            self.drafts.push(Draft { key, spans: Vec::new(), has_exons: false });
            self.drafts.len() - 1
        });
        let draft = &mut self.drafts[number];
        if feature.is_exon && !draft.has_exons {
            draft.spans.clear();
            draft.has_exons = true;
        }
        if feature.is_exon == draft.has_exons {
            draft.spans.push(exon);
        }
        Ok(())
    }

    pub(super) fn add_ancestor(
        &mut self,
        id: &str,
        prefix_len: usize,
        parent: Option<&str>,
        is_gene: bool,
    ) {
        let (id, parent) = (self.name_id(id), parent.map(|parent| self.name_id(parent)));
        let name = &mut self.names[id];
        (name.prefix_len, name.parent, name.is_gene) = (prefix_len, parent, is_gene);
    }

    fn gene_of(&self, key: Key) -> Option<NameId> {
        match key.gene {
            GeneOf::Named(gene) => Some(gene),
            GeneOf::Ancestors => {
                let line = std::iter::successors(Some(key.name), |&name| self.names[name].parent);
                // What stands above a gene, such as an operon, is none.
                let gene = line.clone().take(MAX_ANCESTORS).find(|&name| self.names[name].is_gene);
                gene.or_else(|| line.take(MAX_ANCESTORS).skip(1).last())
            }
            GeneOf::Unknown => None,
        }
    }

    pub(super) fn finish(mut self) -> Annotation {
        let drafts = std::mem::take(&mut self.drafts);
        let mut drafts: Vec<_> = drafts.into_iter().map(|d| (self.gene_of(d.key), d)).collect();
        // The CDS stands in for the exons only in a gene that has none, as those of bacteria.
        let with_exons: HashSet<_> =
            drafts.iter().filter(|(_, draft)| draft.has_exons).filter_map(|d| d.0).collect();
        drafts.retain(|(gene, d)| d.has_exons || !gene.is_some_and(|g| with_exons.contains(&g)));

        let shown = |name: NameId| &self.names[name].id[self.names[name].prefix_len..];
        let mut used_names = HashMap::default();
        let (mut transcripts, mut genes, mut own_names) = (Vec::new(), Vec::new(), Vec::new());
        for (gene, Draft { key, spans, .. }) in drafts {
            let name = unused_name(shown(key.name), &mut used_names);
            let Key { contig, strand, .. } = key;
            transcripts.push(Transcript {
                name,
                gene: GeneId(0),
                contig,
                strand,
                exons: merged(spans),
            });
            genes.push(gene);
            own_names.push(key.name);
        }

        let firsts = group_by_exon_ends(&transcripts, |number| genes[number].is_none());
        let (mut gene_ids, mut gene_names) = (HashMap::default(), Vec::new());
        for ((transcript, gene), first) in transcripts.iter_mut().zip(genes).zip(firsts) {
            let name = shown(gene.unwrap_or(own_names[first]));
            transcript.gene = *gene_ids.entry(name).or_insert_with(|| {
                gene_names.push(name.to_owned());
                GeneId(gene_names.len() as u32 - 1)
            });
        }
        Annotation { genes: gene_names, transcripts }
    }
}

/// In order, and joined where they touch or overlap.
fn merged(mut exons: Vec<Exon>) -> Box<[Exon]> {
    exons.sort_unstable();
    exons.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    exons.into()
}

/// `name` with `_` for its blanks, and with `_2`, `_3` and so on if it has been used. `used` has
/// the last such number for each name.
fn unused_name(name: &str, used: &mut HashMap<String, usize>) -> String {
    let stem = name.replace(|c: char| c.is_whitespace() || c.is_control(), "_");
    let mut name = stem.clone();
    while name.is_empty() || used.contains_key(&name) {
        let number = used.entry(stem.clone()).or_default();
        *number += 1;
        name = format!("{stem}_{number}");
    }
    used.insert(name.clone(), 1);
    name
}
