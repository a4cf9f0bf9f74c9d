//! Bowtie's own format: a line of eight columns for each hit.
//!
//! ```text
//! name   strand  contig  offset  bases  qualities  copies  mismatches
//! r1     -       chr2    45081   ACGT   IIII       0       0:A>T
//! ```

use anyhow::Result;
use fmidx_index::internal::complement_letter;
use fmidx_io::Buffer;
use fmidx_record::Read;

use crate::args::Args;
use crate::rescore::{DEFAULT_QUALITY, Difference};
use crate::run::Hit;

/// The eight columns, and the two that `--cost` adds.
const COLUMNS: usize = 10;

pub struct Columns {
    shown: [bool; COLUMNS],
    first_offset: i32,
}

pub struct Values<'a> {
    /// The header line, and `/1` or `/2` if that is to be added.
    pub name: [&'a [u8]; 2],
    pub contig: &'a [u8],
    pub read: Read<'a>,
    pub hit: &'a Hit,
    /// The number of other hits at which the reference has the same letters.
    pub copies: usize,
    /// Along the forward strand.
    pub mismatches: &'a [Difference],
    pub stratum: usize,
    pub quality_sum: i32,
}

impl Columns {
    pub fn new(args: &Args) -> Result<Self> {
        let hidden = args.numbers::<usize, _>("--suppress", 1..)?;
        let shown =
            std::array::from_fn(|i| (i < 8 || args.has("--cost")) && !hidden.contains(&(i + 1)));
        Ok(Self { shown, first_offset: args.number("-B", -999_999..=999_999)?.unwrap_or(0) })
    }

    pub fn write(&self, values: &Values<'_>, out: &mut Buffer) {
        let Values { name, contig, read, hit, mismatches, .. } = *values;
        let len = read.bases.len();
        let max_len = name[0].len() + contig.len() + 2 * len + 16 * mismatches.len() + 128;
        out.write(max_len, |pen| {
            for (number, column) in (0..COLUMNS).filter(|&column| self.shown[column]).enumerate() {
                if number > 0 {
                    pen.byte(b'\t');
                }
                match column {
                    0 => name.iter().for_each(|piece| pen.bytes(piece)),
                    1 => pen.byte(if hit.reverse { b'-' } else { b'+' }),
                    2 => pen.bytes(contig),
                    3 => match hit.offset.checked_add_signed(self.first_offset) {
                        Some(offset) => pen.large_number(offset),
                        None => pen.signed(self.first_offset.wrapping_add_unsigned(hit.offset)),
                    },
                    4 if hit.reverse => {
                        read.bases.iter().rev().for_each(|&base| pen.byte(complement_letter(base)))
                    }
                    4 => pen.bytes(read.bases),
                    5 if read.qualities.is_empty() => pen.blank(len).fill(DEFAULT_QUALITY),
                    5 if hit.reverse => {
                        read.qualities.iter().rev().for_each(|&quality| pen.byte(quality))
                    }
                    5 => pen.bytes(read.qualities),
                    6 => pen.number(values.copies as u32),
                    7 => {
                        for i in 0..mismatches.len() {
                            let Difference { at, codes } =
                                mismatches[if hit.reverse { mismatches.len() - 1 - i } else { i }];
                            let [from, to] = codes.map(|code| b"ACGTN"[usize::from(code)]);
                            pen.bytes(if i > 0 { b"," } else { b"" });
                            pen.number(at as u32);
                            pen.bytes(&[b':', from, b'>', to]);
                        }
                    }
                    8 => pen.number(values.stratum as u32),
                    // Bowtie keeps the stratum in the high bits of its cost.
                    _ => pen.number((values.stratum << 14) as u32 + values.quality_sum as u32),
                }
            }
            pen.byte(b'\n');
        });
    }
}
