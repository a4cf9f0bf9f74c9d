//! Against zlib-rs, which makes the streams and judges the damaged ones.

use std::io::{Cursor, Read, Write};
use std::path::Path;

use flate2::{Compression, GzBuilder};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::input::ahead::Ahead;
use crate::input::compression;
use crate::input::raw::Origin;

/// One thread; several on a pipe; and several on a file, where each cuts its own pieces.
const WAYS: [(usize, bool); 3] = [(1, true), (32, false), (32, true)];

fn inflate(packed: &[u8], (threads, is_file): (usize, bool)) -> io::Result<Vec<u8>> {
    let origin = if is_file {
        let mut file = tempfile::tempfile()?;
        file.write_all(packed)?;
        Origin::File(FileCursor { file: file.into(), offset: 0, len: packed.len() as u64 })
    } else {
        Origin::Stream(Box::new(Cursor::new(packed.to_vec())))
    };
    let (raw, context) = (RawBytes::new(origin, None), InputContext::new(threads, |_| ()));
    let (threads, mut text) = (threads.div_ceil(3), Vec::new());
    let mut ahead =
        Ahead::spawn(buffers(threads, &context), false, &context.clone(), move |out| {
            compression::decode(raw, out, Path::new(""), &Default::default(), threads, &context)
        })?;
    ahead.read_to_end(&mut text).map(|_| text)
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

fn deflate(text: &[u8], level: u32) -> Vec<u8> {
    let builder = match level % 2 {
        0 => GzBuilder::new().filename("a").comment("b").extra([1, 0, 2]),
        _ => GzBuilder::new(),
    };
    let mut encoder = builder.write(Vec::new(), Compression::new(level));
    for part in text.chunks(text.len() / 3 + 1) {
        encoder.write_all(part).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

/// The blocks of a member, without its header.
fn body(member: &[u8]) -> &[u8] {
    &member[member::header_len(member).unwrap()..]
}

#[test]
fn each_block_is_found_and_inflates_before_its_history_is_known() {
    let text = varied_text(&mut SmallRng::seed_from_u64(1), 1_500_000);
    let member = deflate(&text, 3);
    let (packed, mut start, mut found) = (body(&member), 0, vec![0; HISTORY]);
    let (mut piece, mut buffer, mut bits_seen) = (Piece::default(), Vec::new(), 0u8);
    loop {
        let end = boundary::find(packed, start / 8 + 1..packed.len(), false);
        piece.packed = packed[start / 8..end.map_or(packed.len(), |end| end / 8 + 1)].to_vec();
        (piece.first_bit, piece.last_bit) = (start % 8, end.map(|end| end % 8));
        let history = found[found.len() - HISTORY..].to_vec();
        let (mut table, mut tail) = (history::Table::default(), Tail::known(Vec::new()));
        table.set(&history);
        let (scratch, hand_on) = (&mut Scratch::default(), |last| tail = last);
        let inflated = piece.inflate(scratch, &mut buffer, None, || Some(history), hand_on);
        found.extend_from_slice(&buffer[inflated.unwrap().range]);
        table.fill_in(&mut tail.text, &tail.second);
        assert!(found.ends_with(&tail.text) && tail.text.len() == HISTORY);
        bits_seen |= 1 << (start % 8);
        let Some(end) = end else { break };
        start = end;
    }
    assert!(found[HISTORY..] == text);
    assert!(bits_seen.count_ones() > 3, "{bits_seen:b}");
}

#[test]
fn a_splice_keeps_each_bit_of_a_byte() {
    for bit in 0..8 {
        // A last, stored block at that bit.
        let header = &[1 << bit | ((1 << bit) - 1), 0][..1 + usize::from(bit > 5)];
        let (mut spliced, mut text) = (Vec::new(), Vec::new());
        splice::open(b"old", bit, &[header, b"\x03\0\xfc\xffnew"].concat(), &mut spliced);
        flate2::read::DeflateDecoder::new(&spliced[..]).read_to_end(&mut text).unwrap();
        assert_eq!(text, b"oldnew");
        let inflated = libdeflate::Inflater::new().unwrap().inflate(&spliced, &mut text, 0);
        assert_eq!((inflated, &text[..6]), (Some((spliced.len(), 6)), &b"oldnew"[..]));
    }
}

#[test]
fn members_of_any_size_and_level_with_anything_between() {
    let mut rng = SmallRng::seed_from_u64(3);
    let text = varied_text(&mut rng, 1_500_000);
    // Stored, its blocks look like boundaries and are none.
    let decoy = deflate(&text, 2);
    let members =
        [(&text[..], 3), (&text[..9], 9), (&[], 1), (&text[..99_000], 6), (&decoy, 0), (&text, 1)];
    let members = members.map(|(text, level)| (text, deflate(text, level)));
    for round in 0..18 {
        let (mut packed, mut expected) = (Vec::new(), Vec::new());
        for i in 0..3 {
            let (text, member) = &members[if i == 0 { round / 3 } else { rng.random_range(0..6) }];
            expected.extend_from_slice(text);
            packed.extend_from_slice(member);
            packed.extend_from_slice([&b""[..], b"", b"\0\0"][rng.random_range(0..3)]);
        }
        assert!(inflate(&packed, WAYS[round % 3]).unwrap() == expected, "round {round}");
    }
}

#[test]
fn text_too_long_for_a_piece_is_streamed() {
    let text = vec![b'N'; 21 << 20];
    let packed = deflate(&text, 1);
    assert!(WAYS.iter().all(|&way| inflate(&packed, way).unwrap() == text));
}

#[test]
fn refuses_what_is_cut_or_damaged() {
    let mut rng = SmallRng::seed_from_u64(4);
    for (len, level, rounds) in [(3000, 6, 60), (300, 1, 60), (1_200_000, 3, 9)] {
        let text = varied_text(&mut rng, len);
        let packed = deflate(&text, level);
        for round in 0..rounds {
            let (place, way) = (rng.random_range(3..packed.len()), WAYS[round % 3]);
            let error = inflate(&packed[..place], way).unwrap_err().to_string();
            assert!(error.contains("truncated"), "{error}");
            let mut damaged = packed.clone();
            damaged[place] ^= 1 << rng.random_range(0..8);
            match inflate(&damaged, way) {
                Ok(found) => assert!(found == text),
                Err(error) => {
                    let mut theirs = flate2::read::GzDecoder::new(&damaged[..]);
                    assert!(theirs.read_to_end(&mut Vec::new()).is_err(), "{error}");
                }
            }
        }
    }
}
