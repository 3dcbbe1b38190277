//! A metric at the vertices of a background mesh, and its interpolation to any point.

use crate::mesh::generate::symmetry::MirrorLine;
use crate::mesh::generate::triangulate::Sizing;
use crate::mesh::generate::{Domain, Owner};
use crate::mesh::geometry::nearest_fraction;
use crate::mesh::{Metric, Point, bounds, distance, interpolate, moved, offset, signed_area};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use std::rc::Rc;

/// The growth of the cell size per unit of distance that [`MetricField::limit_gradation`] allows.
const MAX_GROWTH_RATE: f64 = 0.2;
/// A metric counts as symmetric if its mean size differs from its mirror image's by less than this, in the mean.
const MAX_ASYMMETRY: f64 = 0.15;

/// A mesh in which points are located.
struct Background {
    points: Vec<Point>,
    triangles: Vec<[u32; 3]>,
    /// The triangles around each vertex.
    balls: Vec<Vec<u32>>,
    vertices: RTree<GeomWithData<Point, u32>>,
    /// The area that each vertex stands for.
    areas: Vec<f64>,
}

impl Background {
    /// The vertices and weights that interpolate to a point. Outside the mesh, they are those of the nearest point on it.
    fn locate(&self, point: Point) -> [(usize, f64); 3] {
        let mut best = (f64::MAX, [(0, 1.0), (0, 0.0), (0, 0.0)]);
        for triangle in self
            .vertices
            .nearest_neighbor_iter(&point)
            .take(6)
            .flat_map(|vertex| &self.balls[vertex.data as usize])
        {
            let [i, j, k] = self.triangles[*triangle as usize].map(|vertex| vertex as usize);
            let [a, b, c] = [i, j, k].map(|vertex| self.points[vertex]);
            let weights = [[point, b, c], [a, point, c], [a, b, point]]
                .map(|piece| signed_area(piece) / signed_area([a, b, c]));
            if weights.iter().all(|&weight| weight >= 0.0) {
                return [(i, weights[0]), (j, weights[1]), (k, weights[2])];
            }
            for [from, to] in [[i, j], [j, k], [k, i]] {
                let fraction = nearest_fraction(point, [self.points[from], self.points[to]]);
                let gap = distance(
                    point,
                    interpolate(self.points[from], self.points[to], fraction),
                );
                if gap < best.0 {
                    best = (gap, [(from, 1.0 - fraction), (to, fraction), (to, 0.0)]);
                }
            }
        }
        best.1
    }
}

#[derive(Clone)]
pub struct MetricField {
    background: Rc<Background>,
    /// At each vertex, the inverse square root of the metric, whose eigenvalues are the cell sizes. It is this that
    /// is interpolated, so that sizes vary linearly.
    sizes: Vec<Metric>,
}

fn sizes_of(metric: Metric) -> Metric {
    metric.map_eigenvalues(|value| 1.0 / value.sqrt())
}

fn metric_of(sizes: Metric) -> Metric {
    sizes.squared().inverse()
}

impl MetricField {
    /// The metric that a mesh itself has: at each vertex, the mean shape of the triangles around it.
    pub fn of_mesh(points: &[Point], triangles: &[[u32; 3]]) -> Self {
        let mut balls = vec![Vec::new(); points.len()];
        let mut areas = vec![0.0; points.len()];
        let mut sums = vec![Metric::default(); points.len()];
        for (corners, triangle) in triangles.iter().zip(0..) {
            let at = corners.map(|vertex| points[vertex as usize]);
            for &vertex in corners {
                balls[vertex as usize].push(triangle);
                areas[vertex as usize] += signed_area(at) / 3.0;
                sums[vertex as usize] = sums[vertex as usize] + sizes_of(Metric::of_triangle(at));
            }
        }
        let sizes = sums
            .into_iter()
            .zip(&balls)
            .map(|(sum, ball)| sum * (1.0 / ball.len() as f64))
            .collect();
        let vertices = RTree::bulk_load(
            points
                .iter()
                .zip(0..)
                .map(|(&point, vertex)| GeomWithData::new(point, vertex))
                .collect(),
        );
        Self {
            background: Rc::new(Background {
                points: points.to_vec(),
                triangles: triangles.to_vec(),
                balls,
                vertices,
                areas,
            }),
            sizes,
        }
    }

    /// Another metric on the same background mesh, from its value at each vertex.
    pub fn with_values(&self, metric_at: impl Fn(usize) -> Metric) -> Self {
        Self {
            background: self.background.clone(),
            sizes: (0..self.sizes.len())
                .map(|vertex| sizes_of(metric_at(vertex)))
                .collect(),
        }
    }

    pub fn at_vertex(&self, vertex: usize) -> Metric {
        metric_of(self.sizes[vertex])
    }

    /// The area that each vertex of the background mesh stands for.
    pub fn areas(&self) -> &[f64] {
        &self.background.areas
    }

