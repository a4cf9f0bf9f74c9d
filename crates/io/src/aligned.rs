//! A BAM of aligned records in input order, read back as it is, to be sorted with others.

use std::collections::HashMap;
use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals};
use fmidx_record::bam::BamRecord;
use fmidx_record::fields::flag::UNALIGNED;

use crate::error::{InputError, quote};
use crate::input::{Input, InputContext, input_size};
use crate::output::{BGZF_EOF, Header};
use crate::reads::SamHeader;

/// What is read at a time, and so about what a thread takes.
const PIECE_LEN: u64 = 1 << 19;
/// A record that claims more is damaged.
const MAX_RECORD_LEN: usize = 1 << 28;
const TRUNCATED: &str = "it is truncated; make it again";

pub struct AlignedBam {
    path: PathBuf,
    input: Input,
    header: SamHeader,
    /// That of the run which made it, as its header has it. It is empty if that was not fmidx.
    pub command_line: String,
    /// The start of a fragment that has not yet been read to its end.
    begun: Vec<u8>,
}

impl AlignedBam {
    /// Reads the header, which must have the contigs of `index`, with the same bases.
    pub fn open(path: &Path, index: &Index, context: &InputContext) -> Result<Self, InputError> {
        if path == Path::new("-") || input_size(path)?.is_none() {
            return Err(InputError::new(
                path,
                "only files can be gathered, as each is opened twice",
            ));
        }
        let mut input = Input::open(path, context)?;
        let mut header = read_header(&mut input, index).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => InputError::new(path, "it ends before its header does"),
            _ => InputError::new(path, error),
        })?;
        if !is_complete(path).map_err(|error| InputError::new(path, error))? {
            return Err(InputError::new(path, TRUNCATED));
        }
        let fields = take_own_program(&mut header).unwrap_or_default();
        let command_line = fields.split('\t').find_map(|field| field.strip_prefix("CL:"));
        let command_line = command_line.unwrap_or_default().to_owned();
        Ok(Self { path: path.to_owned(), input, header, command_line, begun: Vec::new() })
    }

    /// Refuses files that do not belong together, and adds their read groups and history to `header`.
    pub fn check_chunks(
        paths: &[&Path],
        index: &Index,
        header: &mut Header<'_>,
    ) -> Result<(), InputError> {
        let (mut by_first_records, mut records) = (HashMap::new(), Vec::new());
        for path in paths {
            let mut bam = Self::open(path, index, &InputContext::new(1, |_| ()))?;
            header.add_read_groups(&bam.header.read_groups, path)?;
            header.add_history(&bam.header);
            header.has_inline_umis |= moves_umis(&bam.command_line);
            if bam.fill(&mut records)?.is_none() {
                continue;
            }
            Self::check(&records, index, path)?;
            // Records, unlike files, are the same even if a chunk was aligned twice.
            let hash = by_first_records.hasher().hash_one(&records);
            if let Some(earlier) = by_first_records.insert(hash, path.display()) {
                let cause =
                    format!("it begins with the same records as {earlier}; give each chunk once");
                return Err(InputError::new(path, cause));
            }
        }
        Ok(())
    }

    /// Refills `records` with whole fragments, and returns their number; `None` at the end.
    pub fn fill(&mut self, records: &mut Vec<u8>) -> Result<Option<u64>, InputError> {
        let fail = |cause: &dyn std::fmt::Display| InputError::new(&self.path, cause);
        records.clear();
        records.append(&mut self.begun);
        loop {
            // Doubling keeps the time linear, however large a fragment is.
            let wanted = PIECE_LEN.max(records.len() as u64);
            let read = (&mut self.input).take(wanted).read_to_end(records).map_err(|e| fail(&e))?;
            let (mut whole, mut last_start, mut fragments) = (0, 0, 0);
            let mut previous: Option<BamRecord> = None;
            for record in BamRecord::all(records) {
                let is_mate = previous.is_some_and(|p| p.is_primary() && record.is_mate_of(p));
                if record.is_primary() && !is_mate {
                    (last_start, fragments) = (whole, fragments + 1);
                } else if record.is_primary() && previous.is_some_and(|p| p.name() != record.name())
                {
                    return Err(fail(
                        &"mates lie apart; gather only what fmidx-align wrote unsorted",
                    ));
                }
                (whole, previous) = (whole + record.bytes().len(), Some(record));
            }
            let claimed =
                records[whole..].first_chunk().map(|size| u32::from_le_bytes(*size) as usize);
            if claimed
                .is_some_and(|size| size > MAX_RECORD_LEN || whole + 4 + size <= records.len())
            {
                return Err(fail(&"a record has an impossible length, so the file is damaged"));
            } else if read == 0 && whole < records.len() {
                return Err(fail(&TRUNCATED));
            } else if read == 0 {
                return Ok((whole > 0).then_some(fragments));
            } else if fragments > 1 {
                self.begun.extend(records.drain(last_start..));
                return Ok(Some(fragments - 1));
            }
        }
    }

    /// Fails unless each of the records from the file at `path` is one that fmidx could have made
    /// with this index.
    pub fn check(records: &[u8], index: &Index, path: &Path) -> Result<(), InputError> {
        let (circles, contigs) = (index.circles(), index.contigs().len() as u32);
        let length = |contig: u32| {
            let span = (contig < contigs).then(|| circles.own_span(ContigId(contig)))?;
            Some((span.end - span.start) as u64)
        };
        let is_sound = |record: &BamRecord| {
            let end = record.position().map(|start| u64::from(start) + record.span().max(1));
            let placed = match (record.contig(), end) {
                (Some(contig), Some(end)) => length(contig).is_some_and(|length| end <= length),
                (contig, end) => contig.is_none() && end.is_none() && record.is(UNALIGNED),
            };
            let read =
                record.cigar().filter(|op| op.kind().takes_read()).map(|op| op.count() as usize);
            placed
                && record.mate_contig().is_none_or(|contig| contig < contigs)
                && (record.is(UNALIGNED) || read.sum::<usize>() == record.read_len())
                && record.cigar().all(|op| op.is_valid())
                && !record.name().contains(&0)
                && record.has_sound_tags()
        };
        if let Some(record) = BamRecord::all(records).find(|record| !is_sound(record)) {
            let name = quote(record.name());
            let cause = format_args!("a record of {name} is damaged, or not by fmidx");
            return Err(InputError::new(path, cause));
        }
        // Both kinds of index write one header. Either tag alone may have come in with the read.
        let has_text = |record: BamRecord, name| record.tag(name).is_some_and(|t| t.kind == b'Z');
        let aligned = BamRecord::all(records).find(|record| !record.is(UNALIGNED));
        let is_bisulfite = aligned.map(|r| has_text(r, *b"XG") && has_text(r, *b"YD"));
        let cause = match (is_bisulfite, index.is_bisulfite()) {
            (Some(true), false) => "it was aligned with a bisulfite index, and this is not one",
            (Some(false), true) => {
                "it was aligned with an ordinary index, and this is for bisulfite"
            }
            _ => return Ok(()),
        };
        Err(InputError::new(path, cause))
    }
}

