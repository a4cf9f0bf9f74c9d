//! An output that appears whole or not at all.
//!
//! A regular file is written under a temporary name beside its own, and renamed at the end. So a
//! job that has the old file open or mapped keeps it, and a failure or a signal
//! leaves nothing behind. A pipe or a device is simply written to.
//!
//! Some files can be written to but not replaced: one in a read-only folder, or one that is mounted
//! into a container. The finished output is copied into such a file, and waits in `TMPDIR` if need be.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::os::fd::{AsFd, IntoRawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::signals::SignalGuard;

/// A file being written. Dropped without [`OutputFile::commit`], it is removed.
#[derive(Debug)]
pub struct OutputFile {
    file: File,
    pending: Option<Pending>,
    #[cfg(target_os = "linux")]
    on_ext4: bool,
}

#[derive(Debug)]
struct Pending {
    temporary: TempPath,
    target: PathBuf,
    /// Whether the temporary file is in the target's folder, and not in `TMPDIR`.
    is_beside: bool,
    _guard: SignalGuard,
}

impl OutputFile {
    /// Starts to write `path`; `-` is standard output. Errors do not name the path.
    pub fn create(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            let file = io::stdout().as_fd().try_clone_to_owned()?.into();
            return Ok(Self::new(file, None));
        }
        let old = fs::metadata(path).ok();
        let target = follow_links(path);
        if old.as_ref().is_some_and(|old| !old.is_file()) || names_a_descriptor(&target) {
            return Ok(Self::new(File::options().append(true).open(path)?, None));
        }
        if old.is_some() {
            // A rename would replace even a file that is protected from writing.
            File::options().write(true).open(path)?;
        }
        let temporary_in = |folder: &Path, mode| {
            let mut options = File::options();
            options.read(true).write(true).create_new(true).mode(mode);
            let mut builder = tempfile::Builder::new();
            builder.prefix(".fmidx-").suffix(".part").make_in(folder, |path| options.open(path))
        };
        let beside = temporary_in(folder_of(&target), 0o666);
        let is_beside = beside.is_ok();
        let (file, temporary) = match beside {
            Ok(beside) => {
                if let Some(old) = old {
                    // Some file systems have no permissions to set.
                    let permissions = Permissions::from_mode(old.mode() & 0o777);
                    drop(beside.as_file().set_permissions(permissions));
                }
                beside.into_parts()
            }
            Err(error) if old.is_some() && is_forbidden(&error) => {
                temporary_in(&std::env::temp_dir(), 0o600).map_err(in_temp_dir)?.into_parts()
            }
            Err(error) => return Err(error),
        };
        let _guard = SignalGuard::new(&temporary)?;
        Ok(Self::new(file, Some(Pending { temporary, target, is_beside, _guard })))
    }

    fn new(file: File, pending: Option<Pending>) -> Self {
        Self {
            #[cfg(target_os = "linux")]
            on_ext4: is_on_ext4(&file),
            file,
            pending,
        }
    }

    /// The file itself, for positioned writes and the like.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Whether this is a new regular file, open for reading too, rather than a stream.
    pub fn is_regular(&self) -> bool {
        self.pending.is_some()
    }

    pub(super) fn is_regular_on_ext4(&self) -> bool {
        #[cfg(target_os = "linux")]
        return self.is_regular() && self.on_ext4;
        #[cfg(not(target_os = "linux"))]
        false
    }

    /// The folder in which it is being written, unless it is a stream.
    pub fn folder(&self) -> Option<&Path> {
        self.pending.as_ref().map(|pending| folder_of(&pending.temporary))
    }

    /// Whether the file's own folder takes no new files.
    pub fn is_in_read_only_folder(&self) -> bool {
        self.pending.as_ref().is_some_and(|pending| !pending.is_beside)
    }

    /// Closes the file and gives it its name.
    pub fn commit(self) -> io::Result<()> {
        self.close()?.publish()
    }

    /// The first half of [`OutputFile::commit`], so that several files can appear together.
    pub fn close(self) -> io::Result<ClosedFile> {
        // Network file systems report a failed write only now, and dropping a `File` ignores it.
        // SAFETY: `into_raw_fd` gives up the descriptor, so nothing else uses or closes it.
        if unsafe { libc::close(self.file.into_raw_fd()) } != 0 {
            return Err(io::Error::last_os_error());
        }
        Ok(ClosedFile(self.pending))
    }
}

/// A file that is complete, but still has its temporary name.
#[derive(Debug)]
pub struct ClosedFile(Option<Pending>);

impl ClosedFile {
    pub fn publish(self) -> io::Result<()> {
        let Some(Pending { temporary, target, is_beside, _guard }) = self.0 else { return Ok(()) };
        if !is_beside {
            return copy_into(&temporary, &target);
        }
        match temporary.persist(&target) {
            Err(refusal) if is_forbidden(&refusal.error) && target.is_file() => {
                copy_into(&refusal.path, &target)
            }
            result => result.map_err(|refusal| refusal.error),
        }
    }
}

fn is_forbidden(error: &io::Error) -> bool {
    use ErrorKind::{PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy)
}

fn in_temp_dir(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    let place = format!("its folder is read-only, so it is first written in {}", folder.display());
    io::Error::new(error.kind(), format!("{place}: {error}; set TMPDIR"))
}

