//! Any bytes as a reference. What is accepted has exactly the letters of its sequence lines.

#![no_main]

use fmidx_fuzz::{file_of, silent_context};
use fmidx_io::Contigs;

/// The letters of all contigs.
struct Letters(Vec<u8>);

impl Contigs for Letters {
    fn start(&mut self, _name: &[u8], _description: &[u8]) -> Result<(), String> {
        Ok(())
    }

    fn extend(&mut self, letters: &[u8]) -> Result<(), String> {
        self.0.extend_from_slice(letters);
        Ok(())
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (file, mut letters) = (file_of(bytes), Letters(Vec::new()));
    let accepted = fmidx_io::read_reference(file.path(), &mut letters, &silent_context()).is_ok();
    assert!(letters.0.iter().all(|letter| b"ACGTRYSWKMBDHVN".contains(letter)));
    if accepted && bytes.is_ascii() {
        let lines = bytes.split(|byte| b"\r\n".contains(byte));
        let sequence = lines.filter(|line| !line.trim_ascii_start().starts_with(b">")).flatten();
        assert_eq!(letters.0.len(), sequence.filter(|byte| byte.is_ascii_graphic()).count());
    }
});
