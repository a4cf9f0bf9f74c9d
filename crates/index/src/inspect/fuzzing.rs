//! What the tests and the fuzzer do to a damaged index.

use std::hint::black_box;

use crate::coords::{ContigId, Row};
use crate::file::format::{Header, Section};
use crate::fm::bwt::Bwt;
use crate::fm::{BiInterval, Positions};
use crate::index::Index;
use crate::internals::Internals;

/// Makes a file's checksums right again, so that its damage gets past them.
pub fn reseal(file: &mut [u8]) {
    let Some((header, rest)) = file.split_at_checked(size_of::<Header>()) else { return };
    let header: Header = bytemuck::pod_read_unaligned(header);
    let table = rest.chunks_exact(size_of::<Section>()).take(header.section_count.min(64) as usize);
    let mut sections: Vec<Section> = table.map(bytemuck::pod_read_unaligned).collect();
    for section in &mut sections {
        let bytes =
            file.get(section.offset as usize..).and_then(|at| at.get(..section.len as usize));
        section.checksum = crc32fast::hash(bytes.unwrap_or_default());
    }
    let start = header.encode(&sections, file.len() as u64);
    file[..start.len()].copy_from_slice(&start);
}

/// Asks an index every kind of question, with the low two bits of each byte of `pattern` as bases.
pub fn exercise(index: &Index, pattern: &[u8]) {
    let reference = index.reference();
    let (mut letters, mut positions) = (Vec::new(), Vec::new());
    for (contig, id) in index.contigs().zip((0..).map(ContigId)) {
        letters.clear();
        reference.letters(index.circles().own_span(id), &mut letters);
        assert_eq!(letters.len() as u64, contig.length);
        assert!(letters.iter().all(u8::is_ascii_uppercase));
        black_box(index.own_letters(id.0 as usize, 0..contig.length));
    }
    crate::with_fm!(index.fm(), fm => {
        let mut found = BiInterval { rows: fm.all_rows(), complement: Row(0) };
        let mut rows = Vec::new();
        for &byte in pattern {
            let either_end = if byte & 4 == 0 { found } else { found.flipped() };
            found = fm.extend_all(either_end)[usize::from(byte & 3)];
            let kmer = fm.kmer_rows(u64::from(byte) % (1 << (2 * fm.kmers.k())));
            rows.extend([found.rows, fm.bwt.extend(kmer, byte & 3)].iter().flat_map(|found| found.rows().take(3)));
        }
        let mut batched = Positions::default();
        fm.locate_all(&rows, &mut batched);
        positions.extend_from_slice(&batched);
        positions.extend(rows.iter().map(|&row| fm.locate(row)));
    });
    for position in positions {
        let (start, _) = position.on_forward_strand(pattern.len(), reference.bases());
        black_box(index.contig_name(reference.contig_at(start)));
        reference.codes(start..start + pattern.len() as i64, &mut letters);
    }
}
