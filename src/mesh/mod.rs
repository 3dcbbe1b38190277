//! The triangular mesh of the x-y plane: file formats, generation, periodic pairing, and each
//! rank's local mesh.

pub mod adapt;
mod assemble;
mod coordinate_plane;
mod cross_section;
mod formats;
pub mod generate;
mod geometry;
mod local;
mod metric;
mod overlap;
mod periodic;

mod quality;
mod raw;
mod rectangle;
mod remesh;

pub use formats::{as_gmsh, as_svg, read};
pub use geometry::{
    bounds, centroid, distance, distance_to_bounds, distance_to_segment, dot, interpolate, length,
    moved, offset, points_on_segment, signed_area, turning_angle, vertex_indices_in_range,
};
pub use local::LocalMesh;
pub use metric::Metric;
pub use periodic::PeriodicMap;
pub use quality::{Quality, Worst};
pub use rectangle::{rectangle, rectangle_on_axis};

use crate::error::suggest;

pub type Point = [f64; 2];

/// The most vertices that a mesh may have: indices are 32 bits wide, and a matrix has up to 112
/// entries for each node.
pub const MAX_POINTS: usize = 20_000_000;

/// A valid triangulation: every point is used, and no two triangles overlap.
#[derive(Debug, Clone)]
pub struct Mesh {
    pub points: Vec<Point>,
    /// The vertices of each triangle, anticlockwise.
    pub triangles: Vec<[u32; 3]>,
    pub boundary: Vec<BoundaryEdge>,
    pub groups: Vec<Group>,
    /// All named regions of the mesh file, whether or not they were selected as fluid.
    pub regions: Vec<Region>,
    /// The translation vectors between the boundaries that the mesh file declares periodic.
    pub translations: Vec<Point>,
    /// Whether the geometry is cylindrical, with x the axis and y the radius.
    pub is_cylindrical: bool,
    /// Messages for the user on what was changed while reading the mesh.
    pub notices: Vec<String>,
}

/// An edge of the boundary, with the triangle that it belongs to.
#[derive(Debug, Clone, Copy)]
pub struct BoundaryEdge {
    /// The two vertices, ordered so that the fluid is on the left.
    pub ends: [u32; 2],
    pub triangle: u32,
}

/// A set of boundary edges that a case refers to by name or by number, like a Gmsh physical curve.
#[derive(Debug, Clone)]
pub struct Group {
    /// The name in the mesh file, or else the number as text.
    pub name: String,
    pub number: Option<i64>,
    /// Indices into [`Mesh::boundary`], ascending and distinct.
    pub edges: Vec<usize>,
    /// The number of further edges in the group that lie inside the domain.
    pub inner_edges: usize,
}

/// A named set of cells in the mesh file, like a Gmsh physical surface.
#[derive(Debug, Clone)]
pub struct Region {
    pub name: String,
    /// The number of cells that the file lists in the region.
    pub cells: usize,
}

/// Advice, for error messages, on naming boundaries in Gmsh.
pub const HOW_TO_NAME_EDGES: &str = "In Gmsh, put each boundary curve in a Physical Curve(\"name\") \
    and the fluid in a Physical Surface, then mesh again";
/// Advice, for error messages, on naming boundaries in the case file.
pub const HOW_TO_PICK_EDGES: &str =
    "Or name them in the case, under [mesh.groups], with a line such as inlet = \"x < -4.99\"";

impl Mesh {
    /// The coordinates of a triangle's vertices.
    pub fn corners(&self, triangle: usize) -> [Point; 3] {
        self.triangles[triangle].map(|vertex| self.points[vertex as usize])
    }

    /// The coordinates of a boundary edge's vertices.
    pub fn ends(&self, edge: usize) -> [Point; 2] {
        self.boundary[edge]
            .ends
            .map(|vertex| self.points[vertex as usize])
    }

