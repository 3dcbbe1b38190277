//! The unchecked mesh that every file reader and generator produces.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ops::Range;

/// A mesh as a file lists it: cells may have any orientation or be repeated, and points may be
/// unused.
#[derive(Default)]
pub struct RawMesh {
    pub points: Vec<[f64; 3]>,
    pub cells: Vec<Cell>,
    pub groups: Vec<NamedSet<Edge>>,
    /// Named sets of cells, as indices into `cells`.
    pub regions: Vec<NamedSet<u32>>,
    /// The faces of the 3D cells, if there are any. `cells` and `regions` are then the named boundary faces.
    pub solid_faces: Vec<Cell>,
    /// Named sets of 3D cells, as indices into `solid_faces`.
    pub solid_regions: NumberedSets<u32>,
    /// For each periodic translation in the file, one point and its image.
    pub periodic_pairs: Vec<[u32; 2]>,
    /// Whether any cell had nodes besides its corners.
    pub is_high_order: bool,
    /// Messages for the user on what was changed or found suspect while reading.
    pub notices: Vec<String>,
}

/// The indices of an edge's two points.
pub type Edge = [u32; 2];

/// The corners of a cell, as indices of points.
#[derive(Clone, Copy)]
pub enum Cell {
    Triangle([u32; 3]),
    Quad([u32; 4]),
}

impl Cell {
    /// A cell from three or four corners.
    pub fn new(corners: &[u32]) -> Self {
        match *corners {
            // Some programs write a triangle as a quadrilateral with a corner twice.
            [a, b, c, d] if a == b || b == c => Self::Triangle([a, c, d]),
            [a, b, c, d] if d != a && d != c => Self::Quad([a, b, c, d]),
            _ => Self::Triangle([corners[0], corners[1], corners[2]]),
        }
    }

    pub fn corners(&self) -> &[u32] {
        match self {
            Self::Triangle(corners) => corners,
            Self::Quad(corners) => corners,
        }
    }

    pub fn sides(&self) -> impl Iterator<Item = Edge> {
        let corners = self.corners();
        (0..corners.len()).map(|side| [corners[side], corners[(side + 1) % corners.len()]])
    }
}

/// The shape of a 3D cell. Its corners go round the base, and then round the top or to the apex.
#[derive(Clone, Copy, PartialEq)]
pub enum Solid {
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

impl Solid {
    pub fn corners(self) -> usize {
        match self {
            Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }

    /// The corners of each face, in the order in which Gambit numbers the faces.
    fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Tetrahedron => &[&[1, 0, 2], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Pyramid => &[
                &[0, 3, 2, 1],
                &[0, 1, 4],
                &[1, 2, 4],
                &[2, 3, 4],
                &[3, 0, 4],
            ],
            Self::Prism => &[
                &[0, 1, 4, 3],
                &[1, 2, 5, 4],
                &[2, 0, 3, 5],
                &[0, 2, 1],
                &[3, 4, 5],
            ],
            Self::Hexahedron => &[
                &[0, 1, 5, 4],
                &[1, 2, 6, 5],
                &[2, 3, 7, 6],
                &[3, 0, 4, 7],
                &[1, 0, 3, 2],
                &[4, 5, 6, 7],
            ],
        }
    }
}

/// A named set of edges or of cells.
pub struct NamedSet<T> {
    /// The name in the mesh file, or else the number as text.
    pub name: String,
    pub number: Option<i64>,
    pub members: Vec<T>,
}

impl<T> NamedSet<T> {
    pub fn unless_empty(name: &str, number: i64, members: Vec<T>) -> Option<Self> {
        (!members.is_empty()).then(|| Self {
            name: name.to_owned(),
            number: Some(number),
            members,
        })
    }
}

/// Collects sets that a file identifies by number, and may name before or after listing their
/// members.
#[derive(Default)]
pub struct NumberedSets<T> {
    pub names: HashMap<i64, String>,
    members: BTreeMap<i64, Vec<T>>,
}

impl<T> NumberedSets<T> {
    pub fn add(&mut self, number: i64, member: T) {
        self.members.entry(number).or_default().push(member);
    }

