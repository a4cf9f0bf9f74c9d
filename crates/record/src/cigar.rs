//! CIGAR operations (SAMv1 §1.4.6), along the forward strand.

/// The operations that the mapper makes, numbered as in BAM.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// A base of the read against a base of the reference, alike or not.
    Match = 0,
    Insertion = 1,
    Deletion = 2,
    /// An intron: `N`. It has an `M` on either side.
    Skip = 3,
    /// Bases left out at an end. Whether they are printed is the writer's choice.
    Clip = 4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CigarOp {
    pub op: Op,
    pub len: u32,
}

impl CigarOp {
    pub fn read_len(self) -> u32 {
        match self.op {
            Op::Match | Op::Insertion | Op::Clip => self.len,
            Op::Deletion | Op::Skip => 0,
        }
    }

    pub fn reference_len(self) -> u32 {
        match self.op {
            Op::Match | Op::Deletion | Op::Skip => self.len,
            Op::Insertion | Op::Clip => 0,
        }
    }
}

/// Appends an operation, unless it is empty, joining it to the last one if they are alike.
#[inline(always)]
pub fn push(cigar: &mut Vec<CigarOp>, op: Op, len: usize) {
    match cigar.last_mut() {
        _ if len == 0 => {}
        Some(last) if last.op == op => last.len += len as u32,
        _ => cigar.push(CigarOp { op, len: len as u32 }),
    }
}
