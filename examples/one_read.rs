//! Aligns one read, and prints where it lies.
//!
//! cargo run --example one_read -- data/ref.fa "$(sed -n 2p data/single.fq)"

use fmidx::{Aligner, BuildOptions, Options, Read};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, reference, bases] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: one_read FASTA BASES".into());
    };
    // A large genome is indexed once by fmidx-build, and then opened with `Index::open`.
    let index = fmidx::index_fasta(reference, &BuildOptions::default())?;
    let (contigs, options) = (index.contigs().collect::<Vec<_>>(), Options::default());
    let found = Aligner::new(&index, &options)?.align(&Read::new("read", bases, None)?);
    for place in found.alignments() {
        let fmidx::Alignment { start, end, strand, cigar, mapq, .. } = place;
        println!("{}:{start}-{end} {strand:?} {cigar} MAPQ {mapq}", contigs[place.contig].name);
    }
    Ok(())
}
