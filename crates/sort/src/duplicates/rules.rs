//! What the caller can choose about duplicates.

#[derive(Clone, Debug, Default)]
pub struct Marking {
    /// Those of the header. A record of any other is of the unknown library.
    pub read_groups: Vec<ReadGroup>,
    pub umi: Option<Umi>,
    /// UMIs that differ in this many letters, or fewer, may be of one molecule.
    pub umi_edits: u8,
    /// Whether a UMI has a half for each end, so that A-B and B-A are the strands of one molecule.
    pub duplex: bool,
    /// Duplicates this many pixels apart, or fewer, are optical. 0 looks for none.
    pub optical_distance: u32,
    pub removal: Removal,
    /// Whether reads of the two original strands, which `XG` tells apart, are of different molecules.
    pub bisulfite: bool,
}

#[derive(Clone, Debug)]
pub struct ReadGroup {
    pub id: String,
    pub library: Option<String>,
}

/// Where a fragment's unique molecular identifier is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Umi {
    Tag([u8; 2]),
    /// At the end of the name, after `:` or `_`.
    Name,
}

impl Umi {
    /// Where a read structure puts it.
    pub const RX: Self = Self::Tag(*b"RX");
}

/// Which duplicates are left out, with all the records of their fragments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Removal {
    #[default]
    None,
    Optical,
    All,
}
