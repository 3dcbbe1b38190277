//! Assembles the rows and columns of any set of nodes, so that no rank needs a whole matrix.

use super::constraints::{FREE, Projection};
use super::{PRESSURE, Problem, continuity, momentum};
use crate::case::settings::Blocks;
use crate::fem::{Entry, Operators};
use crate::linalg::ModeMatrix;
use crate::mesh::Part;

/// The entries that link u, v, `i w` and p at two nodes, by powers of k.
type Coupling = [[[f64; 3]; 4]; 4];

fn coupling(problem: &Problem, entry: &Entry, weighted: Option<&Entry>) -> Coupling {
    let mut coupling = Coupling::default();
    for (c, row) in coupling[..PRESSURE].iter_mut().enumerate() {
        row[c] = momentum::matrix_entry(problem, entry);
        row[PRESSURE] = if c < 2 {
            [entry.gradient[c], 0.0, 0.0]
        } else {
            [0.0, -entry.mass, 0.0]
        };
    }
    // Times dt, divergence and gradient are of one size, which keeps the pivots on the diagonal.
    let scale = if problem.solver.blocks() == Blocks::Coupled {
        problem.step
    } else {
        1.0
    };
    coupling[PRESSURE] =
        continuity::matrix_entries(problem, entry, weighted).map(|entry| entry.map(|a| scale * a));
    coupling
}

/// For the unknowns `fields` at the nodes with these leading vertices, with the constraints imposed.
pub fn assemble(problem: &Problem, fields: &[usize], vertices: &[u32]) -> ModeMatrix {
    let part = Part::new(
        &problem.space.mesh,
        &problem.conditions.joined,
        vertices.to_vec(),
    );
    let operators = Operators::new(&problem.space.mesh, &part);
    let weighted = problem.pspg_entries(&part, &operators);
    let projection = |node: usize| problem.constraints.at_vertex(part.vertices[node]);
    let mut matrix = ModeMatrix::empty();
    let mut couplings = Vec::new();
    for node in 0..part.owned {
        couplings.clear();
        let among = operators
            .pattern
            .entries(node)
            .filter(|&(_, other)| other < part.owned);
        couplings.extend(among.map(|(position, other)| {
            let free = coupling(
                problem,
                &operators.entries[position],
                weighted.as_ref().map(|entries| &entries[position]),
            );
            (
                other,
                constrain(free, projection(node), projection(other), node == other),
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
        terms.sum::<f64>() + fixed * a[row][row][power]
    };
    [0, 1, 2, 3]
        .map(|row| [0, 1, 2, 3].map(|column| [0, 1, 2].map(|power| entry(row, column, power))))
}
