use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::head::{CHECKPOINT_SPACING, CHUNK_ROWS};
use super::{Archive, ArchiveError};
use crate::BuildOptions;
use crate::index::Index;
use crate::internals::Internals;
use crate::testing::{both_layouts, both_layouts_with, messy_contigs};

fn pack(index: &Index) -> Vec<u8> {
    let mut bytes = Vec::new();
    assert_eq!(super::pack(index, &mut bytes, None, &|_, _| ()).unwrap(), bytes.len() as u64);
    bytes
}

fn unpack(bytes: &[u8]) -> Result<Index, ArchiveError> {
    Ok(Archive::parse(bytes)?.builder(None, &|_, _| ())?.in_memory(&|_, _| ())?)
}

fn assert_round_trip(index: &Index) {
    let archive = pack(index);
    assert!(unpack(&archive).unwrap().as_bytes() == index.as_bytes());
    assert_eq!(Archive::parse(&archive).unwrap().index_checksum(), index.checksum());
}

fn random_bases(rng: &mut SmallRng, len: usize) -> Vec<u8> {
    (0..len).map(|_| b"ACGT"[rng.random_range(0..4)]).collect()
}

#[test]
fn unpacking_gives_the_same_bytes() {
    let mut rng = SmallRng::seed_from_u64(10);
    let mut references = vec![vec![b"N".to_vec()], vec![b"A".to_vec()], vec![b"NN".to_vec(); 3]];
    references.extend((1..25).map(|round| messy_contigs(&mut rng, 1 + round % 7, round * round)));
    for contigs in references {
        both_layouts(&contigs, rng.random_range(1..40)).iter().for_each(assert_round_trip);
    }
}

#[test]
fn an_index_with_features_comes_back_from_version_3() {
    let mut rng = SmallRng::seed_from_u64(13);
    for round in 1..12 {
        let contigs = messy_contigs(&mut rng, 3, round * round);
        let alt_contigs = ["c2", "c0"][..round % 3].iter().map(|&name| name.into()).collect();
        let circular_contigs = ["c0", "c1"][..round / 4].iter().map(|&name| name.into()).collect();
        let options = BuildOptions {
            bisulfite: round % 3 != 1,
            alt_contigs,
            circular_contigs,
            ..Default::default()
        };
        for index in both_layouts_with(&contigs, 3, &options) {
            assert_round_trip(&index);
            assert_eq!((pack(&index)[8], index.as_bytes()[8]), (3, 2));
        }
    }
}

#[test]
fn lengths_at_the_edges_of_checkpoints_and_chunks() {
    let mut rng = SmallRng::seed_from_u64(11);
    let spacing = CHECKPOINT_SPACING as usize;
    for len in [127, 128, spacing - 1, spacing, spacing + 1, CHUNK_ROWS + spacing + 5] {
        assert_round_trip(&Index::from_sequences(&[("x", &random_bases(&mut rng, len))]).unwrap());
    }
}

#[test]
fn copies_and_runs_of_n_cost_little() {
    let mut rng = SmallRng::seed_from_u64(12);
    let letters = [random_bases(&mut rng, 2000).repeat(30), vec![b'N'; 60_000]].concat();
    assert!(pack(&Index::from_sequences(&[("x", &letters)]).unwrap()).len() < 2000);
}

#[test]
fn every_cut_and_every_flipped_bit_is_refused() {
    let index = Index::from_sequences(&[("x", b"GATTACANNNRACCA"), ("y", b"NTT")]).unwrap();
    let archive = pack(&index);
    for len in 1..archive.len() {
        assert!(matches!(Archive::parse(&archive[..len]), Err(ArchiveError::Truncated)), "{len}");
    }
    for bit in 0..8 * archive.len() {
        let mut damaged = archive.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(Archive::parse(&damaged).is_err(), "{bit}");
        // With a checksum to match, damage may change a name or a parameter, but does no harm.
        let (body, checksum) = damaged.split_last_chunk_mut().unwrap();
        *checksum = crc32fast::hash(body).to_le_bytes();
        if let Ok(parsed) = Archive::parse(&damaged) {
            let _ = parsed.builder(None, &|_, _| ());
        }
    }
    assert!(matches!(unpack(index.as_bytes()), Err(ArchiveError::AnIndex)));
    assert!(matches!(unpack(b">x\nACGT\n"), Err(ArchiveError::NotAnArchive)));
    let newer = [&archive[..8], &[4], &archive[9..]].concat();
    assert!(matches!(unpack(&newer), Err(ArchiveError::Newer(_))));
}

#[test]
fn odd_names_and_letters_come_back_and_only_u_and_dots_need_version_2() {
    for (letters, version) in [(&b"ACGTXXNRT"[..], 1), (b"..NuACGUXTTU.", 2)] {
        let mut genome = crate::Genome::new();
        for name in [&b"chr1:1-9(+)"[..], b"caf\xe9"] {
            genome.start_contig(name, b"").unwrap();
            genome.push(letters).unwrap();
        }
        let index = Index::build(genome, &BuildOptions::default()).unwrap();
        assert_round_trip(&index);
        assert_eq!(pack(&index)[8], version);
    }
}
