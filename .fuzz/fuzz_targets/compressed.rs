//! Any bytes as the body of a gzip member, or of a BGZF block: we decode whatever zlib does, to
//! the same text, on one thread or several, and nothing panics.

#![no_main]

use std::io::Read;

use fmidx_fuzz::{file_of, silent_context};
use fmidx_io::{BGZF_EOF, Input};

const GZIP_HEADER: &[u8] = b"\x1f\x8b\x08\0\0\0\0\0\0\x03";

fn decode(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    let (file, mut text) = (file_of(bytes), Vec::new());
    let context = silent_context([1, 12][bytes.len() / 4 % 2]);
    Input::open(file.path(), &context).unwrap().read_to_end(&mut text).map(|_| text)
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let mut zlib = flate2::Decompress::new(false);
    let mut text = Vec::with_capacity(1 << 20);
    let status = zlib.decompress_vec(body, &mut text, flate2::FlushDecompress::Finish);
    // Text that opens like a byte-order mark would be converted.
    if matches!(status, Ok(flate2::Status::StreamEnd)) && text.first().is_none_or(u8::is_ascii) {
        let mut crc = flate2::Crc::new();
        crc.update(&text);
        let trailer = [crc.sum(), crc.amount()].map(u32::to_le_bytes).concat();
        let member = [GZIP_HEADER, &body[..zlib.total_in() as usize], &trailer].concat();
        let members = 1 + body.len() % 2;
        assert!(decode(&member.repeat(members)).unwrap() == text.repeat(members));
    } else {
        let starts = [GZIP_HEADER, &GZIP_HEADER[..3], &BGZF_EOF[..16], BGZF_EOF];
        drop(decode(&[starts[body.len() % starts.len()], body].concat()));
    }
});
