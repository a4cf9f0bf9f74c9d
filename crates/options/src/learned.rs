//! All that is learned from the first reads, and its text.

use std::fmt;
use std::str::FromStr;

use fmidx_mapper::Sample;
use fmidx_trim::Adapters;

use crate::check::Invalid;

const ADAPTERS: &str = "adapters=";

/// It prints as, and parses from, the `learned` of a summary and a value of `--sample`, such as
/// `divergence=0:qualities=used:adapters=AGATCGGAAGAGC`. Without adapters it has no such field.
#[derive(Clone, Debug, Default)]
pub struct Learned {
    pub sample: Sample,
    pub adapters: Adapters,
}

impl fmt::Display for Learned {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.adapters.is_empty() {
            true => write!(f, "{}", self.sample),
            false => write!(f, "{}:{ADAPTERS}{}", self.sample, self.adapters),
        }
    }
}

impl FromStr for Learned {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let (mut learned, mut rest) = (Self::default(), Vec::new());
        for field in text.split(':') {
            match field.strip_prefix(ADAPTERS) {
                Some(adapters) => learned.adapters = parse(adapters)?,
                None => rest.push(field),
            }
        }
        if !rest.is_empty() {
            learned.sample = parse(&rest.join(":"))?;
        }
        Ok(learned)
    }
}

fn parse<T: FromStr<Err: fmt::Display>>(text: &str) -> Result<T, Invalid> {
    text.parse().map_err(|cause: T::Err| Invalid(cause.to_string()))
}
