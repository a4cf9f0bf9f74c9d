//! Removing unfinished files when a signal ends the process.

use std::ffi::CString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

/// The temporary files that a fatal signal must remove. A handler can take no lock.
static DOOMED: [AtomicPtr<libc::c_char>; 64] = [const { AtomicPtr::new(std::ptr::null_mut()) }; 64];

/// While it lives, a fatal signal removes its file. It holds a slot of [`DOOMED`].
#[derive(Debug)]
pub(crate) struct SignalGuard(&'static AtomicPtr<libc::c_char>);

impl SignalGuard {
    pub fn new(path: &Path) -> io::Result<Self> {
        static HANDLERS: Once = Once::new();
        HANDLERS.call_once(install_handlers);
        // Never freed, as a handler on another thread may be reading it.
        let path = CString::new(path.as_os_str().as_bytes())?.into_raw();
        let claim = |slot: &&AtomicPtr<_>| {
            slot.compare_exchange(std::ptr::null_mut(), path, SeqCst, SeqCst).is_ok()
        };
        DOOMED.iter().find(claim).map(Self).ok_or_else(|| io::Error::other("too many outputs"))
    }
}

impl Drop for SignalGuard {
    fn drop(&mut self) {
        self.0.store(std::ptr::null_mut(), SeqCst);
    }
}

fn install_handlers() {
    let handler = remove_and_die as extern "C" fn(libc::c_int) as libc::sighandler_t;
    // SIGABRT is how a program ends that is refused memory.
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGABRT] {
        // SAFETY: the handler calls only functions that are safe in one.
        unsafe {
            // A signal that the caller had us ignore, as `nohup` does, stays ignored.
            if libc::signal(signal, handler) == libc::SIG_IGN {
                libc::signal(signal, libc::SIG_IGN);
            }
        }
    }
}

extern "C" fn remove_and_die(signal: libc::c_int) {
    for path in DOOMED.iter().map(|slot| slot.load(SeqCst)).filter(|path| !path.is_null()) {
        // SAFETY: a slot holds null or a C string that is never freed.
        unsafe { libc::unlink(path) };
    }
    // SAFETY: both are safe in a handler. The signal arrives, and kills, when the handler returns.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
