use fmidx_record::cigar::Op;
use rand::prelude::*;

use super::*;
use crate::context::MAX_QUERY_LEN;
use crate::extend::ungapped::QuickCheck;
use crate::testing::*;

fn ops(found: &Candidates, place: &Candidate) -> Vec<(Op, usize)> {
    let mut ops = Vec::new();
    found.for_each_op(place, |op, len| ops.push((op, len)));
    ops
}

fn blocks(context: &Context<'_>, read: &PackedRead, on: Diagonal) -> Vec<[u64; MASKS_PER_VECTOR]> {
    let mut blocks = vec![[0; MASKS_PER_VECTOR]; read.vector_count()];
    read.compare(context.reference.text, on.reverse(), on.start(), &mut blocks);
    blocks
}

#[test]
fn one_gap_is_put_where_dynamic_programming_puts_it() {
    let (genome, rng) = (Genome::unique(), &mut SmallRng::seed_from_u64(1));
    let (context, mut found) = (genome.context(), Candidates::default());
    let (mut banded, mut gapped, mut clipped) = (Banded::new(&context), 0, 0);
    for _ in 0..2000 {
        let (start, len) = (rng.random_range(100..3000), rng.random_range(60..200));
        let (cut, gap) = (rng.random_range(0..len), rng.random_range(1..30usize));
        let (mut bases, mut shift) = (genome.bases[start..start + len + gap].to_vec(), gap as i32);
        if rng.random() {
            bases.drain(cut..cut + gap);
        } else {
            bases.splice(cut..cut, (0..gap).map(|_| *b"ACGT".choose(rng).unwrap()));
            shift = -shift;
        }
        let errors = Vec::from_iter((0..bases.len()).filter(|_| rng.random_bool(0.02)));
        let (bases, reverse, mut start) = (changed(&bases, &errors), rng.random(), start as i64);
        let read = packed(&if reverse { reversed(&bases) } else { bases });
        if rng.random() {
            (start, shift) = (start + i64::from(shift), -shift);
        }

        let own = Diagonal::new(start, reverse);
        let masks = Vec::from_iter(read.mismatch_masks(context.reference.text, reverse, start));
        let ungapped = context.clips.best(true, &read, reverse, &masks);
        found.start(&context, read.len(), 30);
        let reach = DiagonalRange::of(1 << (64 + shift), 64);
        let pending = Pending { least_loss: 0, ungapped, diagonal: own, reach };
        let Some(quick) = OneGap::new(&context).align(&context, &read, &mut found, pending) else {
            continue;
        };
        let band = Band::Over(reach, i32::MIN);
        let slow = banded.align(&context, &read, &mut found, own, band, quick.contig).unwrap();
        assert_eq!(quick.fit.loss, slow.fit.loss);
        if quick.cigar.is_empty() {
            clipped += 1;
        } else {
            assert_eq!((quick.fit, &quick.span), (slow.fit, &slow.span));
            assert_eq!(ops(&found, &quick), ops(&found, &slow));
            gapped += 1;
        }
    }
    assert!(gapped > 500 && clipped > 100, "{gapped} {clipped}");
}

