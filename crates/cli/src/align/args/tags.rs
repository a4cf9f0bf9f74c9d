//! The flags of the header and the tags.

use fmidx_io::ReadGroup;

use crate::common::{Usage, refuse};

#[derive(clap::Args, Debug)]
pub(super) struct TagArgs {
    /// The read group, as a header line like '@RG\tID:x\tSM:y'
    #[arg(short = 'R', value_name = "LINE", conflicts_with_all = ["rg_id", "rg"])]
    pub rg_line: Option<String>,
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

pub(super) fn read_group(args: &TagArgs) -> Result<Option<ReadGroup>, Usage> {
    let fields: Vec<String> = match &args.rg_line {
        Some(line) => match line.replace("\\t", "\t").strip_prefix("@RG\t") {
            Some(fields) => fields.split_terminator('\t').map(str::to_owned).collect(),
            None => {
                return refuse(
                    "-R takes a header line in quotes, like '@RG\\tID:x\\tSM:y'; for Bowtie 2's \
                     -R use --very-sensitive",
                );
            }
        },
        None => {
            let others = args.rg.iter().flat_map(|fields| fields.split('\t')).map(str::to_owned);
            args.rg_id.iter().map(|id| format!("ID:{id}")).chain(others).collect()
        }
    };
    if fields.is_empty() && args.rg_line.is_none() {
        return Ok(None);
    }
    ReadGroup::new(fields.iter().map(String::as_str)).map(Some).or_else(|cause| {
        refuse(format!("the read group (-R, or --rg-id and --rg) is not valid: {cause}"))
    })
}
