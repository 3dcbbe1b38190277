//! The metric that gives a run's flow the least interpolation error for its cost, which is nodes times time steps.
//!
//! For a given number of nodes, the L^p norm of the error is least for a metric in proportion to
//! `det(H)^(-1 / (2 p + 2)) H` (Loseille and Alauzet 2011). Cells are then lengthened along the velocity until they
//! allow a given time step, and that step is chosen for the best ratio of accuracy to cost.

use crate::analysis::interpolation_error::Smoothness;
use crate::fem::Locator;
use crate::mesh::adapt::MetricField;
use crate::mesh::{Metric, moved};

/// The exponent p of the norm in which the error is least. Above 2, it favours the wake over the outer flow.
const NORM: f64 = 3.0;
/// Cells may be stretched by this ratio where the run's own are isotropic.
const MAX_ASPECT: f64 = 1.3;
/// The least number of cells across the domain's shorter side, unless the run's own mesh is coarser.
const CELLS_ACROSS_DOMAIN: f64 = 8.0;
/// The ratio of one trial time step to the next shorter.
const STEP_RATIO: f64 = 1.2;
/// Cells that are stretched by this ratio count as a wall's layers.
const MIN_LAYER_ASPECT: f64 = 1.3;
const MAX_TRIALS: usize = 25;

pub struct MetricProblem<'a> {
    smoothness: &'a Smoothness,
    /// The run's own metric.
    background: &'a MetricField,
    /// The weight of the error at each vertex.
    weights: Vec<f64>,
    /// The wanted number of nodes.
    nodes: f64,
    /// The optimal metric at each vertex without limits, but for a factor.
    unlimited: Vec<Metric>,
    /// The coarsest metric at each vertex that the domain's size and the boundary's shape allow.
    coarsest: Vec<Metric>,
    /// The peak of `u u^T` that limits the time step at each vertex.
    velocities: Vec<Metric>,
}

/// The peak velocities, with that along a wall's layers raised to what it is at their top, since the layers keep
/// the wall's node spacing.
fn limiting_velocities(smoothness: &Smoothness, background: &MetricField) -> Vec<Metric> {
    let locator = Locator::new(&smoothness.points, &smoothness.triangles);
    let at_vertex = |(vertex, &own): (usize, &Metric)| {
        let metric = background.at_vertex(vertex);
        let [high, low] = metric.eigenvalues();
        if high < MIN_LAYER_ASPECT.powi(2) * low {
            return own;
        }
        let along = metric.map_eigenvalues(|value| f64::from(value < high.midpoint(low)));
        let across = metric.map_eigenvalues(|value| f64::from(value > high.midpoint(low)));
        let normal = [across.0[0].sqrt(), across.0[2].sqrt().copysign(across.0[1])];
        // Layers that grow by a fifth become isotropic within 5 times their spacing along the wall.
        let fastest = (-5..=5)
            .filter_map(|step| {
                locator.locate(moved(
                    smoothness.points[vertex],
                    f64::from(step) / low.sqrt(),
                    normal,
                ))
            })
            .map(|at| at.interpolate(|other| smoothness.peak_velocities[other].contracted(along)))
            .fold(0.0, f64::max);
        own + along * (fastest - own.contracted(along)).max(0.0)
    };
    smoothness
        .peak_velocities
        .iter()
        .enumerate()
        .map(at_vertex)
        .collect()
}

