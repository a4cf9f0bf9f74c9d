//! Optical duplicates: copies that lie so close on the flow cell that they are one cluster.
//!
//! Two spots are close if neither x nor y differs by more than a distance, and a cluster is all
//! that closeness connects. A sweep along x holds the spots that are close in x, ordered by y. A
//! new spot need only be joined to its two neighbours in that order, since any others that it is
//! close to are close to those. So a set of n copies takes n log n steps, however crowded.

use std::collections::BTreeSet;

/// Which of the locations are optical duplicates: all of each cluster but its first.
pub(super) fn duplicates<S: Ord + Copy>(
    locations: impl Iterator<Item = Option<(S, u32, u32)>>,
    distance: u32,
) -> impl Iterator<Item = usize> {
    let (mut spots, mut parents) = (Vec::new(), Vec::new());
    for (i, location) in locations.enumerate() {
        spots.extend(location.map(|(surface, x, y)| (surface, x, y, i)));
        parents.push(i);
    }
    spots.sort_unstable();
    for spots in spots.chunk_by(|a, b| a.0 == b.0).filter(|spots| spots.len() > 1) {
        let (mut near, mut oldest) = (BTreeSet::new(), 0);
        for &(_, x, y, i) in spots {
            while let (_, old_x, old_y, old) = spots[oldest]
                && x - old_x > distance
            {
                near.remove(&(old_y, old));
                oldest += 1;
            }
            let neighbours = [near.range(..(y, i)).next_back(), near.range((y, i)..).next()];
            for &(other_y, other) in neighbours.into_iter().flatten() {
                if y.abs_diff(other_y) <= distance {
                    let (a, b) = (root(&mut parents, i), root(&mut parents, other));
                    parents[a.max(b)] = a.min(b);
                }
            }
            near.insert((y, i));
        }
    }
    parents.into_iter().enumerate().filter(|(i, parent)| i != parent).map(|(i, _)| i)
}

/// The first member of a cluster, in a forest of disjoint sets. The path is halved on the way.
fn root(parents: &mut [usize], mut member: usize) -> usize {
    while parents[member] != member {
        parents[member] = parents[parents[member]];
        member = parents[member];
    }
    member
}
