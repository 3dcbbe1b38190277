//! One stage of a time step, and the Adams-Bashforth extrapolation that its explicit terms use.

use crate::fourier::ModePack;
use pulp::Simd;

/// A whole Crank-Nicolson step, or one backward-Euler half of a step. Both have the same matrices.
#[derive(Clone, Copy)]
pub struct Stage {
    pub start: f64,
    pub length: f64,
    /// The length of the whole time step.
    pub dt: f64,
    /// `length / dt`, which multiplies all terms of the equations but the time derivative.
    pub dt_fraction: f64,
    /// How far past `start` the fields in the explicit terms are extrapolated: dt/2 for Crank-Nicolson,
    /// and 0 for backward Euler.
    pub extrapolation_time: f64,
    /// The time over which the continuity equation removes the divergence of the velocity at the stage's start.
    /// It is dt, except for a while after dt has changed.
    pub divergence_time: f64,
    /// `1 / length` of the stage before, or zero if there was none.
    inverse_previous_length: f64,
}

impl Stage {
    pub fn crank_nicolson(start: f64, dt: f64, inverse_previous_length: f64) -> Self {
        Self {
            start,
            length: dt,
            dt,
            divergence_time: dt,
            dt_fraction: 1.0,
            extrapolation_time: dt / 2.0,
            inverse_previous_length,
        }
    }

    pub fn backward_euler_half(start: f64, dt: f64, inverse_previous_length: f64) -> Self {
        Self {
            start,
            length: dt / 2.0,
            dt,
            divergence_time: dt,
            dt_fraction: 0.5,
            extrapolation_time: 0.0,
            inverse_previous_length,
        }
    }

    pub fn with_divergence_time(self, divergence_time: f64) -> Self {
        Self {
            divergence_time,
            ..self
        }
    }

    pub fn middle(self) -> f64 {
        self.start + self.length / 2.0
    }

    pub fn end(self) -> f64 {
        self.start + self.length
    }

    /// The factor that turns the last stage's increment of a field into its time derivative.
    #[inline(always)]
    pub fn inverse_previous_length(self) -> f64 {
        self.inverse_previous_length
    }

    /// Second-order Adams-Bashforth in its one-leg form: a field in the middle of this stage, from its
    /// value at the start and its last increment. With a constant dt that is `3/2 u^n - 1/2 u^(n-1)`.
    #[inline(always)]
    pub fn extrapolate<S: Simd>(self, value: ModePack<S>, increment: ModePack<S>) -> ModePack<S> {
        value.add_scaled(
            self.extrapolation_time * self.inverse_previous_length,
            increment,
        )
    }

    /// The pressure in the SUPG residual: the mean of the last two pressures, with a constant dt. The last
    /// pressure alone would cut the stable time step by a fifth.
    #[inline(always)]
    pub fn lagged_pressure<S: Simd>(
        self,
        value: ModePack<S>,
        increment: ModePack<S>,
    ) -> ModePack<S> {
        value.add_scaled(
            -self.extrapolation_time * self.inverse_previous_length,
            increment,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fourier::Complex;

    #[test]
    fn the_extrapolation_is_exact_for_a_linear_signal_with_uneven_steps() {
        let signal = |time: f64| Complex::new(2.0 + 3.0 * time, -time);
        let stage = Stage::crank_nicolson(1.0, 0.3, 1.0 / 0.125);
        let increment = signal(1.0) - signal(0.875);
        let found = Complex::from(stage.extrapolate(signal(1.0).into(), increment.into()));
        assert!((found - signal(1.15)).norm() < 1e-15);
    }

    #[test]
    fn a_backward_euler_half_takes_the_fields_at_its_start() {
        let stage = Stage::backward_euler_half(1.0, 0.3, 5.0);
        assert_eq!(
            Complex::from(stage.extrapolate(Complex::ONE.into(), Complex::I.into())),
            Complex::ONE
        );
        assert_eq!(stage.end(), 1.15);
    }

    #[test]
    fn the_lagged_pressure_is_the_mean_of_the_last_two() {
        let stage = Stage::crank_nicolson(1.0, 0.25, 4.0);
        let found =
            stage.lagged_pressure(Complex::from(5.0).into(), Complex::from(5.0 - 2.0).into());
        assert_eq!(Complex::from(found), 3.5.into());
    }
}
