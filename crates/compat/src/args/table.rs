//! A tool's flags as a table, which drives its parser, its usage and `fmidx-compat flags`.

/// How every usage, version and header names us. It avoids the word "version", which
/// pipelines search for to find the real tool's.
pub const FMIDX: &str = concat!("fmidx ", env!("CARGO_PKG_VERSION"));

#[derive(Clone, Copy, PartialEq)]
pub enum Support {
    /// It does what it does in the tool.
    Honoured,
    /// It changes nothing.
    Accepted,
    /// It is an error.
    Refused,
}

/// Some flags with commas between, and their description. A flag is its spellings and
/// then, if it takes a value, a word for that: `-k --khits N, -a --all`. With `...` after that
/// word, it takes every argument up to the next flag.
pub struct Row(pub Support, pub &'static str, pub &'static str);

pub struct Tool {
    pub name: &'static str,
    pub operands: &'static str,
    pub rows: &'static [Row],
}

#[derive(Clone, Copy)]
pub(super) struct Flag {
    pub row: &'static Row,
    text: &'static str,
}

impl Flag {
    pub fn spellings(self) -> impl Iterator<Item = &'static str> {
        self.text.split(' ').filter(|word| word.starts_with('-'))
    }

    /// The first spelling, by which [`super::Args`] is asked for its value.
    pub fn name(self) -> &'static str {
        self.spellings().next().unwrap_or_default()
    }

    pub fn takes_several_values(self) -> bool {
        self.text.ends_with("...")
    }

    pub fn takes_value(self) -> bool {
        self.text.rsplit(' ').next().is_some_and(|word| !word.starts_with('-'))
    }
}

impl Tool {
    pub(super) fn flags(&self) -> impl Iterator<Item = Flag> {
        self.rows.iter().flat_map(|row| row.1.split(", ").map(move |text| Flag { row, text }))
    }

    /// `name` is the name that the command was called by.
    pub fn usage(&self, name: &str) -> String {
        let mut text = format!("Usage: {name} [options] {}\n", self.operands);
        for (support, title) in [
            (Support::Honoured, "Options"),
            (Support::Accepted, "Accepted without effect"),
            (Support::Refused, "Refused"),
        ] {
            for (i, Row(_, flags, note)) in
                self.rows.iter().filter(|row| row.0 == support).enumerate()
            {
                if i == 0 {
                    text += &format!("\n{title}:\n");
                }
                text += &match flags.len() {
                    ..26 => format!("  {flags:26}{note}\n"),
                    _ => format!("  {flags}\n{:28}{note}\n", ""),
                };
            }
        }
        text
    }
}

/// All the tools' flags, as Markdown.
pub fn markdown<'a>(tools: impl Iterator<Item = &'a Tool>) -> String {
    let mut page = String::from(
        "# The flags of BWA, Bowtie 2 and Bowtie\n\n\
         What `fmidx-compat` does with each flag. One that is *honoured* does what \
         it does in that tool.\nOne that is *accepted* changes nothing, and one that is *refused* \
         is an error.\n",
    );
    for tool in tools {
        page += &format!("\n## {}\n\n| flags | | |\n|---|---|---|\n", tool.name);
        for Row(support, flags, note) in tool.rows {
            let support = ["honoured", "accepted", "refused"][*support as usize];
            page += &format!("| `{}` | {support} | {note} |\n", flags.replace(", ", "`, `"));
        }
    }
    page
}
