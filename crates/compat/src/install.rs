//! `fmidx-compat install`: links to this command under the tools' names.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail};
use fmidx_cli::common::note;

/// Makes all the links, or none. Of what is there already, it replaces only links of its own kind.
pub fn install(folder: &Path, names: &[&str]) -> Result<()> {
    let command = std::env::current_exe().context("cannot tell where this command is")?;
    let links: Vec<_> = names.iter().map(|name| folder.join(name)).collect();
    let is_ours =
        |link: &Path| fs::read_link(link).is_ok_and(|to| to.file_name() == command.file_name());
    if let Some(other) = links.iter().find(|link| link.symlink_metadata().is_ok() && !is_ours(link))
    {
        bail!(
            "{}: this is not a link to fmidx-compat, and is left alone; install into a new folder, \
             and put that first on PATH",
            other.display()
        );
    }
    fs::create_dir_all(folder)
        .with_context(|| format!("{}: cannot make the folder", folder.display()))?;
    for link in &links {
        let removed = if is_ours(link) { fs::remove_file(link) } else { Ok(()) };
        removed
            .and_then(|()| std::os::unix::fs::symlink(&command, link))
            .with_context(|| format!("{}: cannot make the link", link.display()))?;
    }
    let folder = std::path::absolute(folder)?;
    note(format_args!(
        "Linked {}. To use them:\n  export PATH=\"{}:$PATH\"",
        names.join(", "),
        folder.display()
    ));
    Ok(())
}
