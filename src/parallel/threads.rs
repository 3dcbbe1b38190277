//! The thread pool, and scratch space for each of its threads.

use super::{Combination, Team};
use crate::error::{Error, Result};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Mutex, MutexGuard, PoisonError};

const MOST_THREADS: usize = 1024;

/// How many cores this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// A number that is the same for ranks that compete for the same cores: it stands for their host
/// and the first core that they are bound to.
fn neighbourhood() -> f64 {
    let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed = status
        .lines()
        .find_map(|line| line.strip_prefix("Cpus_allowed_list:"));
    let first_core = allowed.and_then(|list| list.trim().split([',', '-']).next());
    f64::from(BuildHasherDefault::<DefaultHasher>::default().hash_one((host, first_core)) as u32)
}

/// Each rank's share of the cores, and the same on all ranks.
fn default_threads(team: &Team) -> usize {
    let mut places = vec![0.0; team.size];
    places[team.rank] = neighbourhood();
    team.combine(Combination::Sum, &mut places);
    let sharing = places
        .iter()
        .filter(|&&place| place == places[team.rank])
        .count();
    let asked = std::env::var("RAYON_NUM_THREADS")
        .ok()
        .and_then(|count| count.parse().ok());
    let threads = asked
        .filter(|&count| count > 0)
        .unwrap_or(cores() / sharing)
        .clamp(1, MOST_THREADS);
    -team.largest([-(threads as f64)])[0] as usize
}

pub fn thread_pool(threads: Option<usize>, team: &Team) -> Result<rayon::ThreadPool> {
    if let Some(count) = threads.filter(|count| !(1..=MOST_THREADS).contains(count)) {
        return Err(Error::Input(format!(
            "cannot run on {count} threads; give 1 to {MOST_THREADS}"
        )));
    }
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or_else(|| default_threads(team)))
        .build()
        .map_err(|cause| Error::Failed(format!("cannot start threads: {cause}; ask for fewer")))
}

/// One `T` for each thread of the current pool, made once so that a step allocates nothing.
pub struct PerThread<T>(Vec<Mutex<T>>);

impl<T> PerThread<T> {
    pub fn new(make: impl Fn() -> T) -> Self {
        let threads = 0..rayon::current_num_threads();
        Self(threads.map(|_| Mutex::new(make())).collect())
    }

    /// Start no parallel work while holding this: the thread could steal a job that asks again.
    pub fn mine(&self) -> MutexGuard<'_, T> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.0.len();
        self.0[thread]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
