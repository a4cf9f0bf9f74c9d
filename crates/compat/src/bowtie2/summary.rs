//! The summary on standard error. MultiQC and many scripts parse it, so the words are Bowtie 2's.

use crate::bowties::{percent, share};

/// Each array counts by the number of alignments: none, one, or more.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub singles: [u64; 3],
    pub concordant: [u64; 3],
    pub discordant: u64,
    /// The mates of pairs that are neither concordant nor discordant.
    pub mates: [u64; 3],
}

impl Counts {
    pub fn add(self, other: Self) -> Self {
        let sum = |a: [u64; 3], b: [u64; 3]| [0, 1, 2].map(|i| a[i] + b[i]);
        Self {
            singles: sum(self.singles, other.singles),
            concordant: sum(self.concordant, other.concordant),
            discordant: self.discordant + other.discordant,
            mates: sum(self.mates, other.mates),
        }
    }

    pub fn summary(&self, with_discordant: bool, with_mixed: bool) -> String {
        let [singles, pairs] =
            [self.singles, self.concordant].map(|counts| counts.iter().sum::<u64>());
        let (all, not_concordant) = (singles + pairs, self.concordant[0]);
        let three_lines = |indent: &str, how: &str, counts: [u64; 3]| {
            let line = |(count, times)| {
                format!("{indent}{} {how} {times}\n", share(count, counts.iter().sum()))
            };
            counts
                .into_iter()
                .zip(["0 times", "exactly 1 time", ">1 times"])
                .map(line)
                .collect::<String>()
        };
        let mut text = format!("{all} reads{}\n", if all > 0 { "; of these:" } else { "" });
        if pairs > 0 {
            text += &format!("  {} were paired; of these:\n", share(pairs, all));
            text += &three_lines("    ", "aligned concordantly", self.concordant);
        }
        if pairs > 0 && with_discordant {
            text += &format!(
                "    ----\n    {not_concordant} pairs aligned concordantly 0 times; of these:\n"
            );
            text += &format!(
                "      {} aligned discordantly 1 time\n",
                share(self.discordant, not_concordant)
            );
        }
        if pairs > 0 && with_mixed {
            let left = not_concordant - self.discordant;
            text += &format!(
                "    ----\n    {left} pairs aligned 0 times concordantly or discordantly; of these:\n"
            );
            text += &format!("      {} mates make up the pairs; of these:\n", 2 * left);
            text += &three_lines("        ", "aligned", self.mates);
        }
        if singles > 0 {
            text += &format!("  {} were unpaired; of these:\n", share(singles, all));
            text += &three_lines("    ", "aligned", self.singles);
        }
        let reads = singles + 2 * pairs;
        text + &percent(reads - self.singles[0] - self.mates[0], reads) + " overall alignment rate"
    }
}
