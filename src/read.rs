//! A read, checked once and stored as the aligner wants it.

use fmidx_index::internal::complement_letter;
use fmidx_io::{read_letters, read_name};
use fmidx_record::MAX_READ_LEN;
use needletail::parser::SequenceRecord;
use noodles_sam::alignment::RecordBuf;

use crate::error::Error;

/// A read to be aligned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Read {
    name: Vec<u8>,
    bases: Vec<u8>,
    qualities: Vec<u8>,
}

impl Read {
    /// `name` counts up to its first blank, and a byte of it that SAM forbids becomes `_`. `bases`
    /// are IUPAC letters of either case, with U for T, and X or `.` for N.
    /// `qualities` are Phred+33, as in FASTQ.
    pub fn new(
        name: impl AsRef<[u8]>,
        bases: impl AsRef<[u8]>,
        qualities: Option<&[u8]>,
    ) -> Result<Self, Error> {
        let name = read_name(name.as_ref()).map_err(Error::Read)?;
        let refuse =
            |cause: String| Error::Read(format!("read '{}': {cause}", name.escape_ascii()));
        let bases = read_letters(bases.as_ref()).map_err(refuse)?;
        if bases.len() > MAX_READ_LEN {
            return Err(refuse(format!("it is longer than the limit of {MAX_READ_LEN} bases")));
        }
        if let Some(qualities) = qualities {
            if qualities.len() != bases.len() {
                let (bases, qualities) = (bases.len(), qualities.len());
                return Err(refuse(format!("{bases} bases, but {qualities} qualities")));
            } else if let Some(bad) = qualities.iter().find(|byte| !byte.is_ascii_graphic()) {
                return Err(refuse(format!("'{}' is not a base quality", bad.escape_ascii())));
            }
        }
        let name = if name.is_empty() { b"*".to_vec() } else { name };
        Ok(Self { name, bases, qualities: qualities.unwrap_or_default().to_vec() })
    }

    /// The name, or `*` if it was empty.
    pub fn name(&self) -> &[u8] {
        &self.name
    }

    /// Upper-case IUPAC letters.
    pub fn bases(&self) -> &[u8] {
        &self.bases
    }

    /// Phred+33, one for each base, or none at all.
    pub fn qualities(&self) -> &[u8] {
        &self.qualities
    }

    pub(crate) fn letters(&self) -> fmidx_record::Read<'_> {
        fmidx_record::Read { bases: &self.bases, qualities: &self.qualities }
    }
}

/// A record of FASTQ or FASTA, as needletail parses it.
impl TryFrom<&SequenceRecord<'_>> for Read {
    type Error = Error;

    fn try_from(record: &SequenceRecord<'_>) -> Result<Self, Error> {
        Self::new(record.id(), record.seq(), record.qual())
    }
}

/// A record of SAM or BAM, as it was sequenced: one on the reverse strand is turned back.
impl TryFrom<&RecordBuf> for Read {
    type Error = Error;

    fn try_from(record: &RecordBuf) -> Result<Self, Error> {
        let scores = record.quality_scores().as_ref();
        let qualities: Vec<u8> = scores.iter().map(|score| score.saturating_add(b'!')).collect();
        let qualities = Some(&qualities[..]).filter(|qualities| !qualities.is_empty());
        let mut read = Self::new(record.name().unwrap_or_default(), record.sequence(), qualities)?;
        if record.flags().is_reverse_complemented() {
            read.bases = read.bases.iter().rev().map(|&base| complement_letter(base)).collect();
            read.qualities.reverse();
        }
        Ok(read)
    }
}
