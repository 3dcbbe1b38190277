//! The memory that is available to a rank.

use super::communicator::{Communicator, ranks_on_host_with};
use crate::error::{Error, Result};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// The environment variable that overrides the available memory, in GiB for each rank.
pub const MEMORY_VARIABLE: &str = "SPANWISE_MEMORY_GIB";
pub const GIB: f64 = (1_u64 << 30) as f64;

/// The number after `key` on the first line of a file that starts with `key`.
fn read_number(path: impl AsRef<Path>, key: &str) -> Option<f64> {
    let text = std::fs::read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// A control group that limits memory, as containers and batch systems do.
#[derive(Debug, PartialEq)]
struct ControlGroup {
    /// The inode of its folder, which tells it from others even where containers give them one name.
    inode: u64,
    limit: f64,
}

/// The control groups that limit a process, outermost first. `membership` is its `/proc/PID/cgroup`, and
/// `mount` the folder of the control groups.
fn limiting_groups(membership: &str, mount: &Path) -> Vec<ControlGroup> {
    let mut groups = Vec::new();
    for line in membership.lines() {
        let (root, file, path) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", path] => (mount.to_owned(), "memory.max", path),
            [_, controllers, path] if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes", path)
            }
            _ => continue,
        };
        groups.extend(
            Path::new(path.trim_start_matches('/'))
                .ancestors()
                .filter_map(|group| {
                    let folder = root.join(group);
                    Some(ControlGroup {
                        inode: folder.metadata().ok()?.ino(),
                        limit: read_number(folder.join(file), "")?,
                    })
                }),
        );
    }
    groups.reverse();
    groups
}

/// This rank's part of the tightest limit, where the ranks in a control group share its limit. Collective.
fn share_of_limits(groups: &[ControlGroup], comm: &Communicator) -> f64 {
    let [depth] = comm.max([groups.len() as f64]);
    let share = |level: usize| {
        let group = groups.get(level);
        let ranks = ranks_on_host_with(group.map(|group| group.inode), comm);
        group.map_or(f64::INFINITY, |group| group.limit / ranks as f64)
    };
    (0..depth as usize).map(share).fold(f64::INFINITY, f64::min)
}

/// The bytes that this rank may use, or infinity if the system does not say. Collective, but it may
/// fail on some ranks alone.
pub fn available_memory(comm: &Communicator) -> Result<f64> {
    let ranks = ranks_on_host_with((), comm) as f64;
    let membership = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let in_groups = share_of_limits(
        &limiting_groups(&membership, Path::new("/sys/fs/cgroup")),
        comm,
    );
    if let Ok(text) = std::env::var(MEMORY_VARIABLE) {
        let given = text.trim().parse().ok().filter(|&size: &f64| size > 0.0);
        let invalid = || {
            Error::Input(format!(
                "{MEMORY_VARIABLE} is `{text}`; give a positive number"
            ))
        };
        return given.map(|size| size * GIB).ok_or_else(invalid);
    }
    let free =
        read_number("/proc/meminfo", "MemAvailable:").map_or(f64::INFINITY, |kib| 1024.0 * kib);
    let address_space =
        read_number("/proc/self/limits", "Max address space").unwrap_or(f64::INFINITY);
    Ok((free / ranks).min(in_groups).min(address_space))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;

    #[test]
    fn the_limits_of_a_job_and_its_task_are_found_outermost_first() {
        let mount = tempfile::tempdir().unwrap();
        for (group, limit) in [
            ("job", "8000"),
            ("job/step", "max"),
            ("job/step/task0", "5000"),
            ("job/step/task1", "5000"),
        ] {
            fs::create_dir_all(mount.path().join(group)).unwrap();
            fs::write(mount.path().join(group).join("memory.max"), limit).unwrap();
        }
        let [first, second] = ["0::/job/step/task0", "0::/job/step/task1"]
            .map(|line| limiting_groups(line, mount.path()));
        assert_eq!(
            first.iter().map(|group| group.limit).collect::<Vec<_>>(),
            [8000.0, 5000.0]
        );
        assert!(first[0] == second[0] && first[1] != second[1]);
        assert_eq!(share_of_limits(&first, &Communicator::serial()), 5000.0);
        assert_eq!(
            share_of_limits(&first, &Communicator::with_identical_ranks(4)),
            1250.0
        );
    }
}
