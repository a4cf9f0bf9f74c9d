//! Whether two records are mates, and what is said if they are not.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::batch::{Batch, Entry};
use super::names::{NameMatch, SUFFIX_LEN, compare_names};
use crate::error::{InputError, input_name, quote};
use crate::input::InputContext;

pub(super) const REPAIR: &str =
    "pair the reads again (`seqkit pair`), or align them singly with -U";

/// Checks the names of the pairs of one source, on any thread.
pub(super) struct MateCheck {
    /// One interleaved file, or two.
    pub paths: Vec<PathBuf>,
    pub any_names: bool,
    pub context: InputContext,
    pub warned_of_swap: AtomicBool,
}

impl MateCheck {
    /// Adds the pair to `batch`, without the suffixes that number the mates. `record` is the number
    /// of the first mate in its file, counted from 1.
    #[inline(always)]
    pub(super) fn push_pair(
        &self,
        batch: &mut Batch,
        mut mates: [Entry; 2],
        record: u64,
    ) -> Result<(), InputError> {
        let names = [batch.text(mates[0].name), batch.text(mates[1].name)];
        match compare_names(names[0], names[1]) {
            NameMatch::Same => {}
            NameMatch::Numbered { swapped } => {
                let warned = &self.warned_of_swap;
                if swapped && !warned.load(Relaxed) && !warned.swap(true, Relaxed) {
                    let doubt = "first mates are named /2, second ones /1; are the files swapped?";
                    self.context.warn(&self.paths[0], doubt);
                }
                mates.iter_mut().for_each(|mate| mate.name.end -= SUFFIX_LEN as u32);
            }
            NameMatch::NumberedBeforeUmi => mates[1].name = mates[0].name,
            NameMatch::Different if self.any_names => {}
            NameMatch::Different => return Err(self.out_of_step(names, record)),
        }
        batch.entries.extend(mates);
        Ok(())
    }

    #[cold]
    fn out_of_step(&self, names: [&[u8]; 2], record: u64) -> InputError {
        let [first, second] = names.map(quote);
        let partner = match self.paths.get(1) {
            Some(other) => format!("in {}", input_name(other)),
            None => "after it".to_owned(),
        };
        let cause = format!(
            "record {record}: the mates are out of step: {first} is paired with {second} \
             {partner}; {REPAIR}"
        );
        InputError::new(&self.paths[0], cause)
    }
}
