//! SAM (SAMv1 §1.4), formatted by hand and without allocating.

pub(crate) mod comment;
mod comparison;
mod differing;
mod header;
#[cfg(test)]
mod tests;

use fmidx_index::Index;
use fmidx_index::internal::{ContigId, Internals, Simd};
use fmidx_record::{Alignment, CigarOp, Op, Read, Record, Role};

use self::comparison::{Comparison, max_cigar_len, reference_len, reverse_into, write_cigar};
pub use self::header::{ReadGroup, header};
use crate::output::buffer::{Buffer, Pen};
use crate::reads::Batch;

/// The bits of FLAG.
mod flag {
    pub const PAIRED: u32 = 0x1;
    pub const PROPER: u32 = 0x2;
    pub const UNALIGNED: u32 = 0x4;
    pub const MATE_UNALIGNED: u32 = 0x8;
    pub const REVERSE: u32 = 0x10;
    pub const MATE_REVERSE: u32 = 0x20;
    /// The second read has the next bit.
    pub const FIRST: u32 = 0x40;
    pub const SECONDARY: u32 = 0x100;
    pub const SUPPLEMENTARY: u32 = 0x800;
}

/// No less than a record's numbers, tabs and tag names together.
const MAX_FIXED_LEN: usize = 256;

/// How many reads ahead the input is prefetched: enough to cover a miss in the L2 cache.
const PREFETCH_DISTANCE: usize = 2;

/// What the user may choose about the records.
#[derive(Clone, Debug, Default)]
pub struct SamOptions {
    pub read_group: Option<ReadGroup>,
    /// `--xeq`
    pub xeq: bool,
    /// `-C`
    pub comments: bool,
    /// `-M`
    pub parts_as_secondary: bool,
    /// `-Y`
    pub soft_clip_parts: bool,
}

/// RNAME and POS, or RNEXT and PNEXT.
type Place = Option<(ContigId, u32)>;

/// Enough for the chromosomes of most genomes.
const RECENT_NAMES: usize = 128;

/// The contigs' names. The index checks a name each time that it is asked, so they are remembered.
struct Names<'a> {
    index: &'a Index,
    recent: [Option<(ContigId, &'a [u8])>; RECENT_NAMES],
}

impl<'a> Names<'a> {
    #[inline(always)]
    fn of(&mut self, place: Place) -> &'a [u8] {
        let Some((contig, _)) = place else { return b"*" };
        match &mut self.recent[contig.0 as usize % RECENT_NAMES] {
            Some((known, name)) if *known == contig => name,
            slot => slot.insert((contig, self.index.contig_name(contig).as_bytes())).1,
        }
    }
}

/// Turns the mapper's records into lines of SAM. It must be given them in the mapper's order.
pub struct Formatter<'a> {
    names: Names<'a>,
    options: &'a SamOptions,
    simd: Simd,
    comparison: Comparison<'a>,
    /// The tags that few records have, which are put together apart from the fast path.
    rare_tags: Buffer,
    /// Where the primary record of each read of this fragment stands.
    primaries: [Place; 2],
}

impl<'a> Formatter<'a> {
    pub fn new(index: &'a Index, options: &'a SamOptions) -> Self {
        Self::with_simd(index, options, Simd::detect())
    }

    fn with_simd(index: &'a Index, options: &'a SamOptions, simd: Simd) -> Self {
        Self {
            names: Names { index, recent: [None; RECENT_NAMES] },
            options,
            simd,
            comparison: Comparison::new(index.reference(), simd),
            rare_tags: Buffer::default(),
            primaries: [None; 2],
        }
    }

