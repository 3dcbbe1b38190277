//! The thread pool, and scratch space for each of its threads.

use super::{Communicator, Reduction};
use crate::error::{Error, Result};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::{Mutex, MutexGuard, PoisonError};

const MAX_THREADS: usize = 1024;

/// How many cores this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn host() -> String {
    std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default()
}

/// The first core that this process is bound to.
fn first_core() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let allowed = status
        .lines()
        .find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
    allowed.trim().split([',', '-']).next().map(str::to_owned)
}

/// The same on every rank, and exact in a double.
pub fn digest(facts: impl Hash) -> f64 {
    f64::from(BuildHasherDefault::<DefaultHasher>::default().hash_one(facts) as u32)
}

/// How many ranks are in the same place as this one. Collective.
fn ranks_in(place: impl Hash, comm: &Communicator) -> usize {
    let mut places = vec![0.0; comm.size];
    places[comm.rank] = digest(place);
    comm.all_reduce(Reduction::Sum, &mut places);
    places
        .iter()
        .filter(|&&place| place == places[comm.rank])
        .count()
}

pub(super) fn ranks_on_host(comm: &Communicator) -> usize {
    ranks_in(host(), comm)
}

/// Each rank's share of the cores, and the same on all ranks.
fn default_threads(comm: &Communicator) -> usize {
    let sharing = ranks_in((host(), first_core()), comm);
    let asked = std::env::var("RAYON_NUM_THREADS")
        .ok()
        .and_then(|count| count.parse().ok());
    let threads = asked
        .filter(|&count| count > 0)
        .unwrap_or(cores() / sharing)
        .clamp(1, MAX_THREADS);
    -comm.max([-(threads as f64)])[0] as usize
}

/// Collective, unless `threads` is given.
pub fn thread_pool(threads: Option<usize>, comm: &Communicator) -> Result<rayon::ThreadPool> {
    if let Some(count) = threads.filter(|count| !(1..=MAX_THREADS).contains(count)) {
        return Err(Error::Input(format!(
            "cannot run on {count} threads; give 1 to {MAX_THREADS}"
        )));
    }
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or_else(|| default_threads(comm)))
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
    pub fn local(&self) -> MutexGuard<'_, T> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.0.len();
        self.0[thread]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
