//! A file that is not compressed, read and parsed by several threads.

use std::io::{self, Read};

use super::ahead::{BLOCK_LEN, Producer};
use super::context::InputContext;
use super::pool::Pool;
use super::raw::{RawBytes, Stretch};
use super::text::Filled;

pub(super) fn read(
    mut raw: RawBytes,
    out: &Producer,
    threads: usize,
    context: &InputContext,
) -> io::Result<()> {
    let mut pool: Pool = Pool::new("read", threads);
    while raw.file().is_some_and(|file| file.offset + BLOCK_LEN as u64 <= file.len)
        && let Stretch::OnDisk(mut file, len) = raw.take_stretch(BLOCK_LEN)?
    {
        let (mut text, parses, context) = (out.buffer()?, out.parses, context.clone());
        out.promise(pool.run(move |_| {
            context.decompressing(|| {
                file.read_exact(&mut text[..len])?;
                Ok(Filled::new(text, 0..len, parses))
            })
        })?)?;
    }
    out.send_all(raw)
}
