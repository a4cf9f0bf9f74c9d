//! Optical duplicates: copies that lie so close on the flow cell that they are one cluster.
//!
//! Two points are close if neither x nor y differs by more than a distance, and a cluster is all
//! that closeness connects. A sweep along x holds the points that are close in x, ordered by y. A
//! new point need only be joined to its two neighbours in that order, since any others that it is
//! close to are close to those. So a set of n copies takes n log n steps, however crowded.

use std::collections::BTreeSet;

/// Only points of one group can be close.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub group: u32,
    pub x: u32,
    pub y: u32,
}

/// Which of the points are optical duplicates: all of each cluster but its first.
pub(super) fn duplicates(
    all: impl Iterator<Item = Option<Point>>,
    distance: u32,
) -> impl Iterator<Item = usize> {
    let (mut points, mut parents) = (Vec::new(), Vec::new());
    for (i, point) in all.enumerate() {
        points.extend(point.map(|Point { group, x, y }| (group, x, y, i)));
        parents.push(i);
    }
    points.sort_unstable();
    for points in points.chunk_by(|a, b| a.0 == b.0).filter(|points| points.len() > 1) {
        let (mut near, mut oldest) = (BTreeSet::new(), 0);
        for &(_, x, y, i) in points {
            while let (_, old_x, old_y, old) = points[oldest]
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
