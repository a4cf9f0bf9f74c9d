//! `fmidx._native`: the compiled part of the Python package.
//!
//! What users call, with its keywords and its documentation, is in `python/fmidx`, and of this
//! crate only [`alignment::Alignment`] is shown to them. `_native.pyi` there has its types.

#![cfg(feature = "extension")]

#[cfg(panic = "abort")]
compile_error!("a panic must not end the interpreter, and jobs are cancelled by unwinding");

mod aligner;
mod alignment;
mod build;
mod errors;
mod index;
mod job;
mod keywords;
mod reads;
mod results;
mod sites;
mod stream;

// The thread pools count on the GIL to be whole when the process forks.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        aligner::Aligner, alignment::Alignment, alignment::restore_alignment, build::Genome,
        index::Index,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
