//! Periodic boundaries: identifies the vertices that a translation maps onto each other, so that
//! they become one node.

use super::{Group, Mesh, Point, bounds, centroid, distance, length};
use crate::error::format_point;
use crate::linalg::SparsityPattern;
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// The mismatch allowed between paired vertices, as a fraction of the shortest edge on their sides.
const TOLERANCE: f64 = 1e-4;

/// Maps each vertex to its periodic master, the lowest of the vertices identified with it. It is a
/// union-find forest whose roots are the masters.
#[derive(Clone)]
pub struct PeriodicMap {
    parent: Vec<u32>,
}

impl PeriodicMap {
    /// The map without periodicity, in which each vertex is its own master.
    pub fn identity(mesh: &Mesh) -> Self {
        Self {
            parent: (0..mesh.points.len() as u32).collect(),
        }
    }

    /// The periodic master of `vertex`, which is the vertex itself unless it is paired with a lower
    /// one.
    pub fn master(&self, mut vertex: u32) -> u32 {
        while self.parent[vertex as usize] != vertex {
            vertex = self.parent[vertex as usize];
        }
        vertex
    }

    /// Merges the sets of two vertices, with path compression.
    fn union(&mut self, a: u32, b: u32) {
        let master = self.master(a).min(self.master(b));
        for mut vertex in [a, b] {
            while vertex != master {
                vertex = std::mem::replace(&mut self.parent[vertex as usize], master);
            }
        }
    }

    /// Identifies each vertex of `first` with its translated image on `second`. If one has no
    /// image, the error message ends with `remedy`.
    pub fn pair(
        &mut self,
        mesh: &Mesh,
        [first, second]: [&Group; 2],
        remedy: &str,
    ) -> Result<(), String> {
        let point = |vertex: &u32| mesh.points[*vertex as usize];
        let mut sides = [first, second].map(|group| group_vertices(mesh, group));
        let axis = longer_axis(sides[0].iter().map(point));
        for side in &mut sides {
            side.sort_by(|a, b| point(a)[axis].total_cmp(&point(b)[axis]));
        }
        let edges = first.edges.iter().chain(&second.edges);
        let shortest = edges
            .map(|&edge| length(mesh.normal(edge)))
            .fold(f64::MAX, f64::min);
        let tolerance = TOLERANCE * shortest;
        let origin = sides
            .each_ref()
            .map(|side| bounds(side.iter().map(point))[0]);
        if distance(origin[0], origin[1]) <= tolerance {
            return Err(format!(
                "`{}` and `{}` start at the same place; pair two sides that are a translation apart",
                first.name, second.name
            ));
        }

        for (from, to) in [(0, 1), (1, 0)] {
            for vertex in &sides[from] {
                let image: Point =
                    [0, 1].map(|c| point(vertex)[c] + origin[to][c] - origin[from][c]);
                let start = sides[to].partition_point(|v| point(v)[axis] < image[axis] - tolerance);
                let partner = sides[to][start..]
                    .iter()
                    .take_while(|other| point(other)[axis] <= image[axis] + tolerance)
                    .find(|other| distance(point(other), image) <= tolerance);
                let Some(&partner) = partner else {
                    let names = [&first.name, &second.name];
                    return Err(format!(
                        "the node at {} on `{}` has no partner at {} on `{}`; {remedy}",
                        format_point(&point(vertex)),
                        names[from],
                        format_point(&image),
                        names[to]
                    ));
                };
                self.union(*vertex, partner);
            }
        }
        Ok(())
    }

    /// Pairs the boundary `edges` that the mesh file's periodic translations map onto each other,
    /// and returns the edges that were paired.
    pub fn pair_by_file_translations(&mut self, mesh: &Mesh, edges: &[usize]) -> Vec<usize> {
        let midpoints = edges
            .iter()
            .map(|&edge| GeomWithData::new(centroid(&mesh.ends(edge)), edge));
        let midpoints = RTree::bulk_load(midpoints.collect());
        let mut paired = Vec::new();
        for (shift, &edge) in mesh
            .translations
            .iter()
            .flat_map(|shift| edges.iter().map(move |edge| (shift, edge)))
        {
            let [from, to] = mesh.ends(edge).map(|[x, y]| [x + shift[0], y + shift[1]]);
            let Some(partner) = midpoints
                .nearest_neighbor(&centroid(&[from, to]))
                .map(|nearest| nearest.data)
            else {
                continue;
            };
            // The partner has the fluid on its other side, so it runs in the opposite direction.
            let [start, end] = mesh.ends(partner);
            if distance(from, end).max(distance(to, start)) <= TOLERANCE * distance(from, to) {
                let [a, b] = mesh.boundary[edge].ends;
                let [c, d] = mesh.boundary[partner].ends;
                self.union(a, d);
                self.union(b, c);
                paired.extend([edge, partner]);
            }
        }
        paired
    }

