//! The dynamic Smagorinsky procedure of Germano et al. (1991), with Lilly's (1992) least squares along z.
//!
//! The test filter, written `^`, keeps the lower half of the Fourier modes, which widens the filter by `2^(1/3)`.
//!
//! ```text
//! L = (u u - u^ u^)^        M = 2 (|S| S - 2^(2/3) |S^| S^)^        (C width)^2 = <L:M> / <M:M>
//! ```

use crate::fem::eddy_viscosity::SYMMETRIC_COMPONENTS;
use crate::flow::equations::velocity_gradient;
use crate::flow::setup::Discretisation;
use crate::flow::state::State;
use crate::fourier::{Complex, Fft, Field, for_each_chunk};
use crate::linalg::Layout;
use crate::parallel::PerThread;

/// One line along z is a noisy sample, so Smagorinsky's constant is clipped between zero and this.
pub const MAX_CONSTANT: f64 = 0.3;
/// The constant is renewed every so many steps. It changes over an eddy's turnover time, which is many more.
const UPDATE_INTERVAL: u64 = 10;

/// The quantities on a line: three velocity components, and then six of the strain rate.
const QUANTITIES: usize = 9;

pub struct DynamicProcedure {
    /// `(C width)^2` at the nodes, in mode 0 of a field that the halo exchange can take.
    pub coefficients: Field,
    /// The same with one value a node, which the threads write.
    computed: Field,
    lines: PerThread<SpanwiseLine>,
}

/// Work space for the line along z through one node.
struct SpanwiseLine {
    fft: Fft,
    modes: Vec<[Complex; QUANTITIES]>,
    /// Each quantity on the planes, unfiltered and test-filtered.
    planes: [[Vec<f64>; QUANTITIES]; 2],
    /// `|S|` on the planes, unfiltered and test-filtered.
    strain_magnitudes: [Vec<f64>; 2],
    product: Vec<f64>,
    /// The modes of the Leonard stress L that the test filter keeps.
    leonard_stress: Vec<[Complex; 6]>,
}

impl DynamicProcedure {
    pub fn new(discretisation: &Discretisation) -> Self {
        let span = &discretisation.span;
        Self {
            coefficients: discretisation.new_field(),
            computed: Field::zeros(discretisation.space.local.nodes(), Layout::new(1, 1)),
            lines: PerThread::new(|| SpanwiseLine::new(span.layout.modes, span.product_planes)),
        }
    }

    /// Renews the coefficients if that is due after `steps` steps. Collective.
    pub fn update(&mut self, discretisation: &Discretisation, state: &State, steps: u64) {
        if !steps.is_multiple_of(UPDATE_INTERVAL) {
            return;
        }
        let Discretisation { space, span, .. } = discretisation;
        for_each_chunk(
            [&mut self.computed],
            space.local.owned,
            |chunk, [coefficients]| {
                let mut line = self.lines.local();
                for (node, coefficient) in chunk.nodes.zip(coefficients) {
                    for (mode, quantities) in line.modes.iter_mut().enumerate() {
                        let velocity = |c: usize, node| state.values[c].mode(node, mode);
                        let gradient =
                            velocity_gradient(space, node, span.wavenumbers()[mode], velocity);
                        let strain = SYMMETRIC_COMPONENTS
                            .map(|(a, b)| 0.5 * (gradient[a][b] + gradient[b][a]));
                        quantities[..3].copy_from_slice(&[0, 1, 2].map(|c| velocity(c, node)));
                        quantities[3..].copy_from_slice(&strain);
                    }
                    *coefficient = line.coefficient();
                }
            },
        );
        for node in 0..space.local.owned {
            self.coefficients
                .set_mode(node, 0, self.computed.mode(node, 0));
        }
        discretisation.update_ghosts(std::slice::from_mut(&mut self.coefficients));
    }
}

/// How often one of the [`SYMMETRIC_COMPONENTS`] occurs in its tensor.
fn multiplicity(component: usize) -> f64 {
    if component < 3 { 1.0 } else { 2.0 }
}

