//! The dynamic procedure of Germano et al. (1991), with Lilly's (1992) least squares along z.
//!
//! The test filter keeps the lower half of the modes, which widens the filter by `2^(1/3)`. With `^` for it,
//!
//! ```text
//! L = (u u - u^ u^)^        M = 2 (|S| S - 2^(2/3) |S^| S^)^        (C width)^2 = <L:M> / <M:M>
//! ```

use crate::fem::eddy::PAIRS;
use crate::flow::{Problem, State, gradient_at};
use crate::fourier::{Complex, Field, Transform, for_each_chunk};
use crate::linalg::Layout;
use crate::parallel::PerThread;

/// One line along z is a noisy sample, so the constant is kept between zero and this.
pub const LARGEST_CONSTANT: f64 = 0.3;
/// It changes over an eddy's turn, which takes many steps.
const STEPS_BETWEEN: u64 = 10;

/// The velocity, and then the strain.
const GIVEN: usize = 9;

pub struct Dynamic {
    /// `(C width)^2` in mode 0.
    pub scales: Field,
    found: Field,
    lines: PerThread<Line>,
}

struct Line {
    transform: Transform,
    modes: Vec<[Complex; GIVEN]>,
    /// As they are, and filtered.
    planes: [[Vec<f64>; GIVEN]; 2],
    magnitudes: [Vec<f64>; 2],
    product: Vec<f64>,
    /// The filtered modes of L.
    resolved: Vec<[Complex; 6]>,
}

impl Dynamic {
    pub fn new(problem: &Problem) -> Self {
        let (span, nodes) = (&problem.span, problem.space.local.nodes());
        Self {
            scales: Field::zeros(nodes, span.layout),
            found: Field::zeros(nodes, Layout::new(1, 1)),
            lines: PerThread::new(|| Line::new(span.layout.modes, span.product_planes)),
        }
    }

    /// Collective.
    pub fn update(&mut self, problem: &Problem, state: &State) {
        if !state.steps.is_multiple_of(STEPS_BETWEEN) {
            return;
        }
        let owned = problem.space.local.owned;
        for_each_chunk([&mut self.found], owned, |share, [scales]| {
            let mut line = self.lines.local();
            for (node, scale) in share.nodes.zip(scales) {
                for (mode, given) in line.modes.iter_mut().enumerate() {
                    let k = problem.span.wavenumbers()[mode];
                    let gradient =
                        gradient_at(problem, node, k, |c, node| state.values[c].mode(node, mode));
                    given[..3]
                        .copy_from_slice(&[0, 1, 2].map(|c| state.values[c].mode(node, mode)));
                    given[3..].copy_from_slice(
                        &PAIRS.map(|(a, b)| 0.5 * (gradient[a][b] + gradient[b][a])),
                    );
                }
                *scale = line.scale();
            }
        });
        (0..owned).for_each(|node| self.scales.set_mode(node, 0, self.found.mode(node, 0)));
        problem.fill_ghosts(std::slice::from_mut(&mut self.scales));
    }
}

/// Each component off the diagonal stands for two.
fn multiplicity(pair: usize) -> f64 {
    if pair < 3 { 1.0 } else { 2.0 }
}

impl Line {
    fn new(modes: usize, planes: usize) -> Self {
        let line = || vec![0.0; planes];
        Self {
            transform: Transform::new(modes, planes),
            modes: vec![Default::default(); modes],
            planes: [0; 2].map(|_| [0; GIVEN].map(|_| line())),
            magnitudes: [line(), line()],
            product: line(),
            resolved: vec![Default::default(); modes / 2],
        }
    }

    fn scale(&mut self) -> f64 {
        for ((planes, magnitudes), kept) in self
            .planes
            .iter_mut()
            .zip(&mut self.magnitudes)
            .zip([self.modes.len(), self.resolved.len()])
        {
            for (index, planes) in planes.iter_mut().enumerate() {
                let fill = |modes: &mut [Complex]| {
                    modes.fill(Complex::ZERO);
                    modes
                        .iter_mut()
                        .zip(&self.modes[..kept])
                        .for_each(|(mode, given)| *mode = given[index]);
                };
                self.transform.modes_to_planes(fill, planes);
            }
            magnitudes.fill(0.0);
            for (pair, strain) in planes[3..].iter().enumerate() {
                magnitudes
                    .iter_mut()
                    .zip(strain)
                    .for_each(|(sum, part)| *sum += 2.0 * multiplicity(pair) * part * part);
            }
            magnitudes
                .iter_mut()
                .for_each(|square| *square = square.sqrt());
        }
        let ([fine, coarse], [fine_size, coarse_size]) = (&self.planes, &self.magnitudes);
        for (pair, (a, b)) in PAIRS.into_iter().enumerate() {
            difference(
                &mut self.product,
                [&fine[a], &fine[b]],
                1.0,
                [&coarse[a], &coarse[b]],
            );
            let modes = self.transform.planes_to_modes(&mut self.product);
            self.resolved
                .iter_mut()
                .zip(modes)
                .for_each(|(resolved, &mode)| resolved[pair] = mode);
        }
        let (mut fit, mut norm) = (0.0, f64::MIN_POSITIVE);
        for pair in 0..6 {
            difference(
                &mut self.product,
                [fine_size, &fine[3 + pair]],
                4_f64.cbrt(),
                [coarse_size, &coarse[3 + pair]],
            );
            for (mode, (half, resolved)) in self
                .transform
                .planes_to_modes(&mut self.product)
                .iter()
                .zip(&self.resolved)
                .enumerate()
            {
                let trace = if pair < 3 {
                    resolved[..3].iter().sum::<Complex>() / 3.0
                } else {
                    Complex::ZERO
                };
                let weight = multiplicity(pair) * if mode == 0 { 1.0 } else { 2.0 };
                fit += weight * 2.0 * ((resolved[pair] - trace) * half.conj()).re;
                norm += weight * 4.0 * half.norm_sqr();
            }
        }
        (fit / norm).max(0.0)
    }
}

/// `a b - factor c d`
fn difference(result: &mut [f64], [a, b]: [&[f64]; 2], factor: f64, [c, d]: [&[f64]; 2]) {
    for ((result, (a, b)), (c, d)) in result.iter_mut().zip(a.iter().zip(b)).zip(c.iter().zip(d)) {
        *result = a * b - factor * c * d;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With u = cos 3z and v = b cos 3z in a steady shear s: `L_xy = b / 2`, `M_xy = (1 - 2^(2/3)) s |s|`.
    #[test]
    fn a_short_wave_in_a_shear_gives_the_constant_of_its_stress() {
        for (b, shear) in [(-0.3, 2.0), (0.3, 2.0), (0.0, 2.0), (0.4, -5.0)] {
            let mut line = Line::new(4, 12);
            line.modes[0][6] = (shear / 2.0).into();
            line.modes[3][..2].copy_from_slice(&[0.5.into(), (b / 2.0).into()]);
            let exact = b / 2.0 / ((1.0 - 4_f64.cbrt()) * shear * f64::abs(shear));
            assert!((line.scale() - exact.max(0.0)).abs() < 1e-14);
        }
    }
}
