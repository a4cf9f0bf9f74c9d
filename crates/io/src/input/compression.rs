//! Compressed input: any number of streams, one after another, each told by its first bytes.
//!
//! Zeros between and after streams are padding. Other bytes after the last stream, which some
//! published references have, are ignored with a warning, unless they could be lost data.

use std::io::{self, ErrorKind, Read};
use std::path::Path;

use super::ahead::Producer;
use super::bgzf::{self, EndBlock};
use super::context::InputContext;
use super::damage::{corrupt, truncated};
use super::gzip;
use super::raw::{RawBytes, fill};
use super::text::Filled;

/// Enough bytes to tell every codec.
pub(super) const MAGIC_LEN: usize = bgzf::HEADER_LEN;
/// The most bytes after the last stream that are taken for junk. The largest known, the index that
/// `razip` left on a human genome, is under half of this.
const MAX_JUNK: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Codec {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

const MAGICS: [(&[u8], Codec); 6] = [
    (b"\x1f\x8b\x08", Codec::Gzip),
    (b"BZh", Codec::Bzip2),
    (b"\xfd7zXZ\0", Codec::Xz),
    (b"\x28\xb5\x2f\xfd", Codec::Zstd),
    // The frames that `pzstd` and the seekable format add, and that a decoder skips.
    (b"\x50\x2a\x4d\x18", Codec::Zstd),
    (b"\x5e\x2a\x4d\x18", Codec::Zstd),
];

impl Codec {
    /// The codec of a stream that starts with `head`, even one cut off within its magic number.
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        let agrees = |magic: &[u8]| !head.is_empty() && magic.iter().zip(head).all(|(a, b)| a == b);
        MAGICS.iter().find(|(magic, _)| agrees(magic)).map(|&(_, codec)| codec)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }
}

/// Decompresses all of `raw` into `out`, on up to so many `threads`.
pub(super) fn decode(
    mut raw: RawBytes,
    out: &Producer,
    path: &Path,
    end_block: &EndBlock,
    threads: usize,
    context: &InputContext,
) -> io::Result<()> {
    loop {
        raw.skip_zeros()?;
        let head = raw.peek(bgzf::HEADER_LEN)?;
        match Codec::of(head) {
            _ if head.is_empty() => return Ok(()),
            _ if bgzf::block_len(head).is_some() => {
                bgzf::decode(&mut raw, out, end_block, threads, context)?
            }
            Some(codec) => decode_stream(codec, &mut raw, out, threads, context)?,
            None => {
                let len = skip_junk(raw)?;
                context.warn(path, &format!("ignored {len} bytes after the compressed data"));
                return Ok(());
            }
        }
    }
}

/// Decodes one stream, and takes no byte beyond it; of gzip, perhaps several.
fn decode_stream(
    codec: Codec,
    raw: &mut RawBytes,
    out: &Producer,
    threads: usize,
    context: &InputContext,
) -> io::Result<()> {
    let mut decoder: Box<dyn Read + '_> = match codec {
        Codec::Gzip => match gzip::decode(raw, out, threads, context)? {
            None => return Ok(()),
            Some(place) => Box::new(gzip::Rest::new(raw, place)?),
        },
        Codec::Bzip2 => Box::new(bzip2::bufread::BzDecoder::new(&mut *raw)),
        Codec::Xz => Box::new(liblzma::bufread::XzDecoder::new(&mut *raw)),
        Codec::Zstd => {
            let mut decoder = zstd::Decoder::with_buffer(&mut *raw)?.single_frame();
            // As much as `zstd --long=31` may use.
            decoder.window_log_max(31)?;
            Box::new(decoder)
        }
    };
    let error = loop {
        let mut buffer = out.buffer()?;
        let len = match context.decompressing(|| fill(&mut decoder, &mut buffer)) {
            Ok(len) => len,
            Err(error) => break error,
        };
        let ended = len < buffer.len();
        out.send(Filled::new(buffer, 0..len, false))?;
        if ended {
            return Ok(());
        }
    };
    drop(decoder);
    Err(match error.kind() {
        _ if error.raw_os_error().is_some() => error,
        ErrorKind::UnexpectedEof => truncated(codec.name()),
        _ if raw.ran_out => truncated(codec.name()),
        _ => corrupt(codec.name(), error),
    })
}

/// Reads what follows the last stream, and returns its length if it cannot be data.
fn skip_junk(raw: RawBytes) -> io::Result<usize> {
    let mut junk = Vec::new();
    raw.take(MAX_JUNK as u64 + 1).read_to_end(&mut junk)?;
    // A damaged first byte may have become a zero, and been skipped.
    let nearly = |magic: &[u8]| {
        let same = magic.iter().zip(&junk).filter(|(a, b)| a == b).count();
        same + 1 >= magic.len() || junk.starts_with(&magic[1..])
    };
    let later_streams: [&[u8]; 6] = [
        b"\x1f\x8b\x08\0",
        b"\x1f\x8b\x08\x04",
        b"\x1f\x8b\x08\x08",
        b"1AY&SY",
        b"7zXZ",
        MAGICS[3].0,
    ];
    if junk.len() > MAX_JUNK
        || MAGICS.iter().any(|(magic, _)| nearly(magic))
        || later_streams.iter().any(|start| memchr::memmem::find(&junk, start).is_some())
    {
        return Err(corrupt("compressed", "a stream is followed by a damaged one"));
    }
    if matches!(junk.trim_ascii_start().first(), Some(b'@' | b'>')) {
        return Err(io::Error::other(
            "uncompressed records follow the compressed ones; give the parts as separate files",
        ));
    }
    Ok(junk.len())
}
