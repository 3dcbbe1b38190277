//! A mesh as a file lists it. Every format and generator fills one.

use std::collections::{BTreeMap, HashMap, HashSet};

/// Cells in any orientation, perhaps repeated, over points that need not all be used.
#[derive(Default)]
pub struct RawMesh {
    pub points: Vec<[f64; 3]>,
    pub cells: Vec<Cell>,
    pub groups: Vec<Set<Edge>>,
    /// Indices into `cells`.
    pub regions: Vec<Set<u32>>,
    /// Points that the file calls periodic images of each other.
    pub images: Vec<[u32; 2]>,
    /// Whether cells had more nodes than corners.
    pub is_curved: bool,
    pub notices: Vec<String>,
}

pub type Edge = [u32; 2];

#[derive(Clone, Copy)]
pub enum Cell {
    Triangle([u32; 3]),
    Quad([u32; 4]),
}

impl Cell {
    /// From three or four corners.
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

/// Edges or cells under a name.
pub struct Set<T> {
    /// The number as text, if the file gives no name.
    pub name: String,
    pub number: Option<i64>,
    pub members: Vec<T>,
}

/// Sets that a file numbers, and may name before or after their members.
#[derive(Default)]
pub struct Numbered<T> {
    pub names: HashMap<i64, String>,
    members: BTreeMap<i64, Vec<T>>,
}

impl<T> Numbered<T> {
    pub fn add(&mut self, number: i64, member: T) {
        self.members.entry(number).or_default().push(member);
    }

    pub fn into_sets(mut self) -> Vec<Set<T>> {
        let set = |(number, members): (i64, _)| Set {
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

/// Makes one of the sets that have the same name.
pub fn merge_namesakes<T>(sets: Vec<Set<T>>) -> Vec<Set<T>> {
    let (mut merged, mut index_of) = (Vec::<Set<T>>::new(), HashMap::new());
    for set in sets {
        let index = *index_of.entry(set.name.clone()).or_insert(merged.len());
        match merged.get_mut(index) {
            Some(namesake) => namesake.members.extend(set.members),
            None => merged.push(set),
        }
    }
    merged
}

pub fn sorted<const N: usize>(mut vertices: [u32; N]) -> [u32; N] {
    vertices.sort_unstable();
    vertices
}

impl RawMesh {
    /// Returns its index.
    pub fn add_cell(&mut self, corners: &[u32]) -> u32 {
        self.cells.push(Cell::new(corners));
        self.cells.len() as u32 - 1
    }

    /// For formats without an end mark, where a cut within the last number shows in no other way.
    pub fn check_edges_are_sides(&self) -> Result<(), String> {
        let listed = || {
            self.groups
                .iter()
                .flat_map(|group| group.members.iter().map(move |&edge| (group, edge)))
        };
        let mut stray: HashSet<Edge> = listed().map(|(_, edge)| sorted(edge)).collect();
        for side in self.cells.iter().flat_map(Cell::sides) {
            stray.remove(&sorted(side));
        }
        match listed().find(|(_, edge)| stray.contains(&sorted(*edge))) {
            None => Ok(()),
            Some((group, edge)) => {
                let [from, to] = edge.map(|end| crate::error::place(&self.points[end as usize]));
                Err(format!(
                    "the edge from {from} to {to} in `{}` is no side of a cell, as when a file is cut short; \
                     copy or export it again",
                    group.name
                ))
            }
        }
    }
}
