//! Bowtie 2's scores, and its limits, which are functions of a read's length.

use anyhow::{Result, anyhow, bail};
use fmidx_mapper::Scoring;

use crate::args::Args;
use crate::rescore::ScoringScheme;

/// From this quality on, a mismatch has the whole penalty.
const FULL_QUALITY: f32 = 40.0;
/// The mapper's default minimum score is about this many matches, for a read of [`TYPICAL_LEN`].
const DEFAULT_MIN_MATCHES: i32 = 25;
const TYPICAL_LEN: usize = 100;

/// `KIND,A,B`: A + B x the length (`L`), its square root (`S`), its logarithm (`G`), or 0 (`C`).
#[derive(Clone, Copy)]
pub struct Function(u8, f64, f64);

impl Function {
    fn from_flag(args: &Args, flag: &str, default: Self) -> Result<Self> {
        let Some(text) = args.text(flag) else { return Ok(default) };
        let wrong = || {
            anyhow!("{flag} takes C, L, S or G and two numbers, like L,0,-0.2, and not '{text}'")
        };
        let mut fields = text.split(',');
        let kind = fields
            .next()
            .and_then(|kind| kind.bytes().next())
            .filter(|kind| b"CLSG".contains(kind));
        let mut number = |default| {
            fields.next().map_or(Some(default), |field| field.parse().ok()).ok_or_else(wrong)
        };
        Ok(Self(kind.ok_or_else(wrong)?, number(default.1)?, number(default.2)?))
    }

    pub fn at(self, len: usize) -> i32 {
        let term = match self.0 {
            b'L' => len as f64,
            b'S' => (len as f64).sqrt(),
            b'G' => (len as f64).ln(),
            _ => 0.0,
        };
        // Far beyond any score, and far from overflow.
        (self.1 + self.2 * term).clamp(-1e8, 1e8) as i32
    }
}

pub struct Scores {
    pub scheme: ScoringScheme,
    /// `--score-min`
    pub min_score: Function,
    /// `--n-ceil`
    pub max_ns: Function,
    /// The scores that the mapper searches with.
    pub search: Scoring,
}

impl Scores {
    pub fn new(args: &Args) -> Result<Self> {
        let local = args.last_of(&["--local", "--end-to-end"]) == Some("--local");
        let two = |flag: &str, default: [i32; 2]| -> Result<[i32; 2]> {
            let given = args.numbers(flag, 0..=1000)?;
            Ok([0, 1].map(|i| given.get(i).copied().unwrap_or(default[i])))
        };
        let [max, min] = two("--mp", [6, 2])?;
        let min = if args.has("--ignore-quals") { max } else { min.min(max) };
        let scheme = ScoringScheme {
            matched: if local {
                args.number("--ma", 1..=Scoring::MAX_MATCHED)?.unwrap_or(2)
            } else {
                0
            },
            mismatch: std::array::from_fn(|letter| {
                let share = (letter as f32 - 33.0).clamp(0.0, FULL_QUALITY) / FULL_QUALITY;
                min + (share * (max - min) as f32) as i32
            }),
            ambiguous: two("--np", [1; 2])?[0],
            deletion: two("--rdg", [5, 3])?,
            insertion: two("--rfg", [5, 3])?,
            gap_barrier: args.number("--gbar", 1..)?.unwrap_or(4),
            local,
        };
        // Bowtie 2's defaults are `f32`, which decides the rounding at lengths such as 19 and 99.
        let default = match local {
            true => Function(b'G', 20.0, 8.0),
            false => Function(b'L', (-0.6f32).into(), (-0.6f32).into()),
        };
        let min_score = Function::from_flag(args, "--score-min", default)?;
        if !local && min_score.at(TYPICAL_LEN) > 0 {
            bail!("--score-min is above 0, which no score is without --local");
        }
        let max_ns = Function::from_flag(args, "--n-ceil", Function(b'L', 0.0, 0.15f32.into()))?;
        Ok(Self { search: search(&scheme, min_score), scheme, min_score, max_ns })
    }

    /// The points that a mismatch costs at a base of high quality.
    pub fn mismatch_loss(&self) -> i32 {
        self.scheme.matched + self.scheme.mismatch[255]
    }
}

/// A local alignment's ends depend on the scores, so the mapper is given them. Otherwise any scores
/// find the same hits, and it is tuned for its own.
fn search(scheme: &ScoringScheme, min_score: Function) -> Scoring {
    if !scheme.local {
        return Scoring::default();
    }
    let penalty = |value: i32, min: i32| value.clamp(min, Scoring::MAX_PENALTY);
    let is_lenient = min_score.at(TYPICAL_LEN) < DEFAULT_MIN_MATCHES * scheme.matched;
    Scoring {
        matched: scheme.matched,
        mismatch: penalty(scheme.mismatch[255], 1),
        deletion_open: penalty(scheme.deletion[0], 0),
        deletion_extend: penalty(scheme.deletion[1], 1),
        insertion_open: penalty(scheme.insertion[0], 0),
        insertion_extend: penalty(scheme.insertion[1], 1),
        clip: 0,
        min_score: is_lenient
            .then(|| min_score.at(DEFAULT_MIN_MATCHES as usize).max(15 * scheme.matched)),
    }
}
