//! A group of boundary edges as the surface of a body, and the integral of the fluid's stress over it.

use super::BoundaryResidual;
use crate::fem::Space;
use crate::flow::boundary::Boundaries;
use crate::flow::setup::Discretisation;
use crate::flow::state::{PRESSURE, State};
use crate::fourier::Complex;
use crate::mesh::Point;
use std::collections::HashMap;

#[derive(Clone)]
pub struct Surface {
    /// The name of its group in the mesh.
    pub name: String,
    /// The halves of its edges that end at an owned node.
    pub half_edges: Vec<HalfEdge>,
}

/// The half of a boundary edge that is next to one of its ends.
#[derive(Clone)]
pub struct HalfEdge {
    /// An index into [`Boundaries::sides`].
    pub side: usize,
    /// Which end of that side: 0 or 1.
    pub end: usize,
    pub vertex: u32,
    /// Its fraction of the node's momentum residual: by length, among the edges there with its kind of
    /// condition. So an inlet takes none of a wall's friction, and the forces on two walls add up.
    residual_fraction: f64,
}

/// One mode of the force on a half edge, per unit of span or of angle.
#[derive(Default)]
pub struct Load {
    pub pressure: [Complex; 3],
    pub viscous: [Complex; 3],
}

/// A force and its moment, with Cartesian components along the mesh's axes.
#[derive(Clone, Copy, Default)]
pub struct Resultant {
    pub force: [f64; 3],
    pub moment: [f64; 3],
}

/// The pressure's and the viscous stress's resultants on a surface, per unit of span or of angle.
#[derive(Default)]
pub struct BoundaryForce {
    pub pressure: Resultant,
    pub viscous: Resultant,
}

impl Surface {
    /// The error says why the group `name` cannot bear a force.
    pub fn new(space: &Space, boundaries: &Boundaries, name: &str) -> Result<Self, String> {
        let Boundaries {
            conditions, sides, ..
        } = boundaries;
        let group = space.mesh.boundary_group(name)?;
        if !group
            .edges
            .iter()
            .all(|&edge| conditions.on_edge(edge).is_physical())
        {
            return Err(format!(
                "`{name}` is periodic or the axis, and bears no force; leave it out"
            ));
        }
        let node_and_kind = |node: usize, edge: usize| (node, conditions.on_edge(edge).kind());
        let mut length_at: HashMap<_, f64> = HashMap::new();
        for side in sides {
            for (node, length) in side.nodes.into_iter().zip(side.basis_integrals()) {
                *length_at.entry(node_and_kind(node, side.edge)).or_default() += length;
            }
        }
        let mut half_edges = Vec::new();
        for (index, side) in sides.iter().enumerate() {
            if group.edges.binary_search(&side.edge).is_err() {
                continue;
            }
            for end in (0..2).filter(|&end| side.nodes[end] < space.local.owned) {
                half_edges.push(HalfEdge {
                    side: index,
                    end,
                    vertex: space.mesh.boundary[side.edge].ends[end],
                    residual_fraction: side.basis_integrals()[end]
                        / length_at[&node_and_kind(side.nodes[end], side.edge)],
                });
            }
        }
        Ok(Self {
            name: name.to_owned(),
            half_edges,
        })
    }
}

/// The fluid's stress on the boundary in the middle of the last step.
#[derive(Clone, Copy)]
pub struct BoundaryStress<'a> {
    pub discretisation: &'a Discretisation,
    pub boundaries: &'a Boundaries,
    pub viscosity: f64,
    pub state: &'a State,
    pub residual: &'a BoundaryResidual,
}

