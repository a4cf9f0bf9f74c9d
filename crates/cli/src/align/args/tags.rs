//! The flags of the header and the tags.

use fmidx_io::ReadGroup;

use crate::common::{Usage, refuse, warn};

#[derive(clap::Args, Debug)]
pub(super) struct TagArgs {
    /// The read group, as a header line like '@RG\tID:x\tSM:y'
    #[arg(short = 'R', value_name = "LINE", conflicts_with_all = ["rg_id", "rg"])]
    pub rg_line: Vec<String>,
    /// The same for one lane; give it once for each input, in their order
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

/// The read group of all the `inputs`, or those of each.
pub(super) fn read_groups(
    args: &TagArgs,
    inputs: usize,
) -> Result<(Option<ReadGroup>, Vec<ReadGroup>), Usage> {
    if let [earlier @ .., last] = &args.rg_line[..] {
        if inputs > 1 && earlier.iter().any(|line| line != last) {
            warn(
                "the last -R goes to all reads; for a read group for each input, use --read-group",
            );
        }
        let hint = "; for Bowtie 2's -R use --very-sensitive";
        return Ok((Some(of_line(&last.replace("\\t", "\t"), "-R", hint)?), Vec::new()));
    } else if args.rg_id.is_some() || !args.rg.is_empty() {
        let id = args.rg_id.as_ref().map(|id| format!("ID:{id}"));
        let others = args.rg.iter().flat_map(|fields| fields.split('\t'));
        return Ok((Some(of_fields(id.as_deref().into_iter().chain(others))?), Vec::new()));
    }

    let mut lanes: Vec<ReadGroup> = Vec::new();
    for line in &args.read_group {
        // With real tabs, a backslash is just that.
        let line = if line.contains('\t') { line } else { &line.replace("\\t", "\t") };
        let lane = of_line(line, "--read-group", "")?;
        if lanes.iter().any(|other| other.id() == lane.id() && *other != lane) {
            return refuse(format!("two different read groups have the ID {}", lane.id()));
        }
        lanes.push(lane);
    }
    if !lanes.is_empty() && lanes.len() != inputs {
        return refuse(format!(
            "--read-group is given {} times for {inputs} inputs; give one for each file or pair of files, or -R for all",
            lanes.len()
        ));
    }
    Ok((None, lanes))
}

fn of_line(line: &str, flag: &str, hint: &str) -> Result<ReadGroup, Usage> {
    match line.strip_prefix("@RG\t") {
        Some(fields) => of_fields(fields.split_terminator('\t')),
        None => {
            refuse(format!("{flag} takes a header line in quotes, like '@RG\\tID:x\\tSM:y'{hint}"))
        }
    }
}

fn of_fields<'a>(fields: impl Iterator<Item = &'a str>) -> Result<ReadGroup, Usage> {
    ReadGroup::new(fields).or_else(|cause| {
        refuse(format!(
            "the read group (-R, --read-group, or --rg-id and --rg) is not valid: {cause}"
        ))
    })
}