    /// The adjacency graph of the master vertices, linked where they share a triangle. The rows of
    /// other vertices are empty.
    pub fn graph(&self, mesh: &Mesh) -> SparsityPattern {
        let entries = mesh.triangles.iter().flat_map(|corners| {
            let masters = corners.map(|vertex| self.master(vertex));
            masters
                .into_iter()
                .flat_map(move |row| masters.map(|column| (row, column)))
        });
        SparsityPattern::from_entries(mesh.points.len(), entries.collect())
    }

    /// All master vertices, ascending: one for each node.
    pub fn masters(&self) -> Vec<u32> {
        (0..self.parent.len() as u32)
            .filter(|&vertex| self.master(vertex) == vertex)
            .collect()
    }

    /// A point outside the first vertex's connected component, if there is one. Periodic boundaries
    /// count as connections.
    pub fn disconnected_point(&self, mesh: &Mesh) -> Option<Point> {
        let mut components = self.clone();
        for &[a, b, c] in &mesh.triangles {
            components.union(a, b);
            components.union(a, c);
        }
        let second_root = (1..mesh.points.len()).find(|&v| components.parent[v] as usize == v);
        second_root.map(|vertex| mesh.points[vertex])
    }
}

/// The distinct vertices of a group's edges, ascending.
fn group_vertices(mesh: &Mesh, group: &Group) -> Vec<u32> {
    let ends = group
        .edges
        .iter()
        .flat_map(|&edge| mesh.boundary[edge].ends);
    let mut vertices: Vec<u32> = ends.collect();
    vertices.sort_unstable();
    vertices.dedup();
    vertices
}

/// The axis, 0 for x or 1 for y, along which the bounding box of `points` is longer.
fn longer_axis(points: impl IntoIterator<Item = Point>) -> usize {
    let [low, high] = bounds(points);
    usize::from(high[1] - low[1] > high[0] - low[0])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::rectangle;

    fn doubly_periodic(mesh: &Mesh) -> Result<PeriodicMap, String> {
        let mut periodic = PeriodicMap::identity(mesh);
        for (first, second) in [("right", "left"), ("bottom", "top")] {
            let groups = [mesh.boundary_group(first)?, mesh.boundary_group(second)?];
            periodic.pair(mesh, groups, "mesh both sides alike")?;
        }
        Ok(periodic)
    }

    #[test]
    fn nearly_matching_sides_are_paired_with_their_corners() {
        let mut mesh = rectangle([0.0, 2.0], [0.0, 1.0], [4, 3], [1.0, 0.0]).unwrap();
        for (index, point) in mesh.points.iter_mut().enumerate() {
            point[index % 2] += 1e-10 * (index as f64).sin();
        }
        let periodic = doubly_periodic(&mesh).unwrap();
        assert_eq!(
            (0..20)
                .filter(|&vertex| periodic.master(vertex) == vertex)
                .count(),
            12
        );
        assert_eq!([0, 4, 15, 19].map(|corner| periodic.master(corner)), [0; 4]);
        assert_eq!(periodic.disconnected_point(&mesh), None);
    }

    #[test]
    fn unequal_sides_are_refused_with_a_point() {
        let mut mesh = rectangle([0.0, 2.0], [0.0, 1.0], [2, 2], [0.0; 2]).unwrap();
        mesh.points[5][1] = 0.6;
        let message = doubly_periodic(&mesh).err().unwrap();
        assert!(
            message.contains("(2, 0.6) on `right` has no partner at (0, 0.6)"),
            "{message}"
        );
    }
}