/// A copy that fails leaves `target` empty, so that nobody takes a part for the whole.
fn copy_into(source: &Path, target: &Path) -> io::Result<()> {
    let mut source = File::open(source)?;
    let mut file = File::options().write(true).truncate(true).open(target)?;
    let copied = io::copy(&mut source, &mut file).and_then(|_| file.sync_data());
    copied.inspect_err(|_| drop(file.set_len(0)))
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        #[cfg(target_os = "linux")]
        if self.on_ext4 {
            preallocate(&self.file, bytes.len());
        }
        let is_in_temp_dir = self.is_in_read_only_folder();
        self.file.write(bytes).map_err(|e| if is_in_temp_dir { in_temp_dir(e) } else { e })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(target_os = "linux")]
fn is_on_ext4(file: &File) -> bool {
    use std::os::fd::AsRawFd;
    // SAFETY: `statfs` is plain numbers, for which zeros are valid, and `fstatfs` writes only to it.
    unsafe {
        let mut system: libc::statfs = std::mem::zeroed();
        libc::fstatfs(file.as_raw_fd(), &mut system);
        system.f_type as u32 == libc::EXT4_SUPER_MAGIC as u32
    }
}

/// Allocates the blocks of a large write at once. Otherwise ext4 books them one by one, which makes
/// the write a fifth slower. Some other file systems lose by it, and a failure does no harm.
#[cfg(target_os = "linux")]
fn preallocate(mut file: &File, len: usize) {
    use std::io::Seek;
    use std::os::fd::AsRawFd;
    /// Below this, the two system calls cost more than they save.
    const MIN_LEN: usize = 1 << 18;
    if len >= MIN_LEN
        && let Ok(offset) = file.stream_position()
    {
        let (descriptor, mode) = (file.as_raw_fd(), libc::FALLOC_FL_KEEP_SIZE);
        // SAFETY: `fallocate` touches no memory of ours.
        unsafe { libc::fallocate(descriptor, mode, offset as _, len as _) };
    }
}

/// Whether two paths lead to one regular file, be it there already or still to be made.
pub fn same_file(a: &Path, b: &Path) -> bool {
    match (fs::metadata(a), fs::metadata(b)) {
        (Ok(a), Ok(b)) => a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino()),
        (Err(_), Err(_)) => {
            let (a, b) = (follow_links(a), follow_links(b));
            let folder = |path| folder_of(path).canonicalize().ok();
            a.file_name() == b.file_name() && folder(&a).is_some() && folder(&a) == folder(&b)
        }
        _ => false,
    }
}

/// Whether what is written to two paths would be mixed in one file, pipe or socket, or on the
/// terminal by way of one descriptor.
pub fn same_stream(a: &Path, b: &Path) -> bool {
    let (Ok(first), Ok(second)) = (fs::metadata(a), fs::metadata(b)) else {
        return same_file(a, b);
    };
    let one_descriptor = || follow_links(a).file_name() == follow_links(b).file_name();
    let is_terminal = || File::options().write(true).open(a).is_ok_and(|file| file.is_terminal());
    (first.dev(), first.ino()) == (second.dev(), second.ino())
        && (!first.file_type().is_char_device() || one_descriptor() && is_terminal())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// `/dev/stdout` and its kind: files that the caller has opened for us, and must stay those files.
fn names_a_descriptor(path: &Path) -> bool {
    path.starts_with("/dev/fd") || path.starts_with("/proc")
}

/// Where a chain of symbolic links ends, whether or not a file is there.
fn follow_links(path: &Path) -> PathBuf {
    /// Linux's own limit.
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match fs::read_link(&path) {
            Ok(next) if !names_a_descriptor(&path) => path = folder_of(&path).join(next),
            _ => break,
        }
    }
    path
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_writable_file_that_cannot_be_replaced_is_written_whole_or_not_at_all() {
        const NOBODY: libc::uid_t = 65534;
        let set_mode = |path: &Path, mode| fs::set_permissions(path, Permissions::from_mode(mode));
        // In a sticky folder, only a file's owner may replace it.
        for folder_mode in [0o555, 0o1777] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("x.sam");
            fs::write(&path, "the old text").unwrap();
            set_mode(&path, 0o666).and(set_mode(folder.path(), folder_mode)).unwrap();
            // SAFETY: it touches no memory. It binds this thread to permissions, even if it is root's.
            let user = unsafe { libc::setfsuid(NOBODY) };

            let started = || {
                let mut file = OutputFile::create(&path).unwrap();
                file.write_all(b"new").unwrap();
                file
            };
            assert_eq!(started().is_in_read_only_folder(), folder_mode == 0o555);
            assert_eq!(fs::read(&path).unwrap(), b"the old text");
            let file = started();
            let temporary = file.pending.as_ref().unwrap().temporary.to_path_buf();
            file.commit().unwrap();
            assert_eq!(fs::read(&path).unwrap(), b"new");
            assert!(!temporary.exists());
            let other = OutputFile::create(&folder.path().join("other.sam"));
            assert_eq!(other.is_err(), folder_mode == 0o555);

            // SAFETY: as above.
            unsafe { libc::setfsuid(user as libc::uid_t) };
            set_mode(folder.path(), 0o700).unwrap();
        }
    }
}
