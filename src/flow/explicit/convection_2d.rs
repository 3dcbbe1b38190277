//! Runs the element kernel in a 2D run. With no planes to fill a SIMD vector, each lane takes a triangle.

use super::CflPeak;
use super::schedule::ScheduledTriangle;
use crate::fem::Element;
use crate::fem::convection::{StageConstants, integrate, offset};
use crate::simd::{Doubles, prefetch};
use pulp::{Arch, Simd, WithSimd};

/// How many triangles ahead their constants are prefetched.
const PREFETCH_TRIANGLES: usize = 64;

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
        let width = S::F64_LANES;
        let zero = simd.splat_f64s(0.0);
        // The three records and the constants of one triangle in each lane.
        let mut corners = [zero; 3 * offset::count(true, true)];
        let mut geometry = [zero; 9];
        for triangles in self.triangles.chunks(width) {
            // Gather.
            for (lane, triangle) in triangles.iter().enumerate().take(width) {
                prefetch(triangle, PREFETCH_TRIANGLES, 1);
                for (at, &value) in triangle.element.0.iter().enumerate() {
                    bytemuck::cast_slice_mut(&mut geometry)[at * width + lane] = value;
                }
                for (corner, slot) in triangle.slots().into_iter().enumerate() {
                    let record = &self.records[slot * len..][..len];
                    let lanes = bytemuck::cast_slice_mut(&mut corners[corner * len..]);
                    for first in [offset::VELOCITY, offset::LAGGED_RATE, offset::FORCE] {
                        for at in (first..first + 3).filter(|&at| at < len) {
                            lanes[at * width + lane] = record[at];
                        }
                    }
                    lanes[offset::PRESSURE * width + lane] = record[offset::PRESSURE];
                    if CYLINDRICAL {
                        for at in [
                            offset::Z_DERIVATIVE + 1,
                            offset::Z_DERIVATIVE + 2,
                            offset::RADIUS,
                        ] {
                            lanes[at * width + lane] = record[at];
                        }
                    }
                }
            }
            let mut element = Element([Doubles::new(simd, zero); 9]);
            for (lanes, raw) in element.0.iter_mut().zip(geometry) {
                lanes.raw = raw;
            }
            let starts = [0, len, 2 * len];
            for start in starts {
                corners[start + offset::INTEGRALS..][..4].fill(zero);
            }
            let rates = [integrate::<S, _, false, FORCED, CYLINDRICAL>(
                simd,
                &element,
                self.constants,
                &mut corners,
                starts,
            )
            .raw];
            // Scatter and add.
            for (lane, triangle) in triangles.iter().enumerate().take(width) {
                self.peak
                    .observe(bytemuck::cast_slice(&rates)[lane], triangle);
                for (slot, start) in triangle.slots().into_iter().zip(starts) {
                    let integrals: &[f64] =
                        bytemuck::cast_slice(&corners[start + offset::INTEGRALS..]);
                    let sums = &mut self.records[slot * len + offset::INTEGRALS..][..4];
                    for (c, sum) in sums.iter_mut().enumerate() {
                        *sum += integrals[c * width + lane];
                    }
                }
            }
        }
    }
}
