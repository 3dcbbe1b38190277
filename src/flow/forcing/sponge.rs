//! A sponge layer that diffuses and damps the perturbations of a linearised flow, on cells too coarse for them.
//!
//! A perturbation that a wake carries into such cells is reflected upstream as odd-even oscillations, which
//! SUPG hardly damps at a time step set by the finest cells. That feedback gives spurious eigenmodes.

use crate::fem::Operators;
use crate::flow::boundary::Boundaries;
use crate::flow::setup::Discretisation;
use crate::flow::state::{PRESSURE, State};
use crate::fourier::Field;
use crate::mesh::{Point, distance_to_bounds};

/// The diffusivity is this times the speed and the cell's excess size, as in first-order upwinding.
const DIFFUSION: f64 = 0.5;
/// The damping rate on the largest cells is this times the speed over [`SpongeExtent::min_cell_size`].
/// Diffusion alone would leave the smooth modes of a wide free stream, which decay very slowly.
const DAMPING: f64 = 0.25;
/// Diffusion and damping each take at most this fraction of a node's value in a step, so that the
/// explicit update is monotone.
const MAX_LOSS: f64 = 0.5;
/// Cells larger than this fraction of a body's size cannot resolve its vortices.
const COARSE_FRACTION: f64 = 0.5;
/// The eigenvalues are decided within this many sizes of a body, so even coarse cells there are left alone.
const CLEARANCE_SIZES: f64 = 5.0;

/// Where the sponge layer acts.
pub struct SpongeExtent {
    /// It acts on cells larger than this.
    pub min_cell_size: f64,
    /// The bounding box of each body.
    bodies: Vec<[Point; 2]>,
    /// The distance that it keeps from the bodies.
    clearance: f64,
}

impl SpongeExtent {
    /// On coarse cells far from the bodies with these bounding boxes, and nowhere if there are none.
    pub fn around(bodies: Vec<[Point; 2]>) -> Self {
        let extent = |[low, high]: &[Point; 2]| (high[0] - low[0]).max(high[1] - low[1]);
        let size = bodies
            .iter()
            .map(extent)
            .reduce(f64::max)
            .unwrap_or(f64::INFINITY);
        Self {
            min_cell_size: COARSE_FRACTION * size,
            bodies,
            clearance: CLEARANCE_SIZES * size,
        }
    }

    /// On all cells above a size.
    pub fn everywhere_above(min_cell_size: f64) -> Self {
        Self {
            min_cell_size,
            bodies: Vec::new(),
            clearance: 0.0,
        }
    }

    fn is_clear_of_bodies(&self, point: Point) -> bool {
        self.bodies
            .iter()
            .all(|&body| distance_to_bounds(point, body) > self.clearance)
    }
}

pub struct SpongeLayer {
    rows: Vec<Row>,
    /// Work space for the changes of the rows' nodes.
    changes: Vec<f64>,
    /// For each mode and the padding: 1 if the sponge layer acts on it, and otherwise 0.
    mask: Vec<f64>,
}

/// One row of the sparse matrix that gives the change of a field in a step.
struct Row {
    node: usize,
    /// Columns with their weights.
    entries: Vec<(usize, f64)>,
}

impl SpongeLayer {
    /// `speed` is the base flow's. The layer acts on no mode until [`Self::act_on`].
    pub fn new(
        discretisation: &Discretisation,
        boundaries: &Boundaries,
        extent: &SpongeExtent,
        speed: f64,
        dt: f64,
    ) -> Self {
        let space = &discretisation.space;
        let pattern = &space.operators.pattern;
        // The operators, weighted by how much each cell exceeds the smallest size.
        let weighted = Operators::weighted(pattern, &space.mesh, &space.local, |cell| {
            (cell.size() - extent.min_cell_size).max(0.0)
        });
        let mut is_interior = vec![true; space.local.nodes()];
        for node in boundaries.sides.iter().flat_map(|side| side.nodes) {
            is_interior[node] = false;
        }
        let row = |node: usize| {
            let mass = space.operators.lumped_mass[node];
            let excess_size = pattern
                .entries(node)
                .map(|(at, _)| weighted[at].mass)
                .sum::<f64>()
                / mass;
            if excess_size == 0.0 || !extent.is_clear_of_bodies(space.point(node)) {
                return None;
            }
            let ramp = (excess_size / (excess_size + extent.min_cell_size)).powi(2);
            let loss = (DAMPING * ramp * dt * speed / extent.min_cell_size).min(MAX_LOSS);
            let mut entries = vec![(node, -loss)];
            // Damping keeps the boundary conditions, and diffusion would not.
            if is_interior[node] {
                let diagonal = weighted[pattern.position(node, node as u32)].stiffness;
                let factor = (DIFFUSION * speed * dt / mass).min(MAX_LOSS / diagonal);
                entries.extend(
                    pattern
                        .entries(node)
                        .map(|(at, column)| (column, -factor * weighted[at].stiffness)),
                );
            }
            Some(Row { node, entries })
        };
        Self {
            rows: (0..space.local.owned).filter_map(row).collect(),
            changes: Vec::new(),
            mask: vec![0.0; discretisation.span.layout.padded_modes()],
        }
    }

    pub fn has_cells(&self) -> bool {
        !self.rows.is_empty()
    }

    pub fn act_on(&mut self, mode: usize) {
        self.mask[mode] = 1.0;
    }

    /// Damps the velocity and the scalars. It is split from the time step, and follows each.
    pub fn apply(&mut self, boundaries: &Boundaries, state: &mut State) {
        if !self.has_cells() || !self.mask.contains(&1.0) {
            return;
        }
        for field in &mut state.values[..PRESSURE] {
            self.damp(field);
        }
        boundaries.axis.impose_on_velocity(&mut state.values);
        for scalar in &mut state.scalars {
            self.damp(&mut scalar.value);
            boundaries.axis.impose_on_scalar(&mut scalar.value);
        }
    }

    fn damp(&mut self, field: &mut Field) {
        let cell = field.layout.node_stride();
        let slab_len = field.values.len() / field.layout.packs();
        let masks = self.mask.chunks(field.layout.width);
        for (slab, mask) in field.values.chunks_mut(slab_len).zip(masks) {
            self.changes.clear();
            self.changes.resize(self.rows.len() * cell, 0.0);
            for (row, changes) in self.rows.iter().zip(self.changes.chunks_mut(cell)) {
                for &(column, weight) in &row.entries {
                    for (change, value) in changes.iter_mut().zip(&slab[column * cell..]) {
                        *change += weight * value;
                    }
                }
            }
            for (row, changes) in self.rows.iter().zip(self.changes.chunks(cell)) {
                let masked = changes.iter().zip(mask.iter().cycle());
                for (value, (change, mask)) in slab[row.node * cell..].iter_mut().zip(masked) {
                    *value += mask * change;
                }
            }
        }
    }
}
