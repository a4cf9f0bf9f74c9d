//! One line of BED12: a transcript, with its exons as *blocks*.
//!
//! ```text
//! chr1  1000  5000  T  0  +  1200  4900  0  2  567,488,  0,3512,
//! ```

use fmidx_io::regions::{position, quote};

use super::columns::{self, Columns};
use super::drafts::{Drafts, Feature, GeneOf};

/// The column of the start.
pub(super) const SPAN: usize = 1;
pub(super) const COLUMNS: &str = "BED12 has 12 columns, with a start and an end in the 2nd and 3rd";

pub(super) fn parse(line: Columns<'_, 13>, drafts: &mut Drafts<'_>) -> Result<(), String> {
    let [contig, _, _, name, _, strand, _, _, _, count, sizes, starts, _] = line.cells;
    if starts.is_empty() {
        return Err(format!("there are too few columns to give the exons; {COLUMNS}"));
    }
    let numbers = |what: &str, list: &str| {
        let numbers =
            list.trim_end_matches(',').split(',').map(|number| number.trim().parse::<u32>());
        match numbers.collect::<Result<Vec<_>, _>>() {
            Ok(numbers) if position(count) == Some(numbers.len() as u64) => Ok(numbers),
            _ => Err(format!(
                "the blocks' {what}, {}, are not as many whole numbers as the 10th column says, {}",
                quote(list.as_bytes()),
                quote(count.as_bytes())
            )),
        }
    };
    let (sizes, starts) = (numbers("sizes", sizes)?, numbers("starts", starts)?);
    let strand = columns::strand(strand)?;
    let feature =
        Feature { contig, strand, transcript: name, gene: GeneOf::Unknown, is_exon: true };
    drafts.begin_transcript();
    for (size, offset) in sizes.into_iter().zip(starts) {
        let start = line.start.saturating_add(offset.into());
        let end = start.saturating_add(size.into());
        if end > line.end {
            return Err(format!(
                "a block ends at {end}, after the transcript's end, {}; the blocks' starts count \
                 from the transcript's",
                line.end
            ));
        } else if size > 0 {
            drafts.add(&feature, start..end)?;
        }
    }
    Ok(())
}
