//! Samples and libraries that are unlike a simulator's, and what is learned of them.

use fmidx_mapper::BLOCK_READS;
use fmidx_record::Read;
use rand::Rng;
use rand::rngs::SmallRng;

use crate::harness::*;

fn genome() -> (SmallRng, Vec<u8>, Bench) {
    let mut rng = rng(1);
    let genome = dna(&mut rng, 100_000);
    let bench = Bench::new(&[&genome]);
    (rng, genome, bench)
}

/// Two inward reads of 100 bases from a fragment of `len`.
fn pair(rng: &mut SmallRng, genome: &[u8], len: usize) -> [Vec<u8>; 2] {
    let fragment = stretch(rng, genome, len);
    [fragment[..100].to_vec(), reversed(&fragment[len - 100..])]
}

#[test]
fn a_loose_match_is_sure_only_where_such_reads_are_common() {
    let (mut rng, genome, bench) = genome();
    let probe = changed(&genome[..100], &[10, 30, 50, 70, 90]);
    for (rates, mapq) in [([0.001, 0.001], 42), ([0.05, 0.05], 60), ([0.001, 0.05], 60)] {
        let mut reads = vec![probe.clone()];
        for i in 0..500 {
            let bases = stretch(&mut rng, &genome, 100);
            reads.push(mutated(&mut rng, &bases, rates[usize::from(i % 4 == 0)]));
        }
        assert_eq!(bench.run(&without_qualities(&reads), false)[0].hit().mapq, mapq, "{rates:?}");
    }
}

#[test]
fn pairs_of_a_far_strain_are_sure_even_after_a_head_of_a_near_one() {
    let (mut rng, genome, bench) = genome();
    let strain = mutated(&mut rng, &genome, 0.05);
    let reads =
        (0..2304).flat_map(|i| pair(&mut rng, if i < 1792 { &genome } else { &strain }, 400));
    let placed = bench.run(&without_qualities(&Vec::from_iter(reads)), true);
    assert!(percent(&placed[2 * 1792..], |read| read.mapq() == 60) >= 98);
}

#[test]
fn pairs_that_are_unlike_the_head_are_proper_unless_the_lengths_are_given() {
    let (mut rng, genome, bench) = genome();
    let lens = Vec::from_iter((0..2400).map(|i| if i < 1900 { 180 } else { 300 + i % 150 }));
    let reads = Vec::from_iter(lens.iter().flat_map(|&len| pair(&mut rng, &genome, len)));
    let reads = without_qualities(&reads);
    let (sample, tail) = (bench.learn(&reads, true), 7 * BLOCK_READS);
    let placed = bench.align(&reads, true, &sample);
    assert_eq!(percent(&placed, |read| read.proper), 100);
    assert_eq!(
        placed[tail..],
        bench.align(&reads[tail..], true, &sample.to_string().parse().unwrap())
    );
    let fixed = bench.pairs(&reads[3800..], sample.fragments().unwrap());
    assert_eq!(percent(&fixed, |read| read.proper), 0);
}

#[test]
fn mate_pairs_of_both_orientations_are_proper_and_rescued() {
    let (mut rng, genome, bench) = genome();
    let mut reads = Vec::new();
    for i in 0..400 {
        let mut mates = match i % 5 {
            0 => pair(&mut rng, &genome, 300 + i / 4),
            _ => pair(&mut rng, &genome, 2800 + i).map(|read| reversed(&read)),
        };
        if i < 10 {
            mates[1] = changed(&mates[1], &Vec::from_iter((9..95).step_by(9)));
        }
        reads.extend(mates);
    }
    assert_eq!(percent(&bench.run(&without_qualities(&reads), true), |read| read.proper), 100);
}

#[test]
fn placeholder_qualities_count_for_none() {
    let (mut rng, genome, mut bench) = genome();
    let bases = Vec::from_iter((0..100).map(|i| changed(&stretch(&mut rng, &genome, 100), &[i])));
    let expected = bench.run(&without_qualities(&bases), false);
    assert_eq!(percent(&expected, |read| read.mapq() == 60), 100);
    for quality in *b"!#+" {
        let qualities = &[quality; 100];
        let reads = Vec::from_iter(bases.iter().map(|bases| Read { bases, qualities }));
        assert_eq!(bench.run(&reads, false), expected);
    }

    bench = Bench::new(&[&genome, &changed(&genome[..100], &[50])]);
    let mut qualities = [b'I'; 100];
    qualities[50] = b'#';
    let mapqs = [false, true].map(|ignore| {
        bench.options.ignore_qualities = ignore;
        bench.run(&[Read { bases: &genome[..100], qualities: &qualities }], false)[0].mapq()
    });
    assert!(mapqs[0] <= 5 && mapqs[1] >= 25, "{mapqs:?}");
}

#[test]
fn a_gap_as_long_as_the_scores_allow_stays_in_one_cigar() {
    let (mut rng, genome, mut bench) = genome();
    for mode in [fmidx_mapper::Mode::Local, fmidx_mapper::Mode::EndToEnd] {
        bench.options.mode = mode;
        for len in (45..=100).step_by(5) {
            let (before, after) = (&genome[500 * len..][..125], &genome[500 * len + 125..]);
            // A second, short gap lies in one flank.
            let deleted = [&before[..50], &before[51..], &after[len..][..130]].concat();
            let inserted = [before, &dna(&mut rng, len), &after[..125]].concat();
            for (read, gap) in [(deleted, format!("M{len}D")), (inserted, format!("M{len}I"))] {
                for placed in [bench.one(&read), bench.one(&reversed(&read))] {
                    assert_eq!(placed.hit().start, 500 * len, "{placed:?}");
                    assert!(placed.hit().cigar.contains(&gap), "{gap}: {placed:?}");
                }
            }
        }
    }
}

