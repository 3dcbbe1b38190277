//! The options of an iterative solver, and the presets. docs/solvers.md credits their sources.

use serde::{Deserialize, Serialize};

/// The Krylov method. `None` repeats the preconditioner alone (Richardson iteration).
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Krylov {
    Cg,
    Bicgstab,
    Gmres,
    None,
}

/// The way in which multigrid chooses coarse nodes and interpolates from them.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Coarsening {
    /// Classical coarse/fine splitting.
    RugeStueben,
    /// Classical splitting, applied twice on the finest level.
    Aggressive,
    /// Smoothed aggregation.
    Smoothed,
    /// Pairwise aggregation.
    Pairwise,
    /// Unsmoothed aggregation of neighbourhoods.
    Plain,
    /// Directional agglomeration.
    Directional,
    /// One level only, so that the smoother is the preconditioner.
    None,
}

/// The multigrid smoother.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum SmootherKind {
    GaussSeidel,
    Ilu0,
    Ilut,
}

/// The multigrid cycle.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Cycle {
    #[serde(alias = "V")]
    V,
    #[serde(alias = "F")]
    F,
    #[serde(alias = "W")]
    W,
    #[serde(alias = "K")]
    K,
}

/// How closely ranks work together on the coarse levels (Darwish, Saad and Hamdan 2008, table 1).
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum CoarseStrategy {
    /// The coarsest level is gathered and solved directly.
    #[serde(alias = "A")]
    A,
    /// The coarsest level gets five sweeps of the smoother.
    #[serde(alias = "B")]
    B,
    /// As `B`, and coarse levels skip the halo exchanges of post-smoothing.
    #[serde(alias = "C")]
    C,
}

/// A named set of options.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Preset {
    Ilut,
    Pointwise,
    Smoothed,
    Kcycle,
    Pairwise,
    Additive,
}

/// All options of an iterative solver. The fields are the keys of a case's `[solver]` table.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct IterativeOptions {
    pub krylov: Krylov,
    pub restart: usize,
    pub max_iterations: usize,
    pub coarsening: Coarsening,
    pub aggregate_size: usize,
    pub strength: f64,
    pub smoother: SmootherKind,
    pub pre_sweeps: usize,
    pub post_sweeps: usize,
    pub fill: f64,
    pub drop: f64,
    pub overlap: bool,
    pub cycle: Cycle,
    pub v_levels: usize,
    pub coarsest_size: usize,
    pub strategy: CoarseStrategy,
}

impl Preset {
    /// The preset's options for a symmetric or a nonsymmetric matrix.
    pub fn options(self, symmetric: bool) -> IterativeOptions {
        let either = |usual, other| if symmetric { usual } else { other };
        let common = IterativeOptions {
            krylov: either(Krylov::Cg, Krylov::Gmres),
            restart: 10,
            max_iterations: 5000,
            coarsening: Coarsening::Pairwise,
            aggregate_size: 4,
            strength: 0.25,
            smoother: if symmetric {
                SmootherKind::GaussSeidel
            } else {
                SmootherKind::Ilut
            },
            pre_sweeps: 1,
            post_sweeps: 1,
            fill: 1.5,
            drop: 0.003,
            overlap: true,
            cycle: Cycle::V,
            v_levels: 0,
            coarsest_size: 100,
            strategy: CoarseStrategy::A,
        };
        match self {
            Self::Ilut => IterativeOptions {
                krylov: Krylov::Gmres,
                restart: 30,
                coarsening: Coarsening::None,
                smoother: SmootherKind::Ilut,
                pre_sweeps: 0,
                fill: 2.5,
                drop: 1e-4,
                ..common
            },
            Self::Pointwise => IterativeOptions {
                krylov: either(Krylov::Cg, Krylov::Bicgstab),
                coarsening: Coarsening::RugeStueben,
                ..common
            },
            Self::Smoothed => IterativeOptions {
                coarsening: Coarsening::Smoothed,
                strength: 0.4,
                ..common
            },
            Self::Kcycle => IterativeOptions {
                cycle: Cycle::K,
                restart: 30,
                ..common
            },
            Self::Pairwise => IterativeOptions {
                krylov: Krylov::None,
                aggregate_size: 2,
                cycle: Cycle::F,
                pre_sweeps: 0,
                post_sweeps: 2,
                ..common
            },
            Self::Additive => IterativeOptions {
                krylov: Krylov::None,
                coarsening: Coarsening::Directional,
                strength: 0.5,
                smoother: SmootherKind::Ilu0,
                pre_sweeps: 2,
                overlap: false,
                cycle: Cycle::W,
                ..common
            },
        }
    }
}

/// Lists the options that take effect, as the case keys that set them.
impl std::fmt::Display for IterativeOptions {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        use Coarsening::{Directional, Pairwise, Plain};
        let takes_effect = |key: &str| match key {
            "restart" => self.krylov == Krylov::Gmres,
            "aggregate_size" => matches!(self.coarsening, Pairwise | Plain | Directional),
            "fill" | "drop" => self.smoother == SmootherKind::Ilut,
            "overlap" => self.smoother != SmootherKind::GaussSeidel,
            "v_levels" => self.v_levels > 0,
            "strength" | "cycle" | "coarsest_size" | "strategy" => {
                self.coarsening != Coarsening::None
            }
            _ => true,
        };
        let parts = serde_json::json!(self);
        let parts = parts
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(key, _)| takes_effect(key));
        let parts: Vec<String> = parts
            .map(|(key, value)| format!("{key} = {value}"))
            .collect();
        formatter.write_str(&parts.join(", "))
    }
}
