//! Genes for transcripts that come without any, as in BED12.
//!
//! If each were a gene of its own, a read would be ambiguous wherever a gene has two transcripts.
//! Mere overlap would join too many: neighbours overlap in any compact genome.

use foldhash::HashMap;

use crate::annotation::Transcript;

/// For each transcript, the first of its group. Two that both `lack_gene` are in one group if an
/// exon of each starts, or ends, at the same base of the same strand.
pub(super) fn group_by_exon_ends(
    transcripts: &[Transcript],
    lack_gene: impl Fn(usize) -> bool,
) -> Vec<usize> {
    // A union-find, in which each transcript points to an earlier one or to itself.
    let mut earlier: Vec<_> = (0..transcripts.len()).collect();
    let mut owners = HashMap::default();
    for (number, transcript) in transcripts.iter().enumerate().filter(|t| lack_gene(t.0)) {
        for end in transcript.exons.iter().flat_map(|exon| [(exon.start, false), (exon.end, true)])
        {
            let owner =
                *owners.entry((transcript.contig, transcript.strand, end)).or_insert(number);
            let (a, b) = (first(&mut earlier, owner), first(&mut earlier, number));
            earlier[a.max(b)] = a.min(b);
        }
    }
    (0..transcripts.len()).map(|number| first(&mut earlier, number)).collect()
}

fn first(earlier: &mut [usize], mut number: usize) -> usize {
    while earlier[number] != number {
        earlier[number] = earlier[earlier[number]];
        number = earlier[number];
    }
    number
}
