//! Single reads in unique sequence: gaps, clips, splits, and the extremes of length.

use fmidx_mapper::{Effort, Mode, Strands};
use fmidx_record::Read;
use rand::Rng;

use crate::harness::*;

fn genome() -> (Vec<u8>, Bench) {
    let genome = dna(&mut rng(1), 200_000);
    let bench = Bench::new(&[&genome]);
    (genome, bench)
}

#[test]
fn exact_reads_of_every_length_align_on_both_strands_at_every_effort() {
    let (genome, mut bench) = genome();
    let forward: Vec<_> = (15..700).map(|len| genome[100 * len..][..len].to_vec()).collect();
    let backward: Vec<_> = forward.iter().map(|read| reversed(read)).collect();
    for effort in [Effort::VeryFast, Effort::Fast, Effort::Sensitive, Effort::VerySensitive] {
        bench.options.effort = effort;
        for (reads, reverse) in [(&forward, false), (&backward, true)] {
            for (len, placed) in (15..).zip(bench.singles(&without_qualities(reads))) {
                assert_eq!(placed.place(), (100 * len, &*format!("{len}M")));
                assert_eq!(placed.hit().reverse, reverse);
                assert!(len < 100 || placed.hit().mapq == 60, "{len}: {placed:?}");
            }
        }
    }
}

#[test]
fn indels_of_up_to_fifty_bases_become_one_gap() {
    let (genome, bench) = genome();
    let mut rng = rng(2);
    for len in 1..=50 {
        let start = 1000 * len;
        let deleted = [&genome[start..][..75], &genome[start + 75 + len..][..75]].concat();
        let inserted = [&genome[start..][..60], &dna(&mut rng, len), &genome[start + 60..][..90]];
        for (read, gap) in [(deleted, format!("M{len}D")), (inserted.concat(), format!("M{len}I"))]
        {
            let (forward, backward) = (bench.one(&read), bench.one(&reversed(&read)));
            assert_eq!(forward.place(), backward.place());
            assert_eq!(forward.hit().start, start, "{forward:?}");
            assert!(forward.hit().cigar.contains(&gap), "{forward:?}");
            assert_eq!(forward.hit().score, 150 - 6 - len as i32);
        }
    }
}

#[test]
fn an_indel_near_an_end_is_a_gap_or_a_clip_and_never_a_tail_of_mismatches() {
    let (genome, bench) = genome();
    for (i, (tail, len)) in (1..30).flat_map(|tail| (1..6).map(move |len| (tail, len))).enumerate()
    {
        let (start, head) = (500 * i, 100 - tail);
        let read = [&genome[start..][..head], &genome[start + head + len..][..tail]].concat();
        let placed = bench.one(&read);
        let penalty = if placed.hit().cigar.ends_with('S') { 5 } else { 0 };
        let best = (100 - 6 - len as i32).max(head as i32 - 5);
        assert!(placed.hit().score - penalty >= best, "{tail} {len}: {placed:?}");
    }
}

#[test]
fn an_adapter_is_clipped_unless_the_mode_is_end_to_end() {
    let (genome, mut bench) = genome();
    let adapter: Vec<u8> = genome[5090..5100].iter().map(|&base| complement(base)).collect();
    let read = [&genome[5000..5090], &adapter].concat();
    assert_eq!(bench.one(&read).place(), (5000, "90M10S"));
    assert_eq!(bench.one(&reversed(&read)).place(), (5000, "90M10S"));
    bench.options.mode = Mode::EndToEnd;
    let placed = bench.one(&read);
    assert_eq!(placed.hit().start, 5000);
    assert!(!placed.hit().cigar.contains('S'));
}

#[test]
fn the_scores_choose_between_a_clip_and_mismatches() {
    let (genome, mut bench) = genome();
    let read = changed(&genome[300..400], &[97, 99]);
    assert_eq!(bench.one(&read).place(), (300, "97M3S"));
    bench.options.scoring.clip = 10;
    assert_eq!(bench.one(&read).place(), (300, "100M"));
    bench.options.scoring.min_score = Some(98);
    assert_eq!(bench.one(&read).primary, None);
}

