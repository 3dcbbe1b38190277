//! Diffuses the perturbations of a linearised flow on cells that are too coarse for them.
//!
//! What a wake carries into such cells comes back upstream as sawtooth waves, which SUPG hardly damps at a
//! step set by the finest cells. They would close a loop, and give a cluster of modes that are the mesh's own.

use super::{PRESSURE, Problem, State, round};
use crate::fem::Operators;
use crate::fourier::Field;

/// The diffusivity, over the speed and the cell's excess size: that of first-order upwinding.
const STRENGTH: f64 = 0.5;
/// The share of its value that a node may give up in a step, so that the explicit update is monotone.
const MOST_LOSS: f64 = 0.5;

pub struct Absorber {
    /// Each node, with what it gains in a step from its own value and its neighbours'.
    rows: Vec<(usize, Vec<(usize, f64)>)>,
    gains: Vec<f64>,
}

impl Absorber {
    /// For the cells above the size `coarse`.
    pub fn new(problem: &Problem, coarse: f64, speed: f64) -> Self {
        let (space, operators) = (&problem.space, &problem.space.operators);
        let entries = Operators::weighted(&operators.pattern, &space.mesh, &space.part, |cell| {
            STRENGTH * speed * (cell.size() - coarse).max(0.0)
        });
        let mut is_inside = vec![true; space.part.nodes()];
        for node in problem.sides.iter().flat_map(|side| side.nodes) {
            is_inside[node] = false;
        }
        let row = |node: usize| {
            let own = entries[operators.pattern.position(node, node as u32)].stiffness;
            let factor = (problem.step / operators.lumped_mass[node]).min(MOST_LOSS / own);
            let links = operators.pattern.entries(node);
            let links = links.map(|(at, other)| (other, -factor * entries[at].stiffness));
            (is_inside[node] && own > 0.0).then(|| (node, links.collect()))
        };
        Self {
            rows: (0..space.part.owned).filter_map(row).collect(),
            gains: Vec::new(),
        }
    }

    pub fn is_idle(&self) -> bool {
        self.rows.is_empty()
    }

    /// After each step.
    pub fn apply(&mut self, problem: &Problem, state: &mut State) {
        if self.is_idle() {
            return;
        }
        for field in &mut state.values[..PRESSURE] {
            self.diffuse(field);
        }
        round::regularise_velocity(problem, &mut state.values);
        for scalar in &mut state.scalars {
            self.diffuse(&mut scalar.value);
            round::cut_short_waves(problem, &mut scalar.value);
            round::regularise_scalar(problem, &mut scalar.value);
        }
    }

    fn diffuse(&mut self, field: &mut Field) {
        let (cell, slab_len) = (field.layout.cell(), field.values.len() / field.layout.packs());
        for (pack, slab) in field.values.chunks_mut(slab_len).enumerate() {
            self.gains.clear();
            self.gains.resize(self.rows.len() * cell, 0.0);
            for ((_, links), gains) in self.rows.iter().zip(self.gains.chunks_mut(cell)) {
                for &(other, weight) in links {
                    for (gain, value) in gains.iter_mut().zip(&slab[other * cell..]) {
                        *gain += weight * value;
                    }
                }
            }
            // The base flow comes first.
            let first = usize::from(pack == 0);
            for ((node, _), gains) in self.rows.iter().zip(self.gains.chunks(cell)) {
                field.layout.add(&mut slab[node * cell + first..], &gains[first..]);
            }
        }
    }
}
