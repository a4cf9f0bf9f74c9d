//! Any bytes as an archive, with the checksum put right so that the reader goes all the way.

#![no_main]

use fmidx_index::internal::{Archive, verify};

/// A few bytes can truly stand for gigabases of N, which would only be slow.
const MOST_BASES: u64 = 1 << 17;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = bytes.to_vec();
    if let Some((body, checksum)) = file.split_last_chunk_mut() {
        *checksum = crc32fast::hash(body).to_le_bytes();
    }
    let quiet = &|_, _| ();
    if let Ok(archive) = Archive::parse(&file)
        && archive.bases() <= MOST_BASES
        && let Ok(builder) = archive.builder(Some(1 << 30), quiet)
    {
        let index = builder.in_memory(quiet).expect("what unpacks can be built");
        verify(&index, quiet).expect("what is built is sound");
    }
});