    /// Appends a line to `out`, and returns its TLEN. `reads` are those of `batch`, as aligned.
    #[inline]
    pub fn write(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        reads: &[Read<'_>],
        out: &mut Buffer,
    ) -> i32 {
        batch.prefetch(record.read + PREFETCH_DISTANCE);
        out.prefetch();
        self.rare_tags.clear();
        if self.options.xeq || self.options.comments || !record.parts.is_empty() {
            self.gather_rare_tags(record, batch, reads);
        }
        self.simd.run(
            #[inline(always)]
            || self.write_line(record, batch, reads[record.read], out),
        )
    }

    #[inline(always)]
    fn write_line(
        &mut self,
        record: &Record<'_>,
        batch: &Batch,
        read: Read<'_>,
        out: &mut Buffer,
    ) -> i32 {
        let mate = record.mate.as_ref().and_then(|mate| mate.alignment.as_ref());
        let (here, there) = self.places(record, mate);
        let contig = self.names.of(here);
        let mate_contig = match (here, there) {
            (Some((contig, _)), Some((other, _))) if contig == other => b"=",
            _ => self.names.of(there),
        };
        let name = batch.name(record.read);
        let read_group = self.options.read_group.as_ref().map(|group| group.id().as_bytes());

        let mut max_len = MAX_FIXED_LEN + name.len() + 2 * read.bases.len();
        max_len += contig.len() + mate_contig.len() + self.rare_tags.len();
        max_len += read_group.map_or(0, <[u8]>::len) + mate.map_or(0, |m| max_cigar_len(m.cigar));
        let mut tlen = 0;
        if let Some(alignment) = &record.alignment {
            let plain = batch.is_plain(record.read);
            self.comparison.compare(alignment, read.bases, plain);
            max_len += 2 * self.comparison.max_text_len(alignment.cigar);
            if let Some(mate) = mate.filter(|mate| mate.contig == alignment.contig) {
                let own = five_prime_end(alignment, self.comparison.reference_len());
                tlen = five_prime_end(mate, reference_len(mate.cigar)).wrapping_sub(own) as i32;
            }
        }
        let hard_clipped = record.role == Role::Supplementary && !self.options.soft_clip_parts;

        out.write(
            max_len,
            #[inline(always)]
            |pen| {
                pen.bytes(name);
                pen.byte(b'\t');
                pen.number(self.flags(record, mate));
                write_place(contig, here, pen);
                match &record.alignment {
                    Some(alignment) => {
                        pen.number(alignment.mapq.into());
                        pen.byte(b'\t');
                        let clip = if hard_clipped { b'H' } else { b'S' };
                        write_any_cigar(self.options, &self.comparison, alignment, clip, pen);
                    }
                    None => pen.bytes(b"0\t*"),
                }
                write_place(mate_contig, there, pen);
                pen.signed(tlen);
                match &record.alignment {
                    Some(alignment) => self.write_aligned(alignment, read, hard_clipped, pen),
                    None => {
                        write_or_star(read.bases, pen);
                        write_or_star(read.qualities, pen);
                    }
                }
                self.write_shared_tags(record, mate, read_group, pen);
                pen.byte(b'\n');
            },
        );
        tlen
    }

    /// An unaligned read stands where its mate's primary record does.
    #[inline(always)]
    fn places(&mut self, record: &Record<'_>, mate: Option<&Alignment<'_>>) -> (Place, Place) {
        let place = |alignment: &Alignment<'_>| (alignment.contig, alignment.offset);
        let (own, mate) = (record.alignment.as_ref().map(place), mate.map(place));
        if record.mate.is_none() {
            return (own, None);
        } else if record.role == Role::Primary {
            self.primaries[record.read % 2] = own.or(mate);
        }
        (own.or(mate), mate.or(self.primaries[record.read % 2]))
    }

    #[inline(always)]
    fn flags(&self, record: &Record<'_>, mate: Option<&Alignment<'_>>) -> u32 {
        let set = |bit, on| bit * u32::from(on);
        let mut flags = match record.role {
            Role::Primary => 0,
            Role::Supplementary if !self.options.parts_as_secondary => flag::SUPPLEMENTARY,
            _ => flag::SECONDARY,
        };
        flags |= record.alignment.map_or(flag::UNALIGNED, |own| set(flag::REVERSE, own.reverse));
        if let Some(pair) = &record.mate {
            flags |=
                flag::PAIRED | flag::FIRST << (record.read % 2) | set(flag::PROPER, pair.proper);
            flags |= mate.map_or(flag::MATE_UNALIGNED, |m| set(flag::MATE_REVERSE, m.reverse));
        }
        flags
    }

    /// SEQ, QUAL and the tags of the alignment itself.
    #[inline(always)]
    fn write_aligned(
        &self,
        alignment: &Alignment<'_>,
        read: Read<'_>,
        hard_clipped: bool,
        pen: &mut Pen<'_>,
    ) {
        let clipped = |end: Option<&CigarOp>| {
            end.filter(|end| hard_clipped && end.op == Op::Clip).map_or(0, |end| end.len as usize)
        };
        let (left, right) = (clipped(alignment.cigar.first()), clipped(alignment.cigar.last()));
        let len = read.bases.len();
        write_or_star(&self.comparison.bases(len - right)[left..], pen);
        if alignment.reverse && !read.qualities.is_empty() {
            let qualities = &read.qualities[right..len - left];
            pen.byte(b'\t');
            reverse_into(pen.blank(qualities.len()), qualities, |quality| quality);
        } else {
            write_or_star(read.qualities.get(left..len - right).unwrap_or_default(), pen);
        }

        pen.bytes(b"\tNM:i:");
        pen.number(self.comparison.edits());
        pen.bytes(b"\tMD:Z:");
        self.comparison.write_md(alignment.cigar, pen);
        pen.bytes(b"\tAS:i:");
        pen.signed(alignment.score);
        if let Some(score) = alignment.rival_score {
            pen.bytes(b"\tXS:i:");
            pen.signed(score);
        }
    }

    /// The tags that an unaligned read may have too.
    #[inline(always)]
    fn write_shared_tags(
        &self,
        record: &Record<'_>,
        mate: Option<&Alignment<'_>>,
        read_group: Option<&[u8]>,
        pen: &mut Pen<'_>,
    ) {
        if let Some(mate) = mate {
            pen.bytes(b"\tMQ:i:");
            pen.number(mate.mapq.into());
            if !self.options.xeq {
                pen.bytes(b"\tMC:Z:");
                write_cigar(mate.cigar, b'S', pen);
            }
        }
        if let Some(places) = record.reported.filter(|_| record.alignment.is_some()) {
            pen.bytes(b"\tNH:i:");
            pen.number(u32::try_from(places).unwrap_or(u32::MAX));
        }
        if let Some(id) = read_group {
            pen.bytes(b"\tRG:Z:");
            pen.bytes(id);
        }
        if !self.rare_tags.is_empty() {
            pen.bytes(self.rare_tags.as_bytes());
        }
    }

    /// `MC` under `--xeq`, `SA`, and the comment.
    #[inline(never)]
    fn gather_rare_tags(&mut self, record: &Record<'_>, batch: &Batch, reads: &[Read<'_>]) {
        let Self { names, options, comparison, rare_tags, .. } = self;
        if let Some(mate) = record.mate.and_then(|mate| mate.alignment).filter(|_| options.xeq) {
            let read = record.read ^ 1;
            comparison.compare(&mate, reads[read].bases, batch.is_plain(read));
            rare_tags.push(b"\tMC:Z:");
            rare_tags.write(comparison.max_text_len(mate.cigar), |pen| {
                comparison.write_xeq_cigar(mate.cigar, b'S', pen);
            });
        }
        let others = record.parts.iter().filter(|&part| Some(part) != record.alignment.as_ref());
        for (i, part) in others.enumerate() {
            let (bases, plain) = (reads[record.read].bases, batch.is_plain(record.read));
            comparison.compare(part, bases, plain);
            rare_tags.push(if i == 0 { b"\tSA:Z:" } else { b"" });
            rare_tags.push(names.of(Some((part.contig, part.offset))));
            rare_tags.write(MAX_FIXED_LEN + comparison.max_text_len(part.cigar), |pen| {
                pen.byte(b',');
                pen.large_number(part.offset + 1);
                pen.bytes(if part.reverse { b",-," } else { b",+," });
                write_any_cigar(options, comparison, part, b'S', pen);
                pen.byte(b',');
                pen.number(part.mapq.into());
                pen.byte(b',');
                pen.number(comparison.edits());
                pen.byte(b';');
            });
        }
        if options.comments {
            comment::write(batch.comment(record.read), options.read_group.is_some(), rare_tags);
        }
    }
}

