//! Thread-local scratch space.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// One `T` for each thread of the current pool, made once so that a time step allocates nothing.
pub struct PerThread<T>(Vec<Mutex<T>>);

impl<T> PerThread<T> {
    pub fn new(make: impl Fn() -> T) -> Self {
        let threads = 0..rayon::current_num_threads();
        Self(threads.map(|_| Mutex::new(make())).collect())
    }

    /// Locks the calling thread's value. Start no parallel work while holding the guard: the thread
    /// could steal a job that locks the same value, and deadlock.
    pub fn local(&self) -> MutexGuard<'_, T> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.0.len();
        self.0[thread]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
