//! The flags of the header and the tags.

use fmidx_io::SamOptions;
use fmidx_options::flags::{read_group, read_group_of_fields};

use crate::common::{Usage, refuse, warn};

#[derive(clap::Args, Debug)]
pub(super) struct TagArgs {
    /// The read group, as a header line like '@RG\tID:x\tSM:y'
    #[arg(short = 'R', value_name = "LINE", conflicts_with_all = ["rg_id", "rg"])]
    pub rg_line: Vec<String>,
    /// The read group of one lane; give it once for each input, in their order
    #[arg(long, value_name = "LINE", conflicts_with_all = ["rg_line", "rg_id", "rg"])]
    pub read_group: Vec<String>,
    /// The read group's ID
    #[arg(long, value_name = "ID")]
    pub rg_id: Option<String>,
    /// A further field of the read group, like SM:y; may be repeated
    #[arg(long, alias = "sam-RG", value_name = "FIELD")]
    pub rg: Vec<String>,
    /// Copy each read's comment to its records: SAM tags as they are, other text as CO:Z
    #[arg(short = 'C', long)]
    pub sam_append_comment: bool,
}

impl TagArgs {
    /// Sets the read group of all the `inputs`, or those of each.
    pub(super) fn fill_in(&self, sam: &mut SamOptions, inputs: usize) -> Result<(), Usage> {
        sam.comments = self.sam_append_comment;
        let of = |flag: &'static str| move |cause| Usage(format!("{flag}: {cause}"));
        if let [earlier @ .., last] = &self.rg_line[..] {
            if last.parse::<u32>().is_ok() {
                return refuse(
                    r"-R takes a read group like '@RG\tID:x'; for Bowtie 2's -R use --very-sensitive",
                );
            } else if inputs > 1 && earlier.iter().any(|line| line != last) {
                warn(
                    "the last -R goes to all reads; for a read group for each input, use --read-group",
                );
            }
            sam.read_group = Some(read_group(&last.replace("\\t", "\t")).map_err(of("-R"))?);
        } else if self.rg_id.is_some() || !self.rg.is_empty() {
            let id = self.rg_id.as_ref().map(|id| format!("ID:{id}"));
            let others = self.rg.iter().flat_map(|fields| fields.split('\t'));
            let group = read_group_of_fields(id.as_deref().into_iter().chain(others));
            sam.read_group = Some(group.map_err(of("--rg-id and --rg"))?);
        }
        for line in &self.read_group {
            let lane = read_group(line).map_err(of("--read-group"))?;
            if sam.lanes.iter().any(|other| other.id() == lane.id() && *other != lane) {
                return refuse(format!("two different read groups have the ID {}", lane.id()));
            }
            sam.lanes.push(lane);
        }
        match sam.lanes.len() {
            given @ 1.. if given != inputs => refuse(format!(
                "--read-group is given {given} times for {inputs} inputs; give one for each file or \
                 pair of files, or -R for all"
            )),
            _ => Ok(()),
        }
    }
}
