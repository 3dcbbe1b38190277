//! Meshes of bodies in a box, for a stream along x: layers at the walls, and fine triangles in the wakes.
//!
//! Nothing here is random or depends on threads, so one layout always gives one mesh.

mod clearance;
mod front;
mod layers;
pub mod outline;
mod sizes;
mod smooth;
#[cfg(test)]
mod tests;
mod wall;

use super::raw::{Cell, Edge, RawMesh, Set};
use super::{Mesh, Point, distance};
use clearance::Surroundings;
use front::Triangulation;
use sizes::Sizes;
use wall::{Sample, Wall, divide};

/// The box's groups, anticlockwise.
pub const SIDES: [&str; 4] = ["bottom", "right", "top", "left"];

pub struct Layout {
    /// The lower left and the upper right corner.
    pub corners: [Point; 2],
    /// In the order of [`SIDES`].
    pub sides: [Side; 4],
    pub bodies: Vec<Body>,
    /// The viscosity over the stream's speed.
    pub viscous_length: f64,
    /// Divides every size.
    pub resolution: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Plain,
    /// Gets fine cells.
    Wall,
    /// Gets the nodes of the opposite side.
    Periodic,
}

pub struct Body {
    pub name: String,
    /// Clockwise, so that the fluid is on the left. What lies below the box is cut off.
    pub outline: Vec<Point>,
}

/// A body, and what is wrong with it.
pub type Fault = (usize, String);

/// A layout that has passed its checks, with the sizes of its cells.
pub struct Design<'a> {
    layout: &'a Layout,
    walls: Vec<Wall>,
    sizes: Sizes,
}

/// The nodes and edges that the triangles must have.
#[derive(Default)]
struct Skeleton {
    points: Vec<Point>,
    /// With the fluid on the left.
    groups: Vec<Set<Edge>>,
    /// Those of the layers.
    inner_edges: Vec<Edge>,
}

impl Skeleton {
    fn add(&mut self, point: Point) -> u32 {
        self.points.push(point);
        self.points.len() as u32 - 1
    }

    fn add_group(&mut self, name: &str, members: Vec<Edge>) {
        self.groups.push(Set {
            name: name.into(),
            number: Some(self.groups.len() as i64 + 1),
            members,
        });
    }
}

fn chain(vertices: &[u32]) -> Vec<Edge> {
    vertices.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}

impl<'a> Design<'a> {
    pub fn new(layout: &'a Layout) -> Result<Self, Fault> {
        let walls = Wall::all(layout)?;
        let sizes = Sizes::new(layout, &walls);
        Ok(Self {
            layout,
            walls,
            sizes,
        })
    }

    /// To some 20 %, and at once. Past `most`, it stops counting.
    pub fn expected_nodes(&self, most: usize) -> usize {
        self.sizes.expected_nodes(most)
    }

    pub fn mesh(&self) -> Result<Mesh, String> {
        let (mut skeleton, layout) = (Skeleton::default(), self.layout);
        let surroundings = Surroundings::new(&self.walls);
        let mut feet = Vec::new();
        for (wall, body) in self.walls.iter().zip(&layout.bodies) {
            let columns = layers::grow(wall, layout, (&self.sizes, &surroundings), &mut skeleton);
            let mut vertices: Vec<u32> = columns.iter().map(|column| column[0]).collect();
            if wall.is_closed {
                vertices.push(vertices[0]);
            } else {
                let front = columns[0].iter().rev().copied().collect();
                feet.push([front, columns[columns.len() - 1].clone()]);
            }
            skeleton.add_group(&body.name, chain(&vertices));
        }
        self.add_box(feet, &mut skeleton);

        let mut triangulation = Triangulation::new(&skeleton)?;
        triangulation.fill(&self.sizes);
        let (points, triangles) = smooth::smooth(triangulation, &skeleton, &self.sizes)?;
        RawMesh {
            points: points.into_iter().map(|[x, y]| [x, y, 0.0]).collect(),
            cells: triangles.into_iter().map(Cell::Triangle).collect(),
            groups: skeleton.groups,
            ..RawMesh::default()
        }
        .assemble(&[])
    }

    /// `feet` hold the vertices that each half-body has on the bottom, in front and behind, by x.
    fn add_box(&self, mut feet: Vec<[Vec<u32>; 2]>, skeleton: &mut Skeleton) {
        let [low, high] = self.layout.corners;
        let corners = [low, [high[0], low[1]], high, [low[0], high[1]]].map(|at| skeleton.add(at));
        let x = |[front, _]: &[Vec<u32>; 2]| skeleton.points[front[0] as usize][0];
        feet.sort_by(|a, b| x(a).total_cmp(&x(b)));
        let mut ends: Vec<Vec<u32>> = vec![vec![corners[0]]];
        ends.extend(feet.into_iter().flatten().chain([vec![corners[1]]]));
        let mut bottom = Vec::new();
        for [before, after] in ends.as_chunks().0 {
            let gap = self.line([before[before.len() - 1], after[0]], None, skeleton);
            bottom.extend(
                [before, &gap, after]
                    .into_iter()
                    .flat_map(|part| chain(part)),
            );
        }
        let mut sides = vec![bottom];
        for side in 1..4 {
            let is_copy = side > 1 && self.layout.sides[side] == Side::Periodic;
            let ends = [corners[side], corners[(side + 1) % 4]];
            let line = self.line(ends, is_copy.then(|| &*sides[side - 2]), skeleton);
            sides.push(chain(&line));
        }
        for (name, edges) in SIDES.into_iter().zip(sides) {
            skeleton.add_group(name, edges);
        }
    }

    /// The vertices from one to another along x or y, or else those across from the `opposite` side's.
    fn line(&self, ends: [u32; 2], opposite: Option<&[Edge]>, skeleton: &mut Skeleton) -> Vec<u32> {
        let [from, to] = ends.map(|vertex| skeleton.points[vertex as usize]);
        let (axis, length) = (usize::from(from[0] == to[0]), distance(from, to));
        let at = |coordinate: f64| {
            if axis == 0 {
                [coordinate, from[1]]
            } else {
                [from[0], coordinate]
            }
        };
        let inner: Vec<Point> = match opposite {
            Some(edges) => edges[1..]
                .iter()
                .rev()
                .map(|edge| at(skeleton.points[edge[0] as usize][axis]))
                .collect(),
            None => {
                let (mut samples, mut walked) = (Vec::new(), 0.0);
                while walked < length {
                    let point = at(from[axis] + walked.copysign(to[axis] - from[axis]));
                    let size = self.sizes.at(point);
                    samples.push(Sample { point, size });
                    walked += size / 4.0;
                }
                samples.push(Sample {
                    point: to,
                    size: self.sizes.at(to),
                });
                divide(&samples, 1.0)[1..]
                    .iter()
                    .map(|node| node.point)
                    .collect()
            }
        };
        let inner = inner.into_iter().map(|point| skeleton.add(point));
        [ends[0]]
            .into_iter()
            .chain(inner)
            .chain([ends[1]])
            .collect()
    }
}
