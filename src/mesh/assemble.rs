//! Builds a valid [`Mesh`] from the cells that a file lists: selects regions, drops unused points,
//! splits quadrilaterals, orients the triangles and finds the boundary.

use super::coordinate_plane::CoordinatePlane;
use super::raw::{Cell, Edge, NamedSet, RawMesh, merge_by_name, sorted};
use super::{BoundaryEdge, Group, HOW_TO_NAME_EDGES, MAX_POINTS, Mesh, Point, Region};
use super::{distance, find_named, overlap, signed_area};
use crate::error::{format_point, suggest};
use std::collections::HashSet;

/// The new index of a point that no cell uses.
const UNUSED: u32 = u32::MAX;

impl RawMesh {
    /// Builds the mesh of the regions with these names or numbers, or of all cells if none is
    /// given.
    pub fn assemble(mut self, selection: &[&str]) -> Result<Mesh, String> {
        if self.cells.is_empty() {
            return Err(format!(
                "it holds no triangles. {HOW_TO_NAME_EDGES} with `gmsh -2`"
            ));
        }
        let regions = self.select_regions(selection)?;
        let (used, new_index) = self.used_points()?;
        let (plane, notice) = CoordinatePlane::containing(&used)?;
        self.notices.extend(notice);
        if self.is_high_order {
            self.notices
                .push("reduced higher-order cells to their corners".into());
        }
        let points: Vec<Point> = used.into_iter().map(|point| plane.project(point)).collect();
        let triangles = orient_anticlockwise(self.triangulate_cells(&points, &new_index), &points)?;
        let edges = directed_edges(&triangles, &points)?;
        let mut boundary = edges.clone();
        boundary.retain(|edge| find_edge(&edges, [edge.ends[1], edge.ends[0]]).is_none());

        let groups = merge_by_name(self.groups)
            .into_iter()
            .map(|set| edge_group(set, &new_index, &edges, &boundary));
        let translation = |pair: &[u32; 2]| {
            let [from, to] = pair.map(|vertex| plane.project(self.points[vertex as usize]));
            [to[0] - from[0], to[1] - from[1]]
        };
        let mesh = Mesh {
            groups: groups
                .filter(|group| group.edges.len() + group.inner_edges > 0)
                .collect(),
            translations: self.periodic_pairs.iter().map(translation).collect(),
            notices: self.notices,
            is_cylindrical: false,
            points,
            triangles,
            boundary,
            regions,
        };
        overlap::check(&mesh)?;
        Ok(mesh)
    }

    /// Drops the cells outside the selected regions, and returns all regions of the file.
    fn select_regions(&mut self, selection: &[&str]) -> Result<Vec<Region>, String> {
        let mut sets = merge_by_name(std::mem::take(&mut self.regions));
        sets.retain(|set| !set.members.is_empty());
        let names: Vec<&str> = sets.iter().map(|set| &*set.name).collect();
        let mut kept = vec![selection.is_empty(); self.cells.len()];
        for key in selection {
            let Some(set) = find_named(&sets, key, |set| (&set.name, set.number)) else {
                let remedy = if names.is_empty() {
                    "The mesh has no named regions, so leave the region out".into()
                } else {
                    suggest(key, &names)
                };
                return Err(format!("it has no region `{key}`. {remedy}"));
            };
            set.members
                .iter()
                .for_each(|&cell| kept[cell as usize] = true);
        }
        let listed = self.cells.len();
        let mut is_kept = kept.into_iter();
        self.cells.retain(|_| is_kept.next() == Some(true));
        if !selection.is_empty() {
            self.notices.push(format!(
                "took {} of the mesh's {listed} cells: those in {}",
                self.cells.len(),
                selection.join(", ")
            ));
        } else if sets.len() > 1 {
            self.notices.push(format!(
                "all the mesh's regions count as fluid: {}. mesh.region picks among them",
                names.join(", ")
            ));
        }
        Ok(sets
            .into_iter()
            .map(|set| Region {
                cells: set.members.len(),
                name: set.name,
            })
            .collect())
    }

    /// The points that the cells use, and for each point of the file its index among them.
    fn used_points(&self) -> Result<(Vec<[f64; 3]>, Vec<u32>), String> {
        let mut new_index = vec![UNUSED; self.points.len()];
        for &vertex in self.cells.iter().flat_map(Cell::corners) {
            new_index[vertex as usize] = 0;
        }
        let mut used = Vec::new();
        for (index, &point) in new_index.iter_mut().zip(&self.points) {
            if *index != UNUSED {
                *index = used.len() as u32;
                used.push(point);
            }
        }
        if used.len() > MAX_POINTS {
            return Err(format!(
                "it has {} nodes, and the limit is {MAX_POINTS}; coarsen it",
                used.len()
            ));
        }
        Ok((used, new_index))
    }

