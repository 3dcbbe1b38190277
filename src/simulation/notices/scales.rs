//! Notices that the reference direction, length or velocity of `[forces]` does not suit the flow.

use crate::case::settings::Settings;
use crate::case::stream::StreamAxes;
use crate::error::format_number;
use crate::flow::{Setup, State};
use crate::mesh::{Mesh, bounds, length};

/// A reference scale may differ from the flow's own by this factor without a notice.
const MAX_SCALE_RATIO: f64 = 5.0;
/// The angle between the stream and the drag that gets no notice, in degrees.
const MAX_ANGLE: f64 = 0.1;
/// Less of the inflow than this fraction has a common direction if it comes from all around.
const MIN_ALIGNED_FRACTION: f64 = 0.9;

/// The fluid that enters through the prescribed velocities, in the mean along z.
struct Inflow {
    /// The mean velocity, weighted by the flux.
    velocity: [f64; 2],
    /// The mean speed, weighted by the flux.
    speed: f64,
}

impl Inflow {
    /// `None` if nothing enters, or if the inflow varies in time and so the state does not tell. Collective.
    fn of(settings: &Settings, setup: &Setup, state: &State) -> Option<Self> {
        let mut sums = [0.0; 4];
        for side in setup.boundaries.velocity_sides() {
            for (node, weight) in side.owned_basis_integrals(setup.discretisation.space.local.owned)
            {
                let [u, v] = [0, 1].map(|c| state.values[c].mean(node));
                let inward = -(u * side.normal[0] + v * side.normal[1]);
                // The threshold leaves out moving walls, whose normal velocity is a discretisation error.
                if inward > 0.2 * u.hypot(v) {
                    for (sum, value) in sums.iter_mut().zip([1.0, u, v, u.hypot(v)]) {
                        *sum += weight * inward * value;
                    }
                }
            }
        }
        let [flux, u, v, speed] = setup.discretisation.comm.sum(sums);
        let mut values = settings
            .boundary
            .values()
            .flat_map(|condition| &condition.value);
        (flux > 0.0 && !values.any(|value| value.varies_in_time())).then(|| Self {
            velocity: [u / flux, v / flux],
            speed: speed / flux,
        })
    }
}

/// Says that the drag is not along the stream, unless `forces.direction` has chosen it so. Collective.
pub fn stream_direction(settings: &Settings, setup: &Setup, state: &State) -> Option<String> {
    let inflow = Inflow::of(settings, setup, state)
        .filter(|inflow| length(inflow.velocity) > MIN_ALIGNED_FRACTION * inflow.speed);
    if settings.forces.on.is_empty()
        || settings.forces.direction.is_some()
        || setup.discretisation.span.is_cylindrical
    {
        return None;
    }
    // In a moving frame, the inflow relative to the mesh is not the stream of the laboratory.
    let stream = match inflow {
        Some(inflow) if settings.frame.is_none() => StreamAxes::along(inflow.velocity),
        _ => settings.stream_axes(),
    };
    let [x, y] = stream.direction;
    let angle = y.atan2(x).to_degrees();
    (angle.abs() > MAX_ANGLE).then(|| {
        format!(
            "the stream runs at {angle:.1} degrees to x, but cd is the force along x and cl the force along y; for drag and \
             lift, set forces.direction = [{}, {}]",
            format_number(x),
            format_number(y)
        )
    })
}

/// Says that `forces.length` is far from the size of every group in `forces.on`.
pub fn reference_length(settings: &Settings, mesh: &Mesh) -> Option<String> {
    let reference = settings.forces.length.0;
    let mut sizes = Vec::new();
    for name in &settings.forces.on {
        let edges = &mesh.boundary_group(&name.0).ok()?.edges;
        let [low, high] = bounds(edges.iter().flat_map(|&edge| mesh.ends(edge)));
        let [width, height] = [0, 1].map(|axis| high[axis] - low[axis]);
        if (width.min(height) / MAX_SCALE_RATIO..=width.max(height) * MAX_SCALE_RATIO)
            .contains(&reference)
        {
            return None;
        }
        sizes.push((&name.0, format_number(width), format_number(height)));
    }
    let (name, width, height) = sizes.first()?;
    Some(format!(
        "`{name}` measures {width} by {height}, but the force coefficients, St and Re are based on forces.length = {}; set that to the body's size",
        format_number(reference)
    ))
}

/// Says that `forces.velocity` is far from the inflow's speed. Collective.
pub fn reference_velocity(settings: &Settings, setup: &Setup, state: &State) -> Option<String> {
    let speed = Inflow::of(settings, setup, state)?.speed;
    let reference = settings.forces.velocity.0;
    let dependants = match (settings.forces.on.is_empty(), settings.mesh.is_generated()) {
        (true, false) => return None,
        (true, true) => "the cell sizes",
        (false, false) => "the force coefficients, St and Re",
        (false, true) => "the force coefficients, St, Re and the cell sizes",
    };
    ((speed / reference).max(reference / speed) > MAX_SCALE_RATIO).then(|| {
        format!(
            "the inflow has the speed {}, but {dependants} are based on forces.velocity = {}; set that to the stream's speed",
            format_number(speed),
            format_number(reference)
        )
    })
}
