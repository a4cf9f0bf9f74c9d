//! The values that are learned, and how `--sample` writes them.

use std::fmt;
use std::str::FromStr;

use crate::fragments::FragmentModel;

/// Beyond this percentage, reads cannot be told from those of paralogues, whatever the sample.
pub(super) const MOST_DIVERGENCE: u8 = 15;

/// What is assumed about a sample. It prints as, and parses from, a value of `--sample`, such as
/// `divergence=4:qualities=used:insert-size=400,50`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sample {
    /// The percentage of bases at which it commonly differs from the reference.
    pub(crate) divergence: u8,
    /// Whether the qualities mean nothing.
    pub(crate) ignores_qualities: bool,
    /// `None` if it has no pairs.
    pub(crate) fragments: Option<FragmentModel>,
    /// Whether the user has set `fragments`, so that no block may revise it.
    pub(crate) fragments_are_fixed: bool,
}

impl Sample {
    /// An ordinary sample, whose fragments are all as `model` says.
    pub fn with_fragments(model: FragmentModel) -> Self {
        Self { fragments: Some(model), fragments_are_fixed: true, ..Self::default() }
    }

    pub fn divergence(&self) -> u8 {
        self.divergence
    }

    pub fn ignores_qualities(&self) -> bool {
        self.ignores_qualities
    }

    pub fn fragments(&self) -> Option<&FragmentModel> {
        self.fragments.as_ref()
    }
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let qualities = if self.ignores_qualities { "ignored" } else { "used" };
        write!(f, "divergence={}:qualities={qualities}", self.divergence)?;
        self.fragments.iter().try_for_each(|model| write!(f, ":insert-size={model}"))
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "cannot read '{0}'; expected any of divergence=PERCENT (0 to {MOST_DIVERGENCE}), \
     qualities=used|ignored, insert-size=MODEL and adapters=SEQ[,SEQ], with : between"
)]
pub struct InvalidSample(String);

impl FromStr for Sample {
    type Err = InvalidSample;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut sample = Self::default();
        for field in text.split(':') {
            let invalid = || InvalidSample(field.to_owned());
            match field.split_once('=').ok_or_else(invalid)? {
                ("divergence", percent) => {
                    let percent = percent.parse().ok().filter(|&n| n <= MOST_DIVERGENCE);
                    sample.divergence = percent.ok_or_else(invalid)?;
                }
                ("qualities", "used") => sample.ignores_qualities = false,
                ("qualities", "ignored") => sample.ignores_qualities = true,
                ("insert-size", model) => {
                    sample.fragments = Some(model.parse().map_err(|_| invalid())?)
                }
                _ => return Err(invalid()),
            }
        }
        Ok(sample)
    }
}
