//! Notices that the flow or the forces contradict the condition of an outflow: that fluid leaves, at a uniform pressure.

use crate::case::settings::Settings;
use crate::error::{format_number, format_point};
use crate::fem::Side;
use crate::flow::{Boundaries, Flow, Setup, State};
use crate::mesh::centroid;

/// The flux that may enter through the outflows without a notice, as a fraction of the flux that leaves.
const MAX_BACKFLOW: f64 = 0.1;
/// The pressure difference along the outflows that gets no notice, as a fraction of the dynamic pressure.
const MAX_PRESSURE_DIFFERENCE: f64 = 0.05;

const BACKFLOW_EFFECT: &str = "An outflow takes the kinetic energy out of entering fluid, which lowers the flow rate; give that boundary a velocity, make it periodic, or move it further away";

fn outflow_sides(boundaries: &Boundaries) -> impl Iterator<Item = &Side> {
    boundaries
        .sides_with_conditions()
        .filter(|(_, condition)| condition.fixes_pressure())
        .map(|(side, _)| side)
}

/// The body force at the middle of a boundary edge, at z = 0 and at the start.
fn body_force(setup: &Setup, edge: usize) -> [f64; 2] {
    let [x, y] = centroid(&setup.discretisation.space.mesh.ends(edge));
    [0, 1].map(|c| {
        setup.physics.body_force.0[c].evaluate([
            x,
            y,
            0.0,
            setup.clock.time() + setup.clock.dt() / 4.0,
        ])
    })
}

/// Says that a body force pulls fluid in through an outflow, in a case that has no other way in.
pub fn without_inflow(setup: &Setup) -> Option<String> {
    let mesh = &setup.discretisation.space.mesh;
    let conditions = &setup.boundaries.conditions;
    if conditions
        .edges(|condition| condition.velocity().is_some())
        .next()
        .is_some()
    {
        return None;
    }
    let outward_force = |edge: usize| {
        let [x, y] = body_force(setup, edge);
        let normal = mesh.normal(edge);
        x * normal[0] + y * normal[1]
    };
    let outflows = || conditions.edges(|condition| condition.fixes_pressure());
    // A force that only pulls inwards, as gravity does under a free surface, is balanced by the pressure.
    outflows().find(|&edge| outward_force(edge) > 0.0)?;
    let edge = outflows().find(|&edge| outward_force(edge) < 0.0)?;
    Some(format!(
        "flow.force draws fluid in through the outflow at {}. {BACKFLOW_EFFECT}",
        format_point(&centroid(&mesh.ends(edge)))
    ))
}

/// Says that much of the fluid enters through an outflow at the end of the run. Collective.
pub fn backflow(flow: &Flow) -> Option<String> {
    let mut entering = 0.0;
    let mut leaving = 0.0;
    let mut length = 0.0;
    for side in outflow_sides(&flow.boundaries) {
        for (node, weight) in side.owned_basis_integrals(flow.discretisation.space.local.owned) {
            let flux = weight
                * side
                    .normal_component([0, 1].map(|c| flow.state.values[c].mode(node, 0)))
                    .re;
            entering -= flux.min(0.0);
            leaving += flux.max(0.0);
            length += weight * side.length;
        }
    }
    let [entering, leaving, length] = flow.discretisation.comm.sum([entering, leaving, length]);
    // A flux that would take over a million steps to cross one edge is the round-off of a fluid at rest.
    let is_moving = entering * flow.clock.dt() > 1e-6 * length;
    (is_moving && entering > MAX_BACKFLOW * leaving).then(|| {
        format!("at the end of the run, a flux of {} enters through the outflow, and {} leaves. {BACKFLOW_EFFECT}", format_number(entering), format_number(leaving))
    })
}

/// Says that a body force, buoyancy or the Coriolis force acts along an outflow, where only a pressure
/// gradient could balance it. Collective.
pub fn force_along_outflow(settings: &Settings, setup: &Setup, state: &State) -> Option<String> {
    let Setup {
        discretisation,
        physics,
        boundaries,
        ..
    } = setup;
    let has_far_field = settings
        .boundary
        .values()
        .any(|condition| condition.kind.is_farfield());
    let rotation = settings.frame.as_ref().and_then(|frame| frame.rotation);
    // A far field's stream is at rest in the laboratory, where the pressure is uniform.
    let coriolis = rotation
        .filter(|_| !has_far_field && !discretisation.span.is_cylindrical)
        .map_or(0.0, |omega| 2.0 * omega.0[2]);
    let mut differences = [0.0; 3];
    for side in outflow_sides(boundaries) {
        let along =
            |[x, y]: [f64; 2]| (side.normal[0] * y - side.normal[1] * x).abs() * side.length / 2.0;
        for node in side
            .nodes
            .into_iter()
            .filter(|&node| node < discretisation.space.local.owned)
        {
            let scalars = physics.scalars.iter().zip(&state.scalars);
            let buoyancy = |c: usize| {
                scalars
                    .clone()
                    .map(|(scalar, field)| {
                        scalar.buoyancy[c] * (field.value.mean(node) - scalar.reference)
                    })
                    .sum()
            };
            let [u, v] = [0, 1].map(|c| state.values[c].mean(node));
            let forces = [
                body_force(setup, side.edge),
                [0, 1].map(buoyancy),
                [coriolis * v, -coriolis * u],
            ];
            differences
                .iter_mut()
                .zip(forces)
                .for_each(|(sum, force)| *sum += along(force));
        }
    }
    let causes = [
        (
            "flow.force",
            "leave out the part of the force that is a gradient, such as gravity",
        ),
        (
            "buoyancy",
            "make the scalar's `reference` its ambient value",
        ),
        (
            "the Coriolis force",
            "make the flow periodic, or move the outflow far away",
        ),
    ];
    let limit = MAX_PRESSURE_DIFFERENCE * 0.5 * settings.forces.velocity.0.powi(2);
    let mut found = discretisation.comm.sum(differences).into_iter().zip(causes);
    let (difference, (cause, remedy)) = found.find(|(difference, _)| *difference > limit)?;
    Some(format!(
        "{cause} acts along the outflow, and needs a pressure difference of about {} there, but an outflow has a uniform \
         pressure, so the flow will be deflected; {remedy}",
        format_number(difference)
    ))
}
