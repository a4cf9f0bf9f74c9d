//! Against zlib-rs, which both makes the streams and judges the damaged ones.

use std::io::{Cursor, Write};

use flate2::{Compression, GzBuilder};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;

fn inflate(packed: &[u8]) -> io::Result<Vec<u8>> {
    let mut raw = Window::new(Box::new(Cursor::new(packed.to_vec())));
    let mut text = Vec::new();
    GzipDecoder::new(&mut raw).read_to_end(&mut text).map(|_| text)
}

/// Stretches of few letters, of skewed and of random bytes, and copies of every length and reach.
fn varied_text(rng: &mut SmallRng, len: usize) -> Vec<u8> {
    let mut text = vec![0];
    while text.len() < len {
        let (kind, bits) = (rng.random_range(0..4), rng.random_range(1..17));
        let distance = rng.random_range(1..=text.len().min(1 << bits));
        for _ in 0..rng.random_range(1..400) {
            text.push(match kind {
                0 => b"ACGT"[rng.random_range(0..4)],
                1 => rng.random::<u32>().trailing_zeros() as u8,
                2 if bits == 1 => rng.random(),
                _ => text[text.len() - distance],
            });
        }
    }
    text.truncate(len);
    text
}

fn deflate(rng: &mut SmallRng, text: &[u8]) -> Vec<u8> {
    let builder = match rng.random() {
        true => GzBuilder::new().filename("a").comment("b").extra([1, 0, 2]),
        false => GzBuilder::new(),
    };
    let mut encoder = builder.write(Vec::new(), Compression::new(rng.random_range(0..=9)));
    for part in text.chunks(rng.random_range(text.len() / 4 + 1..text.len() + 2)) {
        encoder.write_all(part).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

#[test]
fn gives_back_the_text_at_every_level() {
    let mut rng = SmallRng::seed_from_u64(3);
    for len in (0..60).map(|i| i * i * i * 3) {
        let text = varied_text(&mut rng, len);
        assert!(inflate(&deflate(&mut rng, &text)).unwrap() == text, "{len} bytes");
    }
}

#[test]
fn refuses_what_is_cut_or_damaged() {
    let mut rng = SmallRng::seed_from_u64(4);
    for _ in 0..20 {
        let text = varied_text(&mut rng, 3000);
        let packed = deflate(&mut rng, &text);
        for _ in 0..50 {
            let place = rng.random_range(3..packed.len());
            assert_eq!(inflate(&packed[..place]).unwrap_err().kind(), ErrorKind::UnexpectedEof);
            let mut damaged = packed.clone();
            damaged[place] ^= 1 << rng.random_range(0..8);
            let theirs = flate2::read::GzDecoder::new(&damaged[..]).read_to_end(&mut Vec::new());
            match inflate(&damaged) {
                Ok(found) => assert!(found == text),
                Err(error) => assert!(theirs.is_err(), "{error}"),
            }
        }
    }
}
