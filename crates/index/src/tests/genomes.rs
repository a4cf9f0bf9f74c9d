//! What goes into an index comes out again, and what cannot is refused.

use md5::{Digest, Md5};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{awkward_contigs, genome_of};
use crate::internal::{Builder, ContigId, Internals, encode, is_sam_name, verify};
use crate::reference::filler::bases_of;
use crate::testing::{on_threads, repetitive};
use crate::{BuildError, BuildOptions, Genome, Index};

fn refusal(contigs: &[(&str, &[u8])]) -> String {
    Index::from_sequences(contigs).unwrap_err().to_string()
}

#[test]
fn contigs_come_back_however_their_letters_were_pushed() {
    let mut rng = SmallRng::seed_from_u64(1);
    for len in (1..900).step_by(23) {
        let contigs = awkward_contigs(&mut rng, len);
        let mut genome = Genome::new();
        for (name, letters) in &contigs {
            genome.start_contig(name.as_bytes(), &letters[..letters.len() / 9]).unwrap();
            letters.chunks(rng.random_range(1..70)).for_each(|line| genome.push(line).unwrap());
        }
        let index = Index::build(genome, &BuildOptions::default()).unwrap();
        let reference = index.reference();
        assert_eq!(index.contigs().len(), contigs.len());
        for ((contig, (name, given)), id) in index.contigs().zip(&contigs).zip((0..).map(ContigId))
        {
            let upper = given.to_ascii_uppercase();
            assert_eq!((contig.name, index.contig_name(id)), (&name[..], &name[..]));
            assert_eq!(contig.description, &given[..given.len() / 9]);
            assert_eq!(
                (contig.length, contig.md5),
                (upper.len() as u64, Md5::digest(&upper).into())
            );

            let span = reference.span(id);
            assert_eq!([span.start, span.end - 1].map(|at| reference.contig_at(at)), [id; 2]);
            let from = rng.random_range(0..upper.len());
            let to = rng.random_range(from..=upper.len());
            let (mut letters, mut codes) = (Vec::new(), Vec::new());
            reference.letters(span.start + from as i64..span.start + to as i64, &mut letters);
            assert_eq!(letters, upper[from..to]);
            reference.codes(span.clone(), &mut codes);
            assert!(codes.into_iter().eq(upper.iter().map(|&letter| encode(letter))));
            for (position, &letter) in span.zip(&upper) {
                let stored = b"ACGT"[usize::from(reference.text.base(position))];
                assert!(bases_of(letter).unwrap_or(&[letter]).contains(&stored));
            }
        }
    }
}

#[test]
fn empty_contigs_are_left_out_and_those_of_n_kept() {
    let contigs = [("a", &b""[..]), ("b", b"NNN"), ("c", b""), ("d", b"nnUu"), ("e", b"")];
    let genome = Genome::from_sequences(&contigs).unwrap();
    assert_eq!(genome.empty_contigs().collect::<Vec<_>>(), ["a", "c", "e"]);
    let index = Index::build(genome, &BuildOptions::default()).unwrap();
    let kept: Vec<_> = index.contigs().map(|contig| (contig.name, contig.length)).collect();
    assert_eq!(kept, [("b", 3), ("d", 4)]);
    let mut letters = Vec::new();
    index.reference().letters(0..7, &mut letters);
    assert_eq!(letters, b"NNNNNTT");
}

#[test]
fn names_outside_the_specification_are_kept_as_they_are() {
    let odd: [&[u8]; 9] =
        [b"c:1-9(+)", b"a,b", b"g[3]", b"*x", b"=x", b"a\\\"b", "é".as_bytes(), b"\xe9", b"\xe8"];
    let mut genome = Genome::new();
    for name in odd {
        assert!(!is_sam_name(name));
        genome.start_contig(name, b"").unwrap();
        genome.push(b"ACGT").unwrap();
    }
    assert!(is_sam_name(b"HLA-A*01:01=|#"));
    let index = Index::build(genome, &BuildOptions::default()).unwrap();
    assert!(index.contigs().map(|contig| contig.name_bytes).eq(odd));
    assert!(index.contigs().map(|contig| contig.name).eq(odd.map(String::from_utf8_lossy)));
    verify(&index, &|_, _| ()).unwrap();
}

#[test]
fn the_md5_is_of_the_letters_that_were_given_and_those_come_back() {
    let mut rng = SmallRng::seed_from_u64(3);
    for symbols in [&b"ACGUacgu"[..], b"ACGTUuNX.", b"AN.", b"ACGTACGTACGTxU"].repeat(8) {
        let contigs = [200, 1, 77].map(|len| repetitive(&mut rng, len, symbols));
        let mut genome = Genome::new();
        for (name, letters) in b"abc".chunks(1).zip(&contigs) {
            genome.start_contig(name, b"").unwrap();
            letters.chunks(rng.random_range(1..70)).for_each(|line| genome.push(line).unwrap());
        }
        let index = Index::build(genome, &BuildOptions::default()).unwrap();
        verify(&index, &|_, _| ()).unwrap();
        for (number, (contig, given)) in index.contigs().zip(&contigs).enumerate() {
            let upper = given.to_ascii_uppercase();
            assert_eq!(contig.md5[..], Md5::digest(&upper)[..]);
            let from = rng.random_range(0..contig.length);
            let own = index.own_letters(number, from..contig.length).unwrap();
            assert_eq!(own, upper[from as usize..]);
        }
    }
}

#[test]
fn bad_contigs_are_refused_by_name() {
    assert!(refusal(&[("x", b"A"), ("y", b"C"), ("x", b"G")]).contains("named \"x\""));
    for name in ["", "*", "=", "a b", "a\tb", "a\nb", "a\0b"] {
        let expected = format!("cannot hold the contig name \"{}\"", name.escape_debug());
        assert!(refusal(&[(name, b"A")]).contains(&expected), "{name}");
    }
    let protein = refusal(&[("x", b"ACG"), ("y", b"ACGTACGTAE")]);
    assert!(protein.starts_with("base 10 of contig \"y\" is 'E'"), "{protein}");
    assert!(refusal(&[("x", b"")]).contains("no bases"));
    assert!(matches!(Genome::new().push(b"A"), Err(BuildError::Unnamed)));
}

#[test]
fn threads_memory_and_target_do_not_change_the_bytes() {
    // Large enough for the file to have several huge pages.
    let mut rng = SmallRng::seed_from_u64(2);
    let genome = genome_of(&awkward_contigs(&mut rng, 400_000));
    let builder = |memory| {
        let options = BuildOptions { memory, sample_rate: Some(1), ..BuildOptions::default() };
        Builder::new(genome.clone(), &options)
    };
    let roomy = on_threads(1, || builder(None).unwrap().in_memory(&|_, _| ()).unwrap());
    let file = tempfile::NamedTempFile::new().unwrap();
    on_threads(3, || {
        let Err(BuildError::Memory { needed, allowed: 1 }) = builder(Some(1)) else { panic!() };
        assert!(builder(Some(needed - 1)).is_err());
        let tight = builder(Some(needed)).unwrap();
        let promised = tight.file_size();
        let size = tight.write(file.as_file(), &|_, _| ()).unwrap();
        assert!((size..size + 2048).contains(&promised));
    });
    assert!(std::fs::read(file.path()).unwrap() == roomy.as_bytes());
}
