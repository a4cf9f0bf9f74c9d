//! The spellings of alignments.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Sam,
    Bam,
    /// Made from BAM, by a [`super::Recoder`].
    Cram,
}
