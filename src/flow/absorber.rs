//! Diffuses and damps the perturbations of a linearised flow on cells that are too coarse for them.
//!
//! What a wake carries into such cells comes back upstream as sawtooth waves, which SUPG hardly damps at a
//! step set by the finest cells. They would close a loop, and give a cluster of modes that are the mesh's own.

use super::{PRESSURE, Problem, State, round};
use crate::fem::Operators;
use crate::fourier::Field;
use crate::mesh::{Point, distance_to_bounds};

/// The diffusivity, over the speed and the cell's excess size: that of first-order upwinding.
const STRENGTH: f64 = 0.5;
/// The rate of damping on the largest cells, over the speed and the size of the smallest. Diffusion alone
/// would leave the smooth modes of a wide free stream, which decay no faster than they cross its cells.
const DAMPING: f64 = 0.25;
/// The share of its value that a node may give up in a step to either, so that the explicit update is monotone.
const MAX_LOSS: f64 = 0.5;
/// Cells above this share of the body cannot carry what it sheds.
const COARSE: f64 = 0.5;
/// Within so many of its sizes a body's own modes are decided, so even coarse cells are left alone.
const NEAR: f64 = 5.0;

/// Where it acts.
pub struct Reach {
    /// The size of the smallest such cell.
    pub coarse: f64,
    /// Their bounds, and the distance that it keeps from those.
    bodies: Vec<[Point; 2]>,
    near: f64,
}

impl Reach {
    /// Far from these bodies, and nowhere if there are none.
    pub fn around(bodies: Vec<[Point; 2]>) -> Self {
        let extent = |[low, high]: &[Point; 2]| (high[0] - low[0]).max(high[1] - low[1]);
        let size = bodies
            .iter()
            .map(extent)
            .reduce(f64::max)
            .unwrap_or(f64::INFINITY);
        Self {
            coarse: COARSE * size,
            bodies,
            near: NEAR * size,
        }
    }

    pub fn everywhere_above(coarse: f64) -> Self {
        Self {
            coarse,
            bodies: Vec::new(),
            near: 0.0,
        }
    }
}

pub struct Absorber {
    /// Each node, with what it gains in a step from its own value and its neighbours'.
    rows: Vec<(usize, Vec<(usize, f64)>)>,
    gains: Vec<f64>,
    /// 1 for each lane on which it acts, and else 0.
    lanes: Vec<f64>,
}

impl Absorber {
    /// As yet it acts on no lane.
    pub fn new(problem: &Problem, reach: &Reach, speed: f64) -> Self {
        let (space, operators) = (&problem.space, &problem.space.operators);
        let entries = Operators::weighted(&operators.pattern, &space.mesh, &space.local, |cell| {
            (cell.size() - reach.coarse).max(0.0)
        });
        let is_far = |node| {
            let distance = |&body| distance_to_bounds(space.point(node), body);
            reach
                .bodies
                .iter()
                .map(distance)
                .all(|distance| distance > reach.near)
        };
        let mut is_inner = vec![true; space.local.nodes()];
        for node in problem.sides.iter().flat_map(|side| side.nodes) {
            is_inner[node] = false;
        }
        let row = |node: usize| {
            let (links, mass) = (
                || operators.pattern.entries(node),
                operators.lumped_mass[node],
            );
            let excess = links().map(|(at, _)| entries[at].mass).sum::<f64>() / mass;
            if excess == 0.0 || !is_far(node) {
                return None;
            }
            let ramp = (excess / (excess + reach.coarse)).powi(2);
            let loss = (DAMPING * ramp * problem.step * speed / reach.coarse).min(MAX_LOSS);
            // Damping keeps a boundary's conditions, and diffusion would not.
            let mut row = vec![(node, -loss)];
            if is_inner[node] {
                let own = entries[operators.pattern.position(node, node as u32)].stiffness;
                let factor = (STRENGTH * speed * problem.step / mass).min(MAX_LOSS / own);
                row.extend(links().map(|(at, other)| (other, -factor * entries[at].stiffness)));
            }
            Some((node, row))
        };
        Self {
            rows: (0..space.local.owned).filter_map(row).collect(),
            gains: Vec::new(),
            lanes: vec![0.0; problem.span.layout.padded()],
        }
    }

    pub fn has_cells(&self) -> bool {
        !self.rows.is_empty()
    }

    pub fn act_on(&mut self, lane: usize) {
        self.lanes[lane] = 1.0;
    }

    /// After each step.
    pub fn apply(&mut self, problem: &Problem, state: &mut State) {
        if !self.has_cells() || !self.lanes.contains(&1.0) {
            return;
        }
        for field in &mut state.values[..PRESSURE] {
            self.absorb(field);
        }
        round::regularise_velocity(problem, &mut state.values);
        for scalar in &mut state.scalars {
            self.absorb(&mut scalar.value);
            round::make_regular(problem, &mut scalar.value);
        }
    }

    fn absorb(&mut self, field: &mut Field) {
        let (cell, slab_len) = (
            field.layout.cell(),
            field.values.len() / field.layout.packs(),
        );
        let width = field.layout.width;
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
            let lanes = &self.lanes[pack * width..][..width];
            for ((node, _), gains) in self.rows.iter().zip(self.gains.chunks(cell)) {
                let shares = gains.iter().zip(lanes.iter().cycle());
                for (value, (gain, lane)) in slab[node * cell..].iter_mut().zip(shares) {
                    *value += lane * gain;
                }
            }
        }
    }
}
