//! Loads the modes of a sweep's upcoming nodes into the cache while the element kernel computes. Requested
//! all at once, they would fill the processor's queue of cache misses and stall it.

use super::RhsWriter;
use super::schedule::ScheduledTriangle;
use crate::fem::Operators;
use crate::flow::setup::Discretisation;
use crate::flow::state::FieldSlices;
use crate::simd::Precision;
use pulp::Simd;

/// What a sweep of a 3D run reads at a node that enters its front, and writes at one that leaves.
#[derive(Clone, Copy)]
pub struct Prefetcher<'a, const N: usize> {
    operators: &'a Operators,
    values: FieldSlices<'a>,
    increments: FieldSlices<'a>,
    rhs: &'a [RhsWriter<'a>; N],
    nodes: usize,
    packs: usize,
    is_single: bool,
}

impl<'a, const N: usize> Prefetcher<'a, N> {
    #[inline(always)]
    pub fn new(
        discretisation: &'a Discretisation,
        values: FieldSlices<'a>,
        increments: FieldSlices<'a>,
        rhs: &'a [RhsWriter<'a>; N],
    ) -> Self {
        Self {
            operators: &discretisation.space.operators,
            values,
            increments,
            rhs,
            nodes: discretisation.space.local.nodes(),
            packs: discretisation.span.layout.packs(),
            is_single: discretisation.increment_precision == Precision::Single,
        }
    }

    /// Requests the share of one triangle and one vector of planes, which is one pack of modes.
    #[inline(always)]
    pub fn request<S: Simd>(&self, triangle: &ScheduledTriangle, vector: usize) {
        if vector == 0 {
            self.operators.prefetch_row(triangle.upcoming[1] as usize);
        }
        if vector < self.packs {
            let entering = vector * self.nodes + triangle.upcoming[0] as usize;
            let leaving = vector * self.nodes + triangle.upcoming[1] as usize;
            self.values.prefetch(entering, 2 * S::F64_LANES);
            if self.is_single {
                self.request_increments(entering, leaving, S::F64_LANES);
            } else {
                self.request_increments(entering, leaving, 2 * S::F64_LANES);
            }
        }
    }

    #[inline(always)]
    fn request_increments(&self, entering: usize, leaving: usize, len: usize) {
        self.increments.prefetch(entering, len);
        for rhs in self.rhs {
            rhs.prefetch(leaving, len);
        }
    }
}
