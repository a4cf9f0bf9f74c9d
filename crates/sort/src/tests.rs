//! The sorter against a twin that holds everything, and compares every fragment with every other.

use std::cmp::Reverse;

use fmidx_record::fields::flag::*;
use rand::prelude::*;

use crate::duplicates::naive_groups;
use crate::runs::Plan;
use crate::*;

const CONTIGS: [u64; 3] = [40, 1 << 30, 4];
const CIRCLE: u32 = 2;
const DISTANCE: u32 = 3;
/// Each read group's library.
const LIBRARIES: [Option<&str>; 4] = [Some("b"), Some("a"), Some("b"), None];
const UMIS: [&str; 9] =
    ["AC-GT", "AC-GT", "AC-GT", "GT-AC", "GT-AC", "AC-GA", "GA-AC", "TC-GA", "A-G"];

#[derive(Clone)]
struct Read {
    flags: u16,
    /// The contig and the position.
    place: Option<(u32, u32)>,
    clips: [u32; 2],
    qualities: Vec<u8>,
}

impl Read {
    fn random(rng: &mut SmallRng, flags: u16) -> Self {
        let place =
            (flags & UNALIGNED == 0).then(|| (rng.random_range(0..3), rng.random_range(0..3)));
        let flags = flags | if rng.random() { REVERSE } else { 0 };
        let flags = flags | if rng.random_ratio(1, 10) { FAILED_QC } else { 0 };
        let len = if rng.random_ratio(1, 200) { 3000 } else { rng.random_range(4..6) };
        let qualities = (0..len).map(|_| [14, 15, 30][rng.random_range(0..3)]).collect();
        Self { flags, place, clips: [rng.random_range(0..2), rng.random_range(0..2)], qualities }
    }

    fn end(&self) -> (u32, i64, bool) {
        let (contig, position) = self.place.unwrap();
        let start = i64::from(position) - i64::from(self.clips[0]);
        let reverse = self.flags & REVERSE != 0;
        let end = if reverse { start + self.qualities.len() as i64 } else { start };
        let length = CONTIGS[contig as usize] as i64;
        (contig, if contig == CIRCLE { end.rem_euclid(length) } else { end }, reverse)
    }

    fn score(&self) -> u32 {
        let sum: u32 = self.qualities.iter().map(|&q| u32::from(q)).filter(|&q| q >= 15).sum();
        sum.min(16383) + if self.flags & FAILED_QC == 0 { 16384 } else { 0 }
    }
}

struct Fragment {
    group: usize,
    umi: &'static str,
    lane: u32,
    /// The tile, x and y.
    spot: (u32, u32, u32),
    reads: Vec<Read>,
}

impl Fragment {
    fn random(rng: &mut SmallRng) -> Self {
        let flags: &[u16] = match rng.random_range(0..12) {
            0 => &[0],
            1 => &[UNALIGNED],
            2 => &[0x41 | MATE_UNALIGNED, 0x81 | UNALIGNED],
            // As `--no-unal` leaves them.
            3 => &[0x41 | MATE_UNALIGNED],
            4 => &[0x81 | MATE_UNALIGNED],
            5 => &[0x41, 0x81, 0x841, 0x181, 0x181, 0x181],
            _ => &[0x41, 0x81],
        };
        Self {
            group: rng.random_range(0..LIBRARIES.len()),
            umi: UMIS.choose(rng).unwrap(),
            lane: 1 + u32::from(rng.random_ratio(1, 5)),
            spot: (rng.random_range(1..3), rng.random_range(0..9), rng.random_range(0..9)),
            reads: flags.iter().map(|&flags| Read::random(rng, flags)).collect(),
        }
    }

    /// Another copy of the same molecule.
    fn copy(&self, rng: &mut SmallRng) -> Self {
        let mut reads = self.reads.clone();
        reads[0].qualities.fill([14, 15, 30][rng.random_range(0..3)]);
        // It may be read from the other end.
        if let [first, second] = &mut reads[..]
            && rng.random()
        {
            (first.flags, second.flags) = (first.flags ^ 0xc0, second.flags ^ 0xc0);
            reads.reverse();
        }
        Self { reads, group: self.group, ..Self::random(rng) }
    }

