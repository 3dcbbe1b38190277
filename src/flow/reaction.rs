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

    pub fn keep_explicit_terms(&mut self, terms: &[Field; 4]) {
        for (&node, residual) in self.nodes.iter().zip(&mut self.residuals) {
            *residual = [0, 1, 2].map(|c| terms[c].mean(node));
        }
    }

    /// Adds the implicit terms, once the state has advanced.
    pub fn update(&mut self, problem: &Problem, state: &State, stage: Stage) {
        // Crank-Nicolson takes the viscous term half a change back, backward Euler at the end.
        let lag = stage.share - 0.5;
        for (&node, residual) in self.nodes.iter().zip(&mut self.residuals) {
            for (&column, entry) in problem.space.operators.row(node) {
                let column = column as usize;
                let gradient = [entry.gradient[0], entry.gradient[1], 0.0];
                for (c, residual) in residual.iter_mut().enumerate() {
                    let (value, change) =
                        (state.values[c].mean(column), state.change[c].mean(column));
                    *residual += entry.mass * change / stage.length
                        + problem.viscosity * entry.stiffness * (value - lag * change)
                        + gradient[c] * state.values[PRESSURE].mean(column);
                }
            }
        }
    }

    pub fn at(&self, node: usize) -> [f64; 3] {
        self.nodes
            .binary_search(&node)
            .map_or([0.0; 3], |index| self.residuals[index])
    }
}
