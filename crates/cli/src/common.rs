//! What the commands share: `--threads` and `--quiet`, messages, progress bars, exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{LazyLock, OnceLock};
use std::time::Duration;

use anyhow::Result;
use fmidx_index::OpenError;
/// A mistake in the command line that clap cannot see. It ends the run with status 2.
pub use fmidx_options::Invalid as Usage;
pub use fmidx_options::MAX_THREADS;
use fmidx_pipeline::WatchedIndex;
pub use fmidx_pipeline::refuse_overwrite;
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

const REDRAW_INTERVAL: Duration = Duration::from_millis(200);

static PROGRAM: OnceLock<&str> = OnceLock::new();
static QUIET: AtomicBool = AtomicBool::new(false);
/// Every bar, so that a message can be printed above them. They are drawn only on a terminal.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

// The flags of every command. A doc comment here would replace the commands' own in `--help`.
#[derive(clap::Args, Clone, Debug)]
pub struct CommonArgs {
    /// Threads to use [default: all available cores]
    #[arg(short, long, visible_short_alias = 'p', value_name = "N", global = true)]
    threads: Option<i64>,

    /// Print no progress and no summary, only warnings and errors
    #[arg(long, global = true)]
    quiet: bool,
}

impl CommonArgs {
    /// Puts `--quiet` into force, and returns the number of threads.
    pub fn apply(&self) -> Result<usize, Usage> {
        set_quiet(self.quiet);
        fmidx_options::threads(self.threads)
    }
}

/// Whether notes and progress bars are to be left out.
pub fn set_quiet(quiet: bool) {
    QUIET.store(quiet, Relaxed);
}

/// Sizes rayon's global pool. Call it once, before the first parallel work.
pub fn start_pool(threads: usize) -> Result<()> {
    Ok(rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?)
}

pub fn refuse<T>(message: impl Into<String>) -> Result<T, Usage> {
    Err(Usage(message.into()))
}

/// Runs a command, reports its error, and returns 0 (done), 1 (failed) or 2 (wrong usage).
///
/// An [`io::Error`] for a closed pipe ends the run as SIGPIPE would, without a message.
pub fn run(program: &'static str, command: impl FnOnce() -> Result<()>) -> ExitCode {
    PROGRAM.get_or_init(|| program);
    crate::limits::fit_malloc_to_address_space();
    // A file-size limit then fails a write, like a full disk, instead of killing us.
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    let Err(error) = command() else { return ExitCode::SUCCESS };
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    if causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
        // SAFETY: the default action runs no code of ours.
        unsafe {
            libc::signal(libc::SIGPIPE, libc::SIG_DFL);
            libc::raise(libc::SIGPIPE);
        }
        return ExitCode::FAILURE;
    }
    print(format_args!("{program}: error: {error:#}"));
    if error.is::<Usage>() { ExitCode::from(2) } else { ExitCode::FAILURE }
}

/// Prints a line on standard error. If that fails there is nowhere to say so.
pub fn print(line: impl Display) {
    let line = format!("{line}\n");
    BARS.suspend(|| drop(io::stderr().write_all(line.as_bytes())));
}

/// Prints a line on standard error, unless `--quiet`.
pub fn note(line: impl Display) {
    if !QUIET.load(Relaxed) {
        print(line);
    }
}

/// Prints a warning, even under `--quiet`.
pub fn warn(message: &str) {
    print(format_args!("{}: warning: {message}", program()));
}

/// A bar for `total` units of work with the time left, or a spinner if the total is unknown.
/// It shows its message too, and vanishes when dropped.
pub fn progress_bar(phase: &str, total: Option<u64>) -> ProgressBar {
    if QUIET.load(Relaxed) || BARS.is_hidden() {
        return ProgressBar::hidden();
    }
    let (bar, template) = match total {
        Some(total) => {
            (ProgressBar::new(total), "{prefix} [{bar:30}] {percent}%, {eta} left {msg}")
        }
        None => (ProgressBar::no_length(), "{prefix} {spinner} {elapsed} {msg}"),
    };
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    let bar = bar.with_style(style.progress_chars("=> ")).with_prefix(phase.to_owned());
    let bar = BARS.add(bar.with_finish(ProgressFinish::AndClear));
    bar.enable_steady_tick(REDRAW_INTERVAL);
    bar
}

/// Opens an index. If its file is then changed under the command, the command says so, and fails.
pub fn open_index(path: &Path) -> Result<WatchedIndex, OpenError> {
    let index = WatchedIndex::open(path)?;
    // In the library, SIGBUS is left to the program.
    if let Some(program) = PROGRAM.get() {
        index.explain_crashes(&format!("{program}: error: "));
    }
    Ok(index)
}

fn program() -> &'static str {
    PROGRAM.get().unwrap_or(&"fmidx")
}
