//! Looking into a finished index: what it is made of, and whether it is right.

pub(crate) mod fuzzing;
pub(crate) mod summary;
pub(crate) mod verify;