#[test]
fn a_chimeric_read_gets_a_supplementary_record() {
    let (genome, bench) = genome();
    let mut read = [&genome[1000..1090], &reversed(&genome[90_000..90_060])[..]].concat();
    read[88..92].fill(b'N');
    let placed = bench.one(&read);
    assert_eq!(placed.place(), (1000, "88M62S"));
    let [part] = &placed.supplementary[..] else { panic!("{placed:?}") };
    assert_eq!((part.start, part.reverse, &*part.cigar), (90_000, true, "58M92S"));
    assert!(part.mapq >= 30);
}

#[test]
fn no_alignment_passes_a_contig_end_or_rests_on_filler() {
    let genome = dna(&mut rng(3), 6000);
    let mut last = genome[4000..].to_vec();
    last[1000..1500].fill(b'N');
    let bench = Bench::new(&[&genome[..2000], &genome[2000..4000], &last]);
    let across = bench.one(&genome[1920..2020]);
    assert_eq!((across.hit().contig, across.place()), (0, (1920, "80M20S")));
    let across = bench.one(&genome[1980..2080]);
    assert_eq!((across.hit().contig, across.place()), (1, (0, "20S80M")));
    assert_eq!(bench.one(&genome[4930..5030]).place(), (930, "70M30S"));
    for read in [&[b'N'; 100][..], b"", b"A", &genome[5100..5200]] {
        assert_eq!(bench.one(read).primary, None);
    }
}

#[test]
fn a_forbidden_strand_is_not_used() {
    let (genome, mut bench) = genome();
    let reads = [genome[..100].to_vec(), reversed(&genome[..100])];
    for (strands, expected) in
        [(Strands::Forward, [true, false]), (Strands::Reverse, [false, true])]
    {
        bench.options.strands = strands;
        assert_eq!(reads.each_ref().map(|read| bench.one(read).primary.is_some()), expected);
    }
}

#[test]
fn short_reads_align_with_any_two_mismatches() {
    let (genome, bench) = genome();
    let offsets = (0..30).flat_map(|first| (0..first).map(move |second| [first, second]));
    let reads: Vec<_> = offsets.map(|offsets| changed(&genome[7000..7030], &offsets)).collect();
    for placed in bench.singles(&without_qualities(&reads)) {
        assert!((7000..7010).contains(&placed.hit().start), "{placed:?}");
    }
}

#[test]
fn random_reads_are_unaligned_or_have_no_quality() {
    let (_, bench) = genome();
    let mut rng = rng(4);
    let reads: Vec<_> = (0..10_000).map(|i| dna(&mut rng, 18 + i % 140)).collect();
    for placed in bench.singles(&without_qualities(&reads)) {
        assert!(placed.primary.as_ref().is_none_or(|hit| hit.mapq == 0), "{placed:?}");
    }
}

#[test]
fn a_long_noisy_read_gets_one_alignment() {
    let (genome, bench) = genome();
    let mut rng = rng(5);
    let mut read = mutated(&mut rng, &genome[50_000..150_000], 0.02);
    for _ in 0..200 {
        read.remove(rng.random_range(100..90_000));
        read.insert(rng.random_range(100..90_000), b'A');
    }
    for read in [reversed(&read), read] {
        let placed = bench.one(&read);
        assert!((50_000..50_020).contains(&placed.hit().start));
        assert!(placed.hit().score > 85_000 && placed.supplementary.is_empty());
    }
}

#[test]
fn the_lowest_score_applies_to_the_whole_of_a_long_read() {
    let (genome, mut bench) = genome();
    let read = changed(&genome[5000..7000], &[300, 1500]);
    for (min_score, expected) in [(1990, Some(1990)), (1991, None)] {
        bench.options.scoring.min_score = Some(min_score);
        assert_eq!(bench.one(&read).primary.map(|hit| hit.score), expected);
    }
}

#[test]
fn a_loose_match_or_a_small_part_has_little_quality() {
    let (genome, bench) = genome();
    let loose = changed(&genome[..150], &Vec::from_iter((40..140).step_by(9)));
    let part = [&[b'N'; 70], &genome[1000..1030]].concat();
    assert_eq!([loose, part].map(|read| bench.one(&read).hit().mapq), [27, 20]);
}

#[test]
fn scattered_poor_bases_leave_a_unique_read_its_quality() {
    let (genome, bench) = genome();
    let mut qualities = [b'I'; 100];
    qualities.iter_mut().step_by(9).for_each(|quality| *quality = b'#');
    let bases = changed(&genome[..100], &[9, 45, 54, 81]);
    assert!(bench.singles(&[Read { bases: &bases, qualities: &qualities }])[0].hit().mapq >= 40);
}
