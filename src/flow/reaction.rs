//! The momentum residual at boundary nodes, in mode 0. It is the viscous force there, and is more
//! accurate than the velocity gradient of the elements.

use super::{PRESSURE, Problem, Stage, State};
use crate::fourier::Field;

pub struct Reaction {
    /// Ascending.
    nodes: Vec<usize>,
    residuals: Vec<[f64; 3]>,
}

impl Reaction {
    pub fn new(problem: &Problem) -> Self {
        let mut nodes: Vec<usize> = problem.constraints.owned_nodes().collect();
        nodes.sort_unstable();
        Self {
            residuals: vec![[0.0; 3]; nodes.len()],
            nodes,
        }
    }

    /// Those of the state before the stage, from the right-hand sides.
    pub fn keep_volume_terms(&mut self, stage: Stage, rhs: &[Field; 4]) {
        for (&node, residual) in self.nodes.iter().zip(&mut self.residuals) {
            *residual = [0, 1, 2].map(|c| -rhs[c].mean(node) / stage.share);
        }
    }

    /// Adds the terms of the changes, once the state has advanced.
    pub fn update(&mut self, problem: &Problem, state: &State, stage: Stage) {
        // Crank-Nicolson takes the viscous term of half the change, backward Euler that of all.
        let implicit = 0.5 / stage.share;
        for (&node, residual) in self.nodes.iter().zip(&mut self.residuals) {
            for (&column, entry) in problem.space.operators.row(node) {
                let column = column as usize;
                let gradient = [entry.gradient[0], entry.gradient[1], 0.0];
                for (c, residual) in residual.iter_mut().enumerate() {
                    let weight =
                        entry.mass / stage.length + implicit * problem.viscosity * entry.stiffness;
                    *residual += weight * state.change[c].mean(column)
                        + gradient[c] * state.change[PRESSURE].mean(column) / stage.share;
                }
            }
        }
    }

    pub fn set(&mut self, node: usize, residual: [f64; 3]) {
        if let Ok(index) = self.nodes.binary_search(&node) {
            self.residuals[index] = residual;
        }
    }

    pub fn at(&self, node: usize) -> [f64; 3] {
        self.nodes
            .binary_search(&node)
            .map_or([0.0; 3], |index| self.residuals[index])
    }
}
