//! Runs the element kernel in a 2D run. With no planes to fill a SIMD vector, each lane takes a triangle.

use super::CflPeak;
use super::schedule::ScheduledTriangle;
use crate::fem::Element;
use crate::fem::convection::{StageConstants, integrate, offset};
use crate::simd::{Doubles, prefetch};
use pulp::{Arch, Simd, WithSimd};

/// How many triangles ahead their constants are prefetched.
const PREFETCH_TRIANGLES: usize = 64;
const MAX_RECORD_LEN: usize = offset::count(true, true);

/// Adds each triangle's integrals to the records of its nodes, in the order given.
pub fn integrate_batch<const FORCED: bool, const CYLINDRICAL: bool>(
    triangles: &[ScheduledTriangle],
    constants: StageConstants,
    records: &mut [f64],
    peak: &mut CflPeak,
) {
    Arch::new().dispatch(TrianglesInLanes::<FORCED, CYLINDRICAL> {
        triangles,
        constants,
        records,
        peak,
    });
}

struct TrianglesInLanes<'a, const FORCED: bool, const CYLINDRICAL: bool> {
    triangles: &'a [ScheduledTriangle],
    constants: StageConstants,
    records: &'a mut [f64],
    peak: &'a mut CflPeak,
}

impl<const FORCED: bool, const CYLINDRICAL: bool> WithSimd
    for TrianglesInLanes<'_, FORCED, CYLINDRICAL>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let len = offset::count(FORCED, CYLINDRICAL);
        let zero = simd.splat_f64s(0.0);
        // The three records and the constants of one triangle in each lane.
        let mut corners = [[zero; MAX_RECORD_LEN]; 3];
        let mut geometry = [zero; 9];
        for triangles in self.triangles.chunks(S::F64_LANES) {
            // Gather.
            for (lane, triangle) in triangles.iter().enumerate().take(S::F64_LANES) {
                prefetch(triangle, PREFETCH_TRIANGLES, 1);
                for (vector, &value) in geometry.iter_mut().zip(&triangle.element.0) {
                    lanes_mut::<S>(vector)[lane] = value;
                }
                for (corner, &slot) in corners.iter_mut().zip(&triangle.slots) {
                    let record = &self.records[slot as usize * len..][..len];
                    for (at, &value) in record.iter().enumerate() {
                        if is_input::<CYLINDRICAL>(at) {
                            lanes_mut::<S>(&mut corner[at])[lane] = value;
                        }
                    }
                }
            }
            let mut element = Element([Doubles::new(simd, zero); 9]);
            for (lanes, raw) in element.0.iter_mut().zip(geometry) {
                lanes.raw = raw;
            }
            for corner in &mut corners {
                corner[offset::INTEGRALS..][..4].fill(zero);
            }
            let starts = [0, MAX_RECORD_LEN, 2 * MAX_RECORD_LEN];
            let mut rates = integrate::<S, _, false, FORCED, CYLINDRICAL>(
                simd,
                &element,
                self.constants,
                corners.as_flattened_mut(),
                starts,
            )
            .raw;
            // Scatter and add.
            for (lane, triangle) in triangles.iter().enumerate().take(S::F64_LANES) {
                self.peak
                    .observe(lanes_mut::<S>(&mut rates)[lane], triangle);
                for (corner, &slot) in corners.iter_mut().zip(&triangle.slots) {
                    let sums = &mut self.records[slot as usize * len + offset::INTEGRALS..][..4];
                    for (c, sum) in sums.iter_mut().enumerate() {
                        *sum += lanes_mut::<S>(&mut corner[offset::INTEGRALS + c])[lane];
                    }
                }
            }
        }
    }
}

/// Whether the 2D kernel reads the value at this offset of a record. The derivatives along z are zero,
/// but for those of v and w in cylindrical geometry.
#[inline(always)]
fn is_input<const CYLINDRICAL: bool>(at: usize) -> bool {
    match at {
        offset::Z_DERIVATIVE..offset::LAGGED_RATE => CYLINDRICAL && at > offset::Z_DERIVATIVE,
        offset::INTEGRALS..offset::FORCE => false,
        _ => true,
    }
}

#[inline(always)]
fn lanes_mut<S: Simd>(vector: &mut S::f64s) -> &mut [f64] {
    bytemuck::cast_slice_mut(std::slice::from_mut(vector))
}
