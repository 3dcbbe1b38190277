//! Fills the fluid with nodes by the frontal Delaunay method of Rebay (1993): each new node makes a
//! triangle of the right size on an edge of those that are done.

use super::Skeleton;
use super::sizes::Sizes;
use crate::error::place;
use crate::mesh::raw::{Edge, sorted};
use crate::mesh::{Point, centre, distance};
use spade::handles::{FixedVertexHandle, VertexHandle};
use spade::{
    CdtEdge, ConstrainedDelaunayTriangulation, Point2, PositionInTriangulation, Triangulation as _,
};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

type Delaunay = ConstrainedDelaunayTriangulation<Point2<f64>>;
type Vertex<'a> = VertexHandle<'a, Point2<f64>, (), CdtEdge<()>>;

/// A triangle is done if its circumradius is at most this many times that of the wanted one.
const WIDEST: f64 = 1.35;
/// In units of the size, a new node keeps this far from all others.
const NEAREST: f64 = 0.65;

/// Fails with a point near which the edges cross or two points coincide.
pub fn constrained(points: &[Point], edges: impl Iterator<Item = Edge>) -> Result<Delaunay, Point> {
    let vertices = points
        .iter()
        .map(|&point| spade::mitigate_underflow(point.into()))
        .collect();
    let mut delaunay = Delaunay::bulk_load_cdt(vertices, Vec::new()).map_err(|_| points[0])?;
    if delaunay.num_vertices() < points.len() {
        let moved = delaunay
            .vertices()
            .zip(points)
            .find(|(vertex, at)| point(*vertex) != **at);
        return Err(moved.map_or(points[points.len() - 1], |(_, &at)| at));
    }
    for edge in edges {
        let [from, to] = edge.map(handle);
        if delaunay.try_add_constraint(from, to).len() != 1 {
            return Err(points[edge[0] as usize]);
        }
    }
    Ok(delaunay)
}

fn handle(vertex: u32) -> FixedVertexHandle {
    FixedVertexHandle::from_index(vertex as usize)
}

fn point(vertex: Vertex) -> Point {
    vertex.position().into()
}

pub struct Triangulation {
    delaunay: Delaunay,
    /// With the fluid on the left.
    boundary: Vec<Edge>,
}

impl Triangulation {
    pub fn new(skeleton: &Skeleton) -> Result<Self, String> {
        Self::through(&skeleton.points, skeleton)
    }

    /// `points` start with the skeleton's.
    pub fn through(points: &[Point], skeleton: &Skeleton) -> Result<Self, String> {
        let boundary: Vec<Edge> = skeleton
            .groups
            .iter()
            .flat_map(|group| &group.members)
            .copied()
            .collect();
        let mut delaunay = constrained(points, boundary.iter().copied()).map_err(|at| {
            format!(
                "near {} a body is thinner than its cells allow; raise mesh.resolution",
                place(&at)
            )
        })?;
        for edge in &skeleton.inner_edges {
            // One that crosses another is not needed.
            delaunay.try_add_constraint(handle(edge[0]), handle(edge[1]));
        }
        Ok(Self { delaunay, boundary })
    }

    pub fn points(&self) -> Vec<Point> {
        self.delaunay.vertices().map(point).collect()
    }

    /// Anticlockwise from the edge's ends, if the edge still exists.
    fn left_of(&self, [from, to]: Edge) -> Option<[u32; 3]> {
        let edge = self
            .delaunay
            .get_edge_from_neighbors(handle(from), handle(to))?;
        Some([from, to, edge.opposite_vertex()?.index() as u32])
    }

    /// Spreads from the boundary across the fluid, shortest edges first. `visit` says whether a
    /// triangle stays, or has given way to others.
    fn flood(&mut self, mut visit: impl FnMut(&mut Self, [u32; 3]) -> bool) {
        let rank = |own: &Self, edge: Edge| {
            let [from, to] = edge.map(|end| point(own.delaunay.vertex(handle(end))));
            Reverse((distance(from, to).to_bits(), edge))
        };
        let (boundary, mut done): (HashSet<Edge>, _) =
            (self.boundary.iter().copied().collect(), HashSet::new());
        let mut front: BinaryHeap<_> = self.boundary.iter().map(|&edge| rank(self, edge)).collect();
        while let Some(Reverse((_, edge))) = front.pop() {
            let Some([a, b, c]) = self
                .left_of(edge)
                .filter(|&corners| !done.contains(&sorted(corners)))
            else {
                continue;
            };
            if visit(self, [a, b, c]) {
                done.insert(sorted([a, b, c]));
                let inner = [[b, c], [c, a]]
                    .into_iter()
                    .filter(|side| !boundary.contains(side));
                front.extend(inner.map(|[from, to]| rank(self, [to, from])));
            } else {
                front.push(rank(self, edge));
            }
        }
    }

    pub fn fill(&mut self, sizes: &Sizes) {
        self.flood(|own, corners| {
            let node = own.next_node(corners, sizes);
            node.is_none_or(|node| {
                own.delaunay
                    .insert_with_hint(node, handle(corners[0]))
                    .is_err()
            })
        });
    }

    /// Those of the fluid.
    pub fn triangles(&mut self) -> Vec<[u32; 3]> {
        let mut triangles = Vec::new();
        self.flood(|_, corners| {
            triangles.push(corners);
            true
        });
        triangles
    }

    /// Where to put a node above the first side of a triangle that is too large, if there is room.
    fn next_node(&self, corners: [u32; 3], sizes: &Sizes) -> Option<Point2<f64>> {
        let [a, b, c] = corners.map(|vertex| point(self.delaunay.vertex(handle(vertex))));
        let (middle, half) = (centre(&[a, b]), distance(a, b) / 2.0);
        let normal = [(a[1] - b[1]) / (2.0 * half), (b[0] - a[0]) / (2.0 * half)];
        let above = |height: f64| [0, 1].map(|axis| middle[axis] + height * normal[axis]);
        let apex_height = normal[0] * (c[0] - middle[0]) + normal[1] * (c[1] - middle[1]);
        let centre_height = (distance(c, middle).powi(2) - half * half) / (2.0 * apex_height);
        let size = sizes.at(above(half));
        let wanted = size / 3_f64.sqrt();
        if centre_height <= 0.0 || half.hypot(centre_height) <= WIDEST * wanted {
            return None;
        }
        // No further than the circumcentre, where no other node is near.
        let radius = wanted.max(half);
        let node = above((radius + (radius * radius - half * half).sqrt()).min(centre_height));
        let (start, position) = (
            centre(&[a, b, c]).into(),
            spade::mitigate_underflow(node.into()),
        );
        let near: Vec<Vertex> = match self.delaunay.locate_with_hint(position, handle(corners[0])) {
            PositionInTriangulation::OnFace(face) => self.delaunay.face(face).vertices().into(),
            PositionInTriangulation::OnEdge(edge) => {
                self.delaunay.directed_edge(edge).vertices().into()
            }
            _ => return None,
        };
        let mut around = near
            .iter()
            .flat_map(|vertex| vertex.out_edges())
            .map(|edge| point(edge.to()));
        let has_room = around.all(|other| distance(other, node) > NEAREST * size);
        (has_room && !self.delaunay.intersects_constraint(start, position)).then_some(position)
    }
}
