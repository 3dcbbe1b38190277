//! Assembles the matrices of the modes on any set of nodes, so that no rank needs a whole matrix.

use super::helmholtz::SCALAR_SYMBOL;
use super::{Equations, continuity, plus_minus};
use crate::fem::{OperatorEntry, Operators};
use crate::flow::boundary::{Boundaries, IDENTITY, Projection};
use crate::flow::setup::Discretisation;
use crate::flow::state::PRESSURE;
use crate::linalg::ModeMatrix;
use crate::mesh::LocalMesh;
use std::f64::consts::FRAC_1_SQRT_2;

/// On the axis, `1 / r^2` makes the diagonal infinite unless its factor is zero. This multiple of the
/// rest of the diagonal stands for it, and leaves ten digits where the factor cancels.
const AXIS_PENALTY: f64 = 1e6;

/// The 4 x 4 block that couples the unknowns of two nodes, with each entry by powers of k. The unknowns
/// are u, v, `i w` and p, which makes the matrix real, or in cylindrical geometry u, u+, u- and p.
type NodeBlock = [[[f64; 3]; 4]; 4];

/// What the matrices depend on.
#[derive(Clone, Copy)]
pub struct Assembler<'a> {
    pub discretisation: &'a Discretisation,
    pub boundaries: &'a Boundaries,
    pub equations: &'a Equations,
}

/// The operators of a set of nodes, which are the owned nodes of `local`.
struct Patch {
    local: LocalMesh,
    operators: Operators,
}

impl Patch {
    /// The positions and the columns of a row's entries among the patch's own nodes.
    fn row(&self, node: usize) -> impl Iterator<Item = (usize, usize)> {
        self.operators
            .pattern
            .entries(node)
            .filter(|&(_, column)| column < self.local.owned)
    }
}