impl<'a> MetricProblem<'a> {
    pub fn new(
        smoothness: &'a Smoothness,
        background: &'a MetricField,
        weights: Vec<f64>,
        limits_of_shape: Vec<Metric>,
        nodes: f64,
    ) -> Self {
        let largest = Metric::isotropic(background.domain_width() / CELLS_ACROSS_DOMAIN);
        // Cells of twice the area of the run's own, scaled to these nodes, are always allowed.
        let density = 0.5 * (nodes / background.expected_nodes()).min(1.0);
        let floor = 1e-6 * smoothness.speed * largest.0[0];
        let optimal = |(vertex, &hessian): (usize, &Metric)| {
            let weighted = hessian * weights[vertex];
            // Cells are stretched far only where the run's own are, as at walls, since elsewhere the flow's direction varies.
            let [high, low] = background.at_vertex(vertex).eigenvalues();
            let least = weighted.eigenvalues()[0] / (MAX_ASPECT.powi(2) * (high / low).powf(1.5));
            let bounded = weighted.map_eigenvalues(|value| value.max(least).max(floor));
            bounded * bounded.determinant().powf(-1.0 / (2.0 * NORM + 2.0))
        };
        Self {
            unlimited: smoothness
                .hessians
                .iter()
                .enumerate()
                .map(optimal)
                .collect(),
            coarsest: limits_of_shape
                .into_iter()
                .enumerate()
                .map(|(vertex, limit)| {
                    largest.coarsened_to(background.at_vertex(vertex) * density) + limit
                })
                .collect(),
            velocities: limiting_velocities(smoothness, background),
            smoothness,
            background,
            weights,
            nodes,
        }
    }

    /// The metric for `factor` times the optimal one, in which no cell is crossed in less than `crossing_time`.
    fn limited(&self, factor: f64, crossing_time: f64) -> MetricField {
        self.background.with_values(|vertex| {
            let velocity = self.velocities[vertex];
            let least =
                (1e-4 * velocity.eigenvalues()[0]).max(1e-12 * self.smoothness.speed.powi(2));
            let finest = (velocity.map_eigenvalues(|value| value.max(least))
                * crossing_time.powi(2))
            .inverse();
            (self.unlimited[vertex] * factor)
                .coarsened_to(finest)
                .refined_to(self.coarsest[vertex])
        })
    }

    /// The metric with about the wanted number of nodes, before its gradation is limited. `None` if the time step allows too few.
    fn with_nodes(&self, crossing_time: f64) -> Option<MetricField> {
        let nodes = self.nodes;
        let mut factor = nodes
            / self
                .background
                .with_values(|vertex| self.unlimited[vertex])
                .expected_nodes();
        for _ in 0..12 {
            let field = self.limited(factor, crossing_time);
            let ratio = nodes / field.expected_nodes();
            if (ratio - 1.0).abs() < 0.01 {
                return Some(field);
            }
            factor *= ratio.powf(1.3);
        }
        None
    }

    fn error(&self, field: &MetricField) -> f64 {
        let terms = field.areas().iter().enumerate().map(|(vertex, area)| {
            area * (self.weights[vertex] * self.smoothness.error(vertex, field.at_vertex(vertex)))
                .powf(NORM)
        });
        terms.sum::<f64>().powf(1.0 / NORM)
    }

    /// The shortest time in which the flow crosses a cell.
    fn crossing_time(&self, field: &MetricField) -> f64 {
        let rates = self
            .velocities
            .iter()
            .enumerate()
            .map(|(vertex, &velocity)| field.at_vertex(vertex).contracted(velocity));
        1.0 / rates.fold(0.0, f64::max).sqrt()
    }

    /// The best metric with about the wanted number of nodes. `None` if the domain's shape alone needs more.
    pub fn solve(&self) -> Option<MetricField> {
        let unlimited = self.with_nodes(1e-6 * self.crossing_time(self.background))?;
        let times = std::iter::successors(Some(self.crossing_time(&unlimited)), |time| {
            Some(time * STEP_RATIO)
        });
        // At second order in the plane and in time, the cost of a given accuracy goes as the error to the power 3/2.
        let trials = times.take(MAX_TRIALS).map_while(|time| {
            self.with_nodes(time)
                .map(|field| (self.error(&field).powf(1.5) / time, field))
        });
        let mut best = trials
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(unlimited, |(_, field)| field);
        best.limit_gradation();
        Some(best)
    }
}