#[test]
fn an_end_passes_the_check_only_if_dynamic_programming_would_leave_it_alone() {
    let (genome, rng) = (Genome::unique(), &mut SmallRng::seed_from_u64(1));
    let (context, mut found) = (genome.context(), Candidates::default());
    let (mut banded, ends) = (Banded::new(&context), ends::EndCheck::new(&context));
    let (mut passed, mut gapped) = (0, 0);
    for _ in 0..3000 {
        let (start, len) = (rng.random_range(100..3000), rng.random_range(90..200));
        let (from_end, gap) = (rng.random_range(1..40), rng.random_range(1..=7));
        let (is_last, mut bases) = (rng.random(), genome.bases[start..start + len].to_vec());
        let cut = if is_last { len - from_end - gap } else { from_end };
        let mut random =
            |len: usize| Vec::from_iter((0..len).map(|_| *b"ACGT".choose(rng).unwrap()));
        match start % 3 {
            0 => drop(bases.drain(cut..cut + gap)),
            1 => drop(bases.splice(cut..cut, random(gap))),
            _ if is_last => drop(bases.splice(cut.., random(len - cut))),
            _ => drop(bases.splice(..cut, random(cut))),
        }
        let shift = if is_last { 0 } else { len as i64 - bases.len() as i64 };
        let errors = Vec::from_iter((0..bases.len()).filter(|_| rng.random_bool(0.02)));
        let (read, on) =
            (packed(&changed(&bases, &errors)), Diagonal::new(start as i64 + shift, false));
        let masks = Vec::from_iter(read.mismatch_masks(context.reference.text, false, on.start()));
        let ungapped = Ungapped::best(&context, &read, on, &masks);
        found.start(&context, read.len(), 30);
        let (band, contig) =
            (Band::Over(DiagonalRange::default(), i32::MIN), context.reference.contig_at(0));
        let slow = banded.align(&context, &read, &mut found, on, band, contig).unwrap();
        let gaps = ops(&found, &slow)
            .iter()
            .filter(|op| matches!(op.0, Op::Insertion | Op::Deletion))
            .count();
        if ends.may_gain(&context, &read, [on; 2], ungapped) {
            gapped += usize::from(gaps > 0);
        } else {
            // Two gaps that pay only together are beyond it.
            assert!(slow.fit.loss == ungapped.loss || gaps > 1, "{slow:?} {ungapped:?}");
            passed += 1;
        }
    }
    assert!(passed > 900 && gapped > 1200 && passed + gapped > 2700, "{passed} {gapped}");
}

#[test]
fn a_distant_kmer_is_a_hint_only_with_its_neighbour() {
    let genome = Genome::unique();
    let context = genome.context();
    // After 64 bases the read has so many from 20 further on, and then unrelated ones.
    for (shifted, shift) in [(8, None), (16, Some(20))] {
        let parts = [1000..1064, 1084..1084 + shifted, 2000..2032];
        let read = packed(&parts.map(|part| &genome.bases[part]).concat());
        let (on, window) = (Diagonal::new(1000, false), &mut KmerWindow::default());
        let blocks = blocks(&context, &read, on);
        let masks = &blocks.as_flattened()[..read.mask_count()];
        let check = QuickCheck::new(&context, &read, on, &blocks, 30, true);
        let hints = GapHints::seek(&context, &read, check, &blocks, 80, window).unwrap();
        let ungapped = context.clips.best(true, &read, false, masks);
        assert_eq!(hints.estimate(&context, &read, on, ungapped).1.only(), shift);
    }
}

#[test]
fn a_gap_is_hinted_at_wherever_it_is_in_a_read_of_any_length() {
    let (genome, rng) = (Genome::unique(), &mut SmallRng::seed_from_u64(1));
    let context = genome.context();
    for len in (64..=MAX_QUERY_LEN).step_by(9) {
        let (gap, after) = (rng.random_range(1..=5), rng.random_range(24..len - 32));
        for cut in [len - after, len - 24] {
            let mut bases = genome.bases[1000..1000 + len + gap].to_vec();
            bases.drain(cut..cut + gap);
            bases[3] = if rng.random() { b'N' } else { bases[3] };
            let (read, on) = (packed(&bases), Diagonal::new(1000, false));
            let (blocks, window) = (blocks(&context, &read, on), &mut KmerWindow::default());
            let check = QuickCheck::new(&context, &read, on, &blocks, 30, true);
            // The limit leaves room for the k-mer that the gap is in, and for chance.
            let hints = GapHints::seek(&context, &read, check, &blocks, 19, window).unwrap();
            let masks = &blocks.as_flattened()[..read.mask_count()];
            let ungapped = Ungapped::best(&context, &read, on, masks);
            let (_, reach) = hints.estimate(&context, &read, on, ungapped);
            assert_eq!(reach.only(), Some(gap as i32), "{len} {cut}");
        }
    }
}
