//! Proof that an index is right, and not only unchanged since it was written.
//!
//! After the checksums, one pass over the rows checks that the LF mapping and the samples' numbers
//! are what counting gives. Then the BWT is inverted. If the walk gives the text, meets each
//! sample at its position and takes in every row, the BWT can only be that of the text.

use std::ops::ControlFlow::Break;
use std::ops::Range;

use rayon::prelude::*;

use crate::build::md5;
use crate::coords::{ContigId, Interval, Row};
use crate::error::OpenProblem;
use crate::file::format::tag;
use crate::fm::Fm;
use crate::fm::bwt::Bwt;
use crate::fm::invert::{Walk, WalkGroup};
use crate::fm::unique::{Probe, UniqueLengths};
use crate::index::Index;
use crate::internals::Internals;
use crate::machine::cpu::{Simd, prefetch};
use crate::progress::{Meter, Phase, Progress};
use crate::reference::circles::WRAP;
use crate::reference::converted::converted_word;
use crate::reference::text::Text;
use crate::with_fm;

/// The rows that one thread counts at a time.
const PIECE: u64 = 1 << 16;
/// All four counts are checked at every so many rows: at least once in each block or page.
const COUNTS_EVERY: u64 = 64;
/// A walk starts from one sample in so many. A power of two, and at least the 32 bases of a word.
const CHECKPOINT_SAMPLES: u64 = 1 << 10;
/// The k-mer table is shared out among the threads by this many of a k-mer's last bases.
const SHARED_BASES: usize = 4;

type Checked<T = ()> = Result<T, OpenProblem>;

fn require(holds: bool, fault: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(OpenProblem::Damaged(fault())) }
}

/// Checks every byte of an index.
pub fn verify(index: &Index, progress: Progress) -> Checked {
    verify_checksums(index)?;
    verify_content(index, progress)
}

fn verify_checksums(index: &Index) -> Checked {
    let file = index.as_bytes();
    index.sections.par_iter().try_for_each(|section| section.verify(file))?;
    let mut parts: Vec<_> = index.sections.iter().map(|s| (s.offset, s.len)).collect();
    parts.sort_unstable();
    let mut end = size_of_val(&index.header) + size_of_val(&index.sections[..]);
    for (offset, len) in parts.into_iter().chain([(file.len() as u64, 0)]) {
        let padding = file.get(end..offset as usize);
        require(padding.is_some_and(|bytes| bytes.iter().all(|&byte| byte == 0)), || {
            format!("the padding before byte {offset} is not zero")
        })?;
        end = (offset + len) as usize;
    }
    Ok(())
}

fn verify_content(index: &Index, progress: Progress) -> Checked {
    let reference = index.reference();
    let meter = Meter::new(progress, Phase::Contigs, reference.bases());
    let (circles, stretches) = (index.circles(), index.section(tag::FILE_LETTERS));
    let contigs: Vec<_> = index.contigs().zip(0..).collect();
    contigs.par_iter().try_for_each_init(Vec::new, |letters, &(contig, id)| {
        require(
            md5(reference, stretches, circles.own_span(ContigId(id)), letters, &meter)
                == contig.md5,
            || format!("contig {} does not have its MD5", contig.name),
        )
    })?;
    for own in circles.contigs().map(|contig| circles.own_span(contig)) {
        let (mut first, mut wrap) = (Vec::new(), Vec::new());
        reference.letters(own.start..own.start + WRAP, &mut first);
        reference.letters(own.end..own.end + WRAP, &mut wrap);
        require(first == wrap, || "a circular contig does not go on as it begins".into())?;
    }
    let (text, n) = (index.searched().text, reference.bases() as i64);
    if index.is_bisulfite() {
        let is_right = |start| text.word(start) == converted_word(reference.text, n, start);
        require((0..2 * n).step_by(32).all(is_right), || {
            "its converted text is not that of the reference".into()
        })?;
    }
    with_fm!(index.fm(), fm => {
        let checker = Checker { fm, text, sentinel: Row(index.header.sentinel) };
        let checkpoints = checker.count_rows(progress)?;
        checker.invert(&checkpoints, progress)?;
        checker.check_kmers()?;
        checker.check_unique_lengths(index.unique_lengths())
    })
}

struct Checker<'a, B> {
    fm: Fm<'a, B>,
    text: Text<'a>,
    sentinel: Row,
}

/// What was found in a piece of the rows.
#[derive(Default)]
struct Counted {
    /// The numbers of its samples.
    samples: Option<Range<u64>>,
    /// Each checkpoint's number and row.
    checkpoints: Vec<(u64, Row)>,
}

