//! Constrained Delaunay triangulation, by the `spade` crate.

use crate::mesh::Point;
use crate::mesh::raw::Edge;
use spade::handles::{FixedVertexHandle, VertexHandle};
use spade::{CdtEdge, ConstrainedDelaunayTriangulation, Point2, Triangulation as _};

pub type Delaunay = ConstrainedDelaunayTriangulation<Point2<f64>>;
pub type Vertex<'a> = VertexHandle<'a, Point2<f64>, (), CdtEdge<()>>;

/// Triangulates `points` with `edges` as constraints. The error is a point near which two edges
/// cross or two points coincide.
pub fn constrained_delaunay(
    points: &[Point],
    edges: impl Iterator<Item = Edge>,
) -> Result<Delaunay, Point> {
    let vertices = points
        .iter()
        .map(|&point| spade::mitigate_underflow(point.into()))
        .collect();
    let mut delaunay = Delaunay::bulk_load_cdt(vertices, Vec::new()).map_err(|_| points[0])?;
    if delaunay.num_vertices() < points.len() {
        let displaced = delaunay
            .vertices()
            .zip(points)
            .find(|(vertex, at)| coordinates(*vertex) != **at);
        return Err(displaced.map_or(points[points.len() - 1], |(_, &at)| at));
    }
    for edge in edges {
        let [from, to] = edge.map(handle);
        if delaunay.try_add_constraint(from, to).len() != 1 {
            return Err(points[edge[0] as usize]);
        }
    }
    Ok(delaunay)
}

/// The triangulation's handle of the vertex with this index.
pub fn handle(vertex: u32) -> FixedVertexHandle {
    FixedVertexHandle::from_index(vertex as usize)
}

pub fn coordinates(vertex: Vertex) -> Point {
    vertex.position().into()
}
