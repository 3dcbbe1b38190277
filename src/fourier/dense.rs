//! The parts that the two-stage transforms of both precisions have in common.

use crate::linalg::Layout;
use crate::simd::{Aligned, Real, as_vectors_mut};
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

/// The twiddle factors for [`mix_lanes`], for the inverse and for the forward transform. `entry` gives
/// both, as real and imaginary part, for a vector `b` of planes, a lane `l` of modes and a lane `j` of planes.
pub fn lane_twiddles(
    width: usize,
    vectors: usize,
    entry: impl Fn([usize; 3]) -> [[f64; 2]; 2],
) -> [Aligned; 2] {
    let [mut to_planes, mut to_modes] = [0; 2].map(|_| Aligned::zeros(2 * vectors * width * width));
    for b in 0..vectors {
        for (l, j) in (0..width * width).map(|index| (index / width, index % width)) {
            let [inverse, forward] = entry([b, l, j]);
            for part in 0..2 {
                to_planes[(2 * (b * width + l) + part) * width + j] = inverse[part];
                to_modes[(2 * (b * width + j) + part) * width + l] = forward[part];
            }
        }
    }
    [to_planes, to_modes]
}

/// The dense DFT across the lanes of a vector: the sum of each lane of `given` times its row of
/// `factors`. Each vector of `given` feeds `SUMS_PER_INPUT` consecutive sums.
#[inline(always)]
pub fn mix_lanes<S: Simd, V: Real<S>, const F: usize, const SUMS_PER_INPUT: usize>(
    simd: S,
    given: &[S::f64s],
    factors: &[[S::f64s; 2]],
) -> [[V; 2]; F] {
    // A broadcast from memory is a plain load, where one from a register competes with the products.
    let values = bytemuck::cast_slice::<_, f64>(given);
    let values = if V::SINGLE {
        std::hint::black_box(values)
    } else {
        values
    };
    let values = &values[..2 * F / SUMS_PER_INPUT * S::F64_LANES];
    let mut sums = [[V::splat(simd, 0.0); 2]; F];
    for (lane, factors) in factors[..S::F64_LANES].iter().enumerate() {
        for (index, sum) in sums.as_flattened_mut().iter_mut().enumerate() {
            let value = V::from_raw(
                simd,
                simd.splat_f64s(values[index / SUMS_PER_INPUT * S::F64_LANES + lane]),
            );
            *sum = sum.add_product(value, V::from_raw(simd, factors[index % 2]));
        }
    }
    sums
}
