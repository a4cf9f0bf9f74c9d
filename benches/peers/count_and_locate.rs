//! Times `count` and `locate` beside genedex and bio, on one thread, and checks that all agree.
//!
//! usage: cargo bench --manifest-path benches/peers/Cargo.toml -- /full/path/of/ref.fa [RATE]
//!
//! All three sample the suffix array at the same rate. The peers index one strand, so they are
//! asked for each pattern and for its reverse complement, which is made before the clock starts.

use std::hint::black_box;
use std::time::Instant;

use bio::alphabets::dna;
use bio::data_structures::bwt::{Occ, bwt, less};
use bio::data_structures::fmindex::{BackwardSearchResult, FMIndex, FMIndexable};
use bio::data_structures::suffix_array::{SuffixArray, suffix_array};
use fmidx_index::{BuildOptions, Genome, Index};
use genedex::text_with_rank_support::{Block64, FlatTextWithRankSupport};
use genedex::{FmIndexConfig, alphabet};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const PATTERNS: usize = 100_000;
const LENGTHS: [usize; 3] = [20, 50, 150];
/// Patterns with more matches are left out, so that a few repeats do not decide the times.
const MOST_MATCHES: u64 = 100;
const ROUNDS: usize = 3;
/// The depth of genedex's table of k-mers: that of fmidx on a genome of 70 Mbp.
const LOOKUP_DEPTH: usize = 12;
/// The rows between bio's stored counts.
const OCC_RATE: u32 = 32;

/// Prints the least time a pattern of a few runs of `work`, which must find `matches`.
fn time(what: &str, matches: usize, work: impl Fn() -> usize) {
    let run = |_| {
        let start = Instant::now();
        assert_eq!(work(), matches, "{what}");
        start.elapsed()
    };
    let least = (0..ROUNDS).map(run).min().unwrap();
    println!("  {what:32}{:8} ns", least.as_nanos() / PATTERNS as u128);
}

fn consume<T>(items: impl IntoIterator<Item = T>) -> usize {
    items.into_iter().map(black_box).fold(0, |count, _| count + 1)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let mut args = std::env::args().skip(1).filter(|arg| arg != "--bench");
    let path = args.next().ok_or("give a FASTA file")?;
    let rate: usize = args.next().map_or(Ok(4), |rate| rate.parse())?;
    let record = bio::io::fasta::Reader::from_file(path)?.records().next().ok_or("no contig")??;
    let as_base = |letter: u8| if b"ACGT".contains(&letter) { letter } else { b'N' };
    let letters: Vec<u8> = record.seq().to_ascii_uppercase().into_iter().map(as_base).collect();

    let mut genome = Genome::new();
    genome.start_contig(b"x", b"")?;
    genome.push(&letters)?;
    let mut options = BuildOptions::default();
    options.sample_rate = Some(rate as u32);
    let ours = Index::build(genome, &options)?;

    let genedex = FmIndexConfig::<i32, FlatTextWithRankSupport<i32, Block64>>::new()
        .suffix_array_sampling_rate(rate)
        .lookup_table_depth(LOOKUP_DEPTH)
        .construct_index([&letters], alphabet::ascii_dna_with_n());

    let text = [&letters[..], b"$"].concat();
    let (suffixes, symbols) = (suffix_array(&text), dna::n_alphabet());
    let bwt = bwt(&text, &suffixes);
    let (less, occ) = (less(&bwt, &symbols), Occ::new(&bwt, OCC_RATE, &symbols));
    let samples = suffixes.sample(&text, &bwt, &less, &occ, rate);
    drop(suffixes);
    let bio = FMIndex::new(&bwt, &less, &occ);
    let bio_search = |pattern: &[u8]| match bio.backward_search(pattern.iter()) {
        BackwardSearchResult::Complete(rows) => Some(rows),
        _ => None,
    };

    let mut rng = SmallRng::seed_from_u64(1);
    for len in LENGTHS {
        let draw = || letters[rng.random_range(0..letters.len() - len)..][..len].to_vec();
        let fit = |pattern: &Vec<u8>| (1..=MOST_MATCHES).contains(&ours.count(pattern));
        let patterns: Vec<_> = std::iter::repeat_with(draw).filter(fit).take(PATTERNS).collect();
        let both: Vec<_> = patterns.iter().flat_map(|p| [p.clone(), dna::revcomp(p)]).collect();
        let both = || both.iter().map(Vec::as_slice);
        let n = ours.count_all(&patterns).iter().sum::<u64>() as usize;
        println!("{len} bases, {:.2} matches a pattern", n as f64 / PATTERNS as f64);

        time("count, fmidx, batched", n, || ours.count_all(&patterns).iter().sum::<u64>() as usize);
        time("count, genedex, batched", n, || genedex.count_many(both()).sum());
        time("count, fmidx", n, || patterns.iter().map(|p| ours.count(p) as usize).sum());
        time("count, genedex", n, || both().map(|p| genedex.count(p)).sum());
        time("count, bio", n, || both().filter_map(bio_search).map(|r| r.upper - r.lower).sum());
        time("locate, fmidx, batched", n, || consume(ours.locate_all(&patterns)));
        time("locate, genedex, batched", n, || consume(genedex.locate_many(both()).flatten()));
        time("locate, fmidx", n, || consume(patterns.iter().flat_map(|p| ours.locate(p))));
        time("locate, genedex", n, || consume(both().flat_map(|p| genedex.locate(p))));
        time("locate, bio", n, || {
            consume(both().filter_map(bio_search).flat_map(|r| r.occ(&samples)))
        });
    }
    Ok(())
}
