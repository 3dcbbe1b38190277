//! The mesh generator for bodies in a box, in a stream along x. Its stages are:
//!
//! 1. `wall`: the wetted outline of each body, and the spacing of nodes along it.
//! 2. `size_field`: the target edge length, which is small near walls and in wakes.
//! 3. `boundary_layers`: structured layers extruded from the walls. With the box's sides, they form
//!    the planar straight-line graph (`pslg`) that the mesh must contain.
//! 4. `delaunay`: the constrained Delaunay triangulation of that graph.
//! 5. `advancing_front`: frontal Delaunay insertion of the interior nodes.
//! 6. `smoothing`: weighted Laplacian smoothing of the interior nodes.
//!
//! Nothing here is random or depends on threads, so the same input always gives the same mesh.

mod advancing_front;
mod body_scales;
mod boundary_layers;
mod clearance;
mod delaunay;
mod input;
pub mod outline;
pub mod outline_file;
mod pslg;
mod size_field;
mod smoothing;
#[cfg(test)]
mod tests;
mod wall;

pub use input::{Body, MesherInput, SIDE_NAMES, SideKind};

use super::raw::{Cell, Edge, RawMesh};
use super::{Mesh, Point, distance};
use advancing_front::Triangulation;
use input::BodyError;
use pslg::{Pslg, polyline_edges};
use size_field::SizeField;
use wall::{Sample, Wall, equidistribute};

/// Where a body that the bottom of the box cuts meets the bottom: the boundary-layer vertices on the
/// bottom upstream and downstream of the body, each by ascending x.
struct Footprint {
    upstream: Vec<u32>,
    downstream: Vec<u32>,
}

/// The mesh generator for one checked input, with its walls and its size field.
pub struct Mesher<'a> {
    input: &'a MesherInput,
    walls: Vec<Wall>,
    size_field: SizeField,
}

impl<'a> Mesher<'a> {
    /// Checks that the bodies fit in the box and do not touch, and sets up the size field.
    pub fn new(input: &'a MesherInput) -> Result<Self, BodyError> {
        let walls = Wall::of_bodies(input)?;
        let size_field = SizeField::new(input, &walls);
        Ok(Self {
            input,
            walls,
            size_field,
        })
    }

    /// Estimates the number of nodes to about 20 %, without meshing. Counting stops above `limit`.
    pub fn estimate_nodes(&self, limit: usize) -> usize {
        self.size_field.estimate_nodes(limit)
    }

    /// Generates the mesh.
    pub fn mesh(&self) -> Result<Mesh, String> {
        let mut pslg = Pslg::default();
        let input = self.input;
        let wall_distance = Wall::distance_to(&self.walls);
        let mut footprints = Vec::new();
        for (wall, body) in self.walls.iter().zip(&input.bodies) {
            let columns =
                boundary_layers::extrude(wall, input, &self.size_field, &wall_distance, &mut pslg);
            let mut vertices: Vec<u32> = columns.iter().map(|column| column[0]).collect();
            if wall.is_closed {
                vertices.push(vertices[0]);
            } else {
                footprints.push(Footprint {
                    upstream: columns[0].iter().rev().copied().collect(),
                    downstream: columns[columns.len() - 1].clone(),
                });
            }
            pslg.add_group(&body.name, polyline_edges(&vertices));
        }
        self.add_box(footprints, &mut pslg);

        let mut triangulation = Triangulation::new(&pslg)?;
        triangulation.insert_interior_nodes(&self.size_field);
        let (points, triangles) = smoothing::smooth(triangulation, &pslg, &self.size_field)?;
        RawMesh {
            points: points.into_iter().map(|[x, y]| [x, y, 0.0]).collect(),
            cells: triangles.into_iter().map(Cell::Triangle).collect(),
            groups: pslg.groups,
            ..RawMesh::default()
        }
        .assemble(&[])
    }

    /// Adds the four sides of the box to the PSLG. The bottom leaves out the bodies that it cuts.
    fn add_box(&self, mut footprints: Vec<Footprint>, pslg: &mut Pslg) {
        let [low, high] = self.input.corners;
        let corners =
            [low, [high[0], low[1]], high, [low[0], high[1]]].map(|at| pslg.add_point(at));
        let x = |footprint: &Footprint| pslg.points[footprint.upstream[0] as usize][0];
        footprints.sort_by(|a, b| x(a).total_cmp(&x(b)));
        // The runs of vertices that the bottom already has, in pairs with a gap between them to fill.
        let mut runs = vec![vec![corners[0]]];
        for footprint in footprints {
            runs.extend([footprint.upstream, footprint.downstream]);
        }
        runs.push(vec![corners[1]]);
        let mut bottom = Vec::new();
        for [before, after] in runs.as_chunks().0 {
            let gap = self.discretise_line([before[before.len() - 1], after[0]], None, pslg);
            bottom.extend(
                [before, &gap, after]
                    .into_iter()
                    .flat_map(|part| polyline_edges(part)),
            );
        }
        let mut sides = vec![bottom];
        for side in 1..4 {
            let is_periodic_image = side > 1 && self.input.sides[side] == SideKind::Periodic;
            let ends = [corners[side], corners[(side + 1) % 4]];
            let line =
                self.discretise_line(ends, is_periodic_image.then(|| &*sides[side - 2]), pslg);
            sides.push(polyline_edges(&line));
        }
        for (name, edges) in SIDE_NAMES.into_iter().zip(sides) {
            pslg.add_group(name, edges);
        }
    }

    /// Adds vertices between `ends`, on a line parallel to x or y, and returns them with both ends.
    /// They follow the size field, or are the periodic images of the `opposite` side's vertices.
    fn discretise_line(
        &self,
        ends: [u32; 2],
        opposite: Option<&[Edge]>,
        pslg: &mut Pslg,
    ) -> Vec<u32> {
        let [from, to] = ends.map(|vertex| pslg.points[vertex as usize]);
        let axis = usize::from(from[0] == to[0]);
        let length = distance(from, to);
        let at = |coordinate: f64| {
            if axis == 0 {
                [coordinate, from[1]]
            } else {
                [from[0], coordinate]
            }
        };
        let interior: Vec<Point> = match opposite {
            Some(edges) => edges[1..]
                .iter()
                .rev()
                .map(|edge| at(pslg.points[edge[0] as usize][axis]))
                .collect(),
            None => {
                let mut samples = Vec::new();
                let mut arc_length = 0.0;
                while arc_length < length {
                    let point = at(from[axis] + arc_length.copysign(to[axis] - from[axis]));
                    let size = self.size_field.at(point);
                    samples.push(Sample { point, size });
                    arc_length += size / 4.0;
                }
                samples.push(Sample {
                    point: to,
                    size: self.size_field.at(to),
                });
                equidistribute(&samples, 1.0)[1..]
                    .iter()
                    .map(|node| node.point)
                    .collect()
            }
        };
        let interior = interior.into_iter().map(|point| pslg.add_point(point));
        [ends[0]]
            .into_iter()
            .chain(interior)
            .chain([ends[1]])
            .collect()
    }
}
