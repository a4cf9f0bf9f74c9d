//! Removing unfinished files when the process must end at once, as for a signal.

use std::ffi::CString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::SeqCst};

/// The temporary files that a fatal signal must remove. A handler can take no lock.
static UNFINISHED: [AtomicPtr<libc::c_char>; 64] =
    [const { AtomicPtr::new(std::ptr::null_mut()) }; 64];

/// While it lives, a fatal signal removes its file. It holds a slot of [`UNFINISHED`].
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
        UNFINISHED.iter().find(claim).map(Self).ok_or_else(|| io::Error::other("too many outputs"))
    }
}

impl Drop for SignalGuard {
    fn drop(&mut self) {
        self.0.store(std::ptr::null_mut(), SeqCst);
    }
}

/// Every signal that is sent to end a job, or to warn of its end. Schedulers use SIGUSR1, SIGUSR2
/// and SIGXCPU, and SIGABRT is how a program ends that is refused memory.
const FATAL: [libc::c_int; 11] = {
    use libc::*;
    [
        SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGABRT, SIGUSR1, SIGUSR2, SIGXCPU, SIGALRM, SIGVTALRM,
        SIGPROF,
    ]
};

type Handler = extern "C" fn(libc::c_int);

fn install_handlers() {
    for signal in FATAL {
        // SAFETY: all zeros is a value of `sigaction`, and the handler calls only functions that
        // are safe in one.
        unsafe {
            let mut old: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut old);
            // A signal that is ignored, as under `nohup`, or that a profiler takes, stays so.
            if old.sa_sigaction == libc::SIG_DFL {
                libc::signal(signal, remove_and_die as Handler as libc::sighandler_t);
            }
        }
    }
}

fn remove_unfinished() {
    for path in UNFINISHED.iter().map(|slot| slot.load(SeqCst)).filter(|path| !path.is_null()) {
        // SAFETY: a slot holds null or a C string that is never freed.
        unsafe { libc::unlink(path) };
    }
}

extern "C" fn remove_and_die(signal: libc::c_int) {
    const MESSAGE: &str = "\nfmidx: stopped by a signal; unfinished files have been removed\n";
    remove_unfinished();
    // SAFETY: all are safe in a handler. The signal arrives, and kills, when the handler returns.
    unsafe {
        libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// Removes the unfinished files, prints `message` and exits with status 1. It may be called from a
/// signal handler, and by several threads at once.
pub fn abandon(message: &str) -> ! {
    static BEGUN: AtomicBool = AtomicBool::new(false);
    // SAFETY: all three are safe in a handler, and `write` reads only the message.
    unsafe {
        while BEGUN.swap(true, SeqCst) {
            libc::pause();
        }
        remove_unfinished();
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(1)
    }
}

/// From now on SIGBUS, which a mapped file gives once it has been cut short, leads to [`abandon`].
pub fn abandon_on_bus_error(message: String) {
    static MESSAGE: AtomicPtr<String> = AtomicPtr::new(std::ptr::null_mut());
    extern "C" fn handler(_: libc::c_int) {
        // SAFETY: the message was set before the handler, and is never freed.
        abandon(unsafe { &*MESSAGE.load(SeqCst) });
    }
    MESSAGE.store(Box::into_raw(Box::new(message)), SeqCst);
    // SAFETY: the handler reads a value that is already set, and calls `abandon`.
    unsafe { libc::signal(libc::SIGBUS, handler as Handler as libc::sighandler_t) };
}
