//! The SAM header (SAMv1 §1.3), and the read group in it.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use fmidx_index::Index;

use super::comment::push_printable;
use crate::output::buffer::Buffer;

/// The fields of a valid `@RG` line.
#[derive(Clone, Debug)]
pub struct ReadGroup {
    id: String,
    others: Vec<String>,
}

impl ReadGroup {
    /// Each field is `TAG:value`, and one of them is the `ID`.
    pub fn new<'a>(fields: impl IntoIterator<Item = &'a str>) -> Result<Self, String> {
        let mut others: Vec<String> = Vec::new();
        for field in fields {
            let shown = field.escape_debug();
            let [first, second, b':', _, ..] = field.as_bytes() else {
                return Err(format!("'{shown}' is not a field like 'SM:sample'"));
            };
            if !first.is_ascii_alphabetic() || !second.is_ascii_alphanumeric() {
                return Err(format!("'{shown}' does not start with a two-letter tag"));
            } else if field.chars().any(char::is_control) {
                return Err(format!("'{shown}' holds a control character"));
            } else if others.iter().any(|other| other[..2] == field[..2]) {
                return Err(format!("{} is given twice", &field[..2]));
            }
            others.push(field.to_owned());
        }
        let id = others.iter().position(|field| field.starts_with("ID:"));
        let id = others.remove(id.ok_or("it has no ID field")?).split_off(3);
        if !id.is_ascii() {
            return Err(format!(
                "the ID '{id}' goes into every record, where SAM allows only ASCII"
            ));
        }
        Ok(Self { id, others })
    }

    pub(super) fn id(&self) -> &str {
        &self.id
    }
}

/// The whole header. `command_line` starts with the program.
pub fn header(index: &Index, read_group: Option<&ReadGroup>, command_line: &[OsString]) -> Buffer {
    let mut text = Buffer::default();
    text.push(b"@HD\tVN:1.6\tSO:unsorted\tGO:query\n");
    for contig in index.contigs() {
        let (name, len, md5) = (contig.name, contig.length, u128::from_be_bytes(contig.md5));
        text.push(format!("@SQ\tSN:{name}\tLN:{len}\tM5:{md5:032x}\n").as_bytes());
    }
    if let Some(ReadGroup { id, others }) = read_group {
        let others: String = others.iter().flat_map(|field| ["\t", field]).collect();
        text.push(format!("@RG\tID:{id}{others}\n").as_bytes());
    }
    text.push(concat!("@PG\tID:fmidx\tPN:fmidx\tVN:", env!("CARGO_PKG_VERSION")).as_bytes());
    for (i, word) in command_line.iter().enumerate() {
        text.push(if i == 0 { b"\tCL:" } else { b" " });
        push_printable(word.as_bytes(), &mut text);
    }
    text.push(b"\n");
    text
}
