//! Command lines, read as GNU `getopt_long` reads them for all three tools.
//!
//! Short flags cluster (`-SP5M`), a value may be joined on (`-X2000`, `--un=FILE`), flags may follow
//! operands, a long flag may be cut to any unambiguous prefix, and the last value counts.

mod table;

use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::iter::Peekable;
use std::ops::RangeBounds;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow, bail};
use fmidx_cli::common::{MAX_THREADS, warn};

use self::table::Flag;
pub use self::table::{FMIDX, Row, Support, Tool, markdown};

/// The name that was called, and the arguments after it.
pub struct Call<'a> {
    pub name: &'static str,
    pub words: &'a [OsString],
}

impl Call<'_> {
    /// The command, on one line of printable text.
    pub fn command_line(&self) -> String {
        let mut line = fmidx_record::Buffer::default();
        line.push(self.name.as_bytes());
        for word in self.words {
            line.push(b" ");
            fmidx_record::fields::push_printable(word.as_bytes(), &mut line);
        }
        String::from_utf8_lossy(line.as_bytes()).into_owned()
    }
}

pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    std::io::stdout().write_all(text.as_ref()).context("standard output: cannot write")
}

pub struct Args {
    tool: &'static Tool,
    /// Each flag's name and value, in their order.
    pub given: Vec<(&'static str, OsString)>,
    pub operands: Vec<OsString>,
}

impl Args {
    pub fn parse(tool: &'static Tool, words: &[OsString]) -> Result<Self> {
        let mut args = Self { tool, given: Vec::new(), operands: Vec::new() };
        let mut words = words.iter().peekable();
        while let Some(word) = words.next() {
            match word.as_bytes() {
                b"--" => args.operands.extend(words.by_ref().cloned()),
                long @ [b'-', b'-', ..] => {
                    let mut halves = long.splitn(2, |&byte| byte == b'=');
                    let flag = args.find(halves.next().unwrap_or_default())?;
                    args.take(flag, halves.next(), &mut words)?;
                }
                [b'-', cluster @ ..] if !cluster.is_empty() => {
                    for (i, &letter) in cluster.iter().enumerate() {
                        let (flag, rest) = (args.find(&[b'-', letter])?, &cluster[i + 1..]);
                        let joined = (flag.takes_value() && !rest.is_empty()).then_some(rest);
                        args.take(flag, joined, &mut words)?;
                        if flag.takes_value() {
                            break;
                        }
                    }
                }
                _ => args.operands.push(word.clone()),
            }
        }
        Ok(args)
    }

    fn find(&self, typed: &[u8]) -> Result<Flag> {
        let typed = String::from_utf8_lossy(typed);
        if let Some(flag) = self.tool.flags().find(|flag| flag.spellings().any(|s| s == typed)) {
            return Ok(flag);
        }
        let longer = |flag: Flag| Some((flag, flag.spellings().find(|s| s.starts_with(&*typed))?));
        let (flags, spellings): (Vec<_>, Vec<_>) = self.tool.flags().filter_map(longer).unzip();
        match flags[..] {
            [flag] if typed.len() > 2 => Ok(flag),
            [_, _, ..] if typed.len() > 2 => {
                bail!("option '{typed}' is ambiguous; it could be {}", spellings.join(", "))
            }
            _ => bail!("unrecognized option '{typed}'"),
        }
    }

    fn take<'a>(
        &mut self,
        flag: Flag,
        joined: Option<&'a [u8]>,
        words: &mut Peekable<impl Iterator<Item = &'a OsString>>,
    ) -> Result<()> {
        let name = flag.name();
        if let Row(Support::Refused, _, reason) = flag.row {
            bail!("{FMIDX}, which stands in for this tool, cannot honour {name}: {reason}");
        }
        let value = match (flag.takes_value(), joined) {
            (false, None) => OsStr::new(""),
            (false, Some(_)) => bail!("option '{name}' takes no value"),
            (true, Some(value)) => OsStr::from_bytes(value),
            (true, None) => words.next().ok_or_else(|| anyhow!("option '{name}' needs a value"))?,
        };
        self.given.push((name, value.to_owned()));
        let is_value = |word: &&OsString| !matches!(word.as_bytes(), [b'-', _, ..]);
        while let Some(word) = words.next_if(|word| flag.takes_several_values() && is_value(word)) {
            self.given.push((name, word.clone()));
        }
        Ok(())
    }

