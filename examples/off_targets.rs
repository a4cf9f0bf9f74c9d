//! Counts the sites of each CRISPR guide by their mismatches, up to 3.
//!
//! cargo run --example off_targets -- data/ref.fa CAGCAGCAGCAGCAGCAGCA

use fmidx::{Aligner, BuildOptions, Mode, Options, Read};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, reference, guides @ ..] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: off_targets FASTA GUIDE...".into());
    };
    let index = fmidx::index_fasta(reference, &BuildOptions::default())?;
    let options = Options::default().mode(Mode::Mismatches(3)).report_all();
    let reads: Result<Vec<_>, _> = guides.iter().map(|guide| Read::new("", guide, None)).collect();
    for (guide, found) in guides.iter().zip(Aligner::new(&index, &options)?.align_batch(&reads?)) {
        let mut sites = [0; 4];
        found.alignments().iter().for_each(|site| sites[site.edits as usize] += 1);
        println!("{guide} {sites:?}");
    }
    Ok(())
}
