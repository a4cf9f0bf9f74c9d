//! The CIGAR and score of a hit, worked out only if it is reported.

use fmidx_index::internal::Reference;

use super::hit::{Hit, Query, Shape};
use super::loci::{GAP, IMPOSSIBLE, substitution};
use crate::options::Scoring;
use fmidx_record::Alignment;
use fmidx_record::cigar::{CigarOp, Op};

/// Makes alignments of hits, and holds the CIGAR of the last.
pub(super) struct Tracer<'a> {
    reference: Reference<'a>,
    scoring: Scoring,
    cigar: Vec<CigarOp>,
    read: Vec<u8>,
    text: Vec<u8>,
    table: Vec<u16>,
}

impl<'a> Tracer<'a> {
    pub fn new(reference: Reference<'a>, scoring: Scoring) -> Self {
        let (cigar, read, text, table) = Default::default();
        Self { reference, scoring, cigar, read, text, table }
    }

    /// With MAPQ 0 and no rival.
    #[inline(always)]
    pub fn alignment(&mut self, query: &Query, hit: &Hit) -> Alignment<'_> {
        self.cigar.clear();
        let score = match hit.shape {
            Shape::Ungapped { score } => {
                self.cigar.push(CigarOp { op: Op::Match, len: hit.span });
                score
            }
            Shape::Untraced { gaps } => self.trace(query, hit, gaps.into()),
        };
        Alignment {
            contig: hit.contig,
            offset: (hit.start - self.reference.span(hit.contig).start) as u32,
            reverse: hit.reverse,
            cigar: &self.cigar,
            mapq: 0,
            score,
            rival_score: None,
            transcript_strand: None,
            conversion: None,
        }
    }

    /// Aligns the read to the hit's span from end to end, straying at most `gaps` diagonals.
    fn trace(&mut self, query: &Query, hit: &Hit, gaps: usize) -> i32 {
        self.read.clear();
        query.packed.codes(hit.reverse, &mut self.read);
        self.text.clear();
        self.reference.codes(hit.start..hit.end(), &mut self.text);
        let (rows, columns, width) = (self.read.len(), self.text.len(), 2 * gaps + 1);
        self.table.clear();
        self.table.resize((rows + 1) * width, IMPOSSIBLE);
        self.table[gaps] = 0;
        for i in 0..=rows {
            for j in i.saturating_sub(gaps).max(usize::from(i == 0))..=(i + gaps).min(columns) {
                let ways = [Op::Match, Op::Insertion, Op::Deletion];
                let best = ways.map(|op| self.cost_by(op, i, j, gaps)).into_iter().min();
                self.table[i * width + j + gaps - i] = best.unwrap_or(IMPOSSIBLE);
            }
        }

        // Going back, a match comes before a new gap, which leaves gaps as far left as they go.
        let (mut i, mut j, mut op, mut score) = (rows, columns, Op::Match, 0);
        while i + j > 0 {
            let cost = self.table[i * width + j + gaps - i];
            let ways = [op, Op::Match, Op::Insertion, Op::Deletion];
            let leads_here = |&op: &Op| self.cost_by(op, i, j, gaps) == cost;
            op = ways.into_iter().find(leads_here).expect("a cell's cost is that of a way to it");
            match self.cigar.last_mut() {
                Some(last) if last.op == op => last.len += 1,
                _ => self.cigar.push(CigarOp { op, len: 1 }),
            }
            i -= usize::from(op != Op::Deletion);
            j -= usize::from(op != Op::Insertion);
            if op == Op::Match {
                score += self.scoring.pair(self.read[i], self.text[j]);
            }
        }
        self.cigar.reverse();
        let gaps = self.cigar.iter().filter(|gap| gap.op != Op::Match);
        score - gaps.map(|gap| self.scoring.gap(gap.op, gap.len as usize)).sum::<i32>()
    }

    /// The cost of aligning `i` bases of the read to `j` of the text, with `op` last.
    #[inline(always)]
    fn cost_by(&self, op: Op, i: usize, j: usize, gaps: usize) -> u16 {
        let (i, j, step) = match op {
            Op::Match if i > 0 && j > 0 => {
                (i - 1, j - 1, substitution(self.read[i - 1], self.text[j - 1]))
            }
            Op::Insertion if i > 0 && j < i + gaps => (i - 1, j, GAP),
            Op::Deletion if j > 0 && i < j + gaps => (i, j - 1, GAP),
            Op::Match | Op::Insertion | Op::Deletion | Op::Skip | Op::Clip => return IMPOSSIBLE,
        };
        self.table[i * (2 * gaps + 1) + j + gaps - i].saturating_add(step)
    }
}
