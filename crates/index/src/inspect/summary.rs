//! What an index's file is made of, for showing to people.

use crate::coords::ContigId;
use crate::file::format::{COMPACT_LAYOUT, tag};
use crate::index::Index;
use crate::internals::Internals;

pub struct Summary {
    pub format_version: u32,
    pub layout: &'static str,
    pub bases: u64,
    /// Those that are N or another IUPAC letter.
    pub ambiguous_bases: u64,
    pub sample_rate: u32,
    pub kmer_length: u32,
    pub file_bytes: u64,
    /// Each section's name, content and size.
    pub sections: Vec<(String, &'static str, u64)>,
}

impl Summary {
    pub fn of(index: &Index) -> Self {
        let content = |name| match name {
            tag::CONTIG_STARTS => "contig starts",
            tag::NAME_STARTS => "name offsets",
            tag::NAMES => "names",
            tag::DESCRIPTION_STARTS => "description offsets",
            tag::DESCRIPTIONS => "descriptions",
            tag::MD5S => "MD5 of each contig",
            tag::HOLES => "runs of N and IUPAC letters",
            tag::FILE_LETTERS => "stretches with U or dots",
            tag::ALTS => "ALT contigs",
            tag::CIRCLES => "circular contigs",
            tag::TEXT => "text",
            tag::CONVERTED_TEXT => "text as bisulfite converts it",
            tag::KMERS => "k-mer table",
            tag::SAMPLES => "suffix array samples",
            tag::UNIQUE_LENGTHS => "lengths of unique stretches",
            tag::BLOCKS => "BWT blocks",
            tag::SUPERBLOCKS => "BWT superblocks",
            tag::PAGES => "BWT pages",
            tag::CHAPTERS => "BWT chapters",
            _ => "unknown to this release",
        };
        let (header, sections) = (&index.header, index.sections.iter());
        let (reference, circles) = (index.reference(), index.circles());
        let own_spans = (0..index.contigs().len() as u32).map(|id| circles.own_span(ContigId(id)));
        let ambiguous = own_spans.flat_map(|span| {
            reference.holes(span.clone()).iter().map(move |hole| hole.within(&span).count() as u64)
        });
        Self {
            format_version: header.version,
            layout: if header.layout == COMPACT_LAYOUT { "compact" } else { "default" },
            bases: index.contigs().map(|contig| contig.length).sum(),
            ambiguous_bases: ambiguous.sum(),
            sample_rate: header.sample_rate,
            kmer_length: header.kmer_length,
            file_bytes: header.file_len,
            sections: sections
                .map(|s| (s.tag.escape_ascii().to_string(), content(s.tag), s.len))
                .collect(),
        }
    }
}
