//! The surface of a body, and the force of the fluid on each half of each of its edges.

use crate::case::settings::ConditionKind;
use crate::flow::{Flow, PRESSURE, Problem};
use crate::fourier::Complex;
use std::collections::HashMap;
use std::mem::discriminant;

/// A boundary group on which forces are integrated.
#[derive(Clone)]
pub struct Surface {
    pub name: String,
    /// The half-edges whose node this rank owns.
    pub half_edges: Vec<HalfEdge>,
}

/// The half of a boundary edge next to one of its two nodes.
#[derive(Clone)]
pub struct HalfEdge {
    /// An index into the local boundary sides.
    pub side: usize,
    /// Which end of the side, 0 or 1.
    pub end: usize,
    pub vertex: u32,
    /// The fraction of the node's boundary residual that this half-edge takes: by length, among the
    /// node's edges with the same kind of condition. So an inlet takes none of a wall's friction,
    /// and the forces on two walls add up.
    residual_fraction: f64,
}

/// One Fourier mode of the force per unit span or per radian, at the midpoint of the last time
/// step.
#[derive(Default)]
pub struct Load {
    pub pressure: [Complex; 3],
    pub viscous: [Complex; 3],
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
        if group.edges.iter().any(|&edge| {
            matches!(
                conditions.kind(edge),
                ConditionKind::Periodic | ConditionKind::Axis
            )
        }) {
            return Err(format!(
                "`{name}` is periodic or the axis, and bears no force; leave it out"
            ));
        }
        let key = |node: usize, edge: usize| (node, discriminant(&conditions.kind(edge)));
        let mut length_at: HashMap<_, f64> = HashMap::new();
        for side in sides {
            for (node, length) in side.nodes.into_iter().zip(side.shares()) {
                *length_at.entry(key(node, side.edge)).or_default() += length;
            }
        }
        let mut half_edges = Vec::new();
        for (index, side) in sides
            .iter()
            .enumerate()
            .filter(|(_, side)| group.edges.binary_search(&side.edge).is_ok())
        {
            for end in (0..2).filter(|&end| side.nodes[end] < space.local.owned) {
                let residual_fraction =
                    side.shares()[end] / length_at[&key(side.nodes[end], side.edge)];
                half_edges.push(HalfEdge {
                    side: index,
                    end,
                    vertex: space.mesh.boundary[side.edge].ends[end],
                    residual_fraction,
                });
            }
        }
        Ok(Self {
            name: name.to_owned(),
            half_edges,
        })
    }
}

impl HalfEdge {
    /// The pressure and viscous force on this half-edge in one Fourier mode.
    pub fn load(&self, flow: &Flow, mode: usize) -> Load {
        let problem = &flow.problem;
        let values = &flow.state.values;
        let increment = &flow.state.change;
        let side = &problem.sides[self.side];
        let pressure =
            side.moments(side.nodes.map(|node| values[PRESSURE].mode(node, mode)))[self.end];

        // The boundary residual gives nu (grad u) n. The viscous traction also has nu (grad u)^T n,
        // which is zero on a wall at rest.
        let ends = side.nodes.map(|node| {
            [0, 1, 2].map(|c| values[c].mode(node, mode) - 0.5 * increment[c].mode(node, mode))
        });
        let [x, y] = side.transposed_gradient(ends);
        let mut transposed = [x, y, Complex::ZERO];
        if problem.span.is_cylindrical {
            let [u, v, w] = side.over_radius(self.end, ends);
            let ik = Complex::new(0.0, problem.span.wavenumbers()[mode]);
            let [nx, ny] = side.normal;
            let hoop = v + ik * w;
            transposed = [
                transposed[0] - nx * hoop,
                transposed[1] - ny * hoop,
                ik * side.normal_part([u, v]) - ny * w,
            ];
        }
        let residual = flow.reaction.at(side.nodes[self.end], mode);
        Load {
            pressure: [
                side.normal[0] * pressure,
                side.normal[1] * pressure,
                Complex::ZERO,
            ],
            viscous: [0, 1, 2]
                .map(|c| -problem.viscosity * transposed[c] - self.residual_fraction * residual[c]),
        }
    }
}
