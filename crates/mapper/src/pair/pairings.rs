//! The ways to pair two reads' candidates.
//!
//! Any candidate of one read may go with any of the other's, at the price of their lying apart.
//! Only the proper pairings, which pay less, are listed.

use std::ops::Deref;

use fmidx_record::vector::{VECTOR_LEN, mask};

use super::insert_sizes::InsertSizes;
use crate::extend::{Candidate, Candidates};
use crate::mapq::Fragment;

/// Up to this many combinations, trying each is quicker than first filtering by distance.
const FEW_COMBINATIONS: usize = 16;

/// A candidate of each read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pairing {
    pub candidates: [usize; 2],
    /// The sum of both reads' costs and `fragment_cost`.
    pub cost: i32,
    pub fragment_cost: i32,
    pub proper: bool,
}

impl Pairing {
    #[inline(always)]
    fn new(reads: [&Candidates; 2], [i, j]: [usize; 2], fragment_cost: i32, proper: bool) -> Self {
        let cost = reads[0][i].fit.cost + reads[1][j].fit.cost + fragment_cost;
        Self { candidates: [i, j], cost, fragment_cost, proper }
    }

    #[inline(always)]
    pub fn fragment(self, sizes: &InsertSizes, reads: [&Candidates; 2]) -> Fragment {
        sizes.fragment(self.chosen(reads), self.fragment_cost, self.proper)
    }

    #[inline(always)]
    pub fn chosen(self, reads: [&Candidates; 2]) -> [&Candidate; 2] {
        [&reads[0][self.candidates[0]], &reads[1][self.candidates[1]]]
    }
}

/// The proper pairings of one fragment. It dereferences to a slice of them.
#[derive(Default)]
pub struct Pairings {
    list: Vec<Pairing>,
    starts: Vec<u32>,
}

impl Deref for Pairings {
    type Target = [Pairing];

    #[inline(always)]
    fn deref(&self) -> &[Pairing] {
        &self.list
    }
}

impl Pairings {
    /// Lists the proper pairings. Returns a cheapest pairing, proper or not, if both have a place.
    #[inline(always)]
    pub fn collect(&mut self, sizes: &InsertSizes, reads: [&Candidates; 2]) -> Option<Pairing> {
        self.list_proper(sizes, reads);
        let apart =
            Pairing::new(reads, [reads[0].cheapest()?, reads[1].cheapest()?], sizes.apart, false);
        let proper = self.list.iter().min_by_key(|pairing| pairing.cost);
        Some(proper.copied().filter(|proper| proper.cost <= apart.cost).unwrap_or(apart))
    }

    #[inline(always)]
    fn list_proper(&mut self, sizes: &InsertSizes, reads: [&Candidates; 2]) {
        let [firsts, seconds] = reads;
        self.list.clear();
        let mut try_pair = |i: usize, j: usize| {
            if let Some(cost) = sizes.pair_cost(&firsts[i], &seconds[j]) {
                self.list.push(Pairing::new(reads, [i, j], cost, true));
            }
        };
        if firsts.len() * seconds.len() <= FEW_COMBINATIONS {
            (0..firsts.len()).for_each(|i| (0..seconds.len()).for_each(|j| try_pair(i, j)));
            return;
        }
        // The low bits of the starts tell, 32 at a time, which are too far apart.
        self.starts.clear();
        self.starts.extend(seconds.iter().map(|second| second.span.start as u32));
        self.starts.resize(seconds.len().next_multiple_of(VECTOR_LEN), 0);
        let reach =
            sizes.reach(firsts.read_len().max(seconds.read_len())).min(i32::MAX.into()) as u32;
        for (i, first) in firsts.iter().enumerate() {
            let from = (first.span.start as u32).wrapping_sub(reach);
            for (block, starts) in
                (0..).step_by(VECTOR_LEN).zip(self.starts.as_chunks::<VECTOR_LEN>().0)
            {
                let mut near = mask(|j| starts[j].wrapping_sub(from) <= 2 * reach);
                near &= u32::MAX >> (block + VECTOR_LEN).saturating_sub(seconds.len());
                while near != 0 {
                    try_pair(i, block + near.trailing_zeros() as usize);
                    near &= near - 1;
                }
            }
        }
    }

    /// The lead of `best` over the next proper pairing that moves both reads.
    #[inline(always)]
    pub fn lead(&self, best: Pairing) -> Option<i32> {
        let moves_both =
            |other: &&Pairing| (0..2).all(|mate| other.candidates[mate] != best.candidates[mate]);
        self.list.iter().filter(moves_both).map(|other| other.cost - best.cost).min()
    }
}
