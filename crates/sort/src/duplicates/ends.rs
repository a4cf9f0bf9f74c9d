//! Where a read's molecule ends: the position that its first base would have if it were not clipped.

use fmidx_record::bam::BamRecord;
use fmidx_record::fields::flag::REVERSE;

use crate::sorter::Contig;

/// The unclipped 5' end of an aligned read, as one number: the contig from 1, position and strand.
pub(super) fn five_prime_end(read: BamRecord<'_>, contigs: &[Contig]) -> u64 {
    let (number, reverse) = (read.contig().unwrap_or(0), read.is(REVERSE));
    let contig = &contigs[number as usize];
    let cigar = read.cigar().map(|op| (op.count(), op.kind().letter()));
    let extent = Extent::new(read.position().unwrap_or(0), cigar, reverse);
    let position = match contig.is_circular {
        false => extent.five_prime,
        true => end_on_circle(read, extent, contig).rem_euclid(contig.length as i64),
    };
    // A position before the start of a linear contig wraps, and still equals no other.
    (u64::from(number) + 1) << 33 | u64::from(position as u32) << 1 | u64::from(reverse)
}

/// Where an alignment would begin and end if its clips were aligned without gaps.
struct Extent {
    five_prime: i64,
    three_prime: i64,
    five_prime_clip: i64,
}

impl Extent {
    /// `cigar` has the count and the letter of each operation.
    fn new(position: u32, cigar: impl Iterator<Item = (u32, u8)>, reverse: bool) -> Self {
        let (mut left_clip, mut span, mut right_clip) = (0, 0, 0);
        for (count, letter) in cigar {
            match letter {
                b'S' | b'H' if span == 0 => left_clip += i64::from(count),
                b'S' | b'H' => right_clip += i64::from(count),
                b'M' | b'D' | b'N' | b'=' | b'X' => span += i64::from(count),
                _ => {}
            }
        }
        let (left, right) =
            (i64::from(position) - left_clip, i64::from(position) + span + right_clip);
        match reverse {
            false => Self { five_prime: left, three_prime: right, five_prime_clip: left_clip },
            true => Self { five_prime: right, three_prime: left, five_prime_clip: right_clip },
        }
    }
}

/// A read across the origin is cut there into two records, and either may be the primary one. If
/// the other has the read's first bases, it gives the end, since those bases may align with gaps.
#[cold]
fn end_on_circle(read: BamRecord<'_>, primary: Extent, circle: &Contig) -> i64 {
    let is_past_origin = |position: i64| !(0..=circle.length as i64).contains(&position);
    let others = read.tag(*b"SA").filter(|_| is_past_origin(primary.five_prime));
    (others.iter().flat_map(|tag| tag.value.split(|&byte| byte == b';')))
        .filter_map(|part| parse_part(part, &circle.name, read.is(REVERSE)))
        .filter(|part| is_past_origin(part.three_prime))
        .fold(primary, |a, b| if b.five_prime_clip < a.five_prime_clip { b } else { a })
        .five_prime
}

/// A part of `SA`, which is `contig,position,strand,CIGAR,…`, if it is on this contig and strand.
fn parse_part(part: &[u8], contig: &[u8], reverse: bool) -> Option<Extent> {
    let mut fields =
        str::from_utf8(part.strip_prefix(contig)?.strip_prefix(b",")?).ok()?.split(',');
    let position = fields.next()?.parse::<u32>().ok()?.checked_sub(1)?;
    let (strand, cigar) = (fields.next()?, fields.next()?);
    let counts = cigar.split(|c: char| !c.is_ascii_digit()).map_while(|count| count.parse().ok());
    let letters = cigar.bytes().filter(|byte| !byte.is_ascii_digit());
    ((strand == "-") == reverse).then(|| Extent::new(position, counts.zip(letters), reverse))
}
