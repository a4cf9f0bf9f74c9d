//! The counts of duplicates, and the file in which Picard reports them.

use std::collections::BTreeMap;
use std::fmt::Write;

/// Picard forecasts the gain from sequencing up to this many times as much.
const MAX_FORECAST: u64 = 100;

/// The counts of one library. A read whose mate is unaligned counts as unpaired.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Library {
    pub name: String,
    pub unpaired_reads: u64,
    pub read_pairs: u64,
    pub secondary_or_supplementary: u64,
    pub unmapped_reads: u64,
    pub unpaired_duplicates: u64,
    pub pair_duplicates: u64,
    /// Of `pair_duplicates`.
    pub optical_duplicates: u64,
}

impl Library {
    fn add(&mut self, other: &Self) {
        self.unpaired_reads += other.unpaired_reads;
        self.read_pairs += other.read_pairs;
        self.secondary_or_supplementary += other.secondary_or_supplementary;
        self.unmapped_reads += other.unmapped_reads;
        self.unpaired_duplicates += other.unpaired_duplicates;
        self.pair_duplicates += other.pair_duplicates;
        self.optical_duplicates += other.optical_duplicates;
    }

    pub fn aligned_reads(&self) -> u64 {
        self.unpaired_reads + 2 * self.read_pairs
    }

    pub fn duplicate_reads(&self) -> u64 {
        self.unpaired_duplicates + 2 * self.pair_duplicates
    }

    pub fn duplicate_fraction(&self) -> f64 {
        self.duplicate_reads() as f64 / self.aligned_reads().max(1) as f64
    }

    /// The number of molecules from which drawing these pairs would give so many distinct ones, by
    /// Lander and Waterman's equation. There is none without duplicates that are not optical.
    pub fn estimated_size(&self) -> Option<u64> {
        let drawn = (self.read_pairs - self.optical_duplicates) as f64;
        let distinct = (self.read_pairs - self.pair_duplicates) as f64;
        (drawn > distinct).then(|| {
            // The size is above what was seen, and below the square of what was drawn.
            let (mut low, mut high) = (distinct, drawn * drawn);
            for _ in 0..128 {
                let size = low.midpoint(high);
                *(if expected_distinct(size, drawn) < distinct { &mut low } else { &mut high }) =
                    size;
            }
            high as u64
        })
    }
}

