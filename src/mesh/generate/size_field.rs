//! The size field: the target edge length at each point. docs/meshes.md tabulates its rules.
//!
//! A growth rate is the increase of the size per unit of distance.

use super::body_scales::{BodyScales, Scales, WALL_GROWTH_RATE, in_wake_axes};
use super::boundary_layers::MAX_LAYERS;
use super::boundary_sizes::{BoundarySizes, SAMPLES_PER_CELL, Sample};
use super::curve::{Curve, CurveKind, Owner};
use super::domain::Domain;
use super::input::MesherInput;
use super::size_sources::{Bound, SizeSources};
use super::triangulate::Sizing;
use crate::mesh::{Metric, Point, centroid, moved};

/// The growth rate of the size outside a wake, sideways and upstream.
const CROSS_WAKE_GROWTH_RATE: f64 = 0.25;
/// The growth rate of the size along a wake, from 2 eddy sizes behind the body.
const WAKE_GROWTH_RATE: f64 = 0.025;
/// The additional growth rate of the size beyond a wake's length.
const FAR_WAKE_GROWTH_RATE: f64 = 0.1;
/// The default length of a wake, in eddy sizes.
const WAKE_LENGTH: f64 = 15.0;
/// The growth of a wake's half-width per unit of distance downstream.
const WAKE_SPREADING_RATE: f64 = 0.07;
/// At the sharpest corner the cells are larger than the boundary asks for by this fraction, and stay so up to a
/// distance of [`CORNER_RADIUS`] cells.
const CORNER_SIZE_EXCESS: f64 = 0.8;
const CORNER_RADIUS: f64 = 5.0;
/// The growth of a boundary layer's thickness per unit of wall distance.
const LAYER_GROWTH_RATE: f64 = 0.2;

/// The target edge length as a function of position.
pub struct SizeField {
    /// The samples of the boundary and the refined regions, each with the least size that it asks for.
    cones: SizeSources<f64>,
    /// The bodies, in the axes of their wakes.
    wakes: SizeSources<BodyScales>,
    scales: Scales,
    wake_direction: Point,
    wake_length: Option<f64>,
    first_layer: Option<f64>,
    max_size: f64,
    resolution: f64,
    /// Points off the boundary at which the field shows where it is refined.
    pub landmarks: Vec<Point>,
}

impl SizeField {
    pub fn new(
        input: &MesherInput,
        domain: &Domain,
        scales: Scales,
        boundary: &BoundarySizes,
        max_size: f64,
    ) -> Self {
        let cone = |corners, size| (Bound { corners, size }, size);
        let at_point = |point, size| cone([point; 2], size);
        // The flow is fastest a few cells away from a corner or a sharp nose. Equal cells over that distance keep the
        // time step in proportion to the resolution.
        let of_sample = |sample: &Sample, wall_spacing: f64| {
            let sharpness = (1.0 - sample.size / wall_spacing).max(0.0);
            let least = sample.size * (1.0 + CORNER_SIZE_EXCESS * sharpness);
            let size = least * (1.0 - WALL_GROWTH_RATE * CORNER_RADIUS * sharpness);
            (
                Bound {
                    corners: [sample.point; 2],
                    size,
                },
                least,
            )
        };
        let samples = domain
            .curves
            .iter()
            .zip(&boundary.samples)
            .flat_map(|(curve, samples)| {
                let wall_spacing = scales.of(curve.owner).wall_spacing.min(max_size);
                samples
                    .iter()
                    .filter(|sample| sample.size < max_size)
                    .map(move |sample| of_sample(sample, wall_spacing))
            });
        let regions = input
            .regions
            .iter()
            .map(|region| cone(region.corners, region.size));
        let mut cones: Vec<_> = samples.chain(regions).collect();
        // Outside this box around a body, its wake's size grows at least at 0.7 times the rate along the wake.
        let wake = |body: &BodyScales| {
            let margin = 3.0 * body.eddy_size + body.length;
            let corners = [
                moved(body.bounds[0], -margin, [1.0; 2]),
                moved(body.bounds[1], margin, [1.0; 2]),
            ];
            (
                Bound {
                    corners,
                    size: body.wake_size,
                },
                *body,
            )
        };
        let [cos, sin] = input.wake_direction;
        let behind = |body: &BodyScales| {
            in_wake_axes(
                moved(centroid(&body.bounds), 3.0 * body.length, [1.0, 0.0]),
                [cos, -sin],
            )
        };
        let corners_of_regions = input.regions.iter().flat_map(|region| region.corners);
        let mut field = Self {
            cones: SizeSources::new(cones.clone(), WALL_GROWTH_RATE),
            wakes: SizeSources::new(
                scales.bodies.iter().map(wake).collect(),
                0.7 * WAKE_GROWTH_RATE,
            ),
            landmarks: scales
                .bodies
                .iter()
                .map(behind)
                .chain(corners_of_regions)
                .collect(),
            scales,
            wake_direction: input.wake_direction,
            wake_length: input.wake_length,
            first_layer: input.first_layer,
            max_size,
            resolution: input.resolution,
        };
        // A periodic side is as fine as its partner.
        let before = cones.len();
        for (index, curve) in domain.curves.iter().enumerate() {
            let Some((_, shift)) = domain.partner(index) else {
                continue;
            };
            let mut arc = 0.0;
            while arc < curve.length() {
                let size = field.at_resolution_1(curve.at(arc));
                cones.push(at_point(moved(curve.at(arc), 1.0, shift), size));
                arc += (size / SAMPLES_PER_CELL).max(1e-6 * curve.length());
            }
        }
        if cones.len() > before {
            field.cones = SizeSources::new(cones, WALL_GROWTH_RATE);
        }
        field
    }

