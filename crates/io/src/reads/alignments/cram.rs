//! CRAM, decoded by noodles a container at a time.
//!
//! An aligned record holds only how its read differs from a contig. That contig comes from the
//! index, where it may have any name: the `M5` in the header says which it is.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, BufReader, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use fmidx_index::Index;
use noodles_cram::io::reader::Container;
use noodles_fasta::record::Definition;
use noodles_fasta::repository::{Adapter, Repository};
use noodles_sam::alignment::Record;
use noodles_sam::alignment::record::data::field::Tag;

use super::chunk::{Chunk, Fields, Job};
use super::cram_compression_header::AmendedHeader;
use super::header::{Header, field};
use super::tags;
use crate::error::quote;
use crate::input::Bytes;

pub(super) struct Cram {
    reader: noodles_cram::io::Reader<Recording>,
    header: Arc<noodles_sam::Header>,
    contigs: Repository,
    /// For containers that hold all their bases.
    blank_contigs: Repository,
}

/// Keeps what is read, as noodles does not show a container's bytes.
struct Recording {
    bytes: BufReader<Bytes>,
    copy: Vec<u8>,
}

impl Read for Recording {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer).inspect(|&len| self.copy.extend_from_slice(&buffer[..len]))
    }
}

impl Cram {
    pub(super) fn open(bytes: Bytes, index: Option<Arc<Index>>) -> io::Result<(Header, Self)> {
        let recording = Recording { bytes: BufReader::new(bytes), copy: Vec::new() };
        let mut reader = noodles_cram::io::Reader::new(recording);
        let major = reader.read_file_definition()?.version().major();
        if major != 3 {
            return Err(io::Error::other(format!(
                "this is CRAM {major}, and only CRAM 3 is read; convert it with `samtools view -b`"
            )));
        }
        let header = {
            let mut header_reader = reader.header_reader();
            let mut container = header_reader.container_reader()?;
            let header = {
                let mut text = container.raw_sam_header_reader()?;
                let header = Header::read(&mut BufReader::new(&mut text))?;
                text.discard_to_end().map(|_| header)?
            };
            container.discard_to_end().map(|_| header)?
        };

        // Records name their contig and their read group by its number.
        let mut lines = String::new();
        for line in header.contigs.iter().chain(&header.kept.read_groups) {
            let is_needed =
                |field: &&str| ["@", "SN:", "LN:", "ID:"].iter().any(|k| field.starts_with(k));
            lines += &(line.split('\t').filter(is_needed).collect::<Vec<_>>().join("\t") + "\n");
        }
        let typed: noodles_sam::Header =
            lines.parse().map_err(|error| io::Error::other(format!("its header: {error}")))?;
        let checksums = header.contigs.iter().filter_map(|line| {
            Some((field(line, "SN:")?.into(), u128::from_str_radix(field(line, "M5:")?, 16).ok()?))
        });
        let in_index = index.iter().flat_map(|index| index.contigs().enumerate());
        let contigs = Repository::new(IndexedContigs {
            checksums: checksums.collect(),
            numbers: in_index
                .map(|(number, c)| (u128::from_be_bytes(c.md5), (number, c.length)))
                .collect(),
            index,
        });
        let typed = Arc::new(typed);
        let blank_contigs = Repository::new(BlankContigs(Arc::clone(&typed)));
        Ok((header, Self { reader, header: typed, contigs, blank_contigs }))
    }

    pub(super) fn next(&mut self) -> io::Result<Option<Job>> {
        let mut container = Container::default();
        self.reader.get_mut().copy.clear();
        let len = self.reader.read_container(&mut container)?;
        if len == 0 {
            /// The rest of the container that ends a file (CRAMv3 §9).
            const END_LEN: u64 = 15;
            return match io::copy(&mut self.reader.get_mut().take(END_LEN + 1), &mut io::sink())? {
                ..END_LEN => Err(io::ErrorKind::UnexpectedEof.into()),
                END_LEN => Ok(None),
                _ => Err(io::Error::other(
                    "more follows the end of the CRAM data; give joined files one by one",
                )),
            };
        }
        let copy = &self.reader.get_ref().copy;
        let amended = AmendedHeader::of(&copy[copy.len() - len..]);
        let needs_reference = amended.as_ref().is_none_or(|header| header.needs_reference);
        let contigs = if needs_reference { &self.contigs } else { &self.blank_contigs }.clone();
        let header = Arc::clone(&self.header);
        Ok(Some(Box::new(move |chunk| {
            // noodles panics at some contradictions in a container whose checksums are right.
            catch_unwind(AssertUnwindSafe(|| {
                restore(&container, amended, &header, &contigs, chunk)
            }))
            .unwrap_or_else(|_| Err(io::Error::other("its container contradicts itself")))
            .map_err(|error| format!("the CRAM data cannot be decoded: {error}"))
        })))
    }
}

