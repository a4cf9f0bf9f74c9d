//! Which UMIs are misreadings of which: the directional method of UMI-tools (Smith, Heger and
//! Sudbery, 2017).
//!
//! A UMI takes in each that differs from it by a few substitutions and is about half as common or
//! less, and those take in others in turn. The commonest UMI that is still free begins each group.
//!
//! ```text
//! ACGT x 40  ->  ACGA x 3  ->  TCGA x 1       one molecule
//! ACCT x 31                                   another, as 40 is less than 2 x 31 - 1
//! ```
//!
//! Not all UMIs are compared. Deal the letters of each into k + 1 parts: two that differ in k
//! letters or fewer agree in a whole part. So only those with a part in common are looked at.

use std::collections::HashMap;

/// A UMI, and how many reads have it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tally<'a> {
    pub umi: &'a [u8],
    pub reads: usize,
}

impl Tally<'_> {
    fn outnumbers(&self, other: &Self) -> bool {
        self.reads + 1 >= 2 * other.reads
    }

    fn is_within(&self, edits: usize, other: &Self) -> bool {
        let differing = self.umi.iter().zip(other.umi).filter(|(a, b)| a != b);
        self.umi.len() == other.umi.len() && differing.count() <= edits
    }

    /// A hash of each part. A part is every so many letters, so that a fixed spacer fills none.
    fn parts(&self, count: usize) -> impl Iterator<Item = u64> {
        const PRIME: u64 = 257;
        (0..count).map(move |part| {
            let letters = self.umi.iter().skip(part).step_by(count);
            letters.fold(part as u64 + 1, |hash, &it| hash.wrapping_mul(PRIME) ^ u64::from(it))
        })
    }
}