    fn aligned(&self) -> Vec<&Read> {
        self.reads
            .iter()
            .filter(|r| r.flags & (UNALIGNED | SECONDARY | SUPPLEMENTARY) == 0)
            .collect()
    }

    fn encode(&self, number: usize, read: &Read, extra_flags: u16) -> Vec<u8> {
        let (tile, x, y) = self.spot;
        let name = format!("m:{}:{tile}:{x}:{y}#{number}_{}\0", self.lane, self.umi);
        let (len, [left, right]) = (read.qualities.len() as u32, read.clips);
        let cigar = [left << 4 | 4, (len - left - right) << 4, right << 4 | 5];
        let (contig, position) = read.place.unwrap_or((!0, !0));
        let flags = u32::from(read.flags | extra_flags);
        let fixed = [0, contig, position, name.len() as u32, flags << 16 | 3, len, !0, !0, 0];
        let mut bytes: Vec<u8> = fixed.iter().flat_map(|field| field.to_le_bytes()).collect();
        bytes.extend(name.bytes().chain(cigar.iter().flat_map(|op| op.to_le_bytes())));
        bytes.extend(vec![0x12; len.div_ceil(2) as usize].iter().chain(&read.qualities));
        bytes.extend(format!("NMC\x01RGZg{}\0RXZ{}\0", self.group, self.umi).bytes());
        let size = bytes.len() as u32 - 4;
        bytes[..4].copy_from_slice(&size.to_le_bytes());
        bytes
    }
}

/// For each fragment, whether it is a duplicate, and whether an optical one.
fn naive_duplicates(fragments: &[Fragment], rules: &Marking) -> Vec<(bool, bool)> {
    let ends = |f: &Fragment| {
        let mut ends: Vec<_> = f.aligned().iter().map(|read| read.end()).collect();
        ends.sort();
        ends
    };
    let ends: Vec<_> = fragments.iter().map(ends).collect();
    // A fragment's UMI as each of its reads with this end sees it.
    let umis_at = |i: usize, end| {
        let (a, b) = fragments[i].umi.split_once('-').unwrap();
        let reads = fragments[i].aligned().into_iter().filter(move |read| read.end() == end);
        reads.map(move |read| match (rules.umi, rules.duplex && read.flags & 0x80 != 0) {
            (None, _) => Vec::new(),
            (_, false) => format!("{a}-{b}").into_bytes(),
            (_, true) => format!("{b}-{a}").into_bytes(),
        })
    };
    // Those of `set` whose UMIs are of one molecule with that of `i`.
    let molecule = |i: usize, mut set: Vec<usize>| {
        // Mates may have the same end, and both count for a single read there.
        let umis = |j: usize| umis_at(j, ends[i][0]).take(3 - ends[i].len());
        let all = Vec::from_iter(set.iter().flat_map(|&j| umis(j)));
        let firsts = all.iter().enumerate().filter(|(at, umi)| !all[..*at].contains(umi));
        let count = |umi| all.iter().filter(|other| *other == umi).count();
        let mut tallies = Vec::from_iter(firsts.map(|(_, umi)| (&umi[..], count(umi))));
        tallies.sort_by_key(|tally| Reverse(tally.1));
        let groups = naive_groups(&tallies, rules.umi_edits.into());
        let group = |umi: Vec<u8>| groups[tallies.iter().position(|it| it.0 == umi).unwrap()];
        let own = umis(i).map(group).next();
        set.retain(|&j| umis(j).any(|umi| Some(group(umi)) == own));
        set
    };
    let rank = |i: usize| {
        let score: u32 = fragments[i].aligned().iter().map(|read| read.score()).sum();
        (Reverse(score), fragments[i].spot, i)
    };
    let close = |a: usize, b: usize| {
        let strand = |read: &Read| (read.flags & REVERSE != 0) != (read.flags & 0x80 != 0);
        let surface = |f: &Fragment| (f.group, f.lane, f.spot.0, strand(f.aligned()[0]));
        let (a, b) = (&fragments[a], &fragments[b]);
        surface(a) == surface(b)
            && a.spot.1.abs_diff(b.spot.1).max(a.spot.2.abs_diff(b.spot.2)) <= DISTANCE
    };
    let library = |i: usize| LIBRARIES[fragments[i].group];
    let verdict = |i: usize| {
        let kin = (0..fragments.len()).filter(|&j| library(j) == library(i));
        let set: Vec<_> = match ends[i][..] {
            [] => return (false, false),
            [end] => kin.filter(|&j| ends[j].contains(&end)).collect(),
            _ => kin.filter(|&j| ends[j] == ends[i]).collect(),
        };
        let set = molecule(i, set);
        let (mut cluster, mut others, mut searched) = (vec![i], set.clone(), 0);
        while let Some(&member) = cluster.get(searched) {
            cluster.extend(others.extract_if(.., |&mut j| close(j, member)));
            searched += 1;
        }
        let beats = |&j: &usize| ends[j].len() > ends[i].len() || rank(j) < rank(i);
        (set.iter().any(beats), cluster.iter().any(beats))
    };
    (0..fragments.len()).map(verdict).collect()
}

