//! Smoothers. Each works on a rank's own rows, and takes the ghosts' values from the sweep before.

mod gauss_seidel;
mod ilu;
mod ilut;

use super::batch::{Batch, Vector};
use super::operator::{Operator, Outcome, multiply};
use super::recipe::{Coarsening, Krylov, Recipe, Smoothing};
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
    /// Collective.
    pub fn new(batch: &Batch, operator: &Operator, recipe: &Recipe, symmetric: bool) -> Self {
        let Recipe { fill, drop, .. } = *recipe;
        let dropping = match recipe.smoother {
            Smoothing::GaussSeidel => return Self::GaussSeidel(GaussSeidel::new(batch, operator)),
            Smoothing::Ilu0 => Dropping::AllFill,
            Smoothing::Ilut => Dropping::Small { fill, drop },
        };
        let mut factors = Ilu::new(batch, operator, dropping, recipe.overlap);
        if symmetric && (recipe.coarsening != Coarsening::None || recipe.krylov == Krylov::None) {
            factors.damp(batch, operator);
        }
        Self::Ilu(factors)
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
                batch.blend(x, b, &|lane| [0.0, factors.damping[lane]]);
                factors.solve(batch, operator, x);
            }
            Self::Ilu(factors) => {
                multiply(batch, &operator.matrix, x, Outcome::Residual(b), scratch);
                factors.solve(batch, operator, scratch);
                batch.add(x, scratch, |lane| factors.damping[lane]);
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
