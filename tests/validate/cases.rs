//! The validations, longest first. docs/validation.md credits the references.

use crate::Validation;
use crate::common::beltrami::{Beltrami, FORMS};
use crate::common::cases::{CHANNEL, PRESETS};
use crate::common::check::Check;
use crate::common::restart::{kill_and_resume, start, wait_until};
use crate::common::{Scratch, cavity, largest, mean, spanwise_energy};

pub const ALL: [Validation; 17] = [
    ("wake-3d-re300", wake_turns_three_dimensional),
    ("iterative-solvers", iterative_solvers),
    ("wake-3d-re150", wake_stays_two_dimensional),
    ("wake-2d-re100", || {
        planar_wake(100, 0.006, [0.1760, 1.461, 0.2521, 0.0478])
    }),
    ("wake-2d-re300", || {
        planar_wake(300, 0.005, [0.2202, 1.477, 0.7089, 0.1052])
    }),
    ("equal-accuracy", equal_accuracy),
    ("built-in-mesh", built_in_mesh),
    ("dfg-shedding", dfg_shedding),
    ("thinned-factors", thinned_factors),
    ("kills", kills),
    ("flat-memory", constant_memory),
    ("cavity", lid_driven_cavity),
    ("order", order),
    ("dfg-steady", dfg_steady),
    ("cylindrical-order", order_through_the_axis),
    ("cylindrical-taylor-couette", taylor_couette),
    ("cylindrical-sphere", steady_sphere),
];

fn planar_wake(
    reynolds: u32,
    step: f64,
    [strouhal, drag, lift, shear_stress]: [f64; 4],
) -> Vec<Check> {
    let (reynolds, step) = (
        format!("flow.reynolds={reynolds}"),
        format!("time.step={step}"),
    );
    let scratch = Scratch::shipped("cylinder-2d");
    let run = scratch.run(&[
        "mesh.file=../meshes/cylinder-fine.msh",
        &reynolds,
        &step,
        "time.end=180",
    ]);
    let found = run.figures("cylinder");
    vec![
        Check::within("St", found[0], strouhal, 0.5),
        Check::within("mean Cd", found[1], drag, 1.0),
        Check::within("rms Cl", found[2], lift, 2.0),
        Check::within(
            "peak u'v' on x = 2",
            largest(&run.sample([2.0, -2.0], [2.0, 2.0], 801)["uv"]),
            shear_stress,
            4.0,
        ),
    ]
}

/// The cylinder's template at Re 100, on its own wide domain and on the narrow one of `planar_wake`.
fn built_in_mesh() -> Vec<Check> {
    let scratch = Scratch::template("cylinder");
    let checks = |(domain, [strouhal, drag, lift]): (&[&str], [f64; 3])| {
        let found = scratch
            .run(&[domain, &["flow.reynolds=100", "span.planes=1"]].concat())
            .figures("cylinder");
        [
            Check::within("St", found[0], strouhal, 1.0),
            Check::within("mean Cd", found[1], drag, 1.0),
            Check::within("rms Cl", found[2], lift, 2.0),
        ]
    };
    let narrow = ["mesh.box={x=[-5, 15], y=[-10, 10]}"];
    [
        (&[][..], [0.1648, 1.319, 0.2253]),
        (&narrow, [0.1760, 1.461, 0.2521]),
    ]
    .into_iter()
    .flat_map(checks)
    .collect()
}

/// The meshes and steps whose cost the benchmark sets against Semtex's. Over whole cycles of the lift.
fn equal_accuracy() -> Vec<Check> {
    let scratch = Scratch::shipped("cylinder-2d");
    let checks = |(percent, _, [mesh, step]): (f64, _, [&str; 2])| {
        let forces = scratch
            .run(&[mesh, step, "flow.reynolds=300", "time.end=140"])
            .table("forces.csv");
        let [time, drag, lift] =
            ["time", "cylinder_cd", "cylinder_cl"].map(|column| forces.after(70.0, column));
        let rises: Vec<usize> = (1..lift.len())
            .filter(|&row| lift[row - 1] < 0.0 && lift[row] >= 0.0)
            .collect();
        let (first, last) = (rises[0], rises[rises.len() - 1]);
        let squares: Vec<f64> = lift[first..last].iter().map(|lift| lift * lift).collect();
        [
            Check::within(
                "St",
                (rises.len() - 1) as f64 / (time[last] - time[first]),
                0.2202,
                percent,
            ),
            Check::within("mean Cd", mean(&drag[first..last]), 1.477, percent),
            Check::within("rms Cl", mean(&squares).sqrt(), 0.7089, percent),
        ]
    };
    crate::common::cases::EQUAL_ACCURACY
        .into_iter()
        .flat_map(checks)
        .collect()
}