    /// The outward normal of a boundary edge, scaled by the edge's length.
    pub fn normal(&self, edge: usize) -> Point {
        let [from, to] = self.ends(edge);
        [to[1] - from[1], from[0] - to[0]]
    }

    pub fn area(&self) -> f64 {
        let triangles = 0..self.triangles.len();
        triangles
            .map(|triangle| signed_area(self.corners(triangle)))
            .sum()
    }

    /// Multiplies all coordinates by `factor`.
    pub fn scale(&mut self, factor: f64) {
        let vectors = self.points.iter_mut().chain(&mut self.translations);
        vectors
            .flatten()
            .for_each(|coordinate| *coordinate *= factor);
    }

    /// Makes this the meridional half-plane of a cylindrical geometry. Vertices within round-off of
    /// the axis y = 0 are moved onto it.
    pub fn make_cylindrical(&mut self) -> Result<(), String> {
        let tolerance = 1e-9 * bounds(self.points.iter().copied())[1][1].abs();
        if let Some(point) = self.points.iter().find(|point| point[1] < -tolerance) {
            return Err(format!(
                "y is the radius, but the mesh has a node at {}; mesh the half with y >= 0 alone",
                crate::error::format_point(point)
            ));
        }
        self.points
            .iter_mut()
            .filter(|point| point[1] <= tolerance)
            .for_each(|point| point[1] = 0.0);
        self.is_cylindrical = true;
        Ok(())
    }

    /// The weight of integrals at a vertex: the radius in cylindrical geometry, and 1 in Cartesian.
    pub fn weight(&self, vertex: u32) -> f64 {
        if self.is_cylindrical {
            self.points[vertex as usize][1]
        } else {
            1.0
        }
    }

    /// The boundary edges that are in no group.
    pub fn ungrouped_edges(&self) -> Vec<usize> {
        let mut grouped = vec![false; self.boundary.len()];
        self.groups
            .iter()
            .flat_map(|group| &group.edges)
            .for_each(|&edge| grouped[edge] = true);
        (0..grouped.len()).filter(|&edge| !grouped[edge]).collect()
    }

    /// Adds boundary edges to the group of this name, and creates the group if there is none.
    pub fn name_edges(&mut self, name: &str, edges: Vec<usize>) {
        match self.groups.iter_mut().find(|group| group.name == name) {
            Some(group) => {
                group.edges.extend(edges);
                group.edges.sort_unstable();
            }
            None => self.groups.push(Group {
                name: name.into(),
                number: None,
                edges,
                inner_edges: 0,
            }),
        }
    }

    /// The group with this name or else this number, which must lie on the boundary.
    pub fn boundary_group(&self, key: &str) -> Result<&Group, String> {
        match find_named(&self.groups, key, |group| (&group.name, group.number)) {
            Some(group) if group.inner_edges > 0 => Err(format!(
                "{} edges of the group `{key}` lie inside the domain, with fluid on both sides; \
                 leave the group out, or cut the body out of the mesh",
                group.inner_edges
            )),
            Some(group) => Ok(group),
            None if self.groups.is_empty() => Err(format!(
                "the mesh has no group `{key}`, nor any other. {HOW_TO_NAME_EDGES}. {HOW_TO_PICK_EDGES}"
            )),
            None => {
                let names: Vec<&str> = self.groups.iter().map(|group| &*group.name).collect();
                Err(format!(
                    "the mesh has no group `{key}`. {}",
                    suggest(key, &names)
                ))
            }
        }
    }
}

/// The item whose name is `key`, or else the item whose number is `key`.
fn find_named<'a, T>(
    items: &'a [T],
    key: &str,
    label: impl Fn(&T) -> (&String, Option<i64>),
) -> Option<&'a T> {
    let by_number = || {
        items.iter().find(|item| {
            key.parse()
                .is_ok_and(|number| label(item).1 == Some(number))
        })
    };
    items
        .iter()
        .find(|item| label(item).0 == key)
        .or_else(by_number)
}
