//! The flags that say how a bisulfite library was made.

use fmidx_mapper::Protocol;

use super::values::chosen;

#[derive(clap::Args, Debug)]
#[group(multiple = false)]
pub(super) struct BisulfiteArgs {
    /// Single reads and first mates are of the strands complementary to the original ones
    #[arg(long)]
    pub pbat: bool,
    /// They are of all four strands
    #[arg(long, alias = "non_directional")]
    pub non_directional: bool,
}

pub(super) fn protocol(args: &BisulfiteArgs) -> Protocol {
    chosen([(args.pbat, Protocol::Pbat), (args.non_directional, Protocol::NonDirectional)])
        .unwrap_or_default()
}