/// For each of `tallies`, the one that began its group. They must differ, and be in falling order
/// of their reads.
pub(super) fn group(tallies: &[Tally<'_>], edits: usize) -> Vec<usize> {
    const FREE: usize = usize::MAX;
    if tallies.len() == 1 {
        return vec![0];
    }
    let mut with_part = HashMap::<u64, Vec<usize>>::new();
    for (i, tally) in tallies.iter().enumerate() {
        tally.parts(edits + 1).for_each(|part| with_part.entry(part).or_default().push(i));
    }
    let (mut groups, mut unsearched) = (vec![FREE; tallies.len()], Vec::new());
    for first in 0..tallies.len() {
        if groups[first] == FREE {
            groups[first] = first;
            unsearched.push(&tallies[first]);
        }
        while let Some(member) = unsearched.pop() {
            for part in member.parts(edits + 1) {
                let others = with_part.entry(part).or_default();
                let rarer = others.partition_point(|&i| !member.outnumbers(&tallies[i]));
                // Those that have a group leave the list, so that a crowded one soon grows short.
                let has_group = |&mut i: &mut usize| {
                    if groups[i] == FREE && member.is_within(edits, &tallies[i]) {
                        groups[i] = first;
                        unsearched.push(&tallies[i]);
                    }
                    groups[i] != FREE
                };
                others.extract_if(rarer.., has_group).for_each(drop);
            }
        }
    }
    groups
}

#[cfg(test)]
pub(crate) mod tests {
    use std::collections::BTreeSet;

    use rand::prelude::*;

    use super::*;

    /// The method as it is published: every UMI is compared with every other.
    pub(crate) fn naive_groups(tallies: &[(&[u8], usize)], edits: usize) -> Vec<usize> {
        let has_edge = |from: usize, to: usize| {
            let ((a, many), (b, few)) = (tallies[from], tallies[to]);
            let distance = (0..a.len()).filter(|&i| a.get(i) != b.get(i)).count();
            a.len() == b.len() && distance <= edits && many >= 2 * few - 1
        };
        let mut groups = vec![None; tallies.len()];
        for first in 0..tallies.len() {
            if groups[first].is_none() {
                let (mut reached, mut searched) = (vec![first], 0);
                let mut others = Vec::from_iter((0..tallies.len()).filter(|&i| i != first));
                while let Some(&from) = reached.get(searched) {
                    reached.extend(others.extract_if(.., |&mut to| has_edge(from, to)));
                    searched += 1;
                }
                reached.into_iter().for_each(|i| _ = groups[i].get_or_insert(first));
            }
        }
        groups.into_iter().flatten().collect()
    }

    fn groups(tallies: &[(&[u8], usize)], edits: usize) -> Vec<usize> {
        group(&Vec::from_iter(tallies.iter().map(|&(umi, reads)| Tally { umi, reads })), edits)
    }

    fn random_tallies<'a>(umis: &'a [Vec<u8>], rng: &mut SmallRng) -> Vec<(&'a [u8], usize)> {
        let mut reads = || *[1, 1, 1, 2, 2, 3, 4, 5, 9, 40].choose(rng).unwrap();
        let distinct = BTreeSet::from_iter(umis);
        let mut tallies = Vec::from_iter(distinct.into_iter().map(|umi| (&umi[..], reads())));
        tallies.shuffle(rng);
        tallies.sort_by_key(|&(_, reads)| std::cmp::Reverse(reads));
        tallies
    }

    fn random_umi(letters: &[u8], len: usize, rng: &mut SmallRng) -> Vec<u8> {
        (0..len).map(|_| *letters.choose(rng).unwrap()).collect()
    }

    #[test]
    fn a_umi_takes_in_its_rarer_neighbours_and_theirs() {
        let tallies: [(&[u8], _); 7] = [
            (b"ACGT", 40),
            (b"ACCT", 21),
            (b"ACGA", 20),
            (b"TCGA", 1),
            (b"TTGA", 1),
            (b"ACG", 1),
            (b"GGGG", 1),
        ];
        assert_eq!(groups(&tallies, 1), [0, 1, 0, 0, 0, 5, 6]);
        assert_eq!(groups(&tallies, 0), [0, 1, 2, 3, 4, 5, 6]);
    }

    #[test]
    fn the_groups_are_those_of_comparing_all_with_all() {
        let rng = &mut SmallRng::seed_from_u64(1);
        for _ in 0..400 {
            let (len, edits) = (rng.random_range(0..14), rng.random_range(0..4));
            let letters = &b"ACGTN"[..rng.random_range(2..=5)];
            let umis = Vec::from_iter(
                (0..rng.random_range(1..120))
                    .map(|_| random_umi(letters, len + usize::from(rng.random_ratio(1, 10)), rng)),
            );
            let tallies = random_tallies(&umis, rng);
            assert_eq!(groups(&tallies, edits), naive_groups(&tallies, edits), "{tallies:?}");
        }
    }

    #[test]
    fn a_hundred_thousand_umis_each_take_in_their_misreading() {
        // The last two letters are a checksum, so that the molecules are two edits apart or more.
        let umi = |number: usize| {
            let codes = Vec::from_iter((0..10).map(|at| (number * 7) >> (2 * at) & 3));
            let sum = codes.iter().sum::<usize>() % 4;
            Vec::from_iter(codes.into_iter().chain([sum, sum]).map(|code| b"ACGT"[code]))
        };
        let mut umis = Vec::from_iter((0..50_000).chain(0..50_000).map(umi));
        umis[50_000..].iter_mut().enumerate().for_each(|(i, umi)| umi[i % 12] = b'N');
        let reads = |i: usize| if i < 50_000 { 5 } else { 2 };
        let tallies = Vec::from_iter(umis.iter().enumerate().map(|(i, it)| (&it[..], reads(i))));
        assert!(groups(&tallies, 1).into_iter().eq((0..50_000).chain(0..50_000)));
    }

    #[test]
    #[ignore = "a measurement"]
    fn time_a_hundred_thousand_random_umis() {
        let rng = &mut SmallRng::seed_from_u64(2);
        for (len, edits) in [(10, 1), (12, 1), (10, 2), (12, 2), (12, 3), (16, 3)] {
            let umis = Vec::from_iter((0..105_000).map(|_| random_umi(b"ACGT", len, rng)));
            let (tallies, began) = (random_tallies(&umis, rng), std::time::Instant::now());
            let molecules = BTreeSet::from_iter(groups(&tallies, edits)).len();
            println!("{len} bases, {edits} edits: {molecules} molecules in {:?}", began.elapsed());
        }
    }
}