fn naive(fragments: &[Fragment], verdicts: &[(bool, bool)], options: &Options) -> Vec<u8> {
    let removal = options.marking.as_ref().map(|marking| marking.removal);
    let mut records = Vec::new();
    for (i, (fragment, &(duplicate, optical))) in fragments.iter().zip(verdicts).enumerate() {
        if duplicate && removal == Some(Removal::All)
            || optical && removal == Some(Removal::Optical)
        {
            continue;
        }
        for read in &fragment.reads {
            let marked = removal.is_some() && duplicate && read.flags & UNALIGNED == 0;
            let bytes = fragment.encode(i, read, if marked { DUPLICATE } else { 0 });
            records.push((read.place.unwrap_or((!0, 0)), bytes));
        }
    }
    if options.order == Order::Coordinate {
        records.sort_by_key(|record| record.0);
    }
    records.into_iter().flat_map(|record| record.1).collect()
}

/// Pushes batches from two threads, the last first, and each in pieces that split fragments.
fn push_all(sorter: &Sorter, fragments: &[Fragment]) {
    const BATCH: usize = 7;
    let push_batches = |parity: usize| {
        let mut feeder = sorter.feeder();
        for (number, batch) in fragments.chunks(BATCH).enumerate().rev().skip(parity).step_by(2) {
            let (mut next, mut piece) = ((number * BATCH) as u64, Vec::new());
            for (fragment, i) in batch.iter().zip(number * BATCH..) {
                for read in &fragment.reads {
                    if read.flags & SECONDARY != 0 {
                        next = feeder.push(next, &std::mem::take(&mut piece)).unwrap();
                    }
                    piece.extend(fragment.encode(i, read, 0));
                }
            }
            next = feeder.push(next, &piece).unwrap();
            assert_eq!(next as usize, number * BATCH + batch.len());
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| push_batches(0));
        push_batches(1);
    });
}

fn drained(sorted: Sorted) -> Vec<Vec<u8>> {
    let (mut parts, mut last, count) = (Vec::new(), 0, sorted.count);
    let take = |part: Vec<u8>, done| {
        parts.push(part);
        last = done;
        Ok::<_, Error>(())
    };
    sorted.drain(900, || (), |(), records| records.to_vec(), take).unwrap();
    assert_eq!(last, count);
    parts
}

/// Sizes at which a few hundred fragments fill many arenas, blocks and ranges.
fn tiny_plan(rng: &mut SmallRng) -> impl Fn(usize) -> Plan + use<> {
    let (arena, block) = (rng.random_range(1..3000), rng.random_range(1..2000));
    let merge_memory = block * rng.random_range(0..60);
    move |memory| Plan {
        memory,
        arena,
        spill_at: memory * 3 / 4,
        block,
        merge_memory,
        bytes_per_sample: 1000,
        range: 3000,
    }
}