impl SpanwiseLine {
    fn new(modes: usize, planes: usize) -> Self {
        let line = || vec![0.0; planes];
        Self {
            fft: Fft::new(modes, planes),
            modes: vec![Default::default(); modes],
            planes: [0; 2].map(|_| [0; QUANTITIES].map(|_| line())),
            strain_magnitudes: [line(), line()],
            product: line(),
            leonard_stress: vec![Default::default(); modes / 2],
        }
    }

    /// Fills `planes` and `strain_magnitudes` from `modes`.
    fn transform_to_planes(&mut self) {
        let kept_modes = [self.modes.len(), self.leonard_stress.len()];
        for ((quantities, magnitudes), kept) in self
            .planes
            .iter_mut()
            .zip(&mut self.strain_magnitudes)
            .zip(kept_modes)
        {
            for (index, planes) in quantities.iter_mut().enumerate() {
                let fill = |modes: &mut [Complex]| {
                    modes.fill(Complex::ZERO);
                    for (mode, quantities) in modes.iter_mut().zip(&self.modes[..kept]) {
                        *mode = quantities[index];
                    }
                };
                self.fft.modes_to_planes(fill, planes);
            }
            magnitudes.fill(0.0);
            for (component, strain) in quantities[3..].iter().enumerate() {
                for (sum, value) in magnitudes.iter_mut().zip(strain) {
                    *sum += 2.0 * multiplicity(component) * value * value;
                }
            }
            for square in magnitudes {
                *square = square.sqrt();
            }
        }
    }

    /// `(C width)^2` from `modes`, clipped at zero. The means along z are taken by Parseval's theorem.
    fn coefficient(&mut self) -> f64 {
        self.transform_to_planes();
        let [resolved, filtered] = &self.planes;
        let [resolved_magnitude, filtered_magnitude] = &self.strain_magnitudes;
        for (component, (a, b)) in SYMMETRIC_COMPONENTS.into_iter().enumerate() {
            difference_of_products(
                &mut self.product,
                [&resolved[a], &resolved[b]],
                1.0,
                [&filtered[a], &filtered[b]],
            );
            let modes = self.fft.planes_to_modes(&mut self.product);
            for (stress, &mode) in self.leonard_stress.iter_mut().zip(modes) {
                stress[component] = mode;
            }
        }
        let mut l_dot_m = 0.0;
        let mut m_dot_m = f64::MIN_POSITIVE;
        for component in 0..6 {
            difference_of_products(
                &mut self.product,
                [resolved_magnitude, &resolved[3 + component]],
                4_f64.cbrt(),
                [filtered_magnitude, &filtered[3 + component]],
            );
            let modes = self.fft.planes_to_modes(&mut self.product);
            for (mode, (half_m, stress)) in modes.iter().zip(&self.leonard_stress).enumerate() {
                let isotropic = if component < 3 {
                    stress[..3].iter().sum::<Complex>() / 3.0
                } else {
                    Complex::ZERO
                };
                let weight = multiplicity(component) * if mode == 0 { 1.0 } else { 2.0 };
                l_dot_m += weight * 2.0 * ((stress[component] - isotropic) * half_m.conj()).re;
                m_dot_m += weight * 4.0 * half_m.norm_sqr();
            }
        }
        (l_dot_m / m_dot_m).max(0.0)
    }
}

/// `result = a b - factor c d` on each plane.
fn difference_of_products(
    result: &mut [f64],
    [a, b]: [&[f64]; 2],
    factor: f64,
    [c, d]: [&[f64]; 2],
) {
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
            let mut line = SpanwiseLine::new(4, 12);
            line.modes[0][6] = (shear / 2.0).into();
            line.modes[3][..2].copy_from_slice(&[0.5.into(), (b / 2.0).into()]);
            let exact = b / 2.0 / ((1.0 - 4_f64.cbrt()) * shear * f64::abs(shear));
            assert!((line.coefficient() - exact.max(0.0)).abs() < 1e-14);
        }
    }
}
