//! How much memory this process can count on.

use std::fs::read_to_string;
use std::path::Path;

/// The least of what the machine has available and what its control groups allow, in bytes.
/// `None` where the system does not say.
pub fn available() -> Option<u64> {
    available_under(Path::new("/"))
}

fn available_under(root: &Path) -> Option<u64> {
    let machine = read_to_string(root.join("proc/meminfo")).ok().and_then(|text| {
        let line = text.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
        Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
    });
    let groups = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    groups.lines().filter_map(|line| group_limit(root, line)).chain(machine).min()
}

/// The lowest limit on a group and its ancestors, from a line of `/proc/self/cgroup`.
fn group_limit(root: &Path, line: &str) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
    let (mount, files): (_, &[_]) = match controllers {
        "" => ("sys/fs/cgroup", &["memory.max", "memory.high"]),
        "memory" => ("sys/fs/cgroup/memory", &["memory.limit_in_bytes"]),
        _ => return None,
    };
    let folders = Path::new(group.trim_start_matches('/')).ancestors();
    folders
        .flat_map(|folder| files.iter().map(move |file| root.join(mount).join(folder).join(file)))
        .filter_map(|file| read_to_string(file).ok()?.trim().parse().ok())
        .min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_holds() {
        let root = tempfile::tempdir().unwrap();
        let after_writing = |file: &str, text: &str| {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
            available_under(root.path())
        };
        assert_eq!(after_writing("proc/self/cgroup", "4:memory:/old\n0::/job/step\n"), None);
        assert_eq!(
            after_writing("proc/meminfo", "MemFree: 1 kB\nMemAvailable: 8 kB\n"),
            Some(8192)
        );
        assert_eq!(after_writing("sys/fs/cgroup/job/step/memory.max", "max\n"), Some(8192));
        assert_eq!(after_writing("sys/fs/cgroup/job/memory.max", "7000\n"), Some(7000));
        let version_1 = "sys/fs/cgroup/memory/old/memory.limit_in_bytes";
        assert_eq!(after_writing(version_1, "6000\n"), Some(6000));
    }
}
