//! Smoothers. Each works on a rank's own rows, and takes the ghosts' values from the sweep before.

mod gauss_seidel;
mod ilu;
mod ilut;

use super::batch::{Batch, Vector};
use super::operator::{Operator, Outcome, multiply};
use super::recipe::{Recipe, Smoothing};
use gauss_seidel::GaussSeidel;
use ilu::Ilu;
use ilut::Dropping;

pub enum Smoother {
    GaussSeidel(GaussSeidel),
    Ilu(Ilu),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Sweep {
    /// Whether to take `x` as zero, whatever it holds.
    pub from_zero: bool,
    pub forward: bool,
}

impl Smoother {
    pub fn new(batch: &Batch, operator: &Operator, recipe: &Recipe) -> Self {
        let Recipe { fill, drop, .. } = *recipe;
        match recipe.smoother {
            Smoothing::GaussSeidel => Self::GaussSeidel(GaussSeidel::new(batch, operator)),
            Smoothing::Ilu0 => Self::Ilu(Ilu::new(batch, operator, Dropping::AllFill)),
            Smoothing::Ilut => Self::Ilu(Ilu::new(batch, operator, Dropping::Small { fill, drop })),
        }
    }

    /// With the ghosts of `x` as they are.
    pub fn sweep(
        &self,
        (batch, operator): (&Batch, &Operator),
        sweep: Sweep,
        b: &Vector,
        x: &mut Vector,
        scratch: &mut Vector,
    ) {
        match self {
            Self::GaussSeidel(smoother) => smoother.sweep(batch, operator, sweep, b, x),
            Self::Ilu(factors) if sweep.from_zero => {
                batch.copy(x, b);
                factors.solve(batch, x);
            }
            Self::Ilu(factors) => {
                multiply(batch, &operator.matrix, x, Outcome::Residual(b), scratch);
                factors.solve(batch, scratch);
                batch.add(x, scratch, |_| 1.0);
            }
        }
    }

    /// The cheapest way to the residual after `last`.
    pub fn residual<'a>(&self, operator: &'a Operator, last: Sweep, b: &'a Vector) -> Outcome<'a> {
        match self {
            // That sweep solved the lower triangle exactly.
            Self::GaussSeidel(_) if last.from_zero && last.forward => {
                Outcome::UpperResidual(&operator.diagonal)
            }
            _ => Outcome::Residual(b),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::GaussSeidel(smoother) => smoother.bytes(),
            Self::Ilu(factors) => factors.bytes(),
        }
    }
}
