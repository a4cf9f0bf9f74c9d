//! Writes the commands' man pages and shell completions under a `share` folder.
//!
//! It is an example so that its generators are dev-dependencies, which `cargo install` skips.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Command;
use clap_complete::{Generator, Shell};
use fmidx_cli::{align, build, inspect};

/// Where each shell looks for completions.
const SHELLS: [(Shell, &str); 3] = [
    (Shell::Bash, "bash-completion/completions"),
    (Shell::Fish, "fish/vendor_completions.d"),
    (Shell::Zsh, "zsh/site-functions"),
];

/// Bash's generator loses the subcommands of a program with a hyphen in its name. So it is given a
/// name without one, which is put right where it ends a `complete` line.
fn completions(shell: Shell, command: &Command) -> Result<String> {
    let program = command.get_name();
    let alias = if shell == Shell::Bash { program.replace('-', "_") } else { program.to_owned() };
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command.clone(), &alias, &mut script);
    Ok(String::from_utf8(script)?.replace(&format!(" {alias}\n"), &format!(" {program}\n")))
}

fn main() -> Result<()> {
    let share = PathBuf::from(std::env::args_os().nth(1).context("usage: manuals SHARE_DIR")?);
    let folder = |name: &str| {
        let path = share.join(name);
        fs::create_dir_all(&path).with_context(|| path.display().to_string()).map(|()| path)
    };
    for command in [build::command(), align::command(), inspect::command(), fmidx_compat::command()]
    {
        for (shell, name) in SHELLS {
            let path = folder(name)?.join(shell.file_name(command.get_name()));
            fs::write(path, completions(shell, &command)?)?;
        }
        clap_mangen::generate_to(command, folder("man/man1")?)?;
    }
    Ok(())
}
