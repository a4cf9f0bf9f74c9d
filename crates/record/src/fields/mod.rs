//! The fields of a SAM record (SAMv1 §1.4), worked out once.
//!
//! The mapper's [`crate::Record`] says where a read lies. A [`Describer`] derives the rest from it:
//! FLAG, TLEN, the bases along the forward strand, `NM`, `MD` and the other tags. The result is one
//! typed [`SamFields`], which the SAM writer, the BAM writer and the library each only format.

mod comment;
mod comparison;
mod describe;
mod differing;
mod kept;
mod methylation;
mod sam_fields;

pub use comment::push_printable;
pub use describe::{Describer, FieldOptions, Label};
pub use methylation::Methylation;
pub use sam_fields::{AlignmentTags, Place, SamFields, SamOp, SamOpKind, TagValue, flag};
