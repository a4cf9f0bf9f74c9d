//! The two bases at each end of an intron.

/// Which way a transcript runs, compared with the strand that is being read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Direction {
    #[default]
    Unknown = 0,
    Sense = 1,
    Antisense = 2,
}

impl Direction {
    /// As it is seen from the other strand.
    #[inline(always)]
    pub fn mirrored(self) -> Self {
        [Self::Unknown, Self::Antisense, Self::Sense][self as usize]
    }

    /// The direction of a transcript that has both, unless they contradict each other.
    #[inline(always)]
    pub fn with(self, other: Self) -> Option<Self> {
        [Some(Self::Unknown), Some(Self::Sense), Some(Self::Antisense), None]
            [self as usize | other as usize]
    }
}

/// Two bases, as they lie in a packed word.
const fn pair(letters: &[u8; 2]) -> u64 {
    const fn code(letter: u8) -> u64 {
        (letter >> 1 & 3 ^ letter >> 2 & 1) as u64
    }
    code(letters[0]) | code(letters[1]) << 2
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Motif {
    pub first: u64,
    pub last: u64,
    pub direction: Direction,
    /// How much rarer than GT-AG it is, on the Phred scale.
    pub cost: i32,
}

impl Motif {
    const fn new(first: &[u8; 2], last: &[u8; 2], direction: Direction, cost: i32) -> Self {
        Self { first: pair(first), last: pair(last), direction, cost }
    }

    /// GT-AG, and its reverse complement.
    pub const USUAL: [Self; 2] = [
        Self::new(b"GT", b"AG", Direction::Sense, 0),
        Self::new(b"CT", b"AC", Direction::Antisense, 0),
    ];
    const RARE: [Self; 4] = [
        Self::new(b"GC", b"AG", Direction::Sense, 16),
        Self::new(b"CT", b"GC", Direction::Antisense, 16),
        Self::new(b"AT", b"AC", Direction::Sense, 26),
        Self::new(b"GT", b"AT", Direction::Antisense, 26),
    ];
    pub const NONE: Self = Self { first: 0, last: 0, direction: Direction::Unknown, cost: 48 };

    /// That of an intron whose first and last two bases are the lowest bits of these words.
    #[inline(always)]
    pub fn of(first: u64, last: u64) -> &'static Self {
        static ALL: [Motif; 256] = {
            let (mut all, mut i) = ([Motif::NONE; 256], 0);
            while i < 6 {
                let motif = if i < 2 { Motif::USUAL[i] } else { Motif::RARE[i - 2] };
                all[(motif.first | motif.last << 4) as usize] = motif;
                i += 1;
            }
            all
        };
        &ALL[(first & 15 | (last & 15) << 4) as usize]
    }
}
