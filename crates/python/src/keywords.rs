//! From the keywords of `Aligner` to the options. Each keyword is the flag of that name.

use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use fmidx_options::Options;
use fmidx_options::flags::{Flags, read_group};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::value_error;
use crate::reads::items;

pub fn options(keywords: &Bound<'_, PyDict>) -> PyResult<Options> {
    /// Sets each of these fields from the keyword that has its name.
    macro_rules! fill {
        ($group:expr; $($field:ident)+) => { $($group.$field = get(keywords, stringify!($field))?;)+ };
    }
    let mut flags = Flags::default();
    fill!(flags; sample);
    fill!(flags.trimming; trim adapter no_adapters trim_quality read_structure trim5 trim3);
    fill!(flags.mode; local end_to_end v seedmms seedlen maqerr edits norc nofw);
    fill!(flags.effort; very_fast fast sensitive very_sensitive);
    fill!(flags.scoring; ma mp rdg rfg clip_penalty score_min ignore_quals);
    fill!(flags.reporting; khits all m strata xeq ignore_alts);
    fill!(flags.pairs; minins maxins fr rf ff insert_size);
    fill!(flags.pairs; no_mixed no_discordant no_dovetail no_pairing hic);
    fill!(flags.rna; rna annotation known_junctions max_intron);
    fill!(flags.bisulfite; pbat non_directional);
    fill!(flags.adjust; primers min_mapq);

    let mut options = flags.options().map_err(value_error)?;
    if let Some(line) = get::<Option<String>>(keywords, "read_group")? {
        options.sam.read_group = Some(read_group(&line).map_err(value_error)?);
    }
    Ok(options)
}

/// A keyword that is missing, `None` or `False` has its default.
pub fn get<T: Value>(keywords: &Bound<'_, PyDict>, keyword: &str) -> PyResult<T> {
    match keywords.get_item(keyword)? {
        Some(value) if !value.is_none() && !matches!(value.extract(), Ok(false)) => T::of(&value)
            .map_err(|cause| {
                value_error(format!("invalid value '{value}' for {keyword}: {cause}"))
            }),
        _ => Ok(T::default()),
    }
}

/// The type of a flag: a switch, one that may have a value, or one that may be repeated.
pub trait Value: Default {
    fn of(value: &Bound<'_, PyAny>) -> Result<Self, String>;
}

impl Value for bool {
    fn of(value: &Bound<'_, PyAny>) -> Result<Self, String> {
        value.extract().map_err(|_| "it is not True or False".to_owned())
    }
}

impl Value for Vec<PathBuf> {
    /// One path, or a tuple or a list of them.
    fn of(value: &Bound<'_, PyAny>) -> Result<Self, String> {
        let paths = value.extract().map(|path| vec![path]).or_else(|_: PyErr| value.extract());
        paths.map_err(|_: PyErr| "it is not a path, or a list of paths".to_owned())
    }
}

impl<T: FromStr<Err: Display>> Value for Option<T> {
    /// Parses the value's text, so NumPy's numbers serve too. A tuple is its items with commas.
    fn of(value: &Bound<'_, PyAny>) -> Result<Self, String> {
        let text = match items(value) {
            Some(items) => items.iter().map(|item| item.to_string()).collect::<Vec<_>>().join(","),
            None => value.to_string(),
        };
        text.parse().map(Some).map_err(|cause| format!("{cause}"))
    }
}
