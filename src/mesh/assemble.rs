//! From the cells that a file lists to a valid [`Mesh`].

use super::plane::Plane;
use super::raw::{Cell, Edge, RawMesh, Set, merge_namesakes, sorted};
use super::{BoundaryEdge, Group, HOW_TO_NAME_EDGES, MAX_POINTS, Mesh, Point, Region};
use super::{distance, find_named, overlap, signed_area};
use crate::error::{place, suggest};
use std::collections::HashSet;

const UNUSED: u32 = u32::MAX;

impl RawMesh {
    /// Of the regions with these names or numbers. With none, of all cells.
    pub fn assemble(mut self, wanted: &[&str]) -> Result<Mesh, String> {
        if self.cells.is_empty() {
            return Err(format!(
                "it holds no triangles. {HOW_TO_NAME_EDGES} with `gmsh -2`"
            ));
        }
        let regions = self.select(wanted)?;
        let (used, new_index) = self.used_points()?;
        let (plane, notice) = Plane::through(&used)?;
        self.notices.extend(notice);
        if self.is_curved {
            self.notices
                .push("reduced higher-order cells to their corners".into());
        }
        let points: Vec<Point> = used.into_iter().map(|point| plane.project(point)).collect();
        let triangles = oriented(self.triangles(&points, &new_index), &points)?;
        let edges = directed_edges(&triangles, &points)?;
        let mut boundary = edges.clone();
        boundary.retain(|edge| position(&edges, [edge.ends[1], edge.ends[0]]).is_none());

        let groups = merge_namesakes(self.groups)
            .into_iter()
            .map(|set| group(set, &new_index, &edges, &boundary));
        let translation = |pair: &[u32; 2]| {
            let [from, to] = pair.map(|vertex| plane.project(self.points[vertex as usize]));
            [to[0] - from[0], to[1] - from[1]]
        };
        let mesh = Mesh {
            groups: groups
                .filter(|group| group.edges.len() + group.inner_edges > 0)
                .collect(),
            translations: self.images.iter().map(translation).collect(),
            notices: self.notices,
            is_cylindrical: false,
            points,
            triangles,
            boundary,
            regions,
        };
        overlap::check(&mesh).map(|()| mesh)
    }

    /// Drops the cells of other regions, and returns what the file has.
    fn select(&mut self, wanted: &[&str]) -> Result<Vec<Region>, String> {
        let mut sets = merge_namesakes(std::mem::take(&mut self.regions));
        sets.retain(|set| !set.members.is_empty());
        let names: Vec<&str> = sets.iter().map(|set| &*set.name).collect();
        let mut kept = vec![wanted.is_empty(); self.cells.len()];
        for key in wanted {
            let Some(set) = find_named(&sets, key, |set| (&set.name, set.number)) else {
                let remedy = if names.is_empty() {
                    "It names none, so ask for none".into()
                } else {
                    suggest(key, &names)
                };
                return Err(format!("it has no region `{key}`. {remedy}"));
            };
            set.members
                .iter()
                .for_each(|&cell| kept[cell as usize] = true);
        }
        let (listed, mut keeps) = (self.cells.len(), kept.into_iter());
        self.cells.retain(|_| keeps.next() == Some(true));
        if !wanted.is_empty() {
            self.notices.push(format!(
                "took {} of the mesh's {listed} cells: those in {}",
                self.cells.len(),
                wanted.join(", ")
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

    /// And each listed point's index among them.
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

    fn triangles(&mut self, points: &[Point], new_index: &[u32]) -> Vec<[u32; 3]> {
        let (mut triangles, mut halves, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        let renumber = |vertex: u32| new_index[vertex as usize];
        for cell in std::mem::take(&mut self.cells) {
            match cell {
                Cell::Triangle(corners) => triangles.push(corners.map(renumber)),
                Cell::Quad(corners) if seen.insert(sorted(corners)) => {
                    halves.extend(split(corners.map(renumber), points))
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

/// Along the diagonal that leaves the larger smallest triangle, which a concave quad needs.
fn split([a, b, c, d]: [u32; 4], points: &[Point]) -> [[u32; 3]; 2] {
    let area = |corners: [u32; 3]| signed_area(corners.map(|vertex| points[vertex as usize]));
    let sign = (area([a, b, c]) + area([a, c, d])).signum();
    let smallest = |halves: [[u32; 3]; 2]| (sign * area(halves[0])).min(sign * area(halves[1]));
    let (first, second) = ([[a, b, c], [a, c, d]], [[a, b, d], [b, c, d]]);
    // The margin keeps round-off from mixing the diagonals of a regular grid.
    if smallest(second) > 1.001 * smallest(first) {
        second
    } else {
        first
    }
}

fn oriented(listed: Vec<[u32; 3]>, points: &[Point]) -> Result<Vec<[u32; 3]>, String> {
    let mut seen = HashSet::new();
    let mut triangles = Vec::with_capacity(listed.len());
    for [a, b, c] in listed {
        let corners = [a, b, c].map(|vertex| points[vertex as usize]);
        let area = signed_area(corners);
        let size = distance(corners[0], corners[1]) + distance(corners[0], corners[2]);
        if !area.is_normal() || area.abs() < 1e-13 * size * size {
            let [a, b, c] = corners.map(|corner| place(&corner));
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

fn position(edges: &[BoundaryEdge], ends: Edge) -> Option<usize> {
    edges.binary_search_by_key(&ends, |edge| edge.ends).ok()
}

fn group(
    set: Set<Edge>,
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
        // An edge off the triangles bounds a region that is left out.
        match position(boundary, [a, b]).or_else(|| position(boundary, [b, a])) {
            Some(edge) => group.edges.push(edge),
            None => group.inner_edges += usize::from(position(edges, [a, b]).is_some()),
        }
    }
    group.edges.sort_unstable();
    group
}

/// Every side of every triangle, sorted. Two in the same direction mean an overlap.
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
            let [from, to] = pair[0].ends.map(|vertex| place(&points[vertex as usize]));
            Err(format!(
                "triangles overlap along the edge from {from} to {to}; {}",
                overlap::REMEDY
            ))
        }
    }
}
