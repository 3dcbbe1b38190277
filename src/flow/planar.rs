//! The element kernel in a 2D run. With no planes to fill a vector, each lane takes a triangle.

use super::schedule::Visit;
use super::survey::Survey;
use crate::fem::convection::{Constants, Element, add_terms, slot};
use crate::simd::{Doubles, InstructionSet, prefetch};
use pulp::{Simd, WithSimd};

const VISITS_AHEAD: usize = 64;

/// Adds each triangle's terms to the records of its corners, in the order given.
pub fn add_all_terms<const FORCED: bool, const CYLINDRICAL: bool>(
    visits: &[Visit],
    constants: Constants,
    records: &mut [f64],
    survey: &mut Survey,
) {
    InstructionSet::at_most(usize::MAX).run(AcrossTriangles::<FORCED, CYLINDRICAL> {
        visits,
        constants,
        records,
        survey,
    });
}

struct AcrossTriangles<'a, const FORCED: bool, const CYLINDRICAL: bool> {
    visits: &'a [Visit],
    constants: Constants,
    records: &'a mut [f64],
    survey: &'a mut Survey,
}

impl<const FORCED: bool, const CYLINDRICAL: bool> WithSimd
    for AcrossTriangles<'_, FORCED, CYLINDRICAL>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (len, width, zero) = (
            slot::count(FORCED, CYLINDRICAL),
            S::F64_LANES,
            simd.splat_f64s(0.0),
        );
        let (mut corners, mut geometry) = ([zero; 3 * slot::count(true, true)], [zero; 9]);
        for visits in self.visits.chunks(width) {
            for (lane, visit) in visits.iter().enumerate().take(width) {
                prefetch(visit, VISITS_AHEAD, 1);
                for (at, &value) in visit.element.0.iter().enumerate() {
                    bytemuck::cast_slice_mut(&mut geometry)[at * width + lane] = value;
                }
                for (corner, &slot) in visit.slots.iter().enumerate() {
                    let record = &self.records[slot as usize * len..][..len];
                    let lanes = bytemuck::cast_slice_mut(&mut corners[corner * len..]);
                    for first in [slot::VELOCITY, slot::RATE, slot::FORCE] {
                        for at in (first..first + 3).filter(|&at| at < len) {
                            lanes[at * width + lane] = record[at];
                        }
                    }
                    lanes[slot::PRESSURE * width + lane] = record[slot::PRESSURE];
                    if CYLINDRICAL {
                        for at in [slot::ALONG_Z + 1, slot::ALONG_Z + 2, slot::RADIUS] {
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
                corners[start + slot::SUMS..][..4].fill(zero);
            }
            let rates = [add_terms::<S, _, false, FORCED, CYLINDRICAL>(
                simd,
                &element,
                self.constants,
                &mut corners,
                starts,
            )
            .raw];
            for (lane, visit) in visits.iter().enumerate().take(width) {
                self.survey.see(bytemuck::cast_slice(&rates)[lane], visit);
                for (&slot, start) in visit.slots.iter().zip(starts) {
                    let terms: &[f64] = bytemuck::cast_slice(&corners[start + slot::SUMS..]);
                    let sums = &mut self.records[slot as usize * len + slot::SUMS..][..4];
                    for (c, sum) in sums.iter_mut().enumerate() {
                        *sum += terms[c * width + lane];
                    }
                }
            }
        }
    }
}