fn restore(
    container: &Container,
    amended: Option<AmendedHeader>,
    header: &noodles_sam::Header,
    contigs: &Repository,
    chunk: &mut Chunk,
) -> io::Result<()> {
    /// Writers number the blocks of the data series below this.
    const SERIES_IDS: i32 = 64;
    let mut compression = container.compression_header()?;
    if let Some(amended) = amended {
        compression = amended.parse()?;
    }
    let (mut bases, mut qualities, mut scratch) = (Vec::new(), Vec::new(), Vec::new());
    for slice in container.slices() {
        let slice = slice?;
        let (core, blocks) = slice.decode_blocks()?;
        // An empty block is left out of the file, but noodles wants it for an empty read.
        let empty_blocks = (0..SERIES_IDS).map(|id| (id, Cow::default()));
        let external: Vec<_> = empty_blocks.chain(blocks).collect();
        for record in slice.records(contigs.clone(), header, &compression, &core, &external)? {
            let flags = record.flags()?;
            if chunk.skips(flags) {
                continue;
            }
            bases.clear();
            bases.extend(record.sequence().iter());
            qualities.clear();
            for score in record.quality_scores().iter() {
                qualities.push(score?.saturating_add(33));
            }
            if qualities.iter().all(|&quality| quality == u8::MAX) {
                qualities.clear();
            }
            let name = record.name().map_or(&[][..], |name| name);
            let fields = Fields { name, flags, bases: &bases, qualities: &qualities };
            // The read group has a series of its own, and some writers keep its tag as well.
            let (data, mut has_group) = (record.data(), false);
            let data = data.iter().filter(|field| match field {
                Ok((Tag::READ_GROUP, _)) => !std::mem::replace(&mut has_group, true),
                _ => true,
            });
            let tags = |reversed, out: &mut _| tags::push_typed(data, reversed, &mut scratch, out);
            chunk.push(fields, tags).map_err(io::Error::other)?;
        }
    }
    Ok(())
}

/// The contigs that a file names, as the index has them.
struct IndexedContigs {
    index: Option<Arc<Index>>,
    /// By the file's name for each.
    checksums: HashMap<Vec<u8>, u128>,
    /// The number and the length of the index's contigs, by their checksums.
    numbers: HashMap<u128, (usize, u64)>,
}

impl Adapter for IndexedContigs {
    fn get(&mut self, name: &[u8]) -> Option<io::Result<noodles_fasta::Record>> {
        let bases = self.checksums.get(name).and_then(|checksum| {
            let &(number, len) = self.numbers.get(checksum)?;
            self.index.as_ref()?.extract(number, 0..len)
        });
        let missing = || {
            io::Error::other(format!(
                "it needs the contig {}, and no contig of the index has that M5; decode it with \
                 its own reference: `samtools view -u -T OLD.fa FILE | fmidx-align INDEX -`",
                quote(name)
            ))
        };
        Some(bases.map(|bases| contig(name, bases)).ok_or_else(missing))
    }
}

/// noodles asks for contigs, and checks their bounds, even where it takes no base from them.
struct BlankContigs(Arc<noodles_sam::Header>);

impl Adapter for BlankContigs {
    fn get(&mut self, name: &[u8]) -> Option<io::Result<noodles_fasta::Record>> {
        let len = self.0.reference_sequences().get(name)?.length().get();
        // A zero is no base, so a read that did take one would be refused.
        Some(Ok(contig(name, vec![0; len])))
    }
}

fn contig(name: &[u8], bases: Vec<u8>) -> noodles_fasta::Record {
    noodles_fasta::Record::new(Definition::new(name, None), bases.into())
}
