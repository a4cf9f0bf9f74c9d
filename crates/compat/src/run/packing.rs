//! How a file of reads is compressed.

use std::io::Write;

use fmidx_io::Buffer;

#[derive(Clone, Copy, PartialEq)]
pub enum Packing {
    Plain,
    Gzip,
    Bzip2,
    Zstd,
}

impl Packing {
    /// The pipeline does gzip. Streams of the other two kinds may be joined too, so each text is one.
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