    /// The target edge length at a point.
    pub fn at(&self, point: Point) -> f64 {
        self.at_resolution_1(point) / self.resolution
    }

    fn at_resolution_1(&self, point: Point) -> f64 {
        let near_boundary = self
            .cones
            .minimum(point, self.max_size, &|&least, size| size.max(least));
        let point = in_wake_axes(point, self.wake_direction);
        self.wakes.minimum(point, near_boundary, &|body, _| {
            self.size_in_wake(body, point)
        })
    }

    /// The size that a body's wake asks for at a point in the wake's axes, at resolution 1.
    fn size_in_wake(&self, body: &BodyScales, [x, y]: Point) -> f64 {
        let [low, high] = body.bounds;
        let behind = x - low[0].midpoint(high[0]);
        let beside = (low[1] - y).max(y - high[1])
            - 0.3 * body.eddy_size
            - WAKE_SPREADING_RATE * behind.max(0.0);
        let past = |distance: f64| (x - high[0] - distance).max(0.0);
        body.wake_size
            + WAKE_GROWTH_RATE * past(2.0 * body.eddy_size)
            + FAR_WAKE_GROWTH_RATE * past(self.wake_length.unwrap_or(WAKE_LENGTH * body.eddy_size))
            + CROSS_WAKE_GROWTH_RATE * (beside.max(0.0).powi(2) + behind.min(0.0).powi(2)).sqrt()
    }

    /// Integrates the node density, `2 / (sqrt(3) size^2)` for equilateral triangles, over the points that are
    /// `in_fluid`, by bisecting the box until each part is a few cells wide. Stops once the count is above `limit`.
    pub fn estimate_nodes(
        &self,
        corners: [Point; 2],
        in_fluid: impl Fn(Point) -> bool,
        limit: usize,
    ) -> usize {
        let mut boxes = vec![corners];
        let mut nodes = 0.0;
        let mut visited = 0;
        while nodes <= limit as f64
            && let Some([low, high]) = boxes.pop()
        {
            let middle = centroid(&[low, high]);
            let [width, height] = [0, 1].map(|axis| high[axis] - low[axis]);
            let size = self.at(middle);
            visited += 1;
            // In a large region of tiny cells the count would take long to reach the limit, so the parts then grow.
            if width.hypot(height) < size * self.resolution * 4.0 * (1.0 + f64::from(visited) / 1e5)
            {
                nodes += f64::from(in_fluid(middle)) * 2.0 / 3_f64.sqrt() * width * height
                    / (size * size);
            } else if width > height {
                boxes.extend([[low, [middle[0], high[1]]], [[middle[0], low[1]], high]]);
            } else {
                boxes.extend([[low, [high[0], middle[1]]], [[low[0], middle[1]], high]]);
            }
        }
        nodes as usize
    }

    /// The nodes along a curve that [`Self::estimate_nodes`] leaves out: half of those on the curve, and on a wall
    /// those that its layers have beyond equilateral triangles.
    pub fn estimate_extra_nodes(&self, curve: &Curve) -> f64 {
        const MAX_SAMPLES: f64 = 200.0;
        let mut nodes = 0.0;
        let mut arc = 0.0;
        while arc < curve.length() {
            let point = curve.at(arc);
            let size = self.at(point);
            let step = size
                .max(curve.length() / MAX_SAMPLES)
                .min(curve.length() - arc);
            let row_height = 3_f64.sqrt() / 2.0 * size;
            let mut rows = 0.5;
            let mut height = 0.0;
            for _ in (0..MAX_LAYERS).take_while(|_| curve.kind == CurveKind::Wall) {
                let thickness = self.layer_thickness(curve.owner, point, [0.0; 2], height);
                if thickness >= row_height {
                    break;
                }
                rows += 1.0 - thickness / row_height;
                height += thickness;
            }
            nodes += rows * step / size;
            arc += step.max(1e-9 * curve.length());
        }
        nodes
    }
}

impl Sizing for SizeField {
    const REMESHING_PASSES: usize = 1;

    fn metric(&self, point: Point) -> Metric {
        Metric::isotropic(self.at(point))
    }

    /// The thicknesses form a geometric progression.
    fn layer_thickness(&self, owner: Owner, _foot: Point, _normal: Point, height: f64) -> f64 {
        let growth = (LAYER_GROWTH_RATE / self.resolution).exp_m1();
        let by_reynolds = self.scales.of(owner).first_layer_height / LAYER_GROWTH_RATE * growth;
        self.first_layer
            .map_or(by_reynolds, |first| first / self.resolution)
            + growth * height
    }
}
