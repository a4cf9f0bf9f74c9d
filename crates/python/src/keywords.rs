//! From the keywords of `Aligner` to the options. Each keyword is the flag of that name.

use std::fmt::Display;
use std::str::FromStr;

use fmidx_options::Options;
use fmidx_options::flags::{
    self, BisulfiteFlags, EffortFlags, Flags, ModeFlags, PairFlags, ReportingFlags, ScoringFlags,
    TrimmingFlags,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::value_error;
use crate::reads::items;

/// A keyword that is missing, `None` or `False` has its default.
pub struct Keywords<'py>(pub Bound<'py, PyDict>);

impl<'py> Keywords<'py> {
    pub fn options(&self) -> PyResult<Options> {
        let mut options = self.flags()?.options().map_err(value_error)?;
        if let Some(line) = self.value::<String>("read_group")? {
            options.sam.read_group = Some(flags::read_group(&line).map_err(value_error)?);
        }
        Ok(options)
    }

    pub fn threads(&self) -> PyResult<usize> {
        fmidx_options::threads(self.value("threads")?).map_err(value_error)
    }

    fn flags(&self) -> PyResult<Flags> {
        Ok(Flags {
            trimming: TrimmingFlags { trim5: self.value("trim5")?, trim3: self.value("trim3")? },
            mode: ModeFlags {
                local: self.switch("local")?,
                end_to_end: self.switch("end_to_end")?,
                mismatches: self.value("v")?,
                seedmms: self.value("seedmms")?,
                seedlen: self.value("seedlen")?,
                maqerr: self.value("maqerr")?,
                edits: self.value("edits")?,
                norc: self.switch("norc")?,
                nofw: self.switch("nofw")?,
            },
            sample: self.value("sample")?,
            effort: EffortFlags {
                very_fast: self.switch("very_fast")?,
                fast: self.switch("fast")?,
                sensitive: self.switch("sensitive")?,
                very_sensitive: self.switch("very_sensitive")?,
                ..EffortFlags::default()
            },
            scoring: ScoringFlags {
                ma: self.value("ma")?,
                mp: self.value("mp")?,
                rdg: self.value("rdg")?,
                rfg: self.value("rfg")?,
                clip_penalty: self.value("clip_penalty")?,
                score_min: self.value("score_min")?,
                ignore_quals: self.switch("ignore_quals")?,
                ..ScoringFlags::default()
            },
            reporting: ReportingFlags {
                khits: self.value("khits")?,
                all: self.switch("all")?,
                max_alignments: self.value("m")?,
                strata: self.switch("strata")?,
                xeq: self.switch("xeq")?,
                ignore_alts: self.switch("ignore_alts")?,
                ..ReportingFlags::default()
            },
            pairs: PairFlags {
                minins: self.value("minins")?,
                maxins: self.value("maxins")?,
                fr: self.switch("fr")?,
                rf: self.switch("rf")?,
                ff: self.switch("ff")?,
                no_mixed: self.switch("no_mixed")?,
                no_discordant: self.switch("no_discordant")?,
                no_dovetail: self.switch("no_dovetail")?,
                insert_size: self.value("insert_size")?,
                no_pairing: self.switch("no_pairing")?,
                hic: self.switch("hic")?,
            },
            bisulfite: BisulfiteFlags {
                pbat: self.switch("pbat")?,
                non_directional: self.switch("non_directional")?,
            },
        })
    }

    fn given(&self, keyword: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        let is_unset =
            |value: &Bound<'_, PyAny>| value.is_none() || matches!(value.extract(), Ok(false));
        Ok(self.0.get_item(keyword)?.filter(|value| !is_unset(value)))
    }

    fn switch(&self, keyword: &str) -> PyResult<bool> {
        let Some(value) = self.given(keyword)? else { return Ok(false) };
        value.extract().map_err(|_| value_error(format!("{keyword} is {value}, not True or False")))
    }

    /// Parses the value's text, so that NumPy's numbers do too. A tuple is its items with commas.
    fn value<T: FromStr<Err: Display>>(&self, keyword: &str) -> PyResult<Option<T>> {
        let Some(value) = self.given(keyword)? else { return Ok(None) };
        let text = match items(&value) {
            Some(items) => items.iter().map(|item| item.to_string()).collect::<Vec<_>>().join(","),
            None => value.str()?.to_str().map_err(value_error)?.to_owned(),
        };
        let invalid = |cause| value_error(format!("invalid value '{text}' for {keyword}: {cause}"));
        text.parse().map(Some).map_err(invalid)
    }
}