fn wake_stays_two_dimensional() -> Vec<Check> {
    let scratch = Scratch::shipped("cylinder");
    let energy = spanwise_energy(
        &scratch
            .run(&["flow.reynolds=150", "time.end=100"])
            .table("energy.csv"),
    );
    let [middle, end] = [energy[energy.len() / 2], energy[energy.len() - 1]];
    vec![
        Check::below("3D energy, end over start", end / energy[0], 1e-6),
        Check::below("3D energy, end over middle", end / middle, 0.1),
    ]
}

fn wake_turns_three_dimensional() -> Vec<Check> {
    let scratch = Scratch::shipped("cylinder");
    let (run, planar) = (scratch.run(&[]), scratch.run(&["span.planes=1"]));
    let energy = spanwise_energy(&run.table("energy.csv"));
    let quarters: Vec<f64> = energy.chunks(energy.len().div_ceil(4)).map(mean).collect();
    let least = energy.iter().copied().fold(f64::MAX, f64::min);
    // The saturated wake is intermittent, so its energy is judged by its rate of growth.
    let quarter = energy.len() / 4;
    let fastest = (quarter..energy.len())
        .map(|row| (energy[row] / energy[row - quarter]).ln())
        .fold(0.0, f64::max);
    let late = (quarters[3] / quarters[2]).ln().abs();
    let (found, planar) = (run.figures("cylinder"), planar.figures("cylinder"));
    vec![
        Check::above(
            "3D energy, last quarter over least",
            quarters[3] / least,
            100.0,
        ),
        Check::below(
            "its late rate of growth over its fastest",
            late / fastest,
            0.2,
        ),
        Check::below("mean Cd, against 2D on the same mesh", found[1], planar[1]),
        Check::below("rms Cl, against 2D on the same mesh", found[2], planar[2]),
    ]
}

fn thinned_factors() -> Vec<Check> {
    let scratch = Scratch::shipped("cylinder");
    let [thinned, exact] = ["--solver=auto", "--solver=lu"].map(|solver| {
        scratch
            .run(&[
                solver,
                "mesh.file=../meshes/cylinder-fine.msh",
                "time.step=0.005",
                "time.end=10",
            ])
            .table("forces.csv")
    });
    let check = |(what, column)| {
        let differences = thinned
            .after(0.1, column)
            .iter()
            .zip(exact.after(0.1, column))
            .map(|(a, b)| a - b);
        Check::below(what, largest(differences), 1e-3)
    };
    [
        ("largest difference in Cd, auto to lu", "cylinder_cd"),
        ("largest difference in Cl, auto to lu", "cylinder_cl"),
    ]
    .map(check)
    .into()
}

/// The statistics cover 20 shedding cycles.
fn iterative_solvers() -> Vec<Check> {
    let scratch = Scratch::shipped("cylinder-2d");
    let figures = |solver| {
        let run = scratch.run(&[
            solver,
            "flow.reynolds=300",
            "statistics.start=60",
            "time.end=152",
        ]);
        let [strouhal, drag, _] = run.figures("cylinder");
        [
            strouhal,
            drag,
            largest(&run.sample([2.0, -2.0], [2.0, 2.0], 801)["uv"]),
        ]
    };
    let exact = figures("--solver=lu");
    let checks = |preset| {
        let pairs = figures(preset).into_iter().zip(exact);
        pairs
            .zip(["St", "mean Cd", "peak u'v'"])
            .map(move |((found, exact), what)| {
                Check::below(
                    &format!("{what} off lu's, {preset}"),
                    (found / exact - 1.0).abs(),
                    1e-3,
                )
            })
    };
    PRESETS.into_iter().flat_map(checks).collect()
}

/// Runs that are killed at random moments must resume to the results of an unbroken run.
fn kills() -> Vec<Check> {
    const KILLS: usize = 100;
    let mut checks = Vec::new();
    for ranks in [1, 3] {
        let quantity = format!("of {KILLS} on {ranks} ranks: results that differ");
        if ranks > 1 && !cfg!(feature = "mpi") {
            checks.push(Check::skipped(&quantity, "needs --features mpi"));
            continue;
        }
        let counts = kill_and_resume(KILLS, ranks);
        checks.push(Check::below(&quantity, (KILLS - counts.same) as f64, 1.0));
        checks.push(Check::above(
            "and kills in the middle of a file",
            counts.while_writing as f64,
            0.0,
        ));
    }
    checks
}

/// The peak memory must not grow in a run with every monitor, 200 checkpoints and 100 snapshots.
fn constant_memory() -> Vec<Check> {
    const QUANTITY: &str = "growth of peak memory in 100,000 steps";
    if !cfg!(target_os = "linux") {
        return vec![Check::skipped(QUANTITY, "needs Linux's /proc")];
    }
    let scratch = Scratch::new(CHANNEL);
    let (command, out) = scratch.command(&[
        "time={end=600, step=0.005}",
        "flow.viscosity=0.15",
        "output={snapshot_every=5, checkpoint_every=2.5}",
    ]);
    let snapshot = |number: u32| out.join(format!("snapshots/snapshot_{number:05}.vtkhdf"));
    let mut child = start(command, &snapshot(9));
    let peak_kilobytes = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).ok()?;
        status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))?
            .trim_end_matches("kB")
            .trim()
            .parse::<f64>()
            .ok()
    };
    let early = peak_kilobytes().unwrap_or(f64::NAN);
    for number in 10..110 {
        wait_until(|| snapshot(number).exists());
    }
    let late = peak_kilobytes().unwrap_or(f64::NAN);
    assert!(child.succeeds());
    vec![Check::below(QUANTITY, late / early - 1.0, 0.02)]
}

