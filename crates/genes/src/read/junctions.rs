//! A list of junctions: `SJ.out.tab`, or the four columns that STAR's `--sjdbFileChrStartEnd` takes.

use std::path::Path;

use fmidx_index::Index;
use fmidx_io::regions::{ContigNames, Titles, for_each_line, position, trim};
use fmidx_io::{InputContext, InputError};
use fmidx_record::{Intron, Strand};

use super::columns::{self, Columns};
use super::fit::{beyond_contig, check_motifs};

const SPAN: usize = 1;
const COLUMNS: &str = "each line has a contig, an intron's first and last base, counted from 1, \
                       and its strand, as in STAR's SJ.out.tab";

/// Each intron once, in order. The file may be empty, or several that were joined.
pub fn read_junctions(path: &Path, index: &Index) -> Result<Vec<Intron>, InputError> {
    let (contigs, mut titles, mut introns) =
        (ContigNames::new(index), Titles::default(), Vec::new());
    let mut has_titles = false;
    for_each_line(path, &InputContext::new(1, |_| ()), |line| {
        if columns::is_remark(trim(line)) {
            return Ok(());
        }
        match columns::split(line, SPAN) {
            Some(columns) => introns.push(parse(columns, &contigs)?),
            None => {
                let has_number =
                    line.split(['\t', ' ']).skip(1).any(|cell| position(cell).is_some());
                if !titles.include(trim(line), introns.is_empty() && !has_number) {
                    return Err(columns::explain(line, SPAN, COLUMNS));
                }
                has_titles = true;
            }
        }
        Ok(())
    })?;
    if has_titles && introns.is_empty() {
        return Err(InputError::new(path, format_args!("there are no junctions; {COLUMNS}")));
    }
    introns.sort_unstable();
    introns.dedup();
    check_motifs(introns.iter().copied(), index).map_err(|cause| InputError::new(path, cause))?;
    Ok(introns)
}

fn parse(line: Columns<'_, 5>, contigs: &ContigNames<'_>) -> Result<Intron, String> {
    let Columns { cells: [name, _, _, strand, _], start, end } = line;
    let (contig, length) = contigs.get(name).ok_or_else(|| contigs.explain_unknown(name))?;
    if end > length {
        return Err(beyond_contig("intron", end, name, length));
    } else if start > end {
        return Err(format!("the start, {start}, is after the end, {end}"));
    } else if start < 2 || end == length {
        return Err(format!("the intron leaves no room for an exon on {name}; {COLUMNS}"));
    }
    let strand = match strand {
        "" | "0" => None,
        "1" => Some(Strand::Forward),
        "2" => Some(Strand::Reverse),
        other => {
            columns::strand(other).map_err(|cause| format!("{cause}, nor 0, 1 or 2; {COLUMNS}"))?
        }
    };
    Ok(Intron { contig, start: start as u32 - 1, end: end as u32, strand })
}
