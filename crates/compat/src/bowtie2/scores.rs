//! Bowtie 2's scores, and its limits, which are functions of a read's length.

use anyhow::{Result, anyhow, bail};
use fmidx_mapper::Scoring;

use crate::args::Args;
use crate::rescore::Scale;

/// From this quality on, a mismatch has the whole penalty.
const FULL_QUALITY: f32 = 40.0;
/// The mapper's own lowest score is about that of so many matches, in a read of [`USUAL_LEN`].
const USUAL_MATCHES: i32 = 25;
const USUAL_LEN: usize = 100;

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
    pub scale: Scale,
    pub lowest: Function,
    pub most_ns: Function,
    /// Those by which the mapper finds the places.
    pub search: Scoring,
}

impl Scores {
    pub fn new(args: &Args) -> Result<Self> {
        let local = args.last_of(&["--local", "--end-to-end"]) == Some("--local");
        let two = |flag: &str, default: [i32; 2]| -> Result<[i32; 2]> {
            let given = args.numbers(flag, 0..=1000)?;
            Ok([0, 1].map(|i| given.get(i).copied().unwrap_or(default[i])))
        };
        let [most, least] = two("--mp", [6, 2])?;
        let least = if args.has("--ignore-quals") { most } else { least.min(most) };
        let scale = Scale {
            matched: if local {
                args.number("--ma", 1..=Scoring::MAX_MATCHED)?.unwrap_or(2)
            } else {
                0
            },
            mismatch: std::array::from_fn(|letter| {
                let share = (letter as f32 - 33.0).clamp(0.0, FULL_QUALITY) / FULL_QUALITY;
                least + (share * (most - least) as f32) as i32
            }),
            ambiguous: two("--np", [1; 2])?[0],
            deletion: two("--rdg", [5, 3])?,
            insertion: two("--rfg", [5, 3])?,
            barrier: args.number("--gbar", 1..)?.unwrap_or(4),
            local,
        };
        // Bowtie 2's defaults are `f32`, which decides the rounding at lengths such as 19 and 99.
        let default = match local {
            true => Function(b'G', 20.0, 8.0),
            false => Function(b'L', (-0.6f32).into(), (-0.6f32).into()),
        };
        let lowest = Function::from_flag(args, "--score-min", default)?;
        if !local && lowest.at(USUAL_LEN) > 0 {
            bail!("--score-min is above 0, which no score is without --local");
        }
        let most_ns = Function::from_flag(args, "--n-ceil", Function(b'L', 0.0, 0.15f32.into()))?;
        Ok(Self { search: search(&scale, lowest), scale, lowest, most_ns })
    }

    /// What a good base loses by a mismatch.
    pub fn mismatch_loss(&self) -> i32 {
        self.scale.matched + self.scale.mismatch[255]
    }
}

/// A local alignment's ends depend on the scores, so the mapper is given them. Otherwise any scores
/// find the same places, and its own suit it best.
fn search(scale: &Scale, lowest: Function) -> Scoring {
    if !scale.local {
        return Scoring::default();
    }
    let penalty = |value: i32, least: i32| value.clamp(least, Scoring::MAX_PENALTY);
    let is_lenient = lowest.at(USUAL_LEN) < USUAL_MATCHES * scale.matched;
    Scoring {
        matched: scale.matched,
        mismatch: penalty(scale.mismatch[255], 1),
        deletion_open: penalty(scale.deletion[0], 0),
        deletion_extend: penalty(scale.deletion[1], 1),
        insertion_open: penalty(scale.insertion[0], 0),
        insertion_extend: penalty(scale.insertion[1], 1),
        clip: 0,
        min_score: is_lenient.then(|| lowest.at(USUAL_MATCHES as usize).max(15 * scale.matched)),
    }
}