/// Where TLEN is measured from, as `samtools fixmate` does.
#[inline(always)]
fn five_prime_end(alignment: &Alignment<'_>, reference_len: u32) -> u32 {
    alignment.offset + reference_len * u32::from(alignment.reverse)
}

#[inline(always)]
fn write_any_cigar(
    options: &SamOptions,
    comparison: &Comparison<'_>,
    alignment: &Alignment<'_>,
    clip: u8,
    pen: &mut Pen<'_>,
) {
    if options.xeq {
        comparison.write_xeq_cigar(alignment.cigar, clip, pen);
    } else {
        write_cigar(alignment.cigar, clip, pen);
    }
}

/// Two fields, with the tabs around them.
#[inline(always)]
fn write_place(contig: &[u8], place: Place, pen: &mut Pen<'_>) {
    pen.byte(b'\t');
    match contig {
        [only] => pen.byte(*only),
        _ => pen.bytes(contig),
    }
    pen.byte(b'\t');
    pen.large_number(place.map_or(0, |(_, offset)| offset + 1));
    pen.byte(b'\t');
}

#[inline(always)]
fn write_or_star(field: &[u8], pen: &mut Pen<'_>) {
    pen.byte(b'\t');
    pen.bytes(if field.is_empty() { b"*" } else { field });
}