impl<B: Bwt> Checker<'_, B> {
    /// Checks the counts of all rows, and returns the rows of the checkpoints.
    fn count_rows(&self, progress: Progress) -> Checked<Vec<Row>> {
        let (bwt, rows) = (self.fm.bwt, self.fm.all_rows().len());
        let ([a, c, g, t], ends) = (bwt.lf_all(Row(0)), bwt.lf_all(Row(rows)));
        require(a == Row(1) && ends == [c, g, t, Row(rows)], || "its bases do not add up".into())?;

        let meter = Meter::new(progress, Phase::Counting, rows);
        let pieces = (0..rows.div_ceil(PIECE)).into_par_iter().map(|piece| {
            let piece = piece * PIECE..rows.min((piece + 1) * PIECE);
            meter.add(piece.end - piece.start);
            Simd::detect().run(
                #[inline(always)]
                || self.count_piece(piece),
            )
        });
        let count = (rows - 1).div_ceil(CHECKPOINT_SAMPLES * self.fm.sample_rate);
        let (mut checkpoints, mut samples) = (vec![Row(0); count as usize], 0);
        for piece in pieces.collect::<Checked<Vec<_>>>()? {
            let numbers = piece.samples.unwrap_or(samples..samples);
            require(numbers.start == samples, || format!("sample {samples} is misnumbered"))?;
            samples = numbers.end;
            for (number, row) in piece.checkpoints {
                checkpoints.get_mut(number as usize).into_iter().for_each(|slot| *slot = row);
            }
        }
        require(samples == self.fm.samples.len() as u64, || "a mark has no sample".into())?;
        require(checkpoints[0] == self.sentinel, || "its sentinel is out of place".into())?;
        Ok(checkpoints)
    }

    #[inline(always)]
    fn count_piece(&self, rows: Range<u64>) -> Checked<Counted> {
        let bwt = self.fm.bwt;
        let (mut next, mut counted) = (bwt.lf_all(Row(rows.start)), Counted::default());
        for first in rows.clone().step_by(COUNTS_EVERY as usize) {
            let end = rows.end.min(first + COUNTS_EVERY);
            // Whether a row is sampled cannot be predicted, so those that are are noted first.
            let (mut sampled, mut count) = ([(0, Row(0)); COUNTS_EVERY as usize], 0);
            let mut sound = true;
            for row in (first..end).map(Row) {
                let ((base, previous), step) = (bwt.previous(row), bwt.step(row));
                let next = &mut next[usize::from(base & 3)];
                sound &= previous == *next;
                next.0 = next.0.wrapping_add(u64::from(row != self.sentinel));
                sampled[count] = (step.next, row);
                count += usize::from(step.sampled);
            }
            for &(number, row) in &sampled[..count] {
                let numbers = counted.samples.get_or_insert(number..number);
                sound &= number == numbers.end;
                numbers.end = number.wrapping_add(1);
                let sample = self.fm.samples.get(number as usize).map_or(1, |&s| u64::from(s));
                if sample.is_multiple_of(CHECKPOINT_SAMPLES) {
                    counted.checkpoints.push((sample / CHECKPOINT_SAMPLES, row));
                }
            }
            require(sound && next == bwt.lf_all(Row(end)), || {
                format!("the BWT's counts are wrong in rows {first} to {end}")
            })?;
        }
        Ok(counted)
    }

    /// Walks through the whole text, and checks each base and each sample.
    fn invert(&self, checkpoints: &[Row], progress: Progress) -> Checked {
        let (len, rate) = (2 * self.fm.bases, self.fm.sample_rate);
        let meter = Meter::new(progress, Phase::Inverting, len);
        let end = self.fm.bwt.step(Row(0));
        let sound =
            !len.is_multiple_of(rate) || end.sampled && self.samples_are(&[(end.next, len / rate)]);
        require(sound, || "the sample of the text's end is wrong".into())?;
        WalkGroup::covering(len, CHECKPOINT_SAMPLES * rate, checkpoints).par_iter().try_for_each(
            |group| {
                meter.add(group.span().end - group.span().start);
                Simd::detect().run(
                    #[inline(always)]
                    || self.check_walks(group, checkpoints),
                )
            },
        )
    }

    #[inline(always)]
    fn check_walks(&self, group: &WalkGroup, checkpoints: &[Row]) -> Checked {
        let (start, rate) = (group.span().start, self.fm.sample_rate);
        let first = (start / rate / CHECKPOINT_SAMPLES) as usize;
        // Each walk's last sample, and the value that it must have. It is read a round later,
        // when it has loaded.
        let mut awaited: Vec<(u64, u64)> = Vec::new();
        let mut sound = true;
        group.walk(
            self.fm.bwt,
            #[inline(always)]
            |offset, walks| {
                if offset % 32 == 0 {
                    self.check_words(walks, start + offset, group.len, group.len - offset)?;
                }
                if offset % rate == 0 {
                    sound &= self.samples_are(&awaited);
                    awaited.clear();
                    let mut value = (start + offset) / rate;
                    for walk in walks {
                        let step = self.fm.bwt.step(walk.row);
                        prefetch(self.fm.samples, step.next as usize);
                        sound &= step.sampled;
                        awaited.push((step.next, value));
                        value += CHECKPOINT_SAMPLES;
                    }
                }
                if offset == 0 {
                    // Each walk must end where the next one began.
                    sound &=
                        walks.iter().zip(&checkpoints[first..]).all(|(walk, &row)| walk.row == row);
                }
                Ok(())
            },
        )?;
        require(sound && self.samples_are(&awaited), || {
            format!("a sample of positions {start} to {} is wrong", group.span().end)
        })
    }

    /// Compares the last `bases` of walks that are `apart`, of which the first is at `position`.
    fn check_words(&self, walks: &[Walk], position: u64, apart: u64, bases: u64) -> Checked {
        let bits = u64::MAX >> (64 - 2 * bases.min(32));
        for (walk, position) in walks.iter().zip((position..).step_by(apart as usize)) {
            require((walk.word ^ self.word(position as i64)) & bits == 0, || {
                format!("the BWT does not spell the text near position {position}")
            })?;
        }
        Ok(())
    }

    /// Whether each of some samples, given by number, has its value.
    fn samples_are(&self, samples: &[(u64, u64)]) -> bool {
        samples
            .iter()
            .all(|&(number, value)| self.fm.samples.get(number as usize) == Some(&(value as u32)))
    }

    /// The 32 bases from `position` of the two-strand text.
    #[inline(always)]
    fn word(&self, position: i64) -> u64 {
        let n = self.fm.bases as i64;
        let forward = !u64::MAX.unbounded_shl(2 * (n - position).clamp(0, 32) as u32);
        let reverse = !crate::reference::text::reversed(self.text.word(2 * n - position - 32));
        self.text.word(position) & forward | reverse & !forward
    }

    /// Checks the lengths of unique stretches, if the index has them, against backward search.
    fn check_unique_lengths(&self, table: UniqueLengths<'_>) -> Checked {
        let (fm, text) = (&self.fm, self.text);
        let bases = if table.is_stored() { fm.bases } else { 0 };
        (0..bases.div_ceil(PIECE)).into_par_iter().try_for_each(|piece| {
            let span = (piece * PIECE) as i64..bases.min((piece + 1) * PIECE) as i64;
            let positions = span.clone().step_by(UniqueLengths::SPACING as usize);
            let mut probes: Vec<_> =
                positions.map(|at| Probe::new(fm, text, (at, usize::MAX))).collect();
            let mut sound = true;
            while !probes.is_empty() {
                probes.retain_mut(|probe| {
                    let Break(len) = probe.advance(fm, text) else { return true };
                    sound &= len == table.at(probe.position, usize::MAX);
                    false
                });
            }
            require(sound, || {
                format!("a unique length of positions {} to {} is wrong", span.start, span.end)
            })
        })
    }

    /// Checks each entry of the k-mer table against backward search.
    fn check_kmers(&self) -> Checked {
        let shared = SHARED_BASES.min(self.fm.kmers.k());
        (0..1u64 << (2 * shared)).into_par_iter().try_for_each(|end| {
            let bases: Vec<u8> = (0..shared).rev().map(|i| (end >> (2 * i)) as u8 & 3).collect();
            // The k-mers that end so, a base longer in each round. They stay in order of rows.
            let mut found = vec![(end, self.fm.search(&bases))];
            for len in shared..self.fm.kmers.k() {
                let mut longer: [Vec<(u64, Interval)>; 4] = Default::default();
                Simd::detect().run(
                    #[inline(always)]
                    || {
                        for &(kmer, rows) in &found {
                            let (starts, ends) =
                                (self.fm.bwt.lf_all(rows.start), self.fm.bwt.lf_all(rows.end));
                            for (base, longer) in longer.iter_mut().enumerate() {
                                let rows = Interval { start: starts[base], end: ends[base] };
                                longer.push(((base as u64) << (2 * len) | kmer, rows));
                            }
                        }
                    },
                );
                found = longer.concat();
            }
            found.into_iter().try_for_each(|(kmer, rows)| {
                let entry = self.fm.kmer_rows(kmer);
                require(entry == rows || entry.is_empty() && rows.is_empty(), || {
                    format!("entry {kmer} of the k-mer table is wrong")
                })
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::testing::{both_layouts, both_layouts_with, messy_contigs};

    #[test]
    fn sound_indexes_pass() {
        let mut rng = SmallRng::seed_from_u64(13);
        let mut references = vec![(vec![b"A".to_vec()], 1), (vec![vec![b'T'; 1024]], 2)];
        references.extend((1..20).map(|n| (messy_contigs(&mut rng, 3, 5 * n * n), n as u32)));
        references.push((messy_contigs(&mut rng, 4, 30_000), 1));
        for (contigs, rate) in references {
            for index in both_layouts(&contigs, rate) {
                verify(&index, &|_, _| ()).unwrap();
            }
        }
    }

    #[test]
    fn the_converted_text_must_be_that_of_the_reference() {
        let mut rng = SmallRng::seed_from_u64(15);
        let options = crate::BuildOptions { bisulfite: true, ..Default::default() };
        for len in [1, 16, 33, 700] {
            for index in both_layouts_with(&messy_contigs(&mut rng, 3, len), 2, &options) {
                verify(&index, &|_, _| ()).unwrap();
                let mut bytes = index.as_bytes().to_vec();
                bytes[index.contents().entry(tag::CONVERTED_TEXT).unwrap().offset as usize] ^= 1;
                let fault = verify_content(&Index::from_bytes(&bytes).unwrap(), &|_, _| ());
                assert!(fault.unwrap_err().to_string().contains("converted text"));
            }
        }
    }

    #[test]
    fn a_feature_of_a_later_release_is_refused() {
        let mut bytes = Index::from_sequences(&[("x", b"GATTACA")]).unwrap().as_bytes().to_vec();
        bytes[57] = 1;
        crate::inspect::fuzzing::reseal(&mut bytes);
        assert!(matches!(Index::from_bytes(&bytes), Err(OpenProblem::Newer(_))));
    }

    /// Everything that can be asked of an index.
    fn answers(index: &Index) -> Vec<u64> {
        let mut letters = Vec::new();
        index.reference().letters(0..index.reference().bases() as i64, &mut letters);
        let mut answers: Vec<u64> = letters.into_iter().map(u64::from).collect();
        with_fm!(index.fm(), fm => {
            for row in fm.all_rows().rows() {
                answers.extend(fm.bwt.lf_all(row).map(|row| row.0));
                answers.push(fm.locate(row).0);
            }
            let kmers = (0..1 << (2 * fm.kmers.k())).map(|kmer| fm.kmer_rows(kmer));
            answers.extend(kmers.flat_map(Interval::rows).take(10_000).map(|row| row.0));
        });
        let positions = (0..index.reference().bases() as i64).step_by(8);
        answers.extend(positions.map(|at| index.unique_lengths().at(at, 128).unwrap_or(0) as u64));
        answers
    }

    #[test]
    fn damage_is_found_and_does_no_harm() {
        let mut rng = SmallRng::seed_from_u64(14);
        let large = [
            tag::TEXT,
            tag::KMERS,
            tag::SAMPLES,
            tag::BLOCKS,
            tag::PAGES,
            tag::CHAPTERS,
            tag::UNIQUE_LENGTHS,
        ];
        for index in both_layouts(&messy_contigs(&mut rng, 2, 500), 4) {
            let (right, mut found) = (answers(&index), 0);
            for section in large.into_iter().filter_map(|tag| index.contents().entry(tag)) {
                for _ in 0..100 {
                    let mut bytes = index.as_bytes().to_vec();
                    let byte = section.offset + rng.random_range(0..section.len.min(600));
                    bytes[byte as usize] ^= 1 << rng.random_range(0..8);
                    let damaged = Index::from_bytes(&bytes).unwrap();
                    assert!(verify_checksums(&damaged).is_err());
                    // Without the checksums, whatever changes an answer is still found.
                    let passes = verify_content(&damaged, &|_, _| ()).is_ok();
                    assert!(answers(&damaged) == right || !passes, "byte {byte}");
                    found += usize::from(!passes);
                    let patterns = ["A", "GT", "ACCA", "TTTTTTTTTTTT"];
                    assert_eq!(damaged.count_all(&patterns).len(), 4);
                    assert!(damaged.locate_all(&patterns).count() < 8000);
                }
            }
            assert!(found > 300);
        }
    }

    #[test]
    fn damaged_padding_is_found() {
        let mut bytes = Index::from_sequences(&[("x", b"GATTACA")]).unwrap().as_bytes().to_vec();
        bytes[1000] = 1;
        let fault = verify(&Index::from_bytes(&bytes).unwrap(), &|_, _| ()).unwrap_err();
        assert!(fault.to_string().contains("padding"));
    }
}
