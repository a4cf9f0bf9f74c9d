//! The commands `fmidx-build`, `fmidx-align` and `fmidx-inspect`.
