//! What is said when the flags or the reads are not those that an index is for.

use fmidx_index::Index;
use fmidx_index::internal::Internals;
use fmidx_mapper::{Protocol, WrongConversion};
use fmidx_pipeline::Job;

use crate::common::{Usage, note, warn};

pub(super) fn check(job: &Job, index: &Index) -> Result<(), Usage> {
    let refusal = |cause| Usage(format!("{}: {cause}", job.index.display()));
    job.options.check_index(index).map_err(refusal)?;
    if job.options.mapping.mode.is_gapped() && !index.unique_lengths().is_stored() {
        let path = job.index.display();
        note(format_args!(
            "{path}: the index is from an earlier release; build it again to align faster"
        ));
    }
    Ok(())
}

pub(super) fn warn_of(wrong: WrongConversion) {
    warn(match wrong {
        WrongConversion::Converted => {
            "the reads look bisulfite-converted, and few will align; use an index built with \
             `fmidx-build --bisulfite`"
        }
        WrongConversion::NotConverted => {
            "the index was built with --bisulfite, but the reads do not look converted; ordinary \
             reads align better to an index built without it"
        }
        WrongConversion::Protocol(Protocol::Directional) => {
            "the reads look like those of a directional library; leave out --pbat"
        }
        WrongConversion::Protocol(Protocol::Pbat) => {
            "the reads look like those of a PBAT library, or like second mates; give --pbat"
        }
        WrongConversion::Protocol(Protocol::NonDirectional) => {
            "the reads look like those of a non-directional library; give --non-directional"
        }
    });
}
