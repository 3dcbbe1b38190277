//! What removes the kinetic energy: viscosity, the subgrid model, SUPG and PSPG.

use crate::common::{Run, Scratch, Table, assert_near, max_abs, mean, spanwise_energy};

const COARSE: [&str; 4] = [
    "mesh.rectangle.cells=[16, 16]",
    "span.planes=16",
    "time={end=7.5, step=0.025}",
    "statistics.budget=true",
];
const LOSSES: [&str; 4] = ["viscous", "subgrid", "supg", "pspg"];

/// The largest part of the loss of energy that the four dissipations leave unexplained. The loss is taken
/// from `energy.csv`, which other code computes.
fn unexplained_loss(run: &Run) -> f64 {
    let energy = run.table("energy.csv");
    let totals: Vec<f64> = spanwise_energy(&energy)
        .iter()
        .zip(&energy["e0"])
        .map(|(rest, mean)| rest + mean)
        .collect();
    let dissipation = run.table("dissipation.csv");
    max_abs(dissipation["time"].iter().enumerate().map(|(row, &time)| {
        let last = energy["time"].partition_point(|&other| other < time);
        let loss = (totals[last - 1] - totals[last]) / (time - energy["time"][last - 1]);
        assert_near(dissipation["energy_rate"][row], -loss, 1e-5 * loss);
        LOSSES
            .iter()
            .map(|name| dissipation[name][row])
            .sum::<f64>()
            / loss
            - 1.0
    }))
}

#[test]
fn the_dissipations_account_for_the_energy_that_a_coarse_taylor_green_vortex_loses() {
    let scratch = Scratch::from_config("taylor-green");
    for variant in ["les.model=sigma", "solver.pspg=local", "--threads=2"] {
        let run = scratch.run(&[&COARSE[..], &[variant]].concat());
        assert!(
            unexplained_loss(&run) < 0.02,
            "{variant}: {}",
            unexplained_loss(&run)
        );
        let dissipation = run.table("dissipation.csv");
        assert!(dissipation.last("supg") > 0.1 * dissipation.last("viscous"));
    }
}

#[test]
fn the_dissipations_account_for_the_energy_that_a_flow_in_a_closed_cylinder_loses() {
    let scratch = Scratch::new("mesh.rectangle = { x = [0, 2], y = [0, 1], cells = [16, 10] }
        span.planes = 8
        flow = { viscosity = 1e-3, geometry = 'cylindrical' }
        time = { end = 2, step = 0.01 }
        initial.velocity = ['(1 - y^2) * y * cos(z) * sin(pi*x/2)', 0, '4 * y * (1 - y) * sin(pi*x/2)']
        statistics.budget = true
        les.model = 'sigma'
        boundary = { left.type = 'wall', right.type = 'wall', top.type = 'wall', bottom.type = 'axis' }");
    assert!(unexplained_loss(&scratch.run(&[])) < 0.02);
}

/// The budget is sampled at one step only, so its fluctuations are the modes above 0.
#[test]
fn the_budget_of_a_coarse_flow_closes_only_with_the_stabilisation() {
    let run = Scratch::from_config("taylor-green")
        .run(&[&COARSE[..], &["time.end=5", "statistics.start=4.9"]].concat());
    let line = "--budget --along-x --from 0,0 --to 0,5.890486225480862 --points 16";
    let budget = Table::parse(&run.subcommand("sample", line).expect(0, &[]).stdout);
    let energy = spanwise_energy(&run.table("energy.csv"));
    let rate = (energy[energy.len() - 1] - energy[energy.len() - 2]) / 0.025;
    let stabilisation = mean(&budget["supg"]) + mean(&budget["pspg"]);
    assert!(stabilisation < -0.2 * rate.abs());
    assert_near(mean(&budget["imbalance"]), rate, 0.1 * stabilisation.abs());
    assert_near(
        mean(&budget["imbalance"]),
        mean(&budget["residual"]) + stabilisation,
        1e-15,
    );
}

#[test]
fn measuring_the_dissipation_leaves_the_flow_unchanged() {
    let scratch = Scratch::from_config("taylor-green");
    let [with, without] = ["statistics.budget=true", "statistics.budget=false"]
        .map(|budget| scratch.run(&[&COARSE[..], &["time.end=1", budget]].concat()));
    assert_eq!(
        with.table("energy.csv")
            .max_difference(&without.table("energy.csv")),
        0.0
    );
    assert!(!without.out.join("dissipation.csv").exists());
}

#[test]
fn a_dominant_stabilisation_and_a_model_in_laminar_flow_are_warned_of() {
    let scratch = Scratch::from_config("taylor-green");
    let run = |settings: &[&str]| {
        scratch.run(&[&COARSE[..], settings].concat()).summary()["warnings"].to_string()
    };
    assert!(run(&["flow.reynolds=1e5"]).contains("SUPG and PSPG"));
    assert!(!run(&["flow.reynolds=20"]).contains("SUPG and PSPG"));
    let planar = [
        "initial.velocity=['sin(x) * cos(y)', '-cos(x) * sin(y)', 0]",
        "time.end=0.5",
    ];
    assert!(run(&[planar[0], planar[1], "les.model=vreman"]).contains("acts on laminar flow"));
    assert!(!run(&[planar[0], planar[1], "les.model=sigma"]).contains("acts on laminar flow"));
}
