//! A boundary group as a body: the force of the fluid on each half of each of its edges.

use crate::case::settings::ConditionKind;
use crate::flow::{Flow, PRESSURE, Problem};
use crate::mesh::Point;
use std::collections::HashMap;
use std::mem::discriminant;

pub struct Surface {
    pub name: String,
    /// Those at owned nodes.
    pub pieces: Vec<Piece>,
}

/// The half of an edge next to one of its ends.
pub struct Piece {
    /// An index into the problem's sides.
    pub side: usize,
    pub end: usize,
    pub vertex: u32,
    /// Its share of the node's reaction: by length, among the edges there with its kind of
    /// condition. So an inlet takes none of a wall's friction, and two walls' forces add up.
    share: f64,
}

/// Per unit of span, averaged along z, at the middle of the last step.
pub struct Load {
    pub pressure: Point,
    pub viscous: [f64; 3],
}

impl Surface {
    pub fn new(problem: &Problem, name: &str) -> Result<Self, String> {
        let Problem {
            space,
            conditions,
            sides,
            ..
        } = problem;
        let group = space.mesh.boundary_group(name)?;
        if group
            .edges
            .iter()
            .any(|&edge| conditions.kind(edge) == ConditionKind::Periodic)
        {
            return Err(format!(
                "`{name}` is periodic and bears no force; leave it out"
            ));
        }
        let key = |node: usize, edge: usize| (node, discriminant(&conditions.kind(edge)));
        let mut length_at: HashMap<_, f64> = HashMap::new();
        for side in sides {
            for node in side.nodes {
                *length_at.entry(key(node, side.edge)).or_default() += side.length;
            }
        }
        let mut pieces = Vec::new();
        for (index, side) in sides
            .iter()
            .enumerate()
            .filter(|(_, side)| group.edges.binary_search(&side.edge).is_ok())
        {
            for end in (0..2).filter(|&end| side.nodes[end] < space.part.owned) {
                let share = side.length / length_at[&key(side.nodes[end], side.edge)];
                pieces.push(Piece {
                    side: index,
                    end,
                    vertex: space.mesh.boundary[side.edge].ends[end],
                    share,
                });
            }
        }
        Ok(Self {
            name: name.to_owned(),
            pieces,
        })
    }
}

impl Piece {
    pub fn load(&self, flow: &Flow) -> Load {
        let side = &flow.problem.sides[self.side];
        let (values, change) = (&flow.state.values, &flow.state.change);
        let pressure =
            side.moments(side.nodes.map(|node| values[PRESSURE].mode(node, 0)))[self.end].re;

        // The reaction is nu (grad u) n. The stress has nu (grad u)^T n too, which continuity
        // reduces to derivatives along the edge. It is zero on a wall at rest.
        let middle = |c: usize, node| values[c].mean(node) - 0.5 * change[c].mean(node);
        let [du, dv] = [0, 1].map(|c| middle(c, side.nodes[1]) - middle(c, side.nodes[0]));
        let transposed = [-dv, du, 0.0].map(|part| -0.5 * flow.problem.viscosity * part);

        let reaction = flow.reaction(side.nodes[self.end]);
        Load {
            pressure: side.normal.map(|normal| normal * pressure),
            viscous: [0, 1, 2].map(|c| transposed[c] - self.share * reaction[c]),
        }
    }
}
