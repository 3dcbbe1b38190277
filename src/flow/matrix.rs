//! Assembles the rows and columns of any set of nodes, so that no rank needs a whole matrix.

use super::constraints::{FREE, Projection};
use super::scalar::Scalar;
use super::{PRESSURE, Problem, continuity, momentum, round};
use crate::case::solver::Blocks;
use crate::fem::{Azimuthal, Entry, Operators};
use crate::linalg::ModeMatrix;
use crate::mesh::LocalMesh;
use std::f64::consts::FRAC_1_SQRT_2;

/// The entries that link u, v, `i w` and p at two nodes, by powers of k. See [`round`] for the
/// unknowns in cylindrical geometry.
type Coupling = [[[f64; 3]; 4]; 4];

fn coupling(
    problem: &Problem,
    entry: &Entry,
    along: Azimuthal,
    weighted: Option<&Entry>,
) -> Coupling {
    let mut coupling = Coupling::default();
    for (c, row) in coupling[..PRESSURE].iter_mut().enumerate() {
        row[c] = momentum::matrix_entry(problem, entry, along, c);
        row[PRESSURE] = match (c, round::turns(problem)) {
            (0, _) | (1, false) => [entry.gradient[c], 0.0, 0.0],
            (_, false) => [0.0, -along.plain, 0.0],
            (1, true) => [entry.gradient[1], -along.plain, 0.0].map(|term| term * FRAC_1_SQRT_2),
            (_, true) => [entry.gradient[1], along.plain, 0.0].map(|term| term * FRAC_1_SQRT_2),
        };
    }
    // Times dt, divergence and gradient are of one size, which keeps the pivots on the diagonal.
    let scale = if problem.solver.blocks() == Blocks::Coupled {
        problem.step
    } else {
        1.0
    };
    coupling[PRESSURE] = continuity::matrix_entries(problem, entry, along, weighted)
        .map(|entry| entry.map(|a| scale * a));
    coupling
}

/// The operators of any nodes.
struct Patch {
    part: LocalMesh,
    operators: Operators,
    round: Vec<Azimuthal>,
}

impl Patch {
    fn new(problem: &Problem, vertices: &[u32]) -> Self {
        let part = LocalMesh::new(
            &problem.space.mesh,
            &problem.conditions.periodic,
            vertices.to_vec(),
        );
        let operators = Operators::new(&problem.space.mesh, &part);
        Self {
            round: problem.round_entries(&part, &operators),
            part,
            operators,
        }
    }

    /// A row's positions and columns among the patch's own nodes, with their entries.
    fn row(&self, node: usize) -> impl Iterator<Item = (usize, usize, &Entry, Azimuthal)> {
        let among = self
            .operators
            .pattern
            .entries(node)
            .filter(|&(_, other)| other < self.part.owned);
        among.map(|(position, other)| {
            let entry = &self.operators.entries[position];
            (
                position,
                other,
                entry,
                self.round
                    .get(position)
                    .copied()
                    .unwrap_or(Azimuthal::planar(entry)),
            )
        })
    }

    fn is_on_axis(&self, problem: &Problem, node: usize) -> bool {
        problem
            .constraints
            .axis
            .binary_search(&self.part.vertices[node])
            .is_ok()
    }
}

/// At the nodes with these leading vertices. One with a given value keeps its diagonal alone.
pub fn assemble_scalar(problem: &Problem, scalar: &Scalar, vertices: &[u32]) -> ModeMatrix {
    let (patch, mut matrix) = (Patch::new(problem, vertices), ModeMatrix::empty());
    let is_free = |node: usize| !scalar.is_fixed(patch.part.vertices[node]);
    for node in 0..patch.part.owned {
        let kept = patch
            .row(node)
            .filter(|&(_, other, ..)| other == node || (is_free(node) && is_free(other)));
        matrix.push_row(kept.map(|(_, other, entry, along)| {
            let mut terms = scalar.matrix_entry(problem, entry, along);
            if other == node && patch.is_on_axis(problem, node) {
                terms[2] += round::AXIS_PENALTY * terms[0];
            }
            (other, terms)
        }));
    }
    matrix
}

/// For the unknowns `fields` at the nodes with these leading vertices, with the constraints imposed.
pub fn assemble(problem: &Problem, fields: &[usize], vertices: &[u32]) -> ModeMatrix {
    let patch = Patch::new(problem, vertices);
    let (part, weighted) = (
        &patch.part,
        problem.pspg_entries(&patch.part, &patch.operators),
    );
    let projection = |node: usize| match *problem.constraints.at_vertex(part.vertices[node]) {
        projection if round::turns(problem) => round::turned(projection),
        projection => projection,
    };
    let mut matrix = ModeMatrix::empty();
    let mut couplings = Vec::new();
    for node in 0..part.owned {
        couplings.clear();
        couplings.extend(patch.row(node).map(|(position, other, entry, along)| {
            let mut free = coupling(
                problem,
                entry,
                along,
                weighted.as_ref().map(|entries| &entries[position]),
            );
            if node == other && patch.is_on_axis(problem, node) {
                hold_on_axis(&mut free);
            }
            (
                other,
                constrain(free, &projection(node), &projection(other), node == other),
            )
        }));
        for &row in fields {
            matrix.push_row(couplings.iter().flat_map(|(other, coupling)| {
                (other * fields.len()..).zip(fields.iter().map(|&column| coupling[row][column]))
            }));
        }
    }
    matrix.common = momentum::spanwise_factor(problem).filter(|_| !fields.contains(&PRESSURE));
    // Vertex 0 leads its node, and every rank knows it.
    if let Some(node) = part
        .owned_node(0)
        .filter(|_| problem.conditions.are_closed())
    {
        matrix.pinned = fields
            .iter()
            .position(|&field| field == PRESSURE)
            .map(|unknown| node * fields.len() + unknown);
    }
    matrix
}

fn hold_on_axis(diagonal: &mut Coupling) {
    for (unknown, factors) in round::FACTORS.iter().enumerate() {
        let entry = &mut diagonal[unknown][unknown];
        let penalty = round::AXIS_PENALTY * entry[0];
        entry
            .iter_mut()
            .zip(factors)
            .for_each(|(term, factor)| *term += penalty * factor);
    }
}

/// `P_i A P_j`, plus `(I - P_i) diag A` where the two nodes are one.
fn constrain(a: Coupling, left: &Projection, right: &Projection, diagonal: bool) -> Coupling {
    if (left, right) == (&FREE, &FREE) {
        return a;
    }
    let entry = |row: usize, column: usize, power: usize| {
        let terms = (0..4)
            .flat_map(|i| (0..4).map(move |j| left[row][i] * a[i][j][power] * right[j][column]));
        let fixed = if diagonal {
            FREE[row][column] - left[row][column]
        } else {
            0.0
        };
        // All velocity rows take u's, which keeps the symmetry.
        let like = if row == PRESSURE { PRESSURE } else { 0 };
        terms.sum::<f64>() + fixed * a[like][like][power]
    };
    [0, 1, 2, 3]
        .map(|row| [0, 1, 2, 3].map(|column| [0, 1, 2].map(|power| entry(row, column, power))))
}
