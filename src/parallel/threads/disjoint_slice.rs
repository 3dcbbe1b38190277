//! A slice that several threads write at interleaved indices, which `split_at_mut` cannot express.

use std::marker::PhantomData;

/// A mutable slice shared among threads, each of which must keep to entries of its own.
pub struct DisjointSlice<'a> {
    start: *mut f64,
    len: usize,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: callers of `read` and `write` promise that threads never share an entry.
unsafe impl Sync for DisjointSlice<'_> {}

impl<'a> DisjointSlice<'a> {
    pub fn new(values: &'a mut [f64]) -> Self {
        Self {
            start: values.as_mut_ptr(),
            len: values.len(),
            borrow: PhantomData,
        }
    }

    /// # Safety
    /// No other thread may write this entry while the borrow lasts.
    #[inline(always)]
    pub unsafe fn read(&self, at: usize) -> f64 {
        assert!(at < self.len);
        // SAFETY: in bounds by the assertion.
        unsafe { self.start.add(at).read() }
    }

    /// Prefetches `len` entries from index `at` into the cache.
    #[inline(always)]
    pub fn prefetch(&self, at: usize, len: usize) {
        crate::simd::prefetch(self.start, at, len);
    }

    /// Copies `values` to the entries from `at` on.
    ///
    /// # Safety
    /// No other thread may touch those entries while this borrow lasts.
    #[inline(always)]
    pub unsafe fn write(&self, at: usize, values: &[f64]) {
        assert!(at <= self.len && values.len() <= self.len - at);
        // SAFETY: in bounds by the assertion. `values` cannot overlap the exclusive borrow.
        unsafe { std::ptr::copy_nonoverlapping(values.as_ptr(), self.start.add(at), values.len()) }
    }
}
