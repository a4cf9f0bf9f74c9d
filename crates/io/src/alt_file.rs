//! The file that names a reference's ALT contigs, as BWA reads it.
//!
//! The first field of each line is a name, and a line that starts with `@` is a header. So the file
//! may be a list, or SAM in which each ALT contig is aligned to the primary assembly. A list may
//! come from a spreadsheet or a web page, which add quotes and invisible characters.

use std::collections::HashSet;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use crate::error::{InputError, quote};
use crate::input::{Input, InputContext};

const SAM_FIELDS: usize = 11;
/// Within a file, it shows where another was joined on.
const BYTE_ORDER_MARK: char = '\u{feff}';
const ZERO_WIDTH_SPACE: char = '\u{200b}';
const QUOTES: [char; 6] = ['"', '\'', '“', '”', '‘', '’'];

/// `ref.fa.alt` for `ref.fa`, and also for `ref.fa.gz`, if there is such a file.
pub fn alt_file_beside(reference: &Path) -> Option<PathBuf> {
    let ending = reference.extension().and_then(|ending| ending.to_str());
    let is_compressed = matches!(ending, Some("gz" | "bgz" | "bz2" | "xz" | "zst"));
    let replaced = is_compressed.then(|| reference.with_extension("alt"));
    [reference.with_added_extension("alt")].into_iter().chain(replaced).find(|path| path.is_file())
}

/// The names in such a file. Some may be of contigs that the reference leaves out.
pub struct AltFile {
    path: PathBuf,
    context: InputContext,
    lines: Vec<Line>,
    /// Each line's name, in both forms.
    names: HashSet<Vec<u8>>,
}

struct Line {
    /// The first field as BWA takes it, since a contig's name may itself hold quotes.
    field: Vec<u8>,
    /// The first word, without quotes or invisible characters.
    name: String,
    /// The other words, unless the line is SAM.
    others: Vec<String>,
}

impl Line {
    /// `None` for a blank line or a header.
    fn parse(text: &str, field: &[u8]) -> Option<Self> {
        let ends_word = |c: char| c.is_whitespace() || [ZERO_WIDTH_SPACE, ',', ';'].contains(&c);
        let words = text.split(ends_word).map(|word| word.trim_matches(QUOTES));
        let mut words = words.filter(|word| !word.is_empty()).map(str::to_owned);
        let name = words.next().filter(|name| !name.starts_with('@'))?;
        let is_sam = text.split('\t').nth(SAM_FIELDS - 1).is_some();
        let others = if is_sam { Vec::new() } else { words.collect() };
        Some(Self { field: field.to_vec(), name, others })
    }
}

impl AltFile {
    pub fn read(path: &Path, context: &InputContext) -> Result<Self, InputError> {
        let mut lines = Vec::new();
        for bytes in BufReader::new(Input::open(path, context)?).split(b'\n') {
            let bytes = bytes.map_err(|error| InputError::new(path, error))?;
            for bytes in bytes.split(|&byte| byte == b'\r') {
                let latin1 = |_| bytes.iter().copied().map(char::from).collect();
                let text = String::from_utf8(bytes.to_vec()).unwrap_or_else(latin1);
                let field = bytes.split(u8::is_ascii_whitespace).find(|word| !word.is_empty());
                let parse = |text| Line::parse(text, field.unwrap_or_default());
                lines.extend(text.split(BYTE_ORDER_MARK).filter_map(parse));
            }
        }
        let names = lines.iter().flat_map(|line| [line.field.clone(), line.name.clone().into()]);
        Ok(Self { path: path.to_owned(), context: context.clone(), names: names.collect(), lines })
    }

    pub fn has(&self, name: &[u8]) -> bool {
        self.names.contains(name)
    }

    /// Those of a reference's `contigs` that it names. If there are any, it warns of the names that
    /// come to nothing.
    pub fn among<'a>(&self, contigs: impl Iterator<Item = &'a [u8]>) -> Vec<String> {
        let (named, others): (Vec<_>, Vec<_>) = contigs.partition(|name| self.has(name));
        if !named.is_empty() {
            self.warn_of_unused(&named.iter().copied().collect(), &others.into_iter().collect());
        }
        named.into_iter().map(|name| String::from_utf8_lossy(name).into()).collect()
    }

    fn warn_of_unused(&self, alts: &HashSet<&[u8]>, other_contigs: &HashSet<&[u8]>) {
        let warn = |what: &str, names: Vec<&String>| {
            let Some(first) = names.first() else { return };
            let (count, first) = (names.len(), quote(first.as_bytes()));
            self.context.warn(&self.path, &format!("{what}: {count}, such as {first}"));
        };
        let is_used =
            |line: &&Line| alts.contains(&line.field[..]) || alts.contains(line.name.as_bytes());
        let unknown = self.lines.iter().filter(|line| !is_used(line)).map(|line| &line.name);
        warn("names that are not in the reference", unknown.collect());
        let later = self.lines.iter().flat_map(|line| &line.others);
        warn(
            "contigs that are not taken for ALT, as they are not first on their line",
            later.filter(|word| other_contigs.contains(word.as_bytes())).collect(),
        );
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    thread_local!(static WARNINGS: RefCell<String> = RefCell::default());

    /// The ALT contigs that `text` names, and the warnings.
    fn alts(text: &[u8]) -> (String, String) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), text).unwrap();
        let context = InputContext::new(1, |text| WARNINGS.with_borrow_mut(|all| *all += text));
        let contigs = ["chr", "a", "b", "5'", "x,y"].map(str::as_bytes);
        let found = AltFile::read(file.path(), &context).unwrap().among(contigs.into_iter());
        (found.join(" "), WARNINGS.take())
    }

    #[test]
    fn a_list_is_read_however_it_was_saved() {
        for text in [
            "\u{feff}a\r\n\u{feff}b\r\n".as_bytes(),
            "a\u{feff}b".as_bytes(),
            b"\"a\",1\r'b';2\r",
            "“a”\n\u{a0}b\u{200b}\n".as_bytes(),
            "a\u{a0}\nb\u{202f}note\n".as_bytes(),
            b"a\xa0\nb\n",
            b"@SQ\tSN:chr\na\t0\tchr\t1\t60\t4M\t*\t0\t0\t*\t*\n\n b",
        ] {
            assert_eq!(alts(text), ("a b".into(), "".into()), "{}", text.escape_ascii());
        }
        assert_eq!(alts(b"5'\nx,y\n"), ("5' x,y".into(), "".into()));
    }

    #[test]
    fn no_name_is_lost_in_silence() {
        let (found, warnings) = alts(b"a b\nc\n>d\n");
        assert_eq!(found, "a");
        assert!(warnings.contains("not in the reference: 2, such as 'c'"), "{warnings}");
        assert!(warnings.contains("not first on their line: 1, such as 'b'"), "{warnings}");
    }
}
