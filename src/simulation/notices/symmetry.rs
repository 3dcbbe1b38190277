//! A notice that nothing but round-off will start the shedding from a body on a symmetric mesh.

use crate::case::Case;
use crate::flow::{Setup, State};
use crate::mesh::bounds;

/// The Reynolds number above which a cylinder sheds vortices.
const ONSET_OF_SHEDDING: f64 = 47.0;
/// An antisymmetric part below this fraction counts as none.
const ROUND_OFF: f64 = 1e-9;

/// Tests the sums of quantities that change sign under reflection about the middle of the domain. Collective.
pub fn symmetric_start(case: &Case, setup: &Setup, state: &State) -> Option<String> {
    let settings = &case.settings;
    let direction = settings.stream_axes().direction;
    let across = usize::from(direction[1] == 0.0);
    let space = &setup.discretisation.space;
    // By Euler's formula, a triangulation with a hole has no more vertices than this.
    let has_bodies =
        2 * space.mesh.points.len() <= space.mesh.triangles.len() + space.mesh.boundary.len();
    let mut values = settings
        .boundary
        .values()
        .flat_map(|condition| &condition.value)
        .flat_map(|value| &value.0);
    let is_driven = settings.frame.is_some()
        || setup.physics.has_buoyancy()
        || values.any(|formula| formula.varies_in_time());
    if !has_bodies
        || is_driven
        || case.is_cylindrical()
        || case.reynolds() < ONSET_OF_SHEDDING
        || direction[across] != 0.0
    {
        return None;
    }
    let [low, high] = bounds(space.mesh.points.iter().copied()).map(|corner| corner[across]);
    let mut sums = [0.0; 3];
    for node in 0..space.local.owned {
        let offset = (space.point(node)[across] - low.midpoint(high)) / (high - low);
        let [along, sideways] =
            [1 - across, across].map(|c| state.values[c].mean(node) / settings.forces.velocity.0);
        sums = [
            sums[0] + offset * (1.0 + along),
            sums[1] + sideways,
            sums[2] + 1.0,
        ];
    }
    let [moment, sideways, nodes] = setup.discretisation.comm.sum(sums);
    (moment.abs() + sideways.abs() < ROUND_OFF * nodes).then(|| {
        "the mesh and the flow are symmetric, so vortex shedding would start from round-off, late or never; set initial.noise = 0.01 to start it".into()
    })
}