fn options(order: Order, marking: Option<Marking>, memory: u64) -> Options {
    let contig = |(number, length)| Contig { name: vec![], length, is_circular: number == CIRCLE };
    let contigs = (0..).zip(CONTIGS).map(contig).collect();
    Options { order, contigs, marking, memory, temp_dir: std::env::temp_dir(), threads: 3 }
}

fn marking(umi: Option<Umi>, removal: Removal) -> Marking {
    let group = |(i, library): (usize, &Option<&str>)| ReadGroup {
        id: format!("g{i}"),
        library: library.map(str::to_owned),
    };
    let read_groups = LIBRARIES.iter().enumerate().map(group).collect();
    Marking { read_groups, umi, optical_distance: DISTANCE, removal, ..Marking::default() }
}

#[test]
fn any_memory_gives_the_naive_records_and_counts() {
    let mut optical_seen = 0;
    for seed in 0..48 {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let mut fragments = vec![Fragment::random(rng)];
        for _ in 0..400 {
            let original = &fragments[rng.random_range(0..fragments.len())];
            fragments.push(if rng.random() { original.copy(rng) } else { Fragment::random(rng) });
        }
        let umi = *[None, Some(Umi::Name), Some(Umi::Tag(*b"RX"))].choose(rng).unwrap();
        let removal = *[Removal::None, Removal::Optical, Removal::All].choose(rng).unwrap();
        let order = if seed % 5 == 4 { Order::Input } else { Order::Coordinate };
        let memory = [1 << 22, 20_000, 3000, 0][seed as usize % 4];
        let mut rules = marking(umi, removal);
        if umi.is_some() {
            (rules.umi_edits, rules.duplex) = (rng.random_range(0..3), rng.random());
        }
        let verdicts = naive_duplicates(&fragments, &rules);
        let options = options(order, (seed % 7 != 6).then_some(rules), memory);
        let expected = naive(&fragments, &verdicts, &options);

        let sorter = Sorter::with_plan(options, tiny_plan(rng)).unwrap();
        push_all(&sorter, &fragments);
        let sorted = sorter.finish().unwrap();
        assert_eq!(sorted.runs == 0, seed % 4 == 0);
        for library in sorted.metrics.iter().flat_map(|metrics| &metrics.libraries) {
            let mut counts = Library { name: library.name.clone(), ..Library::default() };
            for (fragment, &(duplicate, optical)) in fragments.iter().zip(&verdicts) {
                if LIBRARIES[fragment.group].unwrap_or("Unknown Library") == library.name {
                    let with =
                        |flags| fragment.reads.iter().filter(|r| r.flags & flags != 0).count();
                    let [single, pair] = [1, 2].map(|n| fragment.aligned().len() == n);
                    counts.unpaired_reads += u64::from(single);
                    counts.read_pairs += u64::from(pair);
                    counts.secondary_or_supplementary += with(SECONDARY | SUPPLEMENTARY) as u64;
                    counts.unmapped_reads += with(UNALIGNED) as u64;
                    counts.unpaired_duplicates += u64::from(single && duplicate);
                    counts.pair_duplicates += u64::from(pair && duplicate);
                    counts.optical_duplicates += u64::from(pair && optical);
                }
            }
            assert_eq!(*library, counts, "seed {seed}");
            optical_seen += counts.optical_duplicates;
        }
        assert!(sorted.metrics.iter().all(|metrics| metrics.libraries.len() == 3));
        assert!(drained(sorted).concat() == expected, "seed {seed}");
    }
    assert!(optical_seen > 100);
}

#[test]
fn the_parts_are_the_same_for_any_threads_and_memory() {
    let rng = &mut SmallRng::seed_from_u64(3);
    let fragments: Vec<_> = (0..600).map(|_| Fragment::random(rng)).collect();
    let results = [(1, 1 << 22), (2, 30_000), (16, 5000)].map(|(threads, memory)| {
        let options = Options { threads, ..options(Order::Coordinate, None, memory) };
        let sorter = Sorter::with_plan(options, tiny_plan(rng)).unwrap();
        push_all(&sorter, &fragments);
        drained(sorter.finish().unwrap())
    });
    assert!(results[0].len() > 100 && results.iter().all(|parts| *parts == results[0]));
}

