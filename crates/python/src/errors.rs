//! The library's errors as Python's own exceptions.

use std::fmt::Display;

use fmidx_index::{BuildError, OpenError, OpenProblem};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

pub fn value_error(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub fn of_opening(error: OpenError) -> PyErr {
    match &error.problem {
        // The number chooses the subclass, such as `FileNotFoundError`.
        OpenProblem::Unreadable(cause) => PyOSError::new_err((
            cause.raw_os_error(),
            error.problem.to_string(),
            error.path.into_os_string(),
        )),
        OpenProblem::NotAnIndex => value_error(format_args!("{error}, or with Index.build")),
        _ => value_error(error),
    }
}

pub fn of_building(error: BuildError) -> PyErr {
    match error {
        BuildError::Io(cause) => PyOSError::new_err((cause.raw_os_error(), cause.to_string())),
        BuildError::Memory { .. } => PyMemoryError::new_err(error.to_string()),
        _ => value_error(error),
    }
}

/// The same error, with the place in the input before its message.
pub fn at(py: Python<'_>, place: impl Display, error: PyErr) -> PyErr {
    let (kind, is_ours) = (error.get_type(py), error.traceback(py).is_none());
    let is_plain = kind.is(py.get_type::<PyValueError>())
        || kind.is(py.get_type::<pyo3::exceptions::PyTypeError>());
    match is_ours && is_plain {
        true => PyErr::from_type(kind, format!("{place}: {}", error.value(py))),
        false => error,
    }
}
