//! How much memory a rank may take.

use super::{Communicator, threads};
use crate::error::{Error, Result};
use std::path::Path;

/// Overrules what the system says, in GiB for each rank.
pub const MEMORY_VARIABLE: &str = "SPANWISE_MEMORY_GIB";
pub const GIB: f64 = (1_u64 << 30) as f64;

/// The number after `key` in a file.
fn figure(path: impl AsRef<Path>, key: &str) -> Option<f64> {
    let text = std::fs::read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The least limit of this process's control groups, which containers and batch systems set.
fn group_limit() -> f64 {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = groups.lines().filter_map(|line| {
        let (root, file) = match line.split(':').nth(1)? {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let groups = Path::new(line.splitn(3, ':').nth(2)?.trim_start_matches('/')).ancestors();
        let limits = groups.filter_map(|group| figure(Path::new(root).join(group).join(file), ""));
        limits.reduce(f64::min)
    });
    limits.fold(f64::INFINITY, f64::min)
}

/// In bytes, and infinite where the system does not say. Collective, but may fail on some ranks alone.
pub fn memory_at_hand(comm: &Communicator) -> Result<f64> {
    let neighbours = threads::ranks_on_host(comm) as f64;
    if let Ok(text) = std::env::var(MEMORY_VARIABLE) {
        let given = text.trim().parse().ok().filter(|&size: &f64| size > 0.0);
        let refusal = || {
            Error::Input(format!(
                "{MEMORY_VARIABLE} is `{text}`; give a positive number"
            ))
        };
        return given.map(|size| size * GIB).ok_or_else(refusal);
    }
    let free = figure("/proc/meminfo", "MemAvailable:").map_or(f64::INFINITY, |kib| 1024.0 * kib);
    let addresses = figure("/proc/self/limits", "Max address space").unwrap_or(f64::INFINITY);
    // A group may hold one rank or all, so its limit is not divided.
    Ok((free / neighbours).min(group_limit()).min(addresses))
}
