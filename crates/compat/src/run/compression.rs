//! How a file of reads is compressed.

use std::io::Write;

use fmidx_io::Buffer;

#[derive(Clone, Copy, PartialEq)]
pub enum Compression {
    Plain,
    Gzip,
    Bzip2,
    Zstd,
}

impl Compression {
    /// Appends `text` as a bzip2 or zstd stream of its own, since such streams may be concatenated.
    /// gzip is left to the pipeline.
    pub fn push(self, text: &[u8], out: &mut Buffer) {
        const IN_MEMORY: &str = "compressing into memory cannot fail";
        match self {
            Self::Bzip2 => {
                let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
                encoder.write_all(text).expect(IN_MEMORY);
                out.push(&encoder.finish().expect(IN_MEMORY));
            }
            Self::Zstd => out.push(&zstd::encode_all(text, 0).expect(IN_MEMORY)),
            Self::Plain | Self::Gzip => out.push(text),
        }
    }
}
