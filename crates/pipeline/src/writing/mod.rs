//! From a worker's records to the files: an [`encoder`] makes a parcel of bytes, which waits in
//! [`ordered`] for its turn at the [`outputs`].

pub(crate) mod encoder;
pub(crate) mod ordered;
pub(crate) mod outputs;
