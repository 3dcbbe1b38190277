//! Process placement: how many ranks share this rank's host or its cores.

use super::{Communicator, Reduction};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

/// A 32-bit hash that ranks can compare in an all-reduce: it is unseeded, and exact in an `f64`.
pub fn hash_as_f64(value: impl Hash) -> f64 {
    f64::from(BuildHasherDefault::<DefaultHasher>::default().hash_one(value) as u32)
}

/// The number of ranks that are bound to the same cores as this rank, itself included. Collective.
pub fn ranks_sharing_cores(comm: &Communicator) -> usize {
    ranks_on_host_with(first_core(), comm)
}

/// The number of ranks on this rank's host that give the same key, itself included. Collective.
pub fn ranks_on_host_with(key: impl Hash, comm: &Communicator) -> usize {
    let mut hashes = vec![0.0; comm.size];
    hashes[comm.rank] = hash_as_f64((host_name(), key));
    comm.all_reduce(Reduction::Sum, &mut hashes);
    let own = hashes[comm.rank];
    hashes.iter().filter(|&&hash| hash == own).count()
}

fn host_name() -> String {
    std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default()
}

/// The first core in this process's affinity mask.
fn first_core() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let allowed = status
        .lines()
        .find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
    allowed.trim().split([',', '-']).next().map(str::to_owned)
}
