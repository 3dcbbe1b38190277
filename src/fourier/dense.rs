//! The parts that the dense transforms of both precisions have in common.

use crate::linalg::Layout;
use crate::simd::{Aligned, as_vectors_mut};
use pulp::Simd;

/// The real and the imaginary parts of one pack of `F` fields.
pub type PackedModes<V, const F: usize> = [[V; 2]; F];

/// The most fields in one call of a transform.
pub const MAX_FIELDS: usize = 5;

/// The weights of the first pack in the inverse transform, which halve mode 0 because it has no
/// conjugate, and of the last pack in the forward transform, which zero the padding.
pub fn pack_weights(layout: Layout) -> [Aligned; 2] {
    let [mut first, mut last] = [0; 2].map(|_| Aligned::zeros(layout.width));
    first.fill(1.0);
    first[0] = 0.5;
    last[..layout.modes - (layout.packs() - 1) * layout.width].fill(1.0);
    [first, last]
}

/// Views aligned doubles as packs of `F` fields.
#[inline(always)]
pub fn packed_modes_mut<S: Simd, const F: usize>(
    values: &mut [f64],
) -> &mut [PackedModes<S::f64s, F>] {
    as_vectors_mut::<S>(values)
        .as_chunks_mut()
        .0
        .as_chunks_mut()
        .0
}