#[test]
fn a_set_of_duplicates_may_span_many_ranges() {
    let rng = &mut SmallRng::seed_from_u64(4);
    let original =
        std::iter::repeat_with(|| Fragment::random(rng)).find(|f| f.aligned().len() == 2);
    let fragments: Vec<_> = (0..120).map(|_| original.as_ref().unwrap().copy(rng)).collect();
    // With five edits, only the UMI of another length is surely of another molecule.
    for (umi, umi_edits, most) in [(None, 0, 119), (Some(Umi::Name), 5, 118)] {
        let rules = Marking { umi_edits, ..marking(umi, Removal::Optical) };
        let verdicts = naive_duplicates(&fragments, &rules);
        let options = options(Order::Coordinate, Some(rules), 10_000);
        let expected = naive(&fragments, &verdicts, &options);
        let sorter = Sorter::with_plan(options, tiny_plan(rng)).unwrap();
        push_all(&sorter, &fragments);
        let sorted = sorter.finish().unwrap();
        let duplicates = sorted.metrics.as_ref().unwrap().total().pair_duplicates;
        assert!((most - u64::from(umi_edits)..=most).contains(&duplicates), "{duplicates}");
        assert!(drained(sorted).concat() == expected);
    }
}

#[test]
fn no_records_give_none() {
    let options = options(Order::Coordinate, Some(Marking::default()), 1000);
    let sorted = Sorter::new(options).unwrap().finish().unwrap();
    assert!(sorted.metrics.as_ref().unwrap().to_picard("x").ends_with("LIBRARY_SIZE\n\n"));
    assert!(drained(sorted).is_empty());
}

#[test]
fn the_first_failure_to_take_ends_the_draining() {
    let rng = &mut SmallRng::seed_from_u64(1);
    let sorter = Sorter::new(options(Order::Coordinate, None, 1 << 20)).unwrap();
    push_all(&sorter, &(0..200).map(|_| Fragment::random(rng)).collect::<Vec<_>>());
    let mut calls = 0;
    let take = |(), _| {
        calls += 1;
        Err(Error::Memory { bytes: calls, cause: std::io::Error::other("test") })
    };
    let result = sorter.finish().unwrap().drain(100, || (), |(), _| (), take);
    assert!(matches!(result, Err(Error::Memory { bytes: 1, .. })));
    assert_eq!(calls, 1);
}

#[test]
fn spills_have_no_names_and_a_missing_folder_is_named() {
    let (rng, folder) = (&mut SmallRng::seed_from_u64(2), tempfile::tempdir().unwrap());
    let plan = tiny_plan(rng);
    let in_folder =
        |temp_dir| Sorter::with_plan(Options { temp_dir, ..options(Order::Input, None, 0) }, &plan);
    let sorter = in_folder(folder.path().to_owned()).unwrap();
    push_all(&sorter, &(0..50).map(|_| Fragment::random(rng)).collect::<Vec<_>>());
    let sorted = sorter.finish().unwrap();
    assert!(sorted.spilled_bytes > 0);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    let error = in_folder(folder.path().join("gone")).err().unwrap().to_string();
    assert!(error.contains("gone: cannot create a temporary file"), "{error}");
}

#[test]
fn the_library_size_solves_its_equation() {
    let size = |read_pairs, pair_duplicates, optical_duplicates| {
        Library { read_pairs, pair_duplicates, optical_duplicates, ..Library::default() }
            .estimated_size()
    };
    // 1000 draws from 1000 molecules see 1000 (1 - 1/e) = 632.1 of them.
    assert_eq!(size(1000, 368, 0), Some(999));
    assert_eq!(size(1050, 418, 50), Some(999));
    assert_eq!(size(1000, 50, 50), None);
}
