//! Multigrid smoothers. Each works on a rank's owned rows, with ghost values from the previous
//! sweep.

mod gauss_seidel;
mod ilu;
mod ilut;

use super::batch::{Batch, Vector};
use super::operator::{MultiplyMode, Operator, multiply};
use super::options::{Coarsening, IterativeOptions, Krylov, SmootherKind};
use gauss_seidel::GaussSeidel;
use ilu::Ilu;
use ilut::Dropping;

pub enum Smoother {
    GaussSeidel(GaussSeidel),
    Ilu(Ilu),
}

/// The variant of one smoothing sweep.
#[derive(Clone, Copy, PartialEq)]
pub struct Sweep {
    /// Whether to take `x` as zero, whatever it holds.
    pub from_zero: bool,
    /// Whether Gauss-Seidel takes the rows in ascending order.
    pub forward: bool,
}

impl Smoother {
    /// Sets up the smoother that the options name. Collective.
    pub fn new(
        batch: &Batch,
        operator: &Operator,
        options: &IterativeOptions,
        symmetric: bool,
    ) -> Self {
        let IterativeOptions { fill, drop, .. } = *options;
        let dropping = match options.smoother {
            SmootherKind::GaussSeidel => {
                return Self::GaussSeidel(GaussSeidel::new(batch, operator));
            }
            SmootherKind::Ilu0 => Dropping::AllFill,
            SmootherKind::Ilut => Dropping::Small { fill, drop },
        };
        let mut factors = Ilu::new(batch, operator, dropping, options.overlap);
        if symmetric && (options.coarsening != Coarsening::None || options.krylov == Krylov::None) {
            factors.damp(batch, operator);
        }
        Self::Ilu(factors)
    }

    /// One sweep on `A x = b`. The ghosts of `x` must be current.
    pub fn sweep(
        &self,
        batch: &Batch,
        operator: &Operator,
        sweep: Sweep,
        b: &Vector,
        x: &mut Vector,
        scratch: &mut Vector,
    ) {
        match self {
            Self::GaussSeidel(smoother) => smoother.sweep(batch, operator, sweep, b, x),
            Self::Ilu(factors) if sweep.from_zero => {
                batch.axpby(x, b, &|lane| [0.0, factors.damping[lane]]);
                factors.solve(batch, operator, x);
            }
            Self::Ilu(factors) => {
                multiply(
                    batch,
                    &operator.matrix,
                    x,
                    MultiplyMode::Residual(b),
                    scratch,
                );
                factors.solve(batch, operator, scratch);
                batch.axpy(x, scratch, |lane| factors.damping[lane]);
            }
        }
    }

    /// The cheapest way to compute the residual after the sweep `last`.
    pub fn residual<'a>(
        &self,
        operator: &'a Operator,
        last: Sweep,
        b: &'a Vector,
    ) -> MultiplyMode<'a> {
        match self {
            // A forward sweep from zero solves the lower triangle exactly.
            Self::GaussSeidel(_) if last.from_zero && last.forward => {
                MultiplyMode::UpperResidual(&operator.diagonal)
            }
            _ => MultiplyMode::Residual(b),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::GaussSeidel(smoother) => smoother.bytes(),
            Self::Ilu(factors) => factors.bytes(),
        }
    }
}
