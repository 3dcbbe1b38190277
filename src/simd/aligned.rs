//! Storage that starts on a cache line, so that no vector load straddles two.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const CACHE_LINE: usize = 64;
const PAGE: usize = 4096;
const HUGE_PAGE: usize = 2 << 20;

/// A vector of `f64` whose first entry is aligned to a cache line.
pub struct Aligned {
    storage: Vec<f64>,
    start: usize,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        // Large allocations all start at one place in a page. Fields that are read side by side
        // would then compete for the same cache sets, so each starts a little further on.
        static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
        let stagger = if len > PAGE {
            ALLOCATIONS.fetch_add(1, Relaxed) * 6 * CACHE_LINE % PAGE
        } else {
            0
        };
        let mut storage = vec![0.0; len + (stagger + 2 * CACHE_LINE) / size_of::<f64>()];
        let start =
            (stagger + storage.as_ptr().addr().wrapping_neg() % CACHE_LINE) / size_of::<f64>();
        storage.truncate(start + len);
        advise_huge_pages(&mut storage);
        Self { storage, start }
    }

    pub fn copy_of(values: &[f64]) -> Self {
        let mut copy = Self::zeros(values.len());
        copy.copy_from_slice(values);
        copy
    }
}

/// Asks for transparent huge pages, since factors and fields far exceed the TLB's reach in 4 KiB pages.
fn advise_huge_pages(values: &mut [f64]) {
    let skipped = values.as_ptr().addr().wrapping_neg() % HUGE_PAGE / size_of::<f64>();
    if let Some(pages) = values.get_mut(skipped..) {
        let bytes = size_of_val(pages) / HUGE_PAGE * HUGE_PAGE;
        // SAFETY: the range lies in `values`, and this advice changes no content.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(pages.as_mut_ptr().cast(), bytes, libc::MADV_HUGEPAGE)
        };
    }
}

/// Starts loading `values[at..at + len]` into the cache. The range may pass the end of the allocation.
#[inline(always)]
pub fn prefetch<T>(values: *const T, at: usize, len: usize) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..len * size_of::<T>()).step_by(CACHE_LINE) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        let address = values.wrapping_add(at).cast::<i8>().wrapping_add(offset);
        // SAFETY: a prefetch is a hint, which cannot fault at any address. SSE is part of x86-64.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, at, len);
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        // SAFETY: `zeros` made `storage` at least `start` long, and nothing changes its length.
        unsafe { self.storage.get_unchecked(self.start..) }
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        // SAFETY: `zeros` made `storage` at least `start` long, and nothing changes its length.
        unsafe { self.storage.get_unchecked_mut(self.start..) }
    }
}
