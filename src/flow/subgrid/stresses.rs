//! The subgrid stress's part in a tile's sweep. It has its own loops and memory, so that a run
//! without a model pays nothing.

use super::Subgrid;
use crate::fem::Tallies;
use crate::fem::convection::Constants;
use crate::fem::eddy::{Eddy, Invariant, REPORTED};
use crate::flow::Problem;
use crate::flow::schedule::{Leg, Stop, Tile};
use crate::flow::survey::Survey;
use crate::flow::sweep;
use crate::fourier::{BatchTransform, ModeAccess, ModePack, Span, cells_mut};
use crate::parallel::DisjointSlice;
use crate::simd::{Aligned, Real, as_vectors, as_vectors_mut, outlined};
use pulp::Simd;

pub struct Work {
    /// For each slot and each vector of planes, the three stresses on the plane, summed over the triangles.
    fluxes: Aligned,
    /// Those of the node that is being closed, as modes.
    modes: Aligned,
    tallies: Tallies<REPORTED>,
}

impl Work {
    pub fn new(span: &Span, slots: usize) -> Self {
        Self {
            fluxes: Aligned::zeros(3 * slots * span.padded_planes()),
            modes: Aligned::zeros(3 * span.layout.line()),
            tallies: Tallies::new(slots),
        }
    }

    /// The part along z of the test function's gradient: `-i k`, and the turning of the axes.
    #[inline(always)]
    pub fn add_divergence<S: Simd, const SPAN: bool, const CYLINDRICAL: bool>(
        &self,
        waves: ModeAccess<S, SPAN>,
        pack: usize,
        terms: &mut [ModePack<S>; 4],
    ) {
        let (modes, minus_k) = (
            as_vectors::<S>(&self.modes),
            waves.splat(0.0) - waves.wavenumber(pack),
        );
        let fluxes = [
            waves.load(modes, 3 * pack),
            waves.load(modes, 3 * pack + 1),
            waves.load(modes, 3 * pack + 2),
        ];
        for (term, flux) in terms.iter_mut().zip(fluxes) {
            *term = term.add_i_product(minus_k, flux);
        }
        if CYLINDRICAL {
            terms[1] = terms[1].add_product(waves.splat(1.0), fluxes[2]);
            terms[2] = terms[2].add_product(waves.splat(-1.0), fluxes[1]);
        }
    }
}

/// What the threads of one sweep share.
pub struct Stresses<'a> {
    problem: &'a Problem,
    invariant: Invariant,
    scales: &'a [f64],
    reported: DisjointSlice<'a>,
}

impl Subgrid {
    pub fn stresses<'a>(&'a mut self, problem: &'a Problem) -> Stresses<'a> {
        Stresses {
            problem,
            invariant: self.invariant,
            scales: &self.scales,
            reported: DisjointSlice::new(&mut self.reported),
        }
    }
}

impl Stresses<'_> {
    /// For a leg's triangles. A node has `count` records of `len` vectors.
    #[inline(always)]
    pub fn add<S: Simd, V: Real<S>>(
        &self,
        simd: S,
        (tile, leg): (&Tile, &Leg),
        (constants, [count, len]): (Constants, [usize; 2]),
        work: &mut sweep::Work,
        survey: &mut Survey,
    ) {
        outlined(
            simd,
            #[inline(always)]
            || {
                let (
                    span,
                    Work {
                        fluxes, tallies, ..
                    },
                ) = (&self.problem.span, &mut work.eddies);
                let (records, fluxes) = (
                    as_vectors_mut::<S>(&mut work.records),
                    as_vectors_mut::<S>(fluxes),
                );
                for stop in &tile.opens[leg.opens.clone()] {
                    fluxes[3 * count * stop.slot as usize..][..3 * count]
                        .fill(simd.splat_f64s(0.0));
                    tallies.open(
                        stop.slot as usize,
                        self.problem.space.weight(stop.node as usize),
                    );
                }
                let highest_wavenumber = span.wavenumbers()[span.layout.modes - 1];
                for visit in leg.visits {
                    let [a, b, c] = [
                        visit.slots[0] as usize,
                        visit.slots[1] as usize,
                        visit.slots[2] as usize,
                    ];
                    let eddy = Eddy {
                        invariant: self.invariant,
                        scale: self.scales[visit.triangle as usize],
                        radius: span
                            .is_cylindrical
                            .then_some(tallies.mean_weight([a, b, c])),
                        highest_wavenumber,
                    };
                    let (element, mut rate) =
                        (visit.element.in_all_lanes(simd), V::splat(simd, 0.0));
                    let mut reported = [rate; REPORTED];
                    for planes in 0..count {
                        let at = [a * count + planes, b * count + planes, c * count + planes];
                        let (starts, flux_starts) = (
                            [at[0] * len, at[1] * len, at[2] * len],
                            [3 * at[0], 3 * at[1], 3 * at[2]],
                        );
                        rate = rate.max(eddy.add_terms::<S, V>(
                            simd,
                            (&element, constants),
                            (records, starts),
                            (fluxes, flux_starts),
                            &mut reported,
                        ));
                    }
                    survey.see(rate.reduce_max(), visit);
                    let mut totals = [0.0; REPORTED];
                    for (total, reported) in totals.iter_mut().zip(reported) {
                        *total = reported.reduce_sum();
                    }
                    tallies.add(&visit.element, [a, b, c], totals);
                }
            },
        );
    }

    /// Reports a finished node, and leaves the modes of its fluxes for [`Work::add_divergence`].
    #[inline(always)]
    pub fn close<S: Simd, V: Real<S>>(
        &self,
        simd: S,
        (stop, count): (Stop, usize),
        work: &mut Work,
        transform: &mut BatchTransform,
    ) {
        outlined(
            simd,
            #[inline(always)]
            || {
                let Problem { space, span, .. } = self.problem;
                let (node, slot) = (stop.node as usize, stop.slot as usize);
                let volume = space.operators.lumped_mass[node] * span.product_planes as f64;
                let means = work.tallies.means(slot, volume);
                // SAFETY: a node is closed by the one tile that owns it.
                unsafe { self.reported.write(REPORTED * node, &means) };

                let fluxes = &as_vectors::<S>(&work.fluxes)[3 * count * slot..];
                if span.is_2d() {
                    return as_vectors_mut::<S>(&mut work.modes).copy_from_slice(&fluxes[..3]);
                }
                let modes = cells_mut::<S, 3>(&mut work.modes);
                transform.planes_to_modes::<S, V, 3>(simd, fluxes, 3, modes);
            },
        );
    }
}