fn expected_distinct(molecules: f64, drawn: f64) -> f64 {
    -molecules * (-drawn / molecules).exp_m1()
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Metrics {
    /// Those that have reads, by name.
    pub libraries: Vec<Library>,
    /// Whether UMIs were looked for.
    pub has_umis: bool,
    /// Aligned fragments in which a UMI was looked for in vain.
    pub without_umi: u64,
    /// Those whose UMI was to be that of a duplex, and has no two halves.
    pub without_halves: u64,
    /// Whether any reads are named as by a sequencer with patterned flow cells.
    pub is_patterned: bool,
    /// By size, the sets of pairs: whole, their optical duplicates plus one, and without those.
    sets: BTreeMap<u64, [u64; 3]>,
}

impl Metrics {
    pub(super) fn of_libraries(names: &[&str]) -> Self {
        let library = |name: &&str| Library { name: name.to_string(), ..Library::default() };
        Self { libraries: names.iter().map(library).collect(), ..Self::default() }
    }

    #[inline]
    pub(super) fn library(&mut self, number: u16) -> &mut Library {
        if self.libraries.len() <= number.into() {
            self.libraries.resize_with(usize::from(number) + 1, Library::default);
        }
        &mut self.libraries[usize::from(number)]
    }

    /// Adds what one thread has counted.
    pub(super) fn add(&mut self, other: &Self) {
        for (library, number) in other.libraries.iter().zip(0..=u16::MAX) {
            self.library(number).add(library);
        }
        self.without_umi += other.without_umi;
        self.without_halves += other.without_halves;
        self.is_patterned |= other.is_patterned;
        for (&size, counts) in &other.sets {
            let sums = self.sets.entry(size).or_default();
            sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
    }

    pub(super) fn count_set(&mut self, size: u64, optical: u64) {
        let sets = self.sets.entry(size).or_default();
        sets[0] += 1;
        if optical == 0 {
            sets[2] += 1;
        } else {
            self.sets.entry(optical + 1).or_default()[1] += 1;
            self.sets.entry(size - optical).or_default()[2] += 1;
        }
    }

    pub(super) fn keep_libraries_with_reads(&mut self) {
        self.libraries.retain(|library| library.aligned_reads() + library.unmapped_reads > 0);
        self.libraries.sort_by(|a, b| a.name.cmp(&b.name));
    }

    /// The counts of all libraries together.
    pub fn total(&self) -> Library {
        let mut total = Library::default();
        self.libraries.iter().for_each(|library| total.add(library));
        total
    }

    /// The file that MarkDuplicates would write. MultiQC names the sample after `bam`.
    ///
    /// Picard dictates every name in it: its readers look the columns up as fields of its class.
    pub fn to_picard(&self, bam: &str) -> String {
        // A line break would end the comment, and the rest would be read as the table.
        let bam = bam.replace(|c: char| c.is_control() || "\u{2028}\u{2029}".contains(c), "_");
        let mut text = format!(
            "## htsjdk.samtools.metrics.StringHeader\n\
             # MarkDuplicates INPUT=[{bam}] (by fmidx {}, in Picard's format)\n\n\
             ## METRICS CLASS\tpicard.sam.DuplicationMetrics\n\
             LIBRARY\tUNPAIRED_READS_EXAMINED\tREAD_PAIRS_EXAMINED\t\
             SECONDARY_OR_SUPPLEMENTARY_RDS\tUNMAPPED_READS\tUNPAIRED_READ_DUPLICATES\t\
             READ_PAIR_DUPLICATES\tREAD_PAIR_OPTICAL_DUPLICATES\tPERCENT_DUPLICATION\t\
             ESTIMATED_LIBRARY_SIZE\n",
            env!("CARGO_PKG_VERSION")
        );
        for library in &self.libraries {
            let counts = [
                library.unpaired_reads,
                library.read_pairs,
                library.secondary_or_supplementary,
                library.unmapped_reads,
                library.unpaired_duplicates,
                library.pair_duplicates,
                library.optical_duplicates,
            ];
            let counts = counts.map(|count| count.to_string()).join("\t");
            let size = library.estimated_size().map(|size| size.to_string()).unwrap_or_default();
            let fraction = decimal(library.duplicate_fraction());
            let _ = writeln!(text, "{}\t{counts}\t{fraction}\t{size}", library.name);
        }
        text + "\n" + &self.histogram()
    }

    /// The sizes of sets; and for a lone library, the gain from sequencing so many times as much.
    fn histogram(&self) -> String {
        if self.sets.is_empty() {
            return String::new();
        }
        let forecast = match &self.libraries[..] {
            [library] => library.estimated_size().map(|size| (library, size as f64)),
            _ => None,
        };
        let mut rows = self.sets.clone();
        let mut text = "## HISTOGRAM\tjava.lang.Double\n".to_owned();
        if forecast.is_some() {
            (1..=MAX_FORECAST).for_each(|times| _ = rows.entry(times).or_default());
        }
        text += if forecast.is_some() { "BIN\tCoverageMult" } else { "set_size" };
        text += "\tall_sets\toptical_sets\tnon_optical_sets\n";
        for (row, [all, optical, others]) in rows {
            let gain = forecast.map(|(library, size)| {
                let distinct = expected_distinct(size, (row * library.read_pairs) as f64);
                let gain = distinct / (library.read_pairs - library.pair_duplicates) as f64;
                format!("\t{}", decimal(if row <= MAX_FORECAST { gain } else { 0.0 }))
            });
            let _ =
                writeln!(text, "{row}.0{}\t{all}\t{optical}\t{others}", gain.unwrap_or_default());
        }
        text + "\n"
    }
}

/// Up to six places, as Picard writes them.
fn decimal(value: f64) -> String {
    format!("{value:.6}").trim_end_matches('0').trim_end_matches('.').to_owned()
}
