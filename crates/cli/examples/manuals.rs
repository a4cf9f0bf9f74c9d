//! Writes the commands' man pages and shell completions under a `share` folder.
//!
//! It is an example so that its generators are dev-dependencies, which `cargo install` skips.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap_complete::Shell;
use fmidx_cli::{align, build, inspect};

/// Where each shell looks for completions.
const SHELLS: [(Shell, &str); 3] = [
    (Shell::Bash, "bash-completion/completions"),
    (Shell::Fish, "fish/vendor_completions.d"),
    (Shell::Zsh, "zsh/site-functions"),
];

fn main() -> Result<()> {
    let share = PathBuf::from(std::env::args_os().nth(1).context("usage: manuals SHARE_DIR")?);
    let folder = |name: &str| {
        let path = share.join(name);
        fs::create_dir_all(&path).with_context(|| path.display().to_string()).map(|()| path)
    };
    for command in [build::command(), align::command(), inspect::command()] {
        for (shell, name) in SHELLS {
            let program = command.get_name();
            clap_complete::generate_to(shell, &mut command.clone(), program, folder(name)?)?;
        }
        clap_mangen::generate_to(command, folder("man/man1")?)?;
    }
    Ok(())
}
