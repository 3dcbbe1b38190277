//! A far field: an outflow on the edges through which its velocity leaves the domain, and a prescribed
//! velocity on the others.

use crate::case::Vector;
use crate::case::frame::quasi_random_times;
use crate::flow::setup::{Frame, SAMPLING_STEP};
use crate::mesh::{Mesh, centroid, length};

/// An edge is an outflow if the velocity leaves it at an angle with more than this sine, about 6 degrees.
const MIN_OUTFLOW_SINE: f64 = 0.1;
/// The number of times at which the velocity is sampled.
const SAMPLES: u32 = 97;

/// Whether the far field's velocity `value` leaves through an edge. The matrices are constant, so an
/// edge keeps its kind, and the mean over the run to the time `end` decides it.
pub fn is_outflow(
    mesh: &Mesh,
    edge: usize,
    value: &Vector,
    frame: Option<&Frame>,
    end: f64,
) -> bool {
    let point = centroid(&mesh.ends(edge));
    let normal = mesh.normal(edge);
    let relative_velocity = |time| {
        let given = value
            .0
            .each_ref()
            .map(|formula| formula.evaluate([point[0], point[1], 0.0, time]));
        let Some(frame) = frame else {
            return [given[0], given[1]];
        };
        let absolute = if mesh.is_cylindrical {
            given
        } else {
            frame.in_mesh_axes(given, time)
        };
        let [mesh_velocity, _] = frame.mesh_velocity(point, time, SAMPLING_STEP * end);
        [0, 1].map(|c| absolute[c] - mesh_velocity[c].re)
    };
    let excess = |[u, v]: [f64; 2]| {
        (u * normal[0] + v * normal[1]) / length(normal) - MIN_OUTFLOW_SINE * u.hypot(v)
    };
    quasi_random_times(end, SAMPLES)
        .map(relative_velocity)
        .map(excess)
        .sum::<f64>()
        > 0.0
}
