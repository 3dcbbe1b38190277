//! The `[solver]` table: the form of the equations, a preset, and any of its parts.

use super::source::Source;
use super::values::{NonNegative, Positive};
use crate::error::Result;
use crate::linalg::iterative::recipe::{
    Coarsening, Cycle, Krylov, Preset, Recipe, Smoothing, Strategy,
};
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum SolverKind {
    Auto,
    Lu,
    Ilut,
    Pointwise,
    Smoothed,
    Kcycle,
    Pairwise,
    Additive,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Blocks {
    Split,
    Coupled,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Pspg {
    Timestep,
    Local,
}

impl SolverKind {
    /// `None` for the direct solvers.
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

/// Declares the table with an optional key for each part of a [`Recipe`].
macro_rules! table_with_parts {
    ($($part:ident: $kind:ty,)*) => {
        #[derive(Clone, Debug, Deserialize, Serialize)]
        #[serde(default, deny_unknown_fields, expecting = "a table")]
        pub struct SolverTable {
            pub kind: SolverKind,
            pub tolerance: Positive,
            pub blocks: Option<Blocks>,
            pub pspg: Pspg,
            pub reference_speed: Positive,
            $($part: Option<$kind>,)*
        }

        impl Default for SolverTable {
            fn default() -> Self {
                Self {
                    kind: SolverKind::Auto,
                    tolerance: Positive(1e-3),
                    blocks: None,
                    pspg: Pspg::Timestep,
                    reference_speed: Positive(1.0),
                    $($part: None,)*
                }
            }
        }

        impl SolverTable {
            fn first_part_given(&self) -> Option<&'static str> {
                None$(.or(self.$part.map(|_| stringify!($part))))*
            }

            fn with_parts(&self, preset: Recipe) -> Recipe {
                Recipe { $($part: self.$part.map_or(preset.$part, Into::into),)* }
            }
        }
    };
}

table_with_parts! {
    krylov: Krylov,
    restart: usize,
    max_iterations: usize,
    coarsening: Coarsening,
    aggregate_size: usize,
    strength: NonNegative,
    smoother: Smoothing,
    pre_sweeps: usize,
    post_sweeps: usize,
    fill: Positive,
    drop: NonNegative,
    overlap: bool,
    cycle: Cycle,
    v_levels: usize,
    coarsest_size: usize,
    strategy: Strategy,
}

impl SolverTable {
    /// From `KEY=VALUE` arguments alone, for a matrix that belongs to no case.
    pub fn from_overrides(overrides: &[&str]) -> Result<Self> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Alone {
            solver: SolverTable,
        }
        let mut source = Source::new("solve".as_ref(), String::new());
        let Alone { solver } = source.settings(overrides)?;
        solver.validate(&source).map(|()| solver)
    }

    pub fn blocks(&self) -> Blocks {
        self.blocks.unwrap_or(match self.pspg {
            Pspg::Timestep => Blocks::Split,
            Pspg::Local => Blocks::Coupled,
        })
    }

    /// `None` for the direct solvers.
    pub fn recipe(&self, symmetric: bool) -> Option<Recipe> {
        Some(self.with_parts(self.kind.preset()?.recipe(symmetric)))
    }

    pub(super) fn validate(&self, source: &Source) -> Result<()> {
        let require = |holds: bool, key: &str, remedy: &str| match holds {
            true => Ok(()),
            false => Err(source.error(&["solver", key], remedy)),
        };
        require(
            self.pspg == Pspg::Timestep || self.blocks() == Blocks::Coupled,
            "blocks",
            "pspg = \"local\" cannot be split; leave `blocks` out, or make it \"coupled\"",
        )?;
        require(self.tolerance.0 <= 0.1, "tolerance", "give at most 0.1")?;
        // The presets differ with the matrix, so the parts must suit either kind.
        for symmetric in [true, false] {
            let Some(recipe) = self.recipe(symmetric) else {
                let remedy = "only the iterative solvers have this part; pick one with solver.kind \
                              or --solver, or leave it out";
                return (self.first_part_given()).map_or(Ok(()), |key| require(false, key, remedy));
            };
            let counts: [(_, _, RangeInclusive<usize>); 7] = [
                ("restart", recipe.restart, 1..=500),
                ("max_iterations", recipe.max_iterations, 1..=1_000_000),
                ("aggregate_size", recipe.aggregate_size, 2..=64),
                ("pre_sweeps", recipe.pre_sweeps, 0..=20),
                ("post_sweeps", recipe.post_sweeps, 0..=20),
                ("v_levels", recipe.v_levels, 0..=40),
                ("coarsest_size", recipe.coarsest_size, 1..=1000),
            ];
            for (key, count, range) in counts {
                let remedy = format!("give {} to {}", range.start(), range.end());
                require(range.contains(&count), key, &remedy)?;
            }
            require(recipe.strength < 1.0, "strength", "give less than 1")?;
            require(recipe.drop < 1.0, "drop", "give less than 1")?;
            require(recipe.fill <= 100.0, "fill", "give at most 100")?;
            require(
                recipe.pre_sweeps + recipe.post_sweeps > 0,
                "post_sweeps",
                "with pre_sweeps = 0 too, nothing smooths; give at least 1",
            )?;
            require(
                recipe.coarsening != Coarsening::Pairwise
                    || [2, 4, 8].contains(&recipe.aggregate_size),
                "aggregate_size",
                "pairwise aggregates have 2, 4 or 8 nodes; give one of these, or coarsening = \"plain\"",
            )?;
        }
        Ok(())
    }
}
