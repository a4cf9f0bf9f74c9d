//! Rows and positions past 2^32, without a genome that large.

use bytemuck::Zeroable;

use crate::fm::bwt::{BLOCK_ROWS, Block, SUPERBLOCK_ROWS};
use crate::fm::kmers::{MANY_ROWS, ROW_BITS};
use crate::internal::{
    Bwt, ContigId, FlatBwt, Fm, Interval, KmerTable, Positions, Reference, Row, Text, TextPos,
};
use crate::machine::pages::Pages;

const BASES: u64 = 4_800_000_000;

#[test]
fn a_row_past_32_bits_is_ranked_and_located() {
    // Memory that is never touched costs nothing.
    let row = Row((1 << 32) + SUPERBLOCK_ROWS + 70);
    let mut blocks = Pages::<Block>::zeroed((row.0 / BLOCK_ROWS + 1) as usize).unwrap();
    let mut superblocks = vec![[0; 4]; (row.0 / SUPERBLOCK_ROWS + 1) as usize];
    *superblocks.last_mut().unwrap() = [0, 0, 0, 9_000_000_000];
    let mut block = Block { low: [!0; 2], high: [!0; 2], marks: [1, 1 << 6], ..Block::zeroed() };
    block.counts[9..13].copy_from_slice(&[0xff, 0xff, 0xff, 1]);
    *blocks.last_mut().unwrap() = block;

    let bwt = FlatBwt::new(&blocks, &superblocks, Row(0)).unwrap();
    assert_eq!(bwt.previous(row), (3, Row(9_000_000_000 + 0xff_ffff + 70)));
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the processor has AVX2.
        let rows = unsafe { bwt.lf_four([3, 0, 3, 3], [row.0, 5, row.0 - 70, row.0 + 57]) };
        let before = 9_000_000_000 + 0xff_ffff;
        assert_eq!(rows, [before + 70, 4, before, before + 127]);
    }
    let entries = [5 << ROW_BITS | 9_500_000_000, MANY_ROWS << ROW_BITS];
    let kmers = KmerTable { k: 1, entries: &entries };
    assert_eq!([kmers.get(0), kmers.get(1)], [Some(Interval::new(9_500_000_000, 5)), None]);
    let fm = Fm { bwt, kmers, samples: &[0, 0, 1_199_999_990], sample_rate: 8, bases: BASES };
    let mut batched = Positions::default();
    fm.locate_all(&[row], &mut batched);
    assert_eq!([fm.locate(row), batched[0]], [TextPos(9_599_999_920); 2]);
}

#[test]
fn a_position_past_32_bits_finds_its_strand_and_contig() {
    assert_eq!(TextPos(BASES - 100).on_forward_strand(100, BASES), (4_799_999_900, false));
    assert_eq!(TextPos(BASES).on_forward_strand(100, BASES), (4_799_999_900, true));
    assert_eq!(TextPos(2 * BASES - 100).on_forward_strand(100, BASES), (0, true));
    let starts = [0, 2_000_000_000, 4_000_000_000, 4_400_000_000, BASES];
    let reference = Reference::new(Text::new(&[]), &starts, &[]);
    let contigs = [4_399_999_999, 4_400_000_000].map(|at| reference.contig_at(at));
    assert_eq!(contigs, [ContigId(2), ContigId(3)]);
}