    /// The metric with every size multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Self {
        Self {
            background: self.background.clone(),
            sizes: self.sizes.iter().map(|&sizes| sizes * factor).collect(),
        }
    }

    /// The number of nodes of a mesh of triangles that are equilateral in the metric.
    pub fn expected_nodes(&self) -> f64 {
        2.0 / 3_f64.sqrt()
            * self
                .sizes
                .iter()
                .zip(self.areas())
                .map(|(sizes, area)| area / sizes.determinant())
                .sum::<f64>()
    }

    /// The largest size along the boundary at each of the background mesh's vertices that its shape allows, and the
    /// boundary's direction there. That size is infinite off the boundary.
    pub fn limits_of_shape(&self, domain: &Domain) -> Vec<Metric> {
        let mut limits = vec![Metric::default(); self.sizes.len()];
        let mut limit = |point: Point, metric: Metric| {
            if let Some(vertex) = self
                .background
                .vertices
                .nearest_neighbor(&point)
                .map(|vertex| vertex.data as usize)
                && metric.eigenvalues()[0] > limits[vertex].eigenvalues()[0]
            {
                limits[vertex] = metric;
            }
        };
        for curve in &domain.curves {
            for index in 1..curve.points.len() - 1 {
                limit(
                    curve.points[index],
                    Metric::outer(curve.tangent(curve.arcs[index]))
                        * curve.size_for_curvature(index).powi(-2),
                );
            }
            for end in [curve.start(), curve.end()] {
                limit(end, Metric::isotropic(2.0 * curve.length()));
            }
        }
        limits
    }

    /// Refines the metric until no size grows faster than [`MAX_GROWTH_RATE`] with distance (Alauzet 2010).
    pub fn limit_gradation(&mut self) {
        let Background {
            points,
            triangles,
            balls,
            ..
        } = &*self.background;
        let mut is_pending = vec![true; points.len()];
        for _ in 0..100 {
            let pending: Vec<usize> = (0..points.len())
                .filter(|&vertex| std::mem::take(&mut is_pending[vertex]))
                .collect();
            for from in pending {
                for &to in balls[from]
                    .iter()
                    .flat_map(|&triangle| &triangles[triangle as usize])
                {
                    let growth = MAX_GROWTH_RATE * distance(points[from], points[to as usize]);
                    let allowed = self.sizes[from] + Metric([growth, 0.0, growth]);
                    let present = self.sizes[to as usize];
                    if (present * 0.97 + allowed * -1.0).eigenvalues()[0] > 0.0 {
                        self.sizes[to as usize] =
                            sizes_of(metric_of(present).refined_to(metric_of(allowed)));
                        is_pending[to as usize] =
                            self.sizes[to as usize].determinant() < 0.98 * present.determinant();
                    }
                }
            }
        }
    }

    fn sizes_at(&self, point: Point) -> Metric {
        self.background
            .locate(point)
            .into_iter()
            .fold(Metric::default(), |sum, (vertex, weight)| {
                sum + self.sizes[vertex] * weight
            })
    }

    /// The sizes at the mirror image of a vertex, reflected back.
    fn mirrored_sizes(&self, vertex: usize, line: &MirrorLine) -> Metric {
        let [xx, xy, yy] = self
            .sizes_at(line.reflect(self.background.points[vertex]))
            .0;
        Metric([xx, -xy, yy])
    }

    pub(super) fn is_symmetric_about(&self, line: &MirrorLine) -> bool {
        let asymmetry = |vertex: usize| {
            (self.mirrored_sizes(vertex, line).determinant() / self.sizes[vertex].determinant())
                .ln()
                .abs()
                / 2.0
        };
        (0..self.sizes.len()).map(asymmetry).sum::<f64>() < MAX_ASYMMETRY * self.sizes.len() as f64
    }

    /// The mean of the metric and its mirror images.
    pub(super) fn symmetrised(&self, lines: &[MirrorLine]) -> Self {
        lines.iter().fold(self.clone(), |field, line| Self {
            sizes: (0..field.sizes.len())
                .map(|vertex| (field.sizes[vertex] + field.mirrored_sizes(vertex, line)) * 0.5)
                .collect(),
            background: field.background,
        })
    }

    /// The shorter side of the background mesh's bounding box.
    pub fn domain_width(&self) -> f64 {
        let [low, high] = bounds(self.background.points.iter().copied());
        let [width, height] = offset(low, high);
        width.min(height)
    }
}

impl Sizing for MetricField {
    const REMESHING_PASSES: usize = 8;

    fn metric(&self, point: Point) -> Metric {
        metric_of(self.sizes_at(point))
    }

    /// A row of right triangles of this thickness has as many nodes as one of triangles that are equilateral in the metric.
    fn layer_thickness(&self, _owner: Owner, foot: Point, normal: Point, height: f64) -> f64 {
        let thickness_at =
            |height: f64| 0.866 / self.metric(moved(foot, height, normal)).length(normal);
        thickness_at(height + 0.5 * thickness_at(height))
    }
}
