//! Files that are not intact indexes of this release.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{awkward_contigs, index_of};
use crate::file::format::{Header, Section, tag};
use crate::internal::{Internals, exercise, reseal};
use crate::{Index, OpenProblem};

fn small_index() -> Index {
    index_of(&awkward_contigs(&mut SmallRng::seed_from_u64(7), 150), 4)
}

/// Opens the small index with a changed header or table, whose checksum is right.
fn open_edited(edit: impl FnOnce(&mut Header, &mut Vec<Section>)) -> Result<Index, OpenProblem> {
    let index = small_index();
    let (mut header, mut sections) = (index.header, index.sections.clone());
    edit(&mut header, &mut sections);
    let mut bytes = index.as_bytes().to_vec();
    let start = header.encode(&sections, header.file_len);
    bytes[..start.len()].copy_from_slice(&start);
    Index::from_bytes(&bytes)
}

#[test]
fn a_file_cut_anywhere_is_truncated() {
    let index = small_index();
    for len in 1..index.as_bytes().len() {
        let problem = Index::from_bytes(&index.as_bytes()[..len]).unwrap_err();
        assert!(matches!(problem, OpenProblem::Truncated(at) if at == len as u64), "{problem}");
    }
}

#[test]
fn a_later_version_or_layout_is_newer_but_a_new_section_is_skipped() {
    let mut bytes = small_index().as_bytes().to_vec();
    bytes[8] = 3;
    assert!(Index::from_bytes(&bytes).unwrap_err().to_string().contains("newer fmidx (format"));
    let problem = open_edited(|header, _| header.layout = 77).unwrap_err();
    assert!(problem.to_string().contains("newer fmidx (layout 77)"));

    let extended = open_edited(|_, table| table.insert(0, Section { tag: *b"NEXT", ..table[3] }));
    assert!(extended.unwrap().contigs().eq(small_index().contigs()));
}

#[test]
fn every_section_but_one_is_needed_and_each_at_its_size() {
    for (number, section) in small_index().sections.iter().enumerate() {
        match open_edited(|_, table| table[number].tag = *b"GONE") {
            Ok(_) => assert_eq!(section.tag, tag::UNIQUE_LENGTHS),
            Err(missing) => assert!(missing.to_string().contains("is missing"), "{missing}"),
        }
        assert!(open_edited(|_, table| table[number].len += 8).is_err());
    }
}

#[test]
fn a_flipped_bit_in_a_small_section_is_noticed_on_opening() {
    let index = small_index();
    let table_end = size_of::<Header>() + size_of_val(&index.sections[..]);
    let large = [tag::TEXT, tag::KMERS, tag::SAMPLES, tag::BLOCKS, tag::UNIQUE_LENGTHS];
    let small = index.sections.iter().filter(|section| !large.contains(&section.tag));
    let bytes = small.flat_map(|section| section.offset..section.offset + section.len);
    for byte in bytes.map(|byte| byte as usize).chain(0..table_end) {
        let mut damaged = index.as_bytes().to_vec();
        damaged[byte] ^= 1 << (byte % 7);
        assert!(Index::from_bytes(&damaged).is_err(), "byte {byte}");
    }
}

#[test]
fn damage_behind_right_checksums_does_no_harm() {
    let (index, mut rng) = (small_index(), SmallRng::seed_from_u64(1));
    let mut opened = 0;
    for _ in 0..3000 {
        let mut bytes = index.as_bytes().to_vec();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..bytes.len() - 8);
            let value = [0, 0xff, 0x7f, 0x80, rng.random()][rng.random_range(0..5)];
            bytes[at..at + rng.random_range(1..=8)].fill(value);
        }
        reseal(&mut bytes);
        if let Ok(damaged) = Index::from_bytes(&bytes) {
            exercise(&damaged, &rng.random::<[u8; 12]>());
            opened += 1;
        }
    }
    assert!((500..2500).contains(&opened), "{opened}");
}

#[test]
fn other_files_are_told_apart() {
    let folder = tempfile::tempdir().unwrap();
    for file in ["two.1.bt2", "one.rev.1.ebwt", "one.1.ebwt", "bwa.fa", "bwa.fa.bwt", "gone.sa"] {
        std::fs::write(folder.path().join(file), ">chr1\nACGT\n").unwrap();
    }
    std::fs::write(folder.path().join("empty"), "").unwrap();
    for (file, expected) in [
        ("two", "an index of Bowtie 2,"),
        ("two.1.bt2", "an index of Bowtie 2,"),
        ("one", "an index of Bowtie,"),
        ("one.rev.1.ebwt", "an index of Bowtie,"),
        ("bwa.fa.bwt", "an index of BWA,"),
        ("gone", "an index of BWA,"),
        // A FASTA file is of use as it is, whatever lies beside it.
        ("bwa.fa", "not an fmidx index"),
        ("empty", "not an fmidx index"),
        ("", "not a regular file"),
        ("missing", "cannot open the index"),
    ] {
        let path = folder.path().join(file);
        let message = Index::open(&path).unwrap_err().to_string();
        assert!(message.starts_with(path.to_str().unwrap()), "{message}");
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn an_index_that_is_written_to_is_no_longer_intact() {
    use std::os::unix::fs::FileExt;
    let (file, bytes) =
        (tempfile::NamedTempFile::new().unwrap(), small_index().as_bytes().to_vec());
    std::fs::write(&file, &bytes).unwrap();
    let index = Index::open(&file).unwrap();
    for at in [13, bytes.len() - 1] {
        assert!(index.is_intact());
        file.as_file().write_all_at(&[!bytes[at]], at as u64).unwrap();
        assert!(!index.is_intact());
        file.as_file().write_all_at(&[bytes[at]], at as u64).unwrap();
    }
}
