//! Whole steps against solutions that are linear in space and time, which the scheme reproduces to round-off.

use crate::flow::testing::flow_after;
use crate::flow::{PRESSURE, Surface};

const FORMS: [&str; 3] = ["", "solver.blocks = 'coupled'", "solver.pspg = 'local'"];

fn on_all_sides(table: &str, condition: &str) -> String {
    ["left", "right", "top", "bottom"]
        .map(|side| format!("{table}.{side} = {condition}\n"))
        .concat()
}

/// The walls accelerate the fluid as a rigid body, `u = 3 t`, through the pressure `-3 (x - 1)`.
#[test]
fn dirichlet_lifting_accelerates_a_uniform_flow_exactly() {
    let boundary = on_all_sides("boundary", "{ type = 'velocity', value = ['3 * t', 0] }");
    for form in FORMS {
        let flow = flow_after(4, &[form, &boundary]);
        let space = &flow.discretisation.space;
        for node in 0..space.local.owned {
            let [u, v, _, p] = flow.state.values.each_ref().map(|field| field.mean(node));
            let exact_p = -3.0 * (space.point(node)[0] - 1.0);
            assert!(
                (u - 1.5).abs() + v.abs() + (p - exact_p).abs() < 1e-11,
                "{form}: {u} {v} {p}"
            );
        }
    }
}

/// `c = 2 t + 5 y` has the source 2, and the flux `5 * 0.1` out through the bottom.
#[test]
fn a_scalar_that_is_linear_in_space_and_time_is_exact_with_its_fluxes() {
    let scalar = "[scalars.c]\ndiffusivity = 0.1\nsource = 2\ninitial = '5 * y'\nboundary.bottom.value = '2 * t + 5'\nboundary.top.flux = 0.5";
    let flow = flow_after(4, &[crate::flow::testing::WALLS, scalar]);
    let space = &flow.discretisation.space;
    for node in 0..space.local.owned {
        assert!(
            (flow.state.scalars[0].value.mean(node) - 1.0 - 5.0 * space.point(node)[1]).abs()
                < 1e-13
        );
    }
    let inflows = &flow.transport.as_ref().unwrap().balances[0].inflows;
    assert!(
        (inflows[0] + 1.0).abs() + (inflows[1] - 1.0).abs() < 1e-12,
        "{inflows:?}"
    );
}

/// Couette flow `u = 4 (y - 1)` under the gravity 10: the wall shear stress is 1.2, and the pressure on the bottom 5.
#[test]
fn couette_flow_under_gravity_has_its_exact_wall_force_and_moment() {
    let lines = [
        "flow.force = [0, -10]\ninitial.velocity = ['4 * (y - 1)', 0]",
        "boundary.left = { type = 'periodic', with = 'right' }\nboundary.bottom.type = 'wall'",
        "boundary.top = { type = 'velocity', value = [4, 0] }",
    ];
    let flow = flow_after(4, &lines);
    let bottom = Surface::new(&flow.discretisation.space, &flow.boundaries, "bottom").unwrap();
    let found = flow.boundary_stress().local_force(&bottom, [0.0, 0.0]);
    let pressure =
        flow.state.values[PRESSURE].mean(flow.boundaries.sides[bottom.half_edges[0].side].nodes[0]);
    assert!((pressure - 5.0).abs() < 1e-10, "{pressure}");
    for (resultant, exact) in [
        (found.pressure, [0.0, -10.0, -10.0]),
        (found.viscous, [2.4, 0.0, -2.4]),
    ] {
        let values = [resultant.force[0], resultant.force[1], resultant.moment[2]];
        assert!(
            (0..3).all(|c| (values[c] - exact[c]).abs() < 1e-10),
            "{values:?}"
        );
    }
}
