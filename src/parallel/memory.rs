//! The memory that is available to a rank.

use super::communicator::{Communicator, ranks_on_host};
use crate::error::{Error, Result};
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

/// The lowest memory limit of this process's control groups, which containers and batch systems
/// set.
fn cgroup_limit() -> f64 {
    let cgroups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = cgroups.lines().filter_map(|line| {
        let (root, file) = match line.split(':').nth(1)? {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let cgroups = Path::new(line.splitn(3, ':').nth(2)?.trim_start_matches('/')).ancestors();
        let limits =
            cgroups.filter_map(|cgroup| read_number(Path::new(root).join(cgroup).join(file), ""));
        limits.reduce(f64::min)
    });
    limits.fold(f64::INFINITY, f64::min)
}

/// The bytes that this rank may use, or infinity if the system does not say. Collective, but it may
/// fail on some ranks alone.
pub fn available_memory(comm: &Communicator) -> Result<f64> {
    let ranks = ranks_on_host(comm) as f64;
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
    // A control group may hold one rank or all of them, so its limit is not divided among ranks.
    Ok((free / ranks).min(cgroup_limit()).min(address_space))
}
