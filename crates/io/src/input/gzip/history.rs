//! The history of a piece: the 32 KiB of text before it, from which its matches copy.
//!
//! A piece whose history is not yet known is inflated twice, with two made-up histories that differ
//! at every place, and by which each place can be told:
//!
//! ```text
//! first history  [i] = i % 256
//! second history [i] = i % 256 XOR (1 + i / 256)
//! ```
//!
//! A byte that comes out the same in both is the piece's own. Any other is a copy of the history,
//! and the two values say from where. Once the true history is there, a look-up fills it in.
//!
//! Each history follows from the one before and the [`Tail`] of one piece. One thread works them all
//! out, as a chain of threads that each wake the next would be far slower.

use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use super::splice::HISTORY;
use crate::input::context::{InputContext, SerialStage};

pub(super) static MADE_UP: [[u8; HISTORY]; 2] = {
    let (mut histories, mut i) = ([[0; HISTORY]; 2], 0);
    while i < HISTORY {
        (histories[0][i], histories[1][i]) = (i as u8, i as u8 ^ (1 + i / 256) as u8);
        i += 1;
    }
    histories
};

/// The last 32 KiB of a piece's text.
pub(super) struct Tail {
    pub text: Vec<u8>,
    /// The second pass's version of as much of `text` as may hold copies of a made-up history.
    pub second: Vec<u8>,
}

impl Tail {
    pub(super) fn known(text: Vec<u8>) -> Self {
        Self { text, second: Vec::new() }
    }
}

/// Takes, for each piece in order, where the tail before it will come from and where to send that
/// once it is known.
pub(super) type Relay = Sender<(Receiver<Tail>, Sender<Tail>)>;

/// Starts the thread that works out the histories. It ends at the first piece that fails.
pub(super) fn relay(context: &InputContext) -> io::Result<Relay> {
    let ((relay, pieces), context): ((Relay, _), _) = (channel(), context.clone());
    thread::Builder::new().name("history".into()).spawn(move || {
        let mut table = Table::default();
        for (before, piece) in pieces {
            let Ok(Tail { mut text, second }) = before.recv() else { return };
            context.serially(SerialStage::GzipHistory, || {
                table.fill_in(&mut text[..second.len()], &second);
                table.set(&text);
                drop(piece.send(Tail::known(text)));
            });
        }
    })?;
    Ok(relay)
}

/// The true byte, by the XOR of the two passes' bytes and by the first of them.
pub(super) struct Table(Box<[[u8; 256]; 256]>);

impl Default for Table {
    fn default() -> Self {
        let mut table = Box::new([[0; 256]; 256]);
        table[0] = std::array::from_fn(|byte| byte as u8);
        Self(table)
    }
}

impl Table {
    pub(super) fn set(&mut self, history: &[u8]) {
        self.0[1..].as_flattened_mut()[..HISTORY].copy_from_slice(history);
    }

    /// Turns the text of the `first` pass into the true one.
    pub(super) fn fill_in(&self, first: &mut [u8], second: &[u8]) {
        /// Stretches of this length without a copy of the history are passed over at once.
        const STRETCH: usize = 32;
        let table = &*self.0;
        let look_up = |first: &mut [u8], second: &[u8]| {
            for (a, b) in first.iter_mut().zip(second) {
                *a = table[usize::from(*a ^ b)][usize::from(*a)];
            }
        };
        let (first, second) = (first.as_chunks_mut::<STRETCH>(), second.as_chunks::<STRETCH>());
        for (first, second) in first.0.iter_mut().zip(second.0).filter(|(a, b)| a != b) {
            look_up(first, second);
        }
        look_up(first.1, second.1);
    }
}
