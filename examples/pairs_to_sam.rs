//! Reads pairs with needletail, aligns them in batches, and writes SAM with noodles.
//!
//! cargo run --example pairs_to_sam -- data/ref.fa data/reads_1.fq data/reads_2.fq

use fmidx::noodles_sam::alignment::io::Write;
use fmidx::{Aligner, BuildOptions, Options, Read, needletail, noodles_sam};

const BATCH_PAIRS: usize = 100_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, reference, first, second] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: pairs_to_sam FASTA READS MATES".into());
    };
    let index = fmidx::index_fasta(reference, &BuildOptions::default())?;
    let options = Options::default().read_group(&["ID:1", "SM:example"])?;
    let aligner = Aligner::new(&index, &options)?;
    let header = aligner.header()?;
    let mut writer = noodles_sam::io::Writer::new(std::io::BufWriter::new(std::io::stdout()));
    writer.write_header(&header)?;

    let mut firsts = needletail::parse_fastx_file(first)?;
    let mut seconds = needletail::parse_fastx_file(second)?;
    loop {
        let mut pairs = Vec::new();
        while pairs.len() < BATCH_PAIRS {
            match (firsts.next(), seconds.next()) {
                (Some(a), Some(b)) => pairs.push([Read::try_from(&a?)?, Read::try_from(&b?)?]),
                (None, None) => break,
                _ => return Err("one file has more reads than the other".into()),
            }
        }
        if pairs.is_empty() {
            return Ok(std::io::Write::flush(writer.get_mut())?);
        }
        for record in aligner.align_pairs(&pairs).iter().flatten().flat_map(|r| r.to_records()) {
            writer.write_alignment_record(&header, &record)?;
        }
    }
}