    pub fn into_sets(mut self) -> Vec<NamedSet<T>> {
        let set = |(number, members): (i64, _)| NamedSet {
            name: self
                .names
                .remove(&number)
                .unwrap_or_else(|| number.to_string()),
            number: Some(number),
            members,
        };
        self.members.into_iter().map(set).collect()
    }
}

/// Merges the sets that have the same name.
pub fn merge_by_name<T>(sets: Vec<NamedSet<T>>) -> Vec<NamedSet<T>> {
    let mut merged = Vec::<NamedSet<T>>::new();
    let mut index_of = HashMap::new();
    for set in sets {
        let index = *index_of.entry(set.name.clone()).or_insert(merged.len());
        match merged.get_mut(index) {
            Some(existing) => existing.members.extend(set.members),
            None => merged.push(set),
        }
    }
    merged
}

/// Sorts the vertices of an edge or a cell, as a key that does not depend on orientation.
pub fn sorted<const N: usize>(mut vertices: [u32; N]) -> [u32; N] {
    vertices.sort_unstable();
    vertices
}

impl RawMesh {
    /// Adds a cell, and returns its index.
    pub fn add_cell(&mut self, corners: &[u32]) -> u32 {
        self.cells.push(Cell::new(corners));
        self.cells.len() as u32 - 1
    }

    /// Adds a 3D cell to the numbered `regions`, and returns the indices of its faces.
    pub fn add_solid(
        &mut self,
        solid: Solid,
        corners: &[u32],
        regions: impl IntoIterator<Item = i64>,
    ) -> Range<u32> {
        let first = self.solid_faces.len() as u32;
        for face in solid.faces() {
            let corners: Vec<u32> = face.iter().map(|&corner| corners[corner]).collect();
            self.solid_faces.push(Cell::new(&corners));
        }
        let faces = first..self.solid_faces.len() as u32;
        for region in regions {
            faces
                .clone()
                .for_each(|face| self.solid_regions.add(region, face));
        }
        faces
    }

    /// Fails if an edge of a group is not a side of any cell. In a format without an end marker,
    /// that is the only sign of a file truncated within its last number.
    pub fn check_edges_are_sides(&self) -> Result<(), String> {
        let listed = || {
            self.groups
                .iter()
                .flat_map(|group| group.members.iter().map(move |&edge| (group, edge)))
        };
        let mut unmatched: HashSet<Edge> = listed().map(|(_, edge)| sorted(edge)).collect();
        for side in self.cells.iter().flat_map(Cell::sides) {
            unmatched.remove(&sorted(side));
        }
        match listed().find(|(_, edge)| unmatched.contains(&sorted(*edge))) {
            None => Ok(()),
            Some((group, edge)) => {
                let [from, to] =
                    edge.map(|end| crate::error::format_point(&self.points[end as usize]));
                Err(format!(
                    "the edge from {from} to {to} in `{}` is no side of a cell, as when a file is cut short; \
                     copy or export it again",
                    group.name
                ))
            }
        }
    }
}

/// The sides that belong to only one cell, each with its vertices sorted.
pub fn boundary_sides(cells: &[Cell]) -> BTreeSet<Edge> {
    let mut unshared = HashSet::new();
    for side in cells.iter().flat_map(Cell::sides).map(sorted) {
        if !unshared.remove(&side) {
            unshared.insert(side);
        }
    }
    unshared.into_iter().collect()
}

/// The sides of the `boundary` whose ends are both among `nodes`.
pub fn sides_between(boundary: &BTreeSet<Edge>, nodes: &BTreeSet<u32>) -> Vec<Edge> {
    let from_nodes = nodes
        .iter()
        .flat_map(|&node| boundary.range([node, 0]..=[node, u32::MAX]));
    from_nodes
        .filter(|[_, to]| nodes.contains(to))
        .copied()
        .collect()
}