impl Assembler<'_> {
    fn patch(self, vertices: &[u32]) -> Patch {
        let mesh = &self.discretisation.space.mesh;
        let local = LocalMesh::new(
            mesh,
            &self.boundaries.conditions.periodic,
            vertices.to_vec(),
        );
        Patch {
            operators: Operators::new(mesh, &local),
            local,
        }
    }

    /// The matrix of the scalar with this index, on the nodes of `vertices`, which are periodic masters.
    /// A Dirichlet node keeps its diagonal alone.
    pub fn scalar_matrix(self, scalar: usize, vertices: &[u32]) -> ModeMatrix {
        let patch = self.patch(vertices);
        let is_free = |node: usize| !self.boundaries.scalars[scalar].is_dirichlet(vertices[node]);
        let mut matrix = ModeMatrix {
            common_factor: self.equations.scalars[scalar].common_factor(),
            ..ModeMatrix::empty()
        };
        for (node, &vertex) in vertices.iter().enumerate() {
            let kept = patch
                .row(node)
                .filter(|&(_, column)| column == node || (is_free(node) && is_free(column)));
            matrix.push_row(kept.map(|(position, column)| {
                let mut entry = self.equations.scalars[scalar]
                    .entry(&patch.operators, position)
                    .polynomial(SCALAR_SYMBOL);
                if column == node && self.boundaries.axis.contains(vertex) {
                    add_axis_penalty(&mut entry, SCALAR_SYMBOL);
                }
                (column, entry)
            }));
        }
        matrix
    }

    /// The matrix of the unknowns `fields` of u, v, w and p, on the nodes of `vertices`, which are
    /// periodic masters. The Dirichlet constraints are imposed.
    pub fn flow_matrix(self, fields: &[usize], vertices: &[u32]) -> ModeMatrix {
        let Discretisation { space, span, .. } = self.discretisation;
        let patch = self.patch(vertices);
        let pspg_operators = self.equations.stabilisation.pspg_operators(
            &space.mesh,
            &patch.local,
            &patch.operators,
        );
        let projection = |node: usize| {
            let projection = *self.boundaries.constraints.at_vertex(vertices[node]);
            if plus_minus::is_used(span) {
                plus_minus::transform_projection(projection)
            } else {
                projection
            }
        };
        let mut matrix = ModeMatrix::empty();
        let mut blocks = Vec::new();
        for (node, &vertex) in vertices.iter().enumerate() {
            blocks.clear();
            blocks.extend(patch.row(node).map(|(position, column)| {
                let mut block =
                    self.node_block(&patch.operators, pspg_operators.as_deref(), position);
                if column == node && self.boundaries.axis.contains(vertex) {
                    for (unknown, symbol) in plus_minus::SYMBOLS.into_iter().enumerate() {
                        add_axis_penalty(&mut block[unknown][unknown], symbol);
                    }
                }
                (
                    column,
                    constrain(
                        block,
                        &projection(node),
                        &projection(column),
                        column == node,
                    ),
                )
            }));
            for &row in fields {
                matrix.push_row(blocks.iter().flat_map(|(column, block)| {
                    (column * fields.len()..).zip(fields.iter().map(|&field| block[row][field]))
                }));
            }
        }
        match fields.iter().position(|&field| field == PRESSURE) {
            None => matrix.common_factor = self.equations.momentum.common_factor(),
            // The pressure is pinned at vertex 0, which is always a periodic master.
            Some(unknown) if self.boundaries.conditions.pressure_has_null_space() => {
                matrix.pinned_row = patch
                    .local
                    .owned_node(0)
                    .map(|node| node * fields.len() + unknown);
            }
            Some(_) => {}
        }
        matrix
    }

    /// The block at a position in the operators, before the constraints are imposed.
    fn node_block(
        self,
        operators: &Operators,
        pspg_operators: Option<&[OperatorEntry]>,
        position: usize,
    ) -> NodeBlock {
        let span = &self.discretisation.span;
        let helmholtz = self.equations.momentum.entry(operators, position);
        let [along_x, along_y] = operators.entries[position].gradient;
        let along_z = operators.spanwise_mass(position).first_derivative;
        let gradient = if plus_minus::is_used(span) {
            let [plus, minus] = [-along_z, along_z]
                .map(|along_z| [along_y * FRAC_1_SQRT_2, along_z * FRAC_1_SQRT_2, 0.0]);
            [[along_x, 0.0, 0.0], plus, minus]
        } else {
            [
                [along_x, 0.0, 0.0],
                [along_y, 0.0, 0.0],
                [0.0, -along_z, 0.0],
            ]
        };
        let mut block = NodeBlock::default();
        for (c, row) in block[..PRESSURE].iter_mut().enumerate() {
            row[c] = helmholtz.polynomial(if span.is_cylindrical {
                plus_minus::SYMBOLS[c]
            } else {
                SCALAR_SYMBOL
            });
            row[PRESSURE] = gradient[c];
        }
        // In a coupled system, dt times the continuity equation is as large as the pressure gradient,
        // which keeps the pivots on the diagonal.
        let scale = if self.equations.is_split {
            1.0
        } else {
            self.equations.dt
        };
        block[PRESSURE] =
            continuity::matrix_entries(self.equations, operators, pspg_operators, position)
                .map(|entry| entry.map(|term| scale * term));
        block
    }
}

/// Holds an unknown at zero on the axis, at the wavenumbers where its `symbol` is not zero.
fn add_axis_penalty(diagonal: &mut [f64; 3], symbol: [f64; 3]) {
    let penalty = AXIS_PENALTY * diagonal[0];
    for (term, factor) in diagonal.iter_mut().zip(symbol) {
        *term += penalty * factor;
    }
}

/// `P_i A P_j` for the projections of the row's and the column's node, plus `(I - P_i) diag A` on the diagonal.
fn constrain(a: NodeBlock, left: &Projection, right: &Projection, is_diagonal: bool) -> NodeBlock {
    if *left == IDENTITY && *right == IDENTITY {
        return a;
    }
    let entry = |row: usize, column: usize, power: usize| {
        let terms = (0..4)
            .flat_map(|i| (0..4).map(move |j| left[row][i] * a[i][j][power] * right[j][column]));
        let constrained = if is_diagonal {
            IDENTITY[row][column] - left[row][column]
        } else {
            0.0
        };
        // All velocity rows take the diagonal of u, which keeps the matrix symmetric.
        let diagonal = if row == PRESSURE { PRESSURE } else { 0 };
        terms.sum::<f64>() + constrained * a[diagonal][diagonal][power]
    };
    [0, 1, 2, 3]
        .map(|row| [0, 1, 2, 3].map(|column| [0, 1, 2].map(|power| entry(row, column, power))))
}