fn dfg_steady() -> Vec<Check> {
    let scratch = Scratch::shipped("dfg-steady");
    let run = scratch.run(&[]);
    let probes = run.table("probes.csv");
    vec![
        Check::within(
            "Cd",
            run.table("forces.csv").last("cylinder_cd"),
            5.579535,
            0.3,
        ),
        Check::within(
            "dp",
            probes.last("p0_p") - probes.last("p1_p"),
            0.117520,
            1.0,
        ),
    ]
}

fn dfg_shedding() -> Vec<Check> {
    let scratch = Scratch::shipped("dfg-shedding");
    let run = scratch.run(&[]);
    let forces = run.table("forces.csv");
    let highest = |column| {
        forces
            .after(8.0, column)
            .iter()
            .copied()
            .fold(f64::MIN, f64::max)
    };
    vec![
        Check::within("St", run.figures("cylinder")[0], 0.30184, 0.5),
        Check::within("highest Cd", highest("cylinder_cd"), 3.2274, 0.5),
        Check::within("highest Cl", highest("cylinder_cl"), 0.9866, 2.0),
    ]
}

fn lid_driven_cavity() -> Vec<Check> {
    const CENTRELINES: &str = "largest error on the centrelines";
    let run = Scratch::shipped("cavity").run(&[]);
    let centrelines = match cavity::error_on_centrelines(&run) {
        Ok(error) => Check::below(CENTRELINES, error, 0.01).documented_as("0.0014"),
        Err(missing) => Check::skipped(CENTRELINES, missing),
    };
    // The extrema are among the centrelines' points, so the figure for those bounds this error too.
    let extrema = Check::below(
        "largest error at the three extrema",
        cavity::error_at_extrema(&run),
        0.0015,
    );
    vec![extrema, centrelines]
}

fn order() -> Vec<Check> {
    let flow = Beltrami::new(false);
    let mut checks = Vec::new();
    for (name, form) in FORMS {
        let [velocity, pressure] = flow.orders(24, form);
        checks.push(Check::above(
            &format!("order of the velocity, {name}"),
            velocity,
            1.9,
        ));
        checks.push(Check::above(
            &format!("order of the pressure, {name}"),
            pressure,
            1.8,
        ));
    }
    let [split, coupled] =
        [FORMS[0].1, FORMS[1].1].map(|form| flow.run(48, &[form]).table("probes.csv"));
    checks.push(Check::below(
        "split against coupled",
        split.distance(&coupled),
        1e-9,
    ));
    checks
}

fn order_through_the_axis() -> Vec<Check> {
    let [velocity, pressure, on_axis] = crate::common::through_axis::orders(16);
    vec![
        Check::above(
            "order on the axis, against h^2 ln h",
            on_axis,
            2.0 - 1.5_f64.log2() / 2.0,
        ),
        Check::above("order of the velocity", velocity, 1.9),
        Check::above("order of the pressure", pressure, 1.8),
    ]
}

/// Where the rates of growth on either side interpolate to zero.
fn taylor_couette() -> Vec<Check> {
    let scratch = Scratch::shipped("taylor-couette");
    let [below, above] = [66, 70].map(|reynolds| {
        let probes = scratch
            .run(&[&format!("flow.reynolds={reynolds}"), "time.end=100"])
            .table("probes.csv");
        // Half a wave apart, which takes out the mesh's own small and steady v.
        let [up, down] = ["p0_v", "p1_v"].map(|column| probes.after(50.0, column));
        ((up[up.len() - 1] - down[down.len() - 1]) / (up[0] - down[0])).ln()
    });
    vec![Check::within(
        "Re at the onset",
        66.0 + 4.0 * below / (below - above),
        68.19,
        1.0,
    )]
}

fn steady_sphere() -> Vec<Check> {
    let run = Scratch::shipped("sphere").run(&[
        "span.planes=1",
        "flow.reynolds=100",
        "initial.velocity=[1, 0]",
        "time.end=100",
        "statistics.start=99",
    ]);
    let figure = |key: &str| run.figure("sphere", key);
    vec![
        Check::within("Cd at Re 100", figure("cd_mean"), 1.085, 1.5),
        Check::within(
            "length of the wake",
            figure("recirculation_length"),
            0.87,
            3.0,
        ),
    ]
}
