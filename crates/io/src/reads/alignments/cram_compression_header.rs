//! A CRAM container's compression header (CRAMv3 §8.4), where noodles needs help with it.
//!
//! noodles does not say whether a container needs the reference. And it asks for the stream of
//! bases even for a read that has none, though samtools then declares no such stream.

use std::io;

use noodles_cram::container::CompressionHeader;
use noodles_cram::io::reader::Container;

use crate::output::cram::{container_of_header, push_int, push_sized, take_int};

/// The series `BA`, in the external block 0. A later entry for it takes this one's place.
const DEFAULT_BASES: &[u8] = b"BA\x01\x01\0";

pub(super) struct AmendedHeader {
    pub needs_reference: bool,
    bytes: Vec<u8>,
}

impl AmendedHeader {
    /// `blocks` are those of a container. `None` if the header is compressed or malformed.
    pub(super) fn of(blocks: &[u8]) -> Option<Self> {
        let mut block = blocks.strip_prefix(b"\0\x01")?;
        let [_id, _stored_len, len] = [(); 3].map(|()| take_int(&mut block));
        let mut maps = block.get(..len?)?;
        let (preservation, mut series) = (take_sized(&mut maps)?, take_sized(&mut maps)?);

        let (mut bytes, mut amended_series) = (Vec::new(), Vec::new());
        push_int(&mut amended_series, i32::try_from(take_int(&mut series)? + 1).ok()?);
        amended_series.extend(DEFAULT_BASES.iter().chain(series));
        push_sized(&mut bytes, preservation);
        push_sized(&mut bytes, &amended_series);
        bytes.extend(maps);
        Some(Self { needs_reference: needs_reference(preservation)?, bytes })
    }

    /// noodles parses such a header only within a container.
    pub(super) fn parse(&self) -> io::Result<CompressionHeader> {
        let (bytes, mut container) = (container_of_header(&self.bytes), Container::default());
        noodles_cram::io::Reader::new(bytes.as_bytes()).read_container(&mut container)?;
        container.compression_header()
    }
}

/// The value of `RR` in the preservation map.
fn needs_reference(mut map: &[u8]) -> Option<bool> {
    for _ in 0..take_int(&mut map)? {
        match map.split_off(..2)? {
            b"RR" => return Some(*map.first()? != 0),
            b"TD" => take_sized(&mut map)?,
            b"SM" => map.split_off(..5)?,
            _ => map.split_off(..1)?,
        };
    }
    Some(true)
}

fn take_sized<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = take_int(bytes)?;
    bytes.split_off(..len)
}
