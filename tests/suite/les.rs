//! The subgrid models in whole runs.

use crate::common::cases::CHANNEL;
use crate::common::restart::{have_same_tables, resume};
use crate::common::{Run, Scratch, Table, assert_near, max_abs, spanwise_energy};

const MODELS: [&str; 6] = [
    "les.model=smagorinsky",
    "les={model='smagorinsky', wall_damping=true}",
    "les.model=wale",
    "les.model=vreman",
    "les.model=dynamic",
    "les.model=sigma",
];

/// Plane Couette flow, with a shear rate of 2.
const SHEAR: &str = "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [4, 10] }
    span = { length = 4, planes = 8 }
    flow.viscosity = 1e-3
    time = { end = 0.1, step = 0.01 }
    initial.velocity = ['2*y', 0]
    statistics.start = 0.05
    boundary.left = { type = 'periodic', with = 'right' }
    boundary.bottom.type = 'wall'
    boundary.top = { type = 'velocity', value = [2, 0] }
    forces.on = ['top']";

#[test]
fn laminar_shear_has_smagorinskys_viscosity_and_no_other() {
    let scratch = Scratch::new(SHEAR);
    let viscosity = (0.17 * (0.25 * 0.1 * 0.5_f64).cbrt()).powi(2) * 2.0;
    let damping = (1.0 - (-0.5 * (2.0 / 1e-3_f64).sqrt() / 25.0).exp()).powi(2);
    for (model, (expected, tolerance)) in MODELS.into_iter().zip([
        (viscosity, 1e-9),
        (damping * viscosity, 0.02),
        (0.0, 1e-9),
        (0.0, 1e-9),
        (0.0, 1e-9),
        (0.0, 1e-9),
    ]) {
        let run = scratch.run(&[model]);
        let middle = run.sample([0.5, 0.5], [0.5, 0.5], 1);
        let drawn = run.first_snapshot_field("PointData/eddy_viscosity")[27 * 9];
        for found in [
            middle.last("eddy_viscosity"),
            -middle.last("sgs_uv") / 2.0,
            middle.last("sgs_dissipation") / 4.0,
        ] {
            assert_near(found, expected, tolerance * viscosity);
        }
        assert_near(drawn, expected, (tolerance + 1e-6) * viscosity);
    }
    assert_near(
        scratch.run(&MODELS[..1]).table("forces.csv").last("top_cd"),
        -4.0 * (1e-3 + viscosity),
        1e-12,
    );
}

/// The triangles' smallest height is that over the diagonal of a cell of 0.25 by 0.1, and dz is 0.5.
#[test]
fn the_filter_width_and_the_low_reynolds_correction_follow_their_formulas() {
    let scratch = Scratch::new(SHEAR);
    let plain = (0.17 * 0.025 / 0.25_f64.hypot(0.1)).powi(2) * 2.0;
    for (correction, expected) in [(false, plain), (true, plain.hypot(1e-3) - 1e-3)] {
        let run = scratch.run(&[&format!("les={{model='smagorinsky', filter_width='smallest', low_reynolds_correction={correction}}}")]);
        assert_near(
            run.sample([0.5, 0.5], [0.5, 0.5], 1).last("eddy_viscosity") / expected,
            1.0,
            1e-8,
        );
    }
}

/// The energy loss is compared with that of a run without a model, over a time too short for the two flows to diverge.
#[test]
fn each_subgrid_model_dissipates_the_energy_that_it_reports() {
    let scratch = Scratch::new(CHANNEL);
    let start = [
        "mesh.rectangle={x=[0, 2], y=[0, 1], cells=[24, 16]}",
        "time={end=0.01, step=0.0002}",
        "boundary.top={type='wall'}",
        "probes={}",
        "statistics={}",
        "initial.noise=0",
    ];
    let cartesian = [
        "span.planes=16",
        "flow={viscosity=1e-3}",
        "initial.velocity=['sin(pi*y)^2 * (2 + cos(5*pi*z) + sin(pi*z))', '0.2*sin(pi*y)^2 * cos(5*pi*z + pi*x)', 'sin(pi*y)^2 * sin(pi*x)']",
    ];
    let cylindrical = [
        "span={planes=16}",
        "flow={viscosity=1e-3, geometry='cylindrical'}",
        "boundary.bottom.type=axis",
        "forces.on=['top']",
        "initial.velocity=['(1 - y^2) * (2 + 3*y^5*cos(5*z))', '0.5*y^4 * (1 - y^2)^2 * cos(5*z + pi*x)', 'y * (1 - y^2) * sin(pi*x)']",
    ];
    let two_d = [
        "span.planes=1",
        "flow={viscosity=1e-3}",
        "initial.velocity=['sin(2*pi*y) * sin(pi*x)', '-sin(pi*y)^2 * cos(pi*x)']",
    ];
    for (geometry, models) in [
        (&cartesian[..], &MODELS[..]),
        (&cylindrical, &MODELS),
        (&two_d, &MODELS[..4]),
    ] {
        let run = |more: &[&str]| scratch.run(&[&start, geometry, more].concat());
        let lost = |run: &Run| {
            let energy = run.table("energy.csv");
            let total = |row: usize| energy["e0"][row] + spanwise_energy(&energy)[row];
            total(9) - total(49)
        };
        let without = lost(&run(&[]));
        for model in models {
            let with = run(&[model]);
            let reported: f64 = with.table("bulk.csv")["subgrid_dissipation"][10..]
                .iter()
                .map(|rate| rate * 0.0002)
                .sum();
            assert!(
                reported > 1e-9 && ((lost(&with) - without) / reported - 1.0).abs() < 0.03,
                "{model} {geometry:?}: {reported}, {}",
                lost(&with) - without
            );
        }
    }
}