fn is_complete(path: &Path) -> io::Result<bool> {
    let (mut file, mut end) = (File::open(path)?, [0; BGZF_EOF.len()]);
    file.seek(SeekFrom::End(-(end.len() as i64)))?;
    file.read_exact(&mut end).map(|()| end == BGZF_EOF)
}

fn read_header(input: &mut impl Read, index: &Index) -> io::Result<SamHeader> {
    fn number(input: &mut impl Read) -> io::Result<u64> {
        let mut four = [0; 4];
        input.read_exact(&mut four).map(|()| u32::from_le_bytes(four).into())
    }
    fn sized(input: &mut impl Read) -> io::Result<Vec<u8>> {
        let (len, mut bytes) = (number(input)?, Vec::new());
        let is_whole = input.take(len).read_to_end(&mut bytes)? as u64 == len;
        if is_whole { Ok(bytes) } else { Err(ErrorKind::UnexpectedEof.into()) }
    }
    if number(input)? != u32::from_le_bytes(*b"BAM\x01").into() {
        return Err(io::Error::other("it is not BAM, and only BAM can be gathered"));
    }
    let text = String::from_utf8_lossy(&sized(input)?).into_owned();
    if text.lines().next().is_some_and(|line| line.contains("\tSO:coordinate")) {
        return Err(io::Error::other("it is sorted by position; align the chunks without --sort"));
    }
    let mut is_same = number(input)? == index.contigs().len() as u64;
    for contig in index.contigs() {
        is_same = is_same
            && sized(input)?.strip_suffix(b"\0") == Some(contig.name_bytes)
            && number(input)? == contig.length;
    }
    if !is_same {
        return Err(io::Error::other("its contigs are not those of this index"));
    }
    let contig_lines = text.lines().filter(|line| line.starts_with("@SQ\t"));
    for (line, contig) in contig_lines.zip(index.contigs()) {
        let field = |tag: &str| line.split('\t').find_map(|field| field.strip_prefix(tag));
        let md5 = format!("{:032x}", u128::from_be_bytes(contig.md5));
        let difference = if field("M5:").is_some_and(|own| !own.eq_ignore_ascii_case(&md5)) {
            "has other bases than in this index"
        } else if (field("TP:") == Some("circular")) != contig.is_circular {
            "is circular in only one of the two indexes"
        } else {
            continue;
        };
        let name = quote(contig.name_bytes);
        return Err(io::Error::other(format!(
            "it was aligned to another reference: {name} {difference}"
        )));
    }
    SamHeader::parse(&text)
}

/// Takes out the `@PG` lines of the run that made a chunk, which differ for each of hundreds, and
/// returns their fields.
fn take_own_program(header: &mut SamHeader) -> Option<String> {
    let own_fields = |line: &String| Some(line.split_once("\tPN:fmidx\t")?.1.to_owned());
    let last = header.programs.last().and_then(own_fields)?;
    header.programs.retain(|line| own_fields(line).as_ref() != Some(&last));
    Some(last)
}

/// Whether a command line has a `--read-structure` with a UMI.
fn moves_umis(command: &str) -> bool {
    let Some((_, rest)) = command.rsplit_once(" --read-structure") else { return false };
    let rest = rest.replace(", ", ",");
    let value = rest.split([' ', '=']).find(|word| !word.is_empty());
    value.is_some_and(|structures| structures.contains(['M', 'm']))
}
