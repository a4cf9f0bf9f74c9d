//! The band against the textbook's whole table.

use fmidx_index::internal::ContigId;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;

/// The best score of `read` anywhere in `text`, trying each gap length at each cell.
fn textbook(scheme: &ScoringScheme, read: &ForwardRead, text: &[u8]) -> i32 {
    let len = read.codes.len();
    let mut table = vec![vec![-10_000; text.len() + 1]; len + 1];
    table[0].fill(0);
    for i in 1..=len {
        for j in 1..=text.len() {
            let before =
                if scheme.local { table[i - 1][j - 1].max(0) } else { table[i - 1][j - 1] };
            let mut best = before + scheme.pair(read, i - 1, text[j - 1]);
            if i >= scheme.gap_barrier && i + scheme.gap_barrier <= len {
                for n in 1..=i - scheme.gap_barrier {
                    best = best.max(table[i - n][j] - scheme.gap(Op::Insertion, n as u32));
                }
                for n in 1..j {
                    best = best.max(table[i][j - n] - scheme.gap(Op::Deletion, n as u32));
                }
            }
            table[i][j] = best;
        }
    }
    *table[if scheme.local { 1 } else { len }..].iter().flatten().max().unwrap()
}

#[test]
fn a_gapped_hit_gets_the_textbooks_score() {
    let mut rng = SmallRng::seed_from_u64(1);
    let mut gapped = 0;
    for round in 0..100 {
        let contig: Vec<u8> = (0..70).map(|_| b"ACGT"[rng.random_range(0..4)]).collect();
        let index = Index::from_sequences(&[("c", &contig)]).unwrap();
        let (local, start) = (round % 2 == 0, rng.random_range(0..12));
        let (before, gap) = (rng.random_range(2..48), rng.random_range(1..4));
        let mut bases = contig[start..start + 50].to_vec();
        let op = if round % 4 < 2 {
            bases.splice(before..before, vec![b'A'; gap]);
            Op::Insertion
        } else {
            bases =
                [&contig[start..start + before], &contig[start + before + gap..start + gap + 50]]
                    .concat();
            Op::Deletion
        };
        bases[rng.random_range(0..50)] = b"ACGTN"[rng.random_range(0..5)];
        let qualities: Vec<u8> = bases.iter().map(|_| rng.random_range(b'#'..b'J')).collect();
        let read = Read { bases: &bases, qualities: &qualities };
        let mut cigar = Vec::new();
        for (op, len) in [(Op::Match, before), (op, gap), (Op::Match, 50 - before)] {
            push(&mut cigar, op, len);
        }
        let (contig_id, offset, cigar) = (ContigId(0), start as u32, cigar.into());
        let mut hit = Hit {
            contig: contig_id,
            offset,
            reverse: false,
            cigar,
            mapq: 0,
            score: 0,
            rival_score: None,
        };
        let scheme = ScoringScheme {
            matched: 2 * i32::from(local),
            mismatch: std::array::from_fn(|quality| 2 + (quality as i32 - 33).clamp(0, 40) / 10),
            ambiguous: 1,
            deletion: [5, 3],
            insertion: [4, 2],
            gap_barrier: 4,
            local,
        };
        let mut rescorer = Rescorer::new(&index, &scheme, 1);
        let stats = rescorer.realign(read, &mut hit, -1000).unwrap();
        let text: Vec<u8> =
            contig.iter().map(|&letter| fmidx_index::internal::encode(letter)).collect();
        assert_eq!(stats.score, textbook(&scheme, &rescorer.read, &text), "{round}: {hit:?}");
        gapped += stats.gaps;
    }
    assert!(gapped > 50);
}
