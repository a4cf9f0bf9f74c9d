//! Records of SAM (SAMv1 §1.4). Their tags are already text, as they will be written.

use noodles_sam::alignment::record::Flags;

use super::chunk::{Chunk, Fields};
use super::tags;
use crate::error::quote;

pub(super) fn whole_len(text: &[u8]) -> usize {
    memchr::memrchr(b'\n', text).map_or(0, |last| last + 1)
}

pub(super) fn restore(text: &[u8], chunk: &mut Chunk) -> Result<(), String> {
    for line in split(text, b'\n').map(|line| line.strip_suffix(b"\r").unwrap_or(line)) {
        if line.trim_ascii().is_empty() {
            continue;
        }
        let mut rest = split(line, b'\t');
        let [Some(name), Some(flags), .., Some(bases), Some(qualities)] =
            [(); 11].map(|()| rest.next())
        else {
            return Err(match line[0] {
                b'@' => "a header line follows records; give joined files one by one".into(),
                _ => format!(
                    "{} has fewer than SAM's 11 fields; is the file truncated?",
                    quote(line)
                ),
            });
        };
        let number = str::from_utf8(flags).ok().and_then(|flags| flags.parse::<u16>().ok());
        let flags = Flags::from(number.ok_or_else(|| format!("{} is no FLAG", quote(flags)))?);
        if !chunk.skips(flags) {
            let [bases, qualities] = [bases, qualities].map(|f| if f == b"*" { &[] } else { f });
            chunk.push(Fields { name, flags, bases, qualities }, |reversed, out| {
                rest.filter(|field| !field.is_empty())
                    .try_for_each(|f| tags::push(f, reversed, out))
            })?;
        }
    }
    Ok(())
}

/// As `<[u8]>::split` does, but many bytes at a time.
fn split(text: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    let ends = memchr::memchr_iter(separator, text).chain([text.len()]);
    ends.scan(0, |start, end| Some(&text[std::mem::replace(start, end + 1)..end]))
}