impl BoundaryStress<'_> {
    /// This rank's contribution to the force on a surface, and to its moment about `centre`. The sum over
    /// all ranks is the whole.
    pub fn local_force(self, surface: &Surface, centre: Point) -> BoundaryForce {
        let mesh = &self.discretisation.space.mesh;
        let mut total = BoundaryForce::default();
        for half_edge in &surface.half_edges {
            let point = mesh.points[half_edge.vertex as usize];
            let mean = self.load(half_edge, 0);
            let first = if self.residual.has_lateral_mode {
                self.load(half_edge, 1)
            } else {
                Load::default()
            };
            let resultant = |mean, first| {
                if mesh.is_cylindrical {
                    cylindrical_resultant(point, centre, mean, first)
                } else {
                    cartesian_resultant(point, centre, mean)
                }
            };
            total.pressure.add(resultant(mean.pressure, first.pressure));
            total.viscous.add(resultant(mean.viscous, first.viscous));
        }
        total
    }

    /// One of the modes that the boundary residual keeps of the force on a half edge.
    pub fn load(self, half_edge: &HalfEdge, mode: usize) -> Load {
        let State {
            values, increments, ..
        } = self.state;
        let span = &self.discretisation.span;
        let side = &self.boundaries.sides[half_edge.side];
        let [nx, ny] = side.normal;
        let pressure = side.load_vector(side.nodes.map(|node| values[PRESSURE].mode(node, mode)))
            [half_edge.end];

        // The residual is `nu (grad u) n`. The stress has `nu (grad u)^T n` too, which is zero on a wall at rest.
        let velocity = |node| {
            [0, 1, 2].map(|c| values[c].mode(node, mode) - 0.5 * increments[c].mode(node, mode))
        };
        let ends = side.nodes.map(velocity);
        let [x, y] = side.transposed_gradient(ends);
        let transposed = if span.is_cylindrical {
            let [u, v, w] = side.integral_over_radius(half_edge.end, ends);
            let ik = Complex::new(0.0, span.wavenumbers()[mode]);
            let hoop_strain = v + ik * w;
            [
                x - nx * hoop_strain,
                y - ny * hoop_strain,
                ik * side.normal_component([u, v]) - ny * w,
            ]
        } else {
            [x, y, Complex::ZERO]
        };
        let residual = self.residual.at(side.nodes[half_edge.end], mode);
        Load {
            pressure: [nx * pressure, ny * pressure, Complex::ZERO],
            viscous: [0, 1, 2].map(|c| {
                -self.viscosity * transposed[c] - half_edge.residual_fraction * residual[c]
            }),
        }
    }
}

impl Resultant {
    fn add(&mut self, other: Self) {
        for c in 0..3 {
            self.force[c] += other.force[c];
            self.moment[c] += other.moment[c];
        }
    }
}

/// The mean along the span of a load at a point, from its mode 0.
fn cartesian_resultant([x, y]: Point, centre: Point, mean: [Complex; 3]) -> Resultant {
    let force = mean.map(|component| component.re);
    Resultant {
        force,
        moment: [
            0.0,
            0.0,
            (x - centre[0]) * force[1] - (y - centre[1]) * force[0],
        ],
    }
}

/// The mean over the angle of a load on the circle through a point, from its wavenumbers 0 and 1.
fn cylindrical_resultant(
    [x, radius]: Point,
    centre: Point,
    mean: [Complex; 3],
    first: [Complex; 3],
) -> Resultant {
    let arm = x - centre[0];
    let force = [
        mean[0].re,
        first[1].re + first[2].im,
        first[2].re - first[1].im,
    ];
    let moment = [
        radius * mean[2].re - centre[1] * force[2],
        -radius * first[0].im - arm * force[2],
        arm * force[1] - radius * first[0].re + centre[1] * force[0],
    ];
    Resultant { force, moment }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::setup::cross;
    use std::f64::consts::TAU;

    #[test]
    fn the_cylindrical_resultant_equals_quadrature_around_the_circle() {
        const POINTS: u32 = 12;
        let [x, radius] = [0.7, 1.3];
        let centre = [0.2, -0.4];
        let mean = [0.5, -1.0, 2.0].map(Complex::from);
        let first = [
            Complex::new(0.3, -0.8),
            Complex::new(1.1, 0.6),
            Complex::new(-0.2, 0.9),
        ];
        let mut exact = Resultant::default();
        for angle in (0..POINTS).map(|point| TAU * f64::from(point) / f64::from(POINTS)) {
            let [axial, radial, azimuthal] = [0, 1, 2]
                .map(|c| (mean[c] + 2.0 * first[c] * Complex::cis(angle)).re / f64::from(POINTS));
            let (sin, cos) = angle.sin_cos();
            let force = [
                axial,
                radial * cos - azimuthal * sin,
                radial * sin + azimuthal * cos,
            ];
            let arm = [x - centre[0], radius * cos - centre[1], radius * sin];
            exact.add(Resultant {
                force,
                moment: cross(arm, force),
            });
        }
        let found = cylindrical_resultant([x, radius], centre, mean, first);
        for c in 0..3 {
            assert!((found.force[c] - exact.force[c]).abs() < 1e-14);
            assert!((found.moment[c] - exact.moment[c]).abs() < 1e-14);
        }
    }
}
