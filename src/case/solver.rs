//! The `[solver]` table: the PSPG formulation, the linear solver, and overrides of its preset.

use super::source::Source;
use super::values::{NonNegative, Positive};
use crate::error::Result;
use crate::linalg::iterative::options::{
    CoarseStrategy, Coarsening, Cycle, IterativeOptions, Krylov, Preset, SmootherKind,
};
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// The linear solver: direct (`Auto`, `Lu`), or one of the iterative presets.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum SolverKind {
    /// Direct, with incomplete factors and mixed precision in large cases.
    Auto,
    /// Direct, with exact factors.
    Lu,
    Ilut,
    Pointwise,
    Smoothed,
    Kcycle,
    Pairwise,
    Additive,
}

/// How the velocity-pressure system is solved.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Blocks {
    /// Segregated: a symmetric positive definite solve for the pressure, then for the velocity.
    Split,
    /// Monolithic: one system with four unknowns at each node.
    Coupled,
}

/// The choice of tau in the pressure-stabilising Petrov-Galerkin (PSPG) term.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Pspg {
    /// `tau = dt`, which lets the pressure be solved for separately.
    Timestep,
    /// A tau for each element, from dt, its size, the viscosity and `reference_speed`.
    Local,
}

impl SolverKind {
    /// The iterative solver's preset. `None` for the direct solvers.
    pub fn preset(self) -> Option<Preset> {
        match self {
            Self::Auto | Self::Lu => None,
            Self::Ilut => Some(Preset::Ilut),
            Self::Pointwise => Some(Preset::Pointwise),
            Self::Smoothed => Some(Preset::Smoothed),
            Self::Kcycle => Some(Preset::Kcycle),
            Self::Pairwise => Some(Preset::Pairwise),
            Self::Additive => Some(Preset::Additive),
        }
    }
}

/// Declares [`SolverTable`] with an optional key for each field of [`IterativeOptions`].
macro_rules! solver_table {
    ($($option:ident: $kind:ty,)*) => {
        #[derive(Clone, Debug, Deserialize, Serialize)]
        #[serde(default, deny_unknown_fields, expecting = "a table")]
        pub struct SolverTable {
            pub kind: SolverKind,
            /// With incomplete factors, the error allowed in a step's increment. With an iterative
            /// solver, the relative residual.
            pub tolerance: Positive,
            pub blocks: Option<Blocks>,
            pub pspg: Pspg,
            /// The speed in the tau of [`Pspg::Local`]. A case fills in `forces.velocity`.
            pub reference_speed: Option<Positive>,
            $($option: Option<$kind>,)*
        }

        impl Default for SolverTable {
            fn default() -> Self {
                Self {
                    kind: SolverKind::Auto,
                    tolerance: Positive(1e-3),
                    blocks: None,
                    pspg: Pspg::Timestep,
                    reference_speed: None,
                    $($option: None,)*
                }
            }
        }

        impl SolverTable {
            /// The first key given that only the iterative solvers have.
            fn first_iterative_key(&self) -> Option<&'static str> {
                None$(.or(self.$option.map(|_| stringify!($option))))*
            }

            fn override_preset(&self, preset: IterativeOptions) -> IterativeOptions {
                IterativeOptions { $($option: self.$option.map_or(preset.$option, Into::into),)* }
            }
        }
    };
}

solver_table! {
    krylov: Krylov,
    restart: usize,
    max_iterations: usize,
    coarsening: Coarsening,
    aggregate_size: usize,
    strength: NonNegative,
    smoother: SmootherKind,
    pre_sweeps: usize,
    post_sweeps: usize,
    fill: Positive,
    drop: NonNegative,
    overlap: bool,
    cycle: Cycle,
    v_levels: usize,
    coarsest_size: usize,
    strategy: CoarseStrategy,
}

impl SolverTable {
    /// Builds the table from `KEY=VALUE` arguments alone, for a matrix that belongs to no case.
    pub fn from_overrides(overrides: &[&str]) -> Result<Self> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct SolverOnly {
            solver: SolverTable,
        }
        let mut source = Source::new("solve".as_ref(), String::new());
        let SolverOnly { solver } = source.deserialize(overrides)?;
        solver.validate(&source)?;
        Ok(solver)
    }

    /// `solver.blocks`, or the default that `solver.pspg` implies.
    pub fn blocks(&self) -> Blocks {
        self.blocks.unwrap_or(match self.pspg {
            Pspg::Timestep => Blocks::Split,
            Pspg::Local => Blocks::Coupled,
        })
    }

    /// The iterative solver's options: its preset, overridden by the keys given. `None` for the
    /// direct solvers.
    pub fn iterative_options(&self, symmetric: bool) -> Option<IterativeOptions> {
        Some(self.override_preset(self.kind.preset()?.options(symmetric)))
    }

    pub(super) fn validate(&self, source: &Source) -> Result<()> {
        let require =
            |condition, key, remedy: &str| source.require(condition, &["solver", key], remedy);
        require(
            self.pspg == Pspg::Timestep || self.blocks() == Blocks::Coupled,
            "blocks",
            "pspg = \"local\" cannot be split; leave `blocks` out, or make it \"coupled\"",
        )?;
        require(self.tolerance.0 <= 0.1, "tolerance", "give at most 0.1")?;
        // A preset differs for symmetric and nonsymmetric matrices, so the keys must suit both.
        for symmetric in [true, false] {
            let Some(options) = self.iterative_options(symmetric) else {
                let remedy = "only the iterative solvers have this part; pick one with solver.kind \
                              or --solver, or leave it out";
                return match self.first_iterative_key() {
                    Some(key) => Err(source.error(&["solver", key], remedy)),
                    None => Ok(()),
                };
            };
            let counts: [(_, _, RangeInclusive<usize>); 7] = [
                ("restart", options.restart, 1..=500),
                ("max_iterations", options.max_iterations, 1..=1_000_000),
                ("aggregate_size", options.aggregate_size, 2..=64),
                ("pre_sweeps", options.pre_sweeps, 0..=20),
                ("post_sweeps", options.post_sweeps, 0..=20),
                ("v_levels", options.v_levels, 0..=40),
                ("coarsest_size", options.coarsest_size, 1..=1000),
            ];
            for (key, count, range) in counts {
                let remedy = format!("give {} to {}", range.start(), range.end());
                require(range.contains(&count), key, &remedy)?;
            }
            require(options.strength < 1.0, "strength", "give less than 1")?;
            require(options.drop < 1.0, "drop", "give less than 1")?;
            require(options.fill <= 100.0, "fill", "give at most 100")?;
            require(
                options.pre_sweeps + options.post_sweeps > 0,
                "post_sweeps",
                "with pre_sweeps = 0 too, nothing smooths; give at least 1",
            )?;
            require(
                options.coarsening != Coarsening::Pairwise
                    || [2, 4, 8].contains(&options.aggregate_size),
                "aggregate_size",
                "pairwise aggregates have 2, 4 or 8 nodes; give one of these, or coarsening = \"plain\"",
            )?;
        }
        Ok(())
    }
}
