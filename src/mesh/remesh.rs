//! Fits a triangulation to a metric by local operations: edges are split, collapsed and swapped, and nodes are
//! moved. The boundary and the boundary layers stay as they are.

use super::raw::{Edge, sorted};
use super::{Metric, Point, centroid, moved, offset, signed_area};
use std::collections::HashSet;

/// The range of an edge's length in the metric, outside which it is collapsed or split.
const LENGTHS: [f64; 2] = [0.68, 1.45];
/// The height of an equilateral triangle with unit sides.
const UNIT_HEIGHT: f64 = 0.866_025_403_784_438_6;
/// The nodes of a triangle whose score is below this are moved by a search.
const GOOD_SCORE: f64 = 0.8;
/// An operation must improve a score by more than this, so that round-off decides none.
const MIN_GAIN: f64 = 1e-6;

pub struct Remesher<'a> {
    points: Vec<Point>,
    metrics: Vec<Metric>,
    /// `None` for a triangle that has been removed.
    triangles: Vec<Option<[u32; 3]>>,
    /// The triangles around each vertex.
    balls: Vec<Vec<u32>>,
    /// The vertices before this one neither move nor go.
    first_free: usize,
    fixed_edges: HashSet<Edge>,
    metric_at: &'a dyn Fn(Point) -> Metric,
}

impl<'a> Remesher<'a> {
    pub fn new(
        points: Vec<Point>,
        triangles: &[[u32; 3]],
        first_free: usize,
        fixed_edges: impl Iterator<Item = Edge>,
        metric_at: &'a dyn Fn(Point) -> Metric,
    ) -> Self {
        let mut remesher = Self {
            metrics: points.iter().map(|&point| metric_at(point)).collect(),
            balls: vec![Vec::new(); points.len()],
            triangles: Vec::new(),
            fixed_edges: fixed_edges.map(sorted).collect(),
            points,
            first_free,
            metric_at,
        };
        remesher.replace(&[], triangles);
        remesher
    }

    /// Runs `passes` rounds of all operations, and returns the points and the triangles. Some points may be unused.
    pub fn run(mut self, passes: usize) -> (Vec<Point>, Vec<[u32; 3]>) {
        for pass in 0..=passes {
            // The last pass only mends shapes.
            if pass < passes {
                self.for_each_edge(Self::split_if_long);
            }
            self.for_each_edge(Self::collapse_if_short);
            for _ in 0..2 {
                self.for_each_edge(Self::swap_if_better);
                for vertex in self.first_free..self.points.len() {
                    self.relocate(vertex as u32, pass + 2 > passes);
                }
            }
        }
        (self.points, self.triangles.into_iter().flatten().collect())
    }

    fn replace(&mut self, removed: &[u32], added: &[[u32; 3]]) {
        for &triangle in removed {
            for vertex in self.triangles[triangle as usize]
                .take()
                .into_iter()
                .flatten()
            {
                self.balls[vertex as usize].retain(|&other| other != triangle);
            }
        }
        for &corners in added {
            corners
                .iter()
                .for_each(|&vertex| self.balls[vertex as usize].push(self.triangles.len() as u32));
            self.triangles.push(Some(corners));
        }
    }

    /// Visits the edges that are not fixed, among those that exist at the start.
    fn for_each_edge(&mut self, visit: fn(&mut Self, Edge)) {
        let sides = self
            .triangles
            .iter()
            .flatten()
            .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let edges: Vec<Edge> = sides
            .filter(|&[from, to]| {
                from < to && (self.is_free(to) || !self.fixed_edges.contains(&[from, to]))
            })
            .collect();
        edges.into_iter().for_each(|edge| visit(self, edge));
    }

    fn is_free(&self, vertex: u32) -> bool {
        vertex as usize >= self.first_free
    }

    /// The triangles around a vertex, each with its corners anticlockwise from that vertex.
    fn ball(&self, vertex: u32) -> impl Iterator<Item = (u32, [u32; 3])> {
        self.balls[vertex as usize]
            .iter()
            .filter_map(move |&triangle| {
                let [a, b, c] = self.triangles[triangle as usize]?;
                let corners = [[a, b, c], [b, c, a], [c, a, b]]
                    .into_iter()
                    .find(|corners| corners[0] == vertex)?;
                Some((triangle, corners))
            })
    }

    /// The triangles on the left and on the right of an edge, and the corner of each that is not on the edge.
    fn neighbours(&self, [from, to]: Edge) -> Option<([u32; 2], [u32; 2])> {
        let left = self.ball(from).find(|(_, corners)| corners[1] == to)?;
        let right = self.ball(from).find(|(_, corners)| corners[2] == to)?;
        Some(([left.0, right.0], [left.1[2], right.1[1]]))
    }

    fn length(&self, edge: Edge) -> f64 {
        let [from, to] = edge.map(|vertex| vertex as usize);
        ((self.metrics[from] + self.metrics[to]) * 0.5)
            .length(offset(self.points[from], self.points[to]))
    }

    /// A triangle's mean-ratio quality in the metric, or its smallest height over the ideal one if that is less,
    /// since a low triangle limits the time step. It is 1 at best, and negative for an inverted triangle.
    fn score(&self, corners: [u32; 3]) -> f64 {
        let [a, b, c] = corners.map(|vertex| vertex as usize);
        let metric = (self.metrics[a] + self.metrics[b] + self.metrics[c]) * (1.0 / 3.0);
        let [a, b, c] = [a, b, c].map(|vertex| self.points[vertex]);
        let area = signed_area([a, b, c]) * metric.determinant().sqrt();
        let [p, q, r] = [offset(a, b), offset(b, c), offset(c, a)]
            .map(|side| metric.contracted(Metric::outer(side)));
        (8.0 * UNIT_HEIGHT * area / (p + q + r))
            .min(2.0 * area / (p.max(q).max(r).sqrt() * UNIT_HEIGHT))
    }

