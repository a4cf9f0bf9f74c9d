//! The Bowties' other formats of reads, converted to FASTQ.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use fmidx_cli::common::warn;
use fmidx_io::{Contigs, Input, InputContext, input_name, read_reference};

use crate::rescore::DEFAULT_QUALITY;

/// The end of the header of a qseq read that failed Illumina's filter, under `--qc-filter`.
pub const FAILED: &str = " failed-filter";

#[derive(Clone, Copy, PartialEq)]
pub enum ReadFormat {
    Fastq,
    /// `-c`: the name of the file is the reads themselves, with commas between.
    CommandLine,
    /// `-r`: bases on a line.
    Raw,
    /// A name, bases and qualities on a line, and then any mate's.
    Tabbed,
    Qseq {
        filter: bool,
    },
    /// `-F`: substrings of the contigs of a FASTA file.
    Windows {
        len: usize,
        step: usize,
    },
}

/// How qualities are written.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Qualities {
    /// `--int-quals`: numbers with spaces between.
    pub numbers: bool,
    /// `--phred64`
    pub phred64: bool,
    /// `--solexa-quals`: log-odds, which differ from Phred's values below 10.
    pub solexa: bool,
}

impl Qualities {
    fn as_phred33(self, text: &[u8]) -> Result<Vec<u8>> {
        let letter = |value: i32| {
            let phred =
                |odds: i32| (10.0 * (1.0 + 10f64.powf(f64::from(odds) / 10.0)).log10()).round();
            b'!' + if self.solexa { phred(value) as i32 } else { value }.clamp(0, 93) as u8
        };
        if self.numbers {
            let numbers = String::from_utf8_lossy(text);
            let number = |word: &str| {
                word.parse().map_err(|_| anyhow!("the quality '{word}' is not a number"))
            };
            return numbers.split_whitespace().map(|word| number(word).map(letter)).collect();
        }
        let zero = if self.phred64 || self.solexa { 64 } else { 33 };
        Ok(text.iter().map(|&byte| letter(i32::from(byte) - zero)).collect())
    }
}

struct Fastq<'a> {
    out: &'a mut dyn Write,
    qualities: Qualities,
    written: u64,
}

impl Fastq<'_> {
    /// A read without a name is given its number.
    fn push(&mut self, name: &[u8], bases: &[u8], qualities: Option<&[u8]>) -> Result<()> {
        let qualities = match qualities {
            Some(text) => self.qualities.as_phred33(text)?,
            None => vec![DEFAULT_QUALITY; bases.len()],
        };
        if qualities.len() != bases.len() {
            bail!("there are {} bases, but {} qualities", bases.len(), qualities.len());
        }
        let number = if name.is_empty() { self.written.to_string() } else { String::new() };
        self.written += 1;
        Ok(self.out.write_all(
            &[b"@", name, number.as_bytes(), b"\n", bases, b"\n+\n", &qualities, b"\n"].concat(),
        )?)
    }

    fn push_line(&mut self, format: ReadFormat, line: &[u8]) -> Result<()> {
        let fields: Vec<_> = line.split(|&byte| byte == b'\t').collect();
        match (format, &fields[..]) {
            (ReadFormat::Raw, _) => self.push(b"", line.trim_ascii(), None),
            (ReadFormat::Tabbed, &[name, bases, qualities]) => {
                self.push(name, bases, Some(qualities))
            }
            (ReadFormat::Tabbed, &([name, a, qa, b, qb] | [name, a, qa, _, b, qb])) => {
                self.push(name, a, Some(qa))?;
                self.written -= 1;
                self.push(name, b, Some(qb))
            }
            (ReadFormat::Qseq { filter }, &[ref name @ .., mate, bases, qualities, passed])
                if name.len() == 7 =>
            {
                let remark = if filter && passed == b"0" { FAILED } else { "" };
                self.push(
                    &[&name.join(&b'_')[..], b"/", mate, remark.as_bytes()].concat(),
                    bases,
                    Some(qualities),
                )
            }
            (ReadFormat::Tabbed, _) => {
                bail!("there are {} fields, and not 3, 5 or 6", fields.len())
            }
            _ => bail!("there are {} fields, and not qseq's 11", fields.len()),
        }
    }
}

pub fn convert(
    format: ReadFormat,
    qualities: Qualities,
    path: &Path,
    out: &mut dyn Write,
) -> Result<()> {
    let (mut fastq, context) = (Fastq { out, qualities, written: 0 }, InputContext::new(1, warn));
    if format == ReadFormat::CommandLine {
        return path.to_string_lossy().split(',').try_for_each(|read| {
            let mut halves = read.as_bytes().splitn(2, |&byte| byte == b':');
            fastq
                .push(b"", halves.next().unwrap_or_default(), halves.next())
                .with_context(|| format!("-c {read}"))
        });
    } else if let ReadFormat::Windows { len, step } = format {
        let (name, letters) = Default::default();
        let mut windows = Windows { fastq, len, step, name, letters, origin: 0, next: 0 };
        return Ok(read_reference(path, &mut windows, &context)?);
    }
    let mut record = Vec::new();
    for (line, number) in BufReader::new(Input::open(path, &context)?).split(b'\n').zip(1..) {
        let mut take = |mut line: Vec<u8>| {
            line.pop_if(|last| *last == b'\r');
            if line.is_empty() && record.is_empty() {
                return Ok(());
            } else if format != ReadFormat::Fastq {
                return fastq.push_line(format, &line);
            }
            record.push(line);
            let [header, bases, _, qualities] = &record[..] else { return Ok(()) };
            let name = header.strip_prefix(b"@").context("this record does not start with @")?;
            fastq.push(name, bases, Some(qualities))?;
            record.clear();
            Ok(())
        };
        let taken = line.map_err(Into::into).and_then(&mut take);
        taken.with_context(|| format!("{}: line {number}", input_name(path)))?;
    }
    if !record.is_empty() {
        bail!("{}: the file ends within a record", input_name(path));
    }
    Ok(())
}

struct Windows<'a> {
    fastq: Fastq<'a>,
    len: usize,
    step: usize,
    name: String,
    /// The contig's letters from `origin` on, as far as they have been read.
    letters: Vec<u8>,
    origin: usize,
    /// Where the next window starts.
    next: usize,
}

impl Contigs for Windows<'_> {
    fn start(&mut self, name: &[u8], _: &[u8]) -> Result<(), String> {
        (self.name, self.origin, self.next) = (String::from_utf8_lossy(name).into(), 0, 0);
        self.letters.clear();
        Ok(())
    }

    fn extend(&mut self, letters: &[u8]) -> Result<(), String> {
        self.letters.extend(letters);
        while let Some(window) =
            self.letters.get(self.next - self.origin..).and_then(|rest| rest.get(..self.len))
        {
            let name = format!("{}_{}", self.name, self.next);
            self.fastq.push(name.as_bytes(), window, None).map_err(|error| error.to_string())?;
            self.next += self.step;
        }
        let done = self.letters.len().min(self.next - self.origin);
        self.letters.drain(..done);
        self.origin += done;
        Ok(())
    }
}
