//! From places on the searched strand to places on the reference, where the two are not the same.
//!
//! A bisulfite index searches each contig twice. The half in which a read lies tells its conversion.

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Conversion};
use fmidx_record::{Alignment, Mate, Record, Sink};

pub(crate) struct Folding {
    /// Those of the reference.
    contigs: u32,
}

impl Folding {
    /// `None` if the index searches the reference as it is.
    pub fn new(index: &Index) -> Option<Self> {
        index.is_bisulfite().then(|| Self { contigs: index.contigs().len() as u32 })
    }

    /// A sink that folds each record, and hands it to `sink`.
    pub fn before<'s, S: Sink>(&'s self, sink: &'s mut S) -> impl Sink {
        Folder { folding: self, sink }
    }

    fn fold<'c>(&self, alignment: Alignment<'c>) -> Alignment<'c> {
        let (half, contig) = (alignment.contig.0 / self.contigs, alignment.contig.0 % self.contigs);
        let conversion = Some(Conversion::BOTH[half as usize]);
        Alignment { contig: ContigId(contig), conversion, ..alignment }
    }
}

struct Folder<'s, S> {
    folding: &'s Folding,
    sink: &'s mut S,
}

impl<S: Sink> Sink for Folder<'_, S> {
    fn record(&mut self, record: &Record<'_>) {
        let fold = |alignment| self.folding.fold(alignment);
        let parts: Vec<_> = record.parts.iter().copied().map(fold).collect();
        let mate = record.mate.map(|mate| Mate { alignment: mate.alignment.map(fold), ..mate });
        let alignment = record.alignment.map(fold);
        self.sink.record(&Record { alignment, mate, parts: &parts, ..*record });
    }
}
