//! The thread pool of a rank, and its default size.

use crate::error::{Error, Result};
use crate::parallel::communicator::{Communicator, ranks_sharing_cores};

const MAX_THREADS: usize = 1024;

/// The number of cores that this process may run on.
pub fn available_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// `RAYON_NUM_THREADS`, or else the cores divided by the ranks that share them. All ranks get the
/// minimum over the ranks. Collective.
fn default_threads(comm: &Communicator) -> usize {
    let ranks = ranks_sharing_cores(comm);
    let requested = std::env::var("RAYON_NUM_THREADS")
        .ok()
        .and_then(|count| count.parse().ok());
    let threads = requested
        .filter(|&count| count > 0)
        .unwrap_or(available_cores() / ranks)
        .clamp(1, MAX_THREADS);
    -comm.max([-(threads as f64)])[0] as usize
}

/// Starts this rank's thread pool. Collective, unless `threads` is given.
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
