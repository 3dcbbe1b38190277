//! From the cells that a file lists to a valid [`Mesh`]. Every format and generator ends here.

use super::{BoundaryEdge, Group, HOW_TO_NAME_EDGES, MOST_POINTS, Mesh, Point};
use super::{bounds, distance, signed_area};
use crate::error::place;
use std::collections::HashSet;

/// Cells in any orientation, perhaps repeated, over points that need not all be used.
#[derive(Default)]
pub struct RawMesh {
    pub points: Vec<[f64; 3]>,
    pub triangles: Vec<[u32; 3]>,
    pub quads: Vec<[u32; 4]>,
    pub groups: Vec<RawGroup>,
    pub notices: Vec<String>,
}

pub struct RawGroup {
    pub name: String,
    pub number: Option<i64>,
    pub edges: Vec<[u32; 2]>,
}

const UNUSED: u32 = u32::MAX;

impl RawMesh {
    pub fn assemble(mut self) -> Result<Mesh, String> {
        self.split_quads();
        if self.triangles.is_empty() {
            return Err(format!(
                "it holds no triangles. {HOW_TO_NAME_EDGES} with `gmsh -2`"
            ));
        }
        let (points, new_index) = self.used_points()?;
        let triangles = self.oriented_triangles(&points, &new_index)?;
        let edges = directed_edges(&triangles, &points)?;
        let has = |ends: [u32; 2]| edges.binary_search_by_key(&ends, |edge| edge.ends).is_ok();
        let mut boundary = edges.clone();
        boundary.retain(|edge| !has([edge.ends[1], edge.ends[0]]));

        let mut groups = Vec::new();
        for RawGroup {
            name,
            number,
            edges,
        } in self.groups
        {
            let mut group = Group {
                name,
                number,
                edges: Vec::new(),
                inner_edges: 0,
            };
            let mut seen = HashSet::new();
            for listed in edges {
                let [a, b] = listed.map(|vertex| new_index[vertex as usize]);
                let find = |ends| boundary.binary_search_by_key(&ends, |edge| edge.ends);
                // An edge off the triangles bounds a region that the file leaves out.
                if a == UNUSED || b == UNUSED || !seen.insert((a.min(b), a.max(b))) {
                    continue;
                }
                match find([a, b]).or_else(|_| find([b, a])) {
                    Ok(edge) => group.edges.push(edge),
                    Err(_) if has([a, b]) => group.inner_edges += 1,
                    Err(_) => {}
                }
            }
            group.edges.sort_unstable();
            if group.edges.len() + group.inner_edges > 0 {
                groups.push(group);
            }
        }
        Ok(Mesh {
            points,
            triangles,
            boundary,
            groups,
            notices: self.notices,
        })
    }

    /// Along the diagonal that leaves the larger smallest triangle, which a concave quad needs.
    fn split_quads(&mut self) {
        let mut seen = HashSet::new();
        for &[a, b, c, d] in &self.quads {
            let area =
                |corners: [u32; 3]| signed_area(corners.map(|v| plane(self.points[v as usize])));
            let sign = (area([a, b, c]) + area([a, c, d])).signum();
            let smallest =
                |halves: [[u32; 3]; 2]| (sign * area(halves[0])).min(sign * area(halves[1]));
            let (first, second) = ([[a, b, c], [a, c, d]], [[a, b, d], [b, c, d]]);
            if seen.insert(sorted([a, b, c, d])) {
                // The margin keeps round-off from mixing the diagonals of a regular grid.
                let better = smallest(second) > 1.001 * smallest(first);
                self.triangles.extend(if better { second } else { first });
            }
        }
        if !seen.is_empty() {
            self.notices.push(format!(
                "split {} quadrilaterals into triangles",
                seen.len()
            ));
        }
    }

    fn used_points(&mut self) -> Result<(Vec<Point>, Vec<u32>), String> {
        let mut new_index = vec![UNUSED; self.points.len()];
        for &vertex in self.triangles.as_flattened() {
            new_index[vertex as usize] = 0;
        }
        let mut used = Vec::new();
        for (index, &point) in new_index.iter_mut().zip(&self.points) {
            if *index != UNUSED {
                *index = used.len() as u32;
                used.push(point);
            }
        }
        if used.len() > MOST_POINTS {
            return Err(format!(
                "it has {} nodes; the limit is {MOST_POINTS}",
                used.len()
            ));
        }
        let points: Vec<Point> = used.iter().copied().map(plane).collect();
        let [low, high] = bounds(points.iter().copied());
        let tolerance = 1e-9 * distance(low, high);
        let level = used[0][2];
        if let Some(point) = used
            .iter()
            .find(|point| (point[2] - level).abs() > tolerance)
        {
            return Err(format!(
                "the nodes at {} and {} are not in one x-y plane; mesh the cross-section alone, \
                 and give the third direction as [span] in the case",
                place(&used[0]),
                place(point)
            ));
        }
        if level.abs() > tolerance {
            self.notices
                .push(format!("moved the mesh from z = {level} to z = 0"));
        }
        Ok((points, new_index))
    }

    fn oriented_triangles(
        &self,
        points: &[Point],
        new_index: &[u32],
    ) -> Result<Vec<[u32; 3]>, String> {
        let mut seen = HashSet::new();
        let mut triangles = Vec::with_capacity(self.triangles.len());
        for listed in &self.triangles {
            let [a, b, c] = listed.map(|vertex| new_index[vertex as usize]);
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
}

fn plane([x, y, _]: [f64; 3]) -> Point {
    [x, y]
}

fn sorted<const N: usize>(mut vertices: [u32; N]) -> [u32; N] {
    vertices.sort_unstable();
    vertices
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
                "triangles overlap along the edge from {from} to {to}; check that no surface is \
                 meshed twice and that holes are cut out"
            ))
        }
    }
}
