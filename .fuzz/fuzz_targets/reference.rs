//! Any bytes as a reference. What is accepted as FASTA has exactly the letters of its sequence
//! lines, and a table gives no letter that it does not have.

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
    let accepted = fmidx_io::read_reference(file.path(), &mut letters, &silent_context(1)).is_ok();
    assert!(
        letters.0.to_ascii_uppercase().iter().all(|letter| b"ACGTRYSWKMBDHVNUX.".contains(letter))
    );
    if !accepted || !bytes.is_ascii() || bytes.starts_with(b"BZh") {
        return;
    }
    if bytes.starts_with(b">") {
        let lines = bytes.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii_start);
        let skipped = [&b">"[..], b";", b"//", b"ORIGIN", b"SQ   "];
        let sequence = lines.filter(|line| !skipped.iter().any(|start| line.starts_with(start)));
        let is_letter = |byte: &&u8| byte.is_ascii_graphic() && !byte.is_ascii_digit();
        assert!(sequence.flatten().filter(is_letter).eq(&letters.0));
    }
    let mut rest = bytes.iter();
    assert!(letters.0.iter().all(|letter| rest.any(|byte| byte == letter)));
});