    fn worst_score(&self, triangles: impl IntoIterator<Item = [u32; 3]>) -> f64 {
        triangles
            .into_iter()
            .map(|corners| self.score(corners))
            .fold(f64::MAX, f64::min)
    }

    fn worst_around(&self, vertex: u32) -> f64 {
        self.worst_score(self.ball(vertex).map(|(_, corners)| corners))
    }

    fn split_if_long(&mut self, edge @ [from, to]: Edge) {
        if self.length(edge) <= LENGTHS[1] {
            return;
        }
        let Some((removed, [left, right])) = self.neighbours(edge) else {
            return;
        };
        let middle = centroid(&edge.map(|vertex| self.points[vertex as usize]));
        let metric = (self.metric_at)(middle);
        if [left, right]
            .iter()
            .all(|&apex| metric.length(offset(middle, self.points[apex as usize])) > 0.55)
        {
            let new = self.points.len() as u32;
            self.points.push(middle);
            self.metrics.push(metric);
            self.balls.push(Vec::new());
            self.replace(
                &removed,
                &[
                    [from, new, left],
                    [new, to, left],
                    [to, new, right],
                    [new, from, right],
                ],
            );
        }
    }

    /// Merges the ends of a short edge, unless that makes long edges or worse triangles. `removed` is the higher
    /// vertex, and so free if either is.
    fn collapse_if_short(&mut self, edge @ [kept, removed]: Edge) {
        if !self.is_free(removed)
            || self.length(edge) >= LENGTHS[0]
            || self.neighbours(edge).is_none()
        {
            return;
        }
        let before = self.worst_around(removed).min(self.worst_around(kept));
        let old = self.points[kept as usize];
        if self.is_free(kept) {
            self.points[kept as usize] = centroid(&[old, self.points[removed as usize]]);
        }
        let added: Vec<[u32; 3]> = self
            .ball(removed)
            .filter(|(_, corners)| !corners.contains(&kept))
            .map(|(_, [_, b, c])| [kept, b, c])
            .collect();
        let remaining = self
            .ball(kept)
            .map(|(_, corners)| corners)
            .filter(|corners| !corners.contains(&removed));
        let after = self.worst_score(added.iter().copied().chain(remaining));
        // Swaps and moves will mend a somewhat worse shape.
        if after > 0.7 * before
            && added
                .iter()
                .all(|corners| self.length([kept, corners[1]]) < 1.15 * LENGTHS[1])
        {
            self.replace(&self.balls[removed as usize].clone(), &added);
        } else {
            self.points[kept as usize] = old;
        }
    }

    fn swap_if_better(&mut self, edge @ [from, to]: Edge) {
        let Some((removed, [left, right])) = self.neighbours(edge) else {
            return;
        };
        let before = self.worst_score([[from, to, left], [to, from, right]]);
        let added = [[from, right, left], [to, left, right]];
        if before < 0.9 && self.worst_score(added) > before + MIN_GAIN {
            self.replace(&removed, &added);
        }
    }

    /// Moves a free vertex to `point` if its worst triangle then scores above `least`, and returns that score.
    fn try_position(&mut self, vertex: u32, point: Point, least: f64) -> Option<f64> {
        let old = std::mem::replace(&mut self.points[vertex as usize], point);
        let score = self.worst_around(vertex);
        if score > least {
            return Some(score);
        }
        self.points[vertex as usize] = old;
        None
    }

    /// Weighted Laplacian smoothing, and for a poor ball a pattern search too if it `searches`.
    fn relocate(&mut self, vertex: u32, searches: bool) {
        let Some((_, [_, neighbour, _])) = self.ball(vertex).next() else {
            return;
        };
        let old = self.points[vertex as usize];
        let mut shift = [0.0; 2];
        let mut weights = 0.0;
        for (_, corners) in self.ball(vertex) {
            let [a, b, c] = corners.map(|vertex| self.metrics[vertex as usize]);
            let points = corners.map(|vertex| self.points[vertex as usize]);
            let weight = signed_area(points) * (a + b + c).determinant().sqrt();
            shift = moved(shift, weight, offset(old, centroid(&points[1..])));
            weights += weight;
        }
        let mut score = self.worst_around(vertex);
        score = self
            .try_position(
                vertex,
                moved(old, 1.0 / weights, shift),
                score.min(GOOD_SCORE),
            )
            .unwrap_or(score);

        if searches && score < GOOD_SCORE {
            let axes = self.metrics[vertex as usize].map_eigenvalues(|value| 1.0 / value.sqrt());
            let mut step = 0.15 * self.length([vertex, neighbour]).min(1.0);
            for _ in 0..5 {
                for direction in [
                    [1.0, 0.0],
                    [0.7, 0.7],
                    [0.0, 1.0],
                    [-0.7, 0.7],
                    [-1.0, 0.0],
                    [-0.7, -0.7],
                    [0.0, -1.0],
                    [0.7, -0.7],
                ] {
                    let point = moved(self.points[vertex as usize], step, axes.times(direction));
                    score = self
                        .try_position(vertex, point, score + MIN_GAIN)
                        .unwrap_or(score);
                }
                step *= 0.6;
            }
        }
        let new = self.points[vertex as usize];
        if self.metrics[vertex as usize].length(offset(old, new)) > 0.05 {
            self.metrics[vertex as usize] = (self.metric_at)(new);
        }
    }
}
