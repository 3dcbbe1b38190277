//! The loop that moves the front over one tile, for the flow and for the scalars.

use super::Front;
use super::schedule::{FrontNode, ScheduledTriangle, Tile, TriangleBatch};
use crate::fem::Operators;
use crate::flow::setup::Discretisation;
use crate::fourier::PrecisionKernel;
use crate::simd::{Doubles, Precision, Real, Singles};
use pulp::Simd;

/// How many nodes ahead a 2D run prefetches the rows of the operators.
const PREFETCH_NODES_2D: usize = 16;

/// The largest CFL number over dt that a sweep has met, and the triangle that has it.
#[derive(Clone, Copy, Default)]
pub struct CflPeak {
    pub rate: f64,
    pub triangle: u32,
}

impl CflPeak {
    #[inline(always)]
    pub fn observe(&mut self, rate: f64, triangle: &ScheduledTriangle) {
        if rate > self.rate {
            *self = Self {
                rate,
                triangle: triangle.index,
            };
        }
    }

    pub fn max(self, other: Self) -> Self {
        if other.rate > self.rate { other } else { self }
    }
}

/// The terms that a sweep forms. `I` is the precision of the increments and the right-hand sides, and `V`
/// that of the products on the planes. Without `SPAN` the run is 2D.
///
/// The methods must be `#[inline(always)]`, and thin: each heavy part should be [`crate::simd::outlined`]
/// from a function that has only the type parameters that it needs, so that it is compiled only that often.
pub trait SweepKernel {
    /// The storage for the nodes on the front, whose Fourier transform decides which precisions are possible.
    fn front(&self) -> &Front;

    /// The front reaches a node: fills its records from its modes.
    fn enter<S: Simd, I: Real<S>, V: Real<S>, const SPAN: bool>(
        &mut self,
        simd: S,
        node: FrontNode,
    );

    /// Adds the integrals over a batch's triangles to the records of their nodes.
    fn integrate<S: Simd, V: Real<S>, const SPAN: bool>(
        &mut self,
        simd: S,
        batch: &TriangleBatch,
        peak: &mut CflPeak,
    );

    /// The front leaves one of the tile's own nodes: turns its integrals into its right-hand sides.
    fn leave<S: Simd, I: Real<S>, V: Real<S>, const SPAN: bool>(
        &mut self,
        simd: S,
        node: FrontNode,
    );
}

/// Sweeps one tile, with the products on the planes in the precision `products` if the transform supports that.
pub fn sweep(
    discretisation: &Discretisation,
    tile: &Tile,
    products: Precision,
    kernel: impl SweepKernel,
) -> CflPeak {
    discretisation.span.dispatch_in(
        discretisation.increment_precision,
        Sweep {
            tile,
            operators: &discretisation.space.operators,
            products: kernel.front().precision(products),
            kernel,
        },
    )
}

struct Sweep<'a, K> {
    tile: &'a Tile,
    operators: &'a Operators,
    products: Precision,
    kernel: K,
}

impl<K: SweepKernel> PrecisionKernel for Sweep<'_, K> {
    type Output = CflPeak;

    #[inline(always)]
    fn run<S: Simd, I: Real<S>, const SPAN: bool>(self, simd: S) -> CflPeak {
        if const { !S::IS_SCALAR } && self.products == Precision::Single {
            self.move_front::<S, I, Singles<S>, SPAN>(simd)
        } else {
            self.move_front::<S, I, Doubles<S>, SPAN>(simd)
        }
    }
}

impl<K: SweepKernel> Sweep<'_, K> {
    #[inline(always)]
    fn move_front<S: Simd, I: Real<S>, V: Real<S>, const SPAN: bool>(self, simd: S) -> CflPeak {
        let Self {
            tile,
            operators,
            mut kernel,
            ..
        } = self;
        let mut peak = CflPeak::default();
        for batch in tile.batches() {
            for index in batch.entering.clone() {
                kernel.enter::<S, I, V, SPAN>(simd, tile.entering[index]);
            }
            kernel.integrate::<S, V, SPAN>(simd, &batch, &mut peak);
            for index in batch.leaving {
                if !SPAN && let Some(upcoming) = tile.leaving.get(index + PREFETCH_NODES_2D) {
                    operators.prefetch_row(upcoming.node());
                }
                kernel.leave::<S, I, V, SPAN>(simd, tile.leaving[index]);
            }
        }
        peak
    }
}