#[test]
fn mates_that_overlap_fully_align_however_short_their_fragment() {
    let (mut rng, genome, bench) = genome();
    for len in 16..22 {
        let fragment = genome[1000 * len..][..len].to_vec();
        let mates =
            [fragment.clone(), reversed(&fragment)].map(|read| [read, vec![b'N'; 130]].concat());
        let placed = bench.run(&without_qualities(&mates), true);
        assert_eq!(placed[0].place(), (1000 * len, &*format!("{len}M130S")));
        assert_eq!(
            (placed[1].place(), placed[1].proper),
            ((1000 * len, &*format!("130S{len}M")), true)
        );
        let unrelated = [mates[0].clone(), dna(&mut rng, 150)];
        assert_eq!(bench.run(&without_qualities(&unrelated), true)[0].primary, None);
    }
}

#[test]
fn a_guide_between_constant_flanks_aligns_to_its_contig() {
    let mut rng = rng(2);
    let guides = Vec::from_iter((0..3000).map(|_| dna(&mut rng, 20)));
    let bench = Bench::new(&Vec::from_iter(guides.iter().map(Vec::as_slice)));
    let (left, right) = (dna(&mut rng, 23), dna(&mut rng, 32));
    for (contig, guide) in guides.iter().enumerate().take(200) {
        let placed = bench.one(&[&left[..], guide, &right].concat());
        assert_eq!((placed.hit().contig, placed.place()), (contig, (0, "23S20M32S")));
        assert!(placed.mapq() >= 20, "{placed:?}");
    }
    assert_eq!(bench.one(&[&left[..], &guides[0][..16], b"NNNN", &right].concat()).primary, None);
}

#[test]
fn short_foreign_reads_stay_unaligned() {
    let (mut rng, _, bench) = genome();
    let reads = Vec::from_iter((0..5000).map(|i| dna(&mut rng, 24 + i % 12)));
    let placed = bench.singles(&without_qualities(&reads));
    assert!(placed.iter().filter(|read| read.primary.is_some()).count() <= 3);
}

#[test]
fn a_short_run_of_one_base_does_not_place_a_long_read() {
    let (_, genome, _) = genome();
    let bench = Bench::new(&[&genome, &[&genome[..50], &[b'A'; 27][..], &genome[..50]].concat()]);
    let aligns = |core: &[u8]| bench.one(&[core, &[b'N'; 120]].concat()).primary.is_some();
    assert_eq!([aligns(&[b'A'; 27]), aligns(&genome[500..527])], [false, true]);
}

#[test]
fn masked_bases_near_an_end_are_not_dodged_by_a_gap_in_one_copy_and_a_clip_in_the_other() {
    let (mut rng, genome, _) = genome();
    let read = [&b"CCCCCT"[..], &dna(&mut rng, 40)].concat();
    let copy =
        |flank: &[u8], at: usize| [&genome[at..at + 500], flank, b"CCNN", &read[4..]].concat();
    let placed = Bench::new(&[&copy(b"CC", 0), &copy(b"AT", 500)]).one(&read);
    assert_eq!((placed.place(), placed.mapq()), ((502, "46M"), 0));
}

#[test]
fn an_n_of_the_reference_is_no_evidence_against_its_place() {
    let (mut rng, genome, _) = genome();
    let (mut masked, mut twice) = (genome[..10_000].to_vec(), genome[10_000..20_000].to_vec());
    masked.iter_mut().skip(50).step_by(100).for_each(|base| *base = b'R');
    twice.iter_mut().for_each(|base| *base = if rng.random_bool(0.07) { b'N' } else { *base });
    let bench = Bench::new(&[&masked, &genome[..10_000], &twice, &twice]);
    for start in (0..10_000).step_by(100) {
        assert_eq!(bench.one(&genome[start..][..100]).hit().mapq, 0);
    }
    let reads = Vec::from_iter(genome[10_000..20_000].chunks(40).map(<[u8]>::to_vec));
    let placed = bench.singles(&without_qualities(&reads));
    assert_eq!(percent(&placed, |read| read.mapq() <= 3), 100);
    assert!(percent(&placed, |read| read.primary.is_some()) >= 90);
}

#[test]
fn a_read_aligns_if_its_reverse_complement_does() {
    let (mut rng, genome, bench) = genome();
    let strain = mutated(&mut rng, &genome, 0.13);
    let reads = Vec::from_iter(strain.chunks(60).map(<[u8]>::to_vec));
    let flipped = Vec::from_iter(reads.iter().map(|read| reversed(read)));
    let [one, other] = [reads, flipped].map(|reads| bench.singles(&without_qualities(&reads)));
    let differing =
        one.iter().zip(&other).filter(|(a, b)| a.primary.is_some() != b.primary.is_some());
    assert!(
        differing.count() <= 3 && (50..99).contains(&percent(&one, |read| read.primary.is_some()))
    );
}

#[test]
fn both_sides_of_a_ligation_are_sure_and_the_first_may_be_primary() {
    let (_, genome, mut bench) = genome();
    let read = [&genome[1000..1032], b"NNNN", &genome[50_000..50_039]].concat();
    for (five_prime, starts) in [(false, [50_000, 1000]), (true, [1000, 50_000])] {
        bench.options.reporting.five_prime_primary = five_prime;
        let placed = bench.one(&read);
        let parts = [placed.hit(), &placed.supplementary[0]];
        assert_eq!(
            parts.map(|part| (part.start, part.mapq >= 40)),
            starts.map(|start| (start, true))
        );
    }
}
