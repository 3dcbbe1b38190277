//! Van Driest's wall damping of the filter width, `1 - exp(-y+ / 25)`, with the wall shear stress of the
//! nearest wall edge, averaged along z.

use crate::fem::Space;
use crate::flow::boundary::Boundaries;
use crate::flow::forces::BoundaryResidual;
use crate::mesh::{centroid, distance};
use crate::parallel::{Communicator, Reduction};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};

/// Van Driest's constant A+, in wall units.
const DAMPING_LENGTH: f64 = 25.0;

pub struct VanDriestDamping {
    viscosity: f64,
    /// For each triangle of the local mesh.
    nearest: Vec<NearestWall>,
    ends: Vec<WallEnd>,
    /// The wall shear stress on each wall edge of the whole mesh.
    stresses: Vec<f64>,
}

struct NearestWall {
    /// An index into `stresses`.
    wall_edge: usize,
    distance: f64,
}

/// An owned end of a wall edge.
struct WallEnd {
    /// An index into `stresses`.
    wall_edge: usize,
    node: usize,
    /// The integral of the node's basis function along all walls.
    area: f64,
}

impl VanDriestDamping {
    /// `None` without walls.
    pub fn new(space: &Space, boundaries: &Boundaries, viscosity: f64) -> Option<Self> {
        let Space { mesh, local, .. } = space;
        let walls: Vec<usize> = boundaries
            .conditions
            .edges(|condition| condition.is_wall())
            .collect();
        let segment = |(index, &edge)| {
            GeomWithData::new(Line::new(mesh.ends(edge)[0], mesh.ends(edge)[1]), index)
        };
        let segments = RTree::bulk_load(walls.iter().enumerate().map(segment).collect());
        let nearest = |&triangle: &u32| {
            let point = centroid(&mesh.corners(triangle as usize));
            let segment = segments.nearest_neighbor(&point)?;
            Some(NearestWall {
                wall_edge: segment.data,
                distance: distance(point, segment.geom().nearest_point(&point)),
            })
        };
        let mut ends = Vec::new();
        let mut areas = vec![0.0; local.nodes()];
        for side in &boundaries.sides {
            if let Ok(wall_edge) = walls.binary_search(&side.edge) {
                for (node, integral) in side.owned_basis_integrals(local.owned) {
                    areas[node] += integral;
                    ends.push((wall_edge, node));
                }
            }
        }
        Some(Self {
            viscosity,
            nearest: local.triangles.iter().map(nearest).collect::<Option<_>>()?,
            ends: ends
                .into_iter()
                .map(|(wall_edge, node)| WallEnd {
                    wall_edge,
                    node,
                    area: areas[node],
                })
                .collect(),
            stresses: vec![0.0; walls.len()],
        })
    }

    /// The damping factor of each triangle of the local mesh. Collective.
    pub fn factors(
        &mut self,
        comm: &Communicator,
        residual: &BoundaryResidual,
    ) -> impl Iterator<Item = f64> {
        self.stresses.fill(0.0);
        for end in &self.ends {
            let [x, y, z] = residual.at(end.node, 0).map(|component| component.re);
            self.stresses[end.wall_edge] += 0.5 * x.hypot(y).hypot(z) / end.area;
        }
        comm.all_reduce(Reduction::Sum, &mut self.stresses);
        self.nearest.iter().map(|nearest| {
            let y_plus =
                nearest.distance * self.stresses[nearest.wall_edge].sqrt() / self.viscosity;
            1.0 - (-y_plus / DAMPING_LENGTH).exp()
        })
    }
}
