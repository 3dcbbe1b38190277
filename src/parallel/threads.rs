//! The thread pool, and scratch space for each of its threads.

use crate::error::{Error, Result};
use std::sync::{Mutex, MutexGuard, PoisonError};

const MOST_THREADS: usize = 1024;

/// Without a count, one thread for each core that this process may use.
pub fn thread_pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    if let Some(count) = threads.filter(|count| !(1..=MOST_THREADS).contains(count)) {
        return Err(Error::Input(format!(
            "cannot run on {count} threads; give 1 to {MOST_THREADS}"
        )));
    }
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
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
