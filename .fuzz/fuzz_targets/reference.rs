//! Any bytes as a reference. What is accepted has exactly the letters of its sequence lines.

#![no_main]

use fmidx_fuzz::{file_of, silent_context};
use fmidx_index::Genome;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (file, mut genome) = (file_of(bytes), Genome::new());
    let accepted = fmidx_io::read_reference(file.path(), &mut genome, &silent_context()).is_ok();
    if accepted && bytes.is_ascii() {
        let lines = bytes.split(|byte| b"\r\n".contains(byte));
        let sequence = lines.filter(|line| !line.trim_ascii_start().starts_with(b">")).flatten();
        assert_eq!(genome.bases(), sequence.filter(|byte| byte.is_ascii_graphic()).count() as u64);
    }
});
