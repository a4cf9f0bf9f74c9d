//! From Python's objects to reads and patterns.

use fmidx::Read;
use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString, PyTuple};

use crate::errors::{at, value_error};

fn type_error(expected: &str, given: &Bound<'_, PyAny>) -> PyErr {
    let kind = given.get_type().name().map(|name| name.to_string()).unwrap_or_default();
    let len = given.len().ok().filter(|_| items(given).is_some());
    let len = len.map(|len| format!(" of {len}")).unwrap_or_default();
    PyTypeError::new_err(format!("expected {expected}, not {kind}{len}"))
}

/// The bytes of a `str` or a `bytes`.
pub fn text<'a>(given: &'a Bound<'_, PyAny>) -> PyResult<&'a [u8]> {
    match (given.cast::<PyString>(), given.cast::<PyBytes>()) {
        (Ok(text), _) => Ok(text.to_str().map_err(value_error)?.as_bytes()),
        (_, Ok(bytes)) => Ok(bytes.as_bytes()),
        _ => Err(type_error("str or bytes", given)),
    }
}

/// A tuple, or a list as one.
pub fn items<'py>(given: &Bound<'py, PyAny>) -> Option<Bound<'py, PyTuple>> {
    let list = || given.cast::<PyList>().ok().map(PyListMethods::to_tuple);
    given.cast::<PyTuple>().ok().cloned().or_else(list)
}

/// Bases, or `(name, bases, qualities)`, or a record of pysam's `FastxFile`.
pub fn read(given: &Bound<'_, PyAny>) -> PyResult<Read> {
    const EXPECTED: &str = "a read: its bases, (name, bases, qualities), or a record of FastxFile";
    if given.is_instance_of::<PyString>() || given.is_instance_of::<PyBytes>() {
        return Read::new("*", text(given)?, None).map_err(value_error);
    }
    let py = given.py();
    let [name, bases, qualities] = match items(given) {
        Some(items) if items.len() == 3 => [0, 1, 2].map(|place| items.get_item(place)),
        None if given.hasattr(intern!(py, "quality"))? => {
            [intern!(py, "name"), intern!(py, "sequence"), intern!(py, "quality")]
                .map(|field| given.getattr(field))
        }
        _ => return Err(type_error(EXPECTED, given)),
    };
    let (name, bases, qualities) = (name?, bases?, qualities?);
    let name = if name.is_none() { b"*" } else { text(&name)? };
    let qualities = if qualities.is_none() { None } else { Some(text(&qualities)?) };
    Read::new(name, text(&bases)?, qualities).map_err(value_error)
}

pub fn pair(given: &Bound<'_, PyAny>) -> PyResult<[Read; 2]> {
    let mates = items(given).filter(|mates| mates.len() == 2);
    let mates = mates.ok_or_else(|| type_error("a pair of reads", given))?;
    Ok([read(&mates.get_item(0)?)?, read(&mates.get_item(1)?)?])
}

/// The letters of a pattern, checked as those of a read are.
pub fn pattern(given: &Bound<'_, PyAny>) -> PyResult<Vec<u8>> {
    fmidx_io::read_letters(text(given)?).map_err(value_error)
}

/// Every pattern of an iterable.
pub fn patterns(given: &Bound<'_, PyAny>) -> PyResult<Vec<Vec<u8>>> {
    let py = given.py();
    let take = |(number, item): (usize, PyResult<Bound<'_, PyAny>>)| {
        py.check_signals()?;
        pattern(&item?).map_err(|error| at(py, format_args!("patterns[{number}]"), error))
    };
    given.try_iter()?.enumerate().map(take).collect()
}