    /// Takes the cells as triangles in the new numbering, with each quadrilateral split in two.
    fn triangulate_cells(&mut self, points: &[Point], new_index: &[u32]) -> Vec<[u32; 3]> {
        let mut triangles = Vec::new();
        let mut halves = Vec::new();
        let mut seen = HashSet::new();
        let renumber = |vertex: u32| new_index[vertex as usize];
        for cell in std::mem::take(&mut self.cells) {
            match cell {
                Cell::Triangle(corners) => triangles.push(corners.map(renumber)),
                Cell::Quad(corners) if seen.insert(sorted(corners)) => {
                    halves.extend(split_quad(corners.map(renumber), points))
                }
                Cell::Quad(_) => {}
            }
        }
        if !seen.is_empty() {
            self.notices.push(format!(
                "split {} quadrilaterals into triangles",
                seen.len()
            ));
        }
        triangles.extend(halves);
        triangles
    }
}

/// Splits a quadrilateral along the diagonal that maximises the smaller triangle's area, which
/// keeps both triangles inside a concave quadrilateral.
fn split_quad([a, b, c, d]: [u32; 4], points: &[Point]) -> [[u32; 3]; 2] {
    let area = |corners: [u32; 3]| signed_area(corners.map(|vertex| points[vertex as usize]));
    let sign = (area([a, b, c]) + area([a, c, d])).signum();
    let smallest = |halves: [[u32; 3]; 2]| (sign * area(halves[0])).min(sign * area(halves[1]));
    let first = [[a, b, c], [a, c, d]];
    let second = [[a, b, d], [b, c, d]];
    // The margin keeps round-off from mixing the diagonals of a regular grid.
    if smallest(second) > 1.001 * smallest(first) {
        second
    } else {
        first
    }
}

/// Orders each triangle's vertices anticlockwise, drops duplicates, and refuses degenerate
/// triangles.
fn orient_anticlockwise(listed: Vec<[u32; 3]>, points: &[Point]) -> Result<Vec<[u32; 3]>, String> {
    let mut seen = HashSet::new();
    let mut triangles = Vec::with_capacity(listed.len());
    for [a, b, c] in listed {
        let corners = [a, b, c].map(|vertex| points[vertex as usize]);
        let area = signed_area(corners);
        let size = distance(corners[0], corners[1]) + distance(corners[0], corners[2]);
        if !area.is_normal() || area.abs() < 1e-13 * size * size {
            let [a, b, c] = corners.map(|corner| format_point(&corner));
            return Err(format!(
                "the triangle {a}, {b}, {c} has no area; mesh that place again"
            ));
        }
        // Gmsh 2 writes a cell once for each physical group that it is in.
        if seen.insert(sorted([a, b, c])) {
            triangles.push(if area > 0.0 { [a, b, c] } else { [a, c, b] });
        }
    }
    Ok(triangles)
}

/// The index of a directed edge in a sorted list.
fn find_edge(edges: &[BoundaryEdge], ends: Edge) -> Option<usize> {
    edges.binary_search_by_key(&ends, |edge| edge.ends).ok()
}

/// Matches a set of the file's edges to the boundary. `edges` holds the directed edges of all
/// triangles.
fn edge_group(
    set: NamedSet<Edge>,
    new_index: &[u32],
    edges: &[BoundaryEdge],
    boundary: &[BoundaryEdge],
) -> Group {
    let mut group = Group {
        name: set.name,
        number: set.number,
        edges: Vec::new(),
        inner_edges: 0,
    };
    let mut seen = HashSet::new();
    for listed in set.members {
        let [a, b] = listed.map(|vertex| new_index[vertex as usize]);
        if !seen.insert(sorted([a, b])) {
            continue;
        }
        // An edge of no triangle belongs to a region that was not selected, and is ignored.
        match find_edge(boundary, [a, b]).or_else(|| find_edge(boundary, [b, a])) {
            Some(edge) => group.edges.push(edge),
            None => group.inner_edges += usize::from(find_edge(edges, [a, b]).is_some()),
        }
    }
    group.edges.sort_unstable();
    group
}

/// The directed edges of all triangles, sorted. An edge that occurs twice means an overlap.
fn directed_edges(triangles: &[[u32; 3]], points: &[Point]) -> Result<Vec<BoundaryEdge>, String> {
    let sides = triangles
        .iter()
        .zip(0..)
        .flat_map(|(&[a, b, c], triangle)| {
            [[a, b], [b, c], [c, a]].map(|ends| BoundaryEdge { ends, triangle })
        });
    let mut edges: Vec<BoundaryEdge> = sides.collect();
    edges.sort_unstable_by_key(|edge| edge.ends);
    match edges.windows(2).find(|pair| pair[0].ends == pair[1].ends) {
        None => Ok(edges),
        Some(pair) => {
            let [from, to] = pair[0]
                .ends
                .map(|vertex| format_point(&points[vertex as usize]));
            Err(format!(
                "triangles overlap along the edge from {from} to {to}; {}",
                overlap::REMEDY
            ))
        }
    }
}