    /// Each value that was given to a flag.
    pub fn values(&self, name: &str) -> impl Iterator<Item = &OsStr> {
        self.given.iter().filter(move |given| given.0 == name).map(|given| &*given.1)
    }

    pub fn has(&self, name: &str) -> bool {
        self.values(name).next().is_some()
    }

    /// Which of some flags that overrule each other was given last.
    pub fn last_of(&self, names: &[&str]) -> Option<&'static str> {
        self.given.iter().rev().map(|given| given.0).find(|name| names.contains(name))
    }

    pub fn path(&self, name: &str) -> Option<PathBuf> {
        self.values(name).last().map(PathBuf::from)
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.values(name).last().map(|value| value.to_string_lossy().into_owned())
    }

    /// The numbers, with commas between, that a flag was last given. Empty if it was not.
    pub fn numbers<T, R>(&self, name: &str, range: R) -> Result<Vec<T>>
    where
        T: FromStr + PartialOrd,
        R: RangeBounds<T> + std::fmt::Debug,
    {
        let Some(text) = self.text(name) else { return Ok(Vec::new()) };
        let number = |field: &str| {
            let number = field.trim().parse().ok().filter(|number| range.contains(number));
            number
                .ok_or_else(|| anyhow!("{name}: '{field}' is not a number in the range {range:?}"))
        };
        text.split(',').map(number).collect()
    }

    pub fn number<T, R>(&self, name: &str, range: R) -> Result<Option<T>>
    where
        T: FromStr + PartialOrd,
        R: RangeBounds<T> + std::fmt::Debug,
    {
        Ok(self.numbers(name, range)?.into_iter().next())
    }

    /// Warns of any operands after the first `used`, which the real tool drops in silence.
    pub fn warn_of_extra_operands(&self, used: usize) {
        for extra in self.operands.iter().skip(used) {
            warn(&format!("{}: this operand is one too many, and is not read", extra.display()));
        }
    }

    /// The number of threads, which is 1 by default.
    pub fn threads(&self, name: &str) -> Result<usize> {
        Ok(self.number(name, ..=MAX_THREADS as i64)?.unwrap_or(1).max(1) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOOL: Tool = Tool {
        name: "tool",
        operands: "",
        rows: &[
            Row(Support::Honoured, "-S, -5, -X --maxins N, --un FILE, --un-gz FILE, --max N", ""),
            Row(Support::Refused, "-C --colour", "no colours"),
        ],
    };

    fn parsed(line: &str) -> String {
        let words: Vec<OsString> = line.split(' ').map(Into::into).collect();
        match Args::parse(&TOOL, &words) {
            Ok(args) => format!("{:?} {:?}", args.given, args.operands).replace('"', ""),
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn lines_are_read_as_getopt_reads_them() {
        for (line, expected) in [
            ("a -S5X20 - --un=x=y", "[(-S, ), (-5, ), (-X, 20), (--un, x=y)] [a, -]"),
            ("--maxi 3 --max -4 --un- z -- -S", "[(-X, 3), (--max, -4), (--un-gz, z)] [-S]"),
            ("--ma 1", "option '--ma' is ambiguous; it could be --maxins, --max"),
            ("-SX", "option '-X' needs a value"),
            ("-Sq", "unrecognized option '-q'"),
        ] {
            assert_eq!(parsed(line), expected);
        }
        assert!(parsed("--col").ends_with("cannot honour -C: no colours"));
    }
}
