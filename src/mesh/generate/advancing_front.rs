//! Advancing-front point insertion, by the frontal Delaunay method of Rebay (1993): each new node
//! forms a triangle of the target size on an edge of the front, which bounds the accepted triangles.

use super::delaunay::{Delaunay, Vertex, constrained_delaunay, coordinates, handle};
use super::pslg::Pslg;
use crate::error::format_point;
use crate::mesh::raw::{Edge, sorted};
use crate::mesh::{Point, centroid, distance};
use spade::{Point2, PositionInTriangulation, Triangulation as _};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

/// A triangle is accepted if its circumradius is at most this multiple of the target circumradius.
const MAX_RADIUS_RATIO: f64 = 1.35;
/// The least distance from a new node to any other, in units of the local target size.
const MIN_NODE_DISTANCE: f64 = 0.65;

/// A constrained Delaunay triangulation of the convex hull, with the edges that bound the fluid in
/// it.
pub struct Triangulation {
    delaunay: Delaunay,
    /// The boundary edges, each directed with the fluid on its left.
    boundary: Vec<Edge>,
}

impl Triangulation {
    /// Triangulates the PSLG's points, with its edges as constraints.
    pub fn new(pslg: &Pslg) -> Result<Self, String> {
        let boundary: Vec<Edge> = pslg.boundary_edges().collect();
        let mut delaunay =
            constrained_delaunay(&pslg.points, boundary.iter().copied()).map_err(|at| {
                format!(
                    "near {} a body or a gap is thinner than its cells allow; raise mesh.resolution",
                    format_point(&at)
                )
            })?;
        for edge in &pslg.layer_edges {
            // A boundary-layer edge that would cross another constraint is left out.
            delaunay.try_add_constraint(handle(edge[0]), handle(edge[1]));
        }
        Ok(Self { delaunay, boundary })
    }

    pub fn points(&self) -> Vec<Point> {
        self.delaunay.vertices().map(coordinates).collect()
    }

    /// The triangle on the left of an edge, anticlockwise from the edge's ends, if the edge still
    /// exists.
    fn triangle_left_of(&self, [from, to]: Edge) -> Option<[u32; 3]> {
        let edge = self
            .delaunay
            .get_edge_from_neighbors(handle(from), handle(to))?;
        Some([from, to, edge.opposite_vertex()?.index() as u32])
    }

    /// Advances a front from the boundary across the fluid, shortest edge first. `visit` returns
    /// true to accept a triangle, or false if it replaced the triangle by inserting a node.
    fn advance_front(&mut self, mut visit: impl FnMut(&mut Self, [u32; 3]) -> bool) {
        let priority = |this: &Self, edge: Edge| {
            let [from, to] = edge.map(|end| coordinates(this.delaunay.vertex(handle(end))));
            // Only the leading bits of the length count, so that round-off does not order equal edges.
            Reverse((distance(from, to).to_bits() >> 32, edge))
        };
        let boundary: HashSet<Edge> = self.boundary.iter().copied().collect();
        let mut accepted = HashSet::new();
        let mut front: BinaryHeap<_> = self
            .boundary
            .iter()
            .map(|&edge| priority(self, edge))
            .collect();
        while let Some(Reverse((_, edge))) = front.pop() {
            let Some([a, b, c]) = self
                .triangle_left_of(edge)
                .filter(|&corners| !accepted.contains(&sorted(corners)))
            else {
                continue;
            };
            if visit(self, [a, b, c]) {
                accepted.insert(sorted([a, b, c]));
                let inner = [[b, c], [c, a]]
                    .into_iter()
                    .filter(|side| !boundary.contains(side));
                front.extend(inner.map(|[from, to]| priority(self, [to, from])));
            } else {
                front.push(priority(self, edge));
            }
        }
    }

    /// Inserts nodes until every triangle of the fluid has the target size, or has no room for a
    /// node.
    pub fn insert_interior_nodes(&mut self, size_at: &impl Fn(Point) -> f64) {
        self.advance_front(|this, corners| {
            let node = this.new_node(corners, size_at);
            node.is_none_or(|node| {
                this.delaunay
                    .insert_with_hint(node, handle(corners[0]))
                    .is_err()
            })
        });
    }

    /// The triangles of the fluid, without those inside the bodies.
    pub fn triangles(&mut self) -> Vec<[u32; 3]> {
        let mut triangles = Vec::new();
        self.advance_front(|_, corners| {
            triangles.push(corners);
            true
        });
        triangles
    }

    /// The node to insert above the first side of a triangle, if the triangle is too large and
    /// there is room.
    fn new_node(&self, corners: [u32; 3], size_at: &impl Fn(Point) -> f64) -> Option<Point2<f64>> {
        let [a, b, c] = corners.map(|vertex| coordinates(self.delaunay.vertex(handle(vertex))));
        let midpoint = centroid(&[a, b]);
        let half_base = distance(a, b) / 2.0;
        let normal = [
            (a[1] - b[1]) / (2.0 * half_base),
            (b[0] - a[0]) / (2.0 * half_base),
        ];
        let above = |height: f64| [0, 1].map(|axis| midpoint[axis] + height * normal[axis]);
        let apex_height = normal[0] * (c[0] - midpoint[0]) + normal[1] * (c[1] - midpoint[1]);
        let circumcentre_height =
            (distance(c, midpoint).powi(2) - half_base * half_base) / (2.0 * apex_height);
        let size = size_at(above(half_base));
        let target_radius = size / 3_f64.sqrt();
        if circumcentre_height <= 0.0
            || half_base.hypot(circumcentre_height) <= MAX_RADIUS_RATIO * target_radius
        {
            return None;
        }
        // The node goes no further than the circumcentre, since the circumcircle holds no other node.
        let radius = target_radius.max(half_base);
        let node = above(
            (radius + (radius * radius - half_base * half_base).sqrt()).min(circumcentre_height),
        );
        let start = centroid(&[a, b, c]).into();
        let position = spade::mitigate_underflow(node.into());
        let near: Vec<Vertex> = match self.delaunay.locate_with_hint(position, handle(corners[0])) {
            PositionInTriangulation::OnFace(face) => self.delaunay.face(face).vertices().into(),
            PositionInTriangulation::OnEdge(edge) => {
                self.delaunay.directed_edge(edge).vertices().into()
            }
            _ => return None,
        };
        let mut neighbours = near
            .iter()
            .flat_map(|vertex| vertex.out_edges())
            .map(|edge| coordinates(edge.to()));
        let has_room = neighbours.all(|other| distance(other, node) > MIN_NODE_DISTANCE * size);
        (has_room && !self.delaunay.intersects_constraint(start, position)).then_some(position)
    }
}