#[test]
fn the_automatic_step_respects_a_large_eddy_viscosity() {
    let scratch = Scratch::new(SHEAR);
    let settings = [
        "les={model='smagorinsky', constant=2}",
        "initial.noise=0.01",
        "time={end=1}",
        "probes.points=[[0.5, 0.5, 1]]",
    ];
    let run = scratch.run(&settings);
    assert_near(run.table("probes.csv").last("p0_v"), 0.0, 1e-4);
    let long = format!(
        "time={{end=1, step={}}}",
        4.0 * run.summary()["step"].as_f64().unwrap()
    );
    let unstable = scratch.try_run(&[&settings[..], &[&long]].concat());
    assert!(
        unstable.outcome.status == Some(3) || max_abs(&unstable.table("probes.csv")["p0_v"]) > 0.1
    );
}

#[test]
fn models_and_all_statistics_survive_a_restart_and_any_ranks() {
    let scratch = Scratch::new(CHANNEL);
    for model in [MODELS[1], MODELS[4]] {
        let settings = [
            model,
            "flow.bulk_velocity=0.7",
            "statistics.budget=true",
            "statistics.phases=3",
            "time.end=2",
            "boundary.top.value=['0.2*sin(pi*z)', '0.05*sin(40*t)*(1 + sin(2*pi*x/3))', 0.1]",
        ];
        let results = |run: &Run| -> Vec<Table> {
            let phase = Table::parse(
                &run.subcommand("sample", "--from 1,-1 --to 1,1 --phase 2")
                    .expect(0, &[])
                    .stdout,
            );
            [
                "forces.csv",
                "bulk.csv",
                "profiles/line.csv",
                "spanwise_spectra.csv",
            ]
            .map(|table| run.table(table))
            .into_iter()
            .chain([phase])
            .collect()
        };
        let unbroken = scratch.run(&settings);
        let max_difference = |run: &Run| {
            max_abs(
                results(run)
                    .iter()
                    .zip(results(&unbroken))
                    .map(|(a, b)| a.max_difference(&b)),
            )
        };
        let first = scratch.run(&[&settings[..], &["time.end=1.46"]].concat());
        let resumed = resume(&scratch, &first.out, 1, &settings);
        assert!(
            have_same_tables(&resumed, &unbroken) && max_difference(&resumed) == 0.0,
            "{model}"
        );
        #[cfg(feature = "mpi")]
        for partition in crate::ranks::PARTITIONS {
            assert_near(
                max_difference(&crate::ranks::try_run(
                    &scratch,
                    4,
                    &[&settings[..], &[partition]].concat(),
                )),
                0.0,
                1e-9,
            );
        }
    }
}

/// At this size, `auto` forms the nonlinear terms in single precision.
#[test]
fn single_precision_gives_the_same_stresses() {
    let scratch = Scratch::from_config("cylinder");
    for model in &MODELS[2..] {
        let [single, double] = ["--solver=auto", "--solver=lu"].map(|solver| {
            scratch
                .run(&[
                    solver,
                    model,
                    "time={end=0.05, step=0.005}",
                    "output.snapshots=false",
                ])
                .table("bulk.csv")
        });
        assert_near(
            single.last("subgrid_dissipation") / double.last("subgrid_dissipation"),
            1.0,
            1e-3,
        );
    }
}
