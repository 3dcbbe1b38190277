//! The momentum residual at boundary nodes. It is the viscous force there, and is more accurate than
//! the velocity gradient of the elements.

use super::{PRESSURE, Problem, Stage, State, momentum};
use crate::fourier::{Complex, Field};

pub struct Reaction {
    /// Ascending.
    nodes: Vec<usize>,
    /// For each node and mode.
    residuals: Vec<[Complex; 3]>,
    /// Mode 0 gives a body's force. Around an axis, the force across it is from wavenumber 1.
    pub modes: usize,
}

impl Reaction {
    pub fn new(problem: &Problem) -> Self {
        let mut nodes: Vec<usize> = problem.constraints.owned_nodes().collect();
        nodes.sort_unstable();
        let modes = 1 + usize::from(
            problem.span.is_cylindrical && problem.span.wavenumbers().get(1) == Some(&1.0),
        );
        Self {
            residuals: vec![Default::default(); modes * nodes.len()],
            nodes,
            modes,
        }
    }

    fn all(&mut self) -> impl Iterator<Item = ((usize, usize), &mut [Complex; 3])> {
        let modes = self.modes;
        self.nodes
            .iter()
            .flat_map(move |&node| (0..modes).map(move |mode| (node, mode)))
            .zip(&mut self.residuals)
    }

    /// Those of the state before the stage, from the right-hand sides.
    pub(super) fn keep_volume_terms(&mut self, stage: Stage, rhs: &[Field; 4]) {
        for ((node, mode), residual) in self.all() {
            *residual = [0, 1, 2].map(|c| -rhs[c].mode(node, mode) / stage.share);
        }
    }

    /// Adds the terms of the changes, once the state has advanced.
    pub(super) fn update(&mut self, problem: &Problem, state: &State, stage: Stage) {
        // Crank-Nicolson takes the viscous term of half the change, backward Euler that of all.
        let (viscosity, operators) = (
            0.5 / stage.share * problem.viscosity,
            &problem.space.operators,
        );
        for ((node, mode), residual) in self.all() {
            let k = problem.span.wavenumbers()[mode];
            for (position, column) in operators.pattern.entries(node) {
                let (entry, along) = (&operators.entries[position], problem.azimuthal(position));
                let [u, v, w, p] =
                    [0, 1, 2, PRESSURE].map(|field| state.change[field].mode(column, mode));
                let curvature = momentum::spanwise_curvature(problem, k, [u, v, w]);
                let gradient = [
                    entry.gradient[0].into(),
                    entry.gradient[1].into(),
                    Complex::new(0.0, k * along.plain),
                ];
                for (c, change) in [u, v, w].into_iter().enumerate() {
                    residual[c] += (entry.mass / stage.length + viscosity * entry.stiffness)
                        * change
                        + viscosity * along.inverse * curvature[c]
                        + gradient[c] * p / stage.share;
                }
            }
        }
    }

    fn index(&self, node: usize, mode: usize) -> Option<usize> {
        self.nodes
            .binary_search(&node)
            .ok()
            .map(|index| index * self.modes + mode)
    }

    pub fn set(&mut self, node: usize, mode: usize, residual: [Complex; 3]) {
        if let Some(index) = self.index(node, mode) {
            self.residuals[index] = residual;
        }
    }

    /// The integral of `phi nu du/dn` along the boundary at an owned node.
    pub fn at(&self, node: usize, mode: usize) -> [Complex; 3] {
        self.index(node, mode)
            .map_or(Default::default(), |index| self.residuals[index])
    }
}
