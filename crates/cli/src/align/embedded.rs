//! `fmidx-align` as a function, for the library. It never ends the process.

use std::ffi::OsString;

use clap::Parser;

use super::args::Args;
use super::{other_aligners, run};
use crate::common::Usage;

pub enum Failure {
    /// The arguments are wrong, and nothing was done.
    Usage(String),
    Run(String),
}

/// `command_line` begins with the program's name.
pub fn align_files(command_line: &[OsString]) -> Result<(), Failure> {
    let args = Args::try_parse_from(command_line).map_err(|error| {
        let own = || {
            let text = error.to_string();
            let first_paragraph = text.split("\n\n").next().unwrap_or_default();
            first_paragraph.trim_start_matches("error: ").to_owned()
        };
        Failure::Usage(other_aligners::advice(&error).unwrap_or_else(own))
    })?;
    let request = args.request().map_err(|Usage(cause)| Failure::Usage(cause))?;
    run(&request, command_line).map_err(|error| match error.is::<Usage>() {
        true => Failure::Usage(format!("{error:#}")),
        false => Failure::Run(format!("{error:#}")),
    })
}
