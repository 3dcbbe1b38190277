//! The momentum residual at the boundary nodes. It is the viscous force there (the consistent flux), and
//! is more accurate than the elements' velocity gradient.

use crate::flow::boundary::Constraints;
use crate::flow::equations::Helmholtz;
use crate::flow::setup::Discretisation;
use crate::flow::state::{PRESSURE, State};
use crate::flow::time::Stage;
use crate::fourier::{Complex, Field, Span};

pub struct BoundaryResidual {
    /// The owned boundary nodes, ascending.
    nodes: Vec<usize>,
    /// For each node and each kept mode.
    residuals: Vec<[Complex; 3]>,
    /// The number of kept modes. Mode 0 gives a body's force, and the others its variation along the span.
    modes: usize,
    /// Whether mode 1 gives a force across the axis, as wavenumber 1 does in cylindrical geometry.
    pub has_lateral_mode: bool,
}

impl BoundaryResidual {
    pub fn new(span: &Span, constraints: &Constraints) -> Self {
        let mut nodes: Vec<usize> = constraints.owned_nodes().collect();
        nodes.sort_unstable();
        let has_lateral_mode = span.is_cylindrical && span.wavenumbers().get(1) == Some(&1.0);
        let modes = 1 + usize::from(has_lateral_mode);
        Self {
            residuals: vec![Default::default(); modes * nodes.len()],
            nodes,
            modes,
            has_lateral_mode,
        }
    }

    /// Keeps every mode from now on. Call it before the first step, since it clears the residuals.
    pub fn keep_all_modes(&mut self, span: &Span) {
        self.modes = span.layout.modes;
        self.residuals = vec![Default::default(); self.modes * self.nodes.len()];
    }

    /// Each node and kept mode, with its residual.
    fn entries_mut(&mut self) -> impl Iterator<Item = ((usize, usize), &mut [Complex; 3])> {
        let modes = self.modes;
        self.nodes
            .iter()
            .flat_map(move |&node| (0..modes).map(move |mode| (node, mode)))
            .zip(&mut self.residuals)
    }

    /// Starts the residual with the volume terms of the right-hand sides, before the constraints zero them.
    pub fn keep_volume_terms(&mut self, stage: Stage, rhs: &[Field; 4]) {
        for ((node, mode), residual) in self.entries_mut() {
            *residual = [0, 1, 2].map(|c| -rhs[c].mode(node, mode) / stage.dt_fraction);
        }
    }

    /// Adds the left-hand side of the momentum equation, once the increments are known.
    pub fn add_increments(
        &mut self,
        discretisation: &Discretisation,
        viscosity: f64,
        state: &State,
        stage: Stage,
    ) {
        let Discretisation { space, span, .. } = discretisation;
        let operators = &space.operators;
        let helmholtz = Helmholtz::crank_nicolson(viscosity, stage.dt);
        for ((node, mode), residual) in self.entries_mut() {
            let k = span.wavenumbers()[mode];
            for (position, column) in operators.pattern.entries(node) {
                let [du, dv, dw, dp] =
                    [0, 1, 2, PRESSURE].map(|field| state.increments[field].mode(column, mode));
                let implicit =
                    helmholtz
                        .entry(operators, position)
                        .apply_to_velocity(span, k, [du, dv, dw]);
                let [along_x, along_y] = operators.entries[position].gradient;
                let along_z =
                    Complex::new(0.0, k * operators.spanwise_mass(position).first_derivative);
                let gradient = [along_x * dp, along_y * dp, along_z * dp];
                for c in 0..3 {
                    residual[c] += (implicit[c] + gradient[c]) / stage.dt_fraction;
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

    /// Restores a residual from a checkpoint. Nodes off the boundary are ignored.
    pub fn set(&mut self, node: usize, mode: usize, residual: [Complex; 3]) {
        if let Some(index) = self.index(node, mode) {
            self.residuals[index] = residual;
        }
    }

    /// The integral of `phi nu du/dn` along the boundary at an owned node, and zero off the boundary.
    pub fn at(&self, node: usize, mode: usize) -> [Complex; 3] {
        self.index(node, mode)
            .map_or(Default::default(), |index| self.residuals[index])
    }
}
