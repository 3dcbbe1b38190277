//! The validations of wakes, benchmarks, solvers, long runs and orders of convergence.
//! docs/validation.md credits the references, and states the figures that `documented_as` holds.

use crate::Validation;
use crate::common::beltrami::{Beltrami, FORMS};
use crate::common::cases::{CHANNEL, EQUAL_ACCURACY, ITERATIVE_PRESETS};
use crate::common::check::Check;
use crate::common::restart::{kill_and_resume, start, wait_until};
use crate::common::{Run, Scratch, cavity, max_abs, mean, spanwise_energy};

/// The longest come first, so that the threads finish together.
pub const ALL: [Validation; 16] = [
    ("wake-3d-re300", wake_turns_three_dimensional),
    ("iterative-solvers", iterative_solvers),
    ("wake-3d-re150", wake_stays_two_dimensional),
    ("wake-2d-re100", wake_2d_at_re_100),
    ("wake-2d-re300", wake_2d_at_re_300),
    ("equal-accuracy", equal_accuracy),
    ("dfg-shedding", dfg_shedding),
    ("auto-against-lu", auto_against_lu),
    ("kills", kills),
    ("flat-memory", constant_memory),
    ("cavity", lid_driven_cavity),
    ("order", order),
    ("dfg-steady", dfg_steady),
    ("cylindrical-order", order_through_the_axis),
    ("cylindrical-taylor-couette", taylor_couette),
    ("cylindrical-sphere", steady_sphere),
];

/// The largest magnitude of the Reynolds shear stress across the wake, on x = 2.
fn peak_shear_stress(run: &Run) -> f64 {
    max_abs(&run.sample([2.0, -2.0], [2.0, 2.0], 801)["uv"])
}

/// The 2D wake on the fine mesh, in the domain of Larson (2006). The references are Semtex's on that domain.
fn fine_wake_2d(reynolds: u32, step: f64) -> Run {
    Scratch::from_config("cylinder-2d").run(&[
        "mesh.file=../meshes/cylinder-fine.msh",
        &format!("flow.reynolds={reynolds}"),
        &format!("time.step={step}"),
        "time.end=180",
    ])
}

fn wake_2d_at_re_100() -> Vec<Check> {
    let run = fine_wake_2d(100, 0.006);
    let [strouhal, drag, lift] = run.strouhal_drag_lift("cylinder");
    vec![
        Check::within("St", strouhal, 0.1760, 0.5).documented_as("0.1760"),
        Check::within("mean Cd", drag, 1.461, 1.0).documented_as("1.4607"),
        Check::within("rms Cl", lift, 0.2521, 2.0).documented_as("0.2520"),
        Check::within("peak u'v' on x = 2", peak_shear_stress(&run), 0.0478, 4.0)
            .documented_as("0.0476"),
    ]
}

fn wake_2d_at_re_300() -> Vec<Check> {
    let run = fine_wake_2d(300, 0.005);
    let [strouhal, drag, lift] = run.strouhal_drag_lift("cylinder");
    vec![
        Check::within("St", strouhal, 0.2202, 0.5).documented_as("0.2202"),
        Check::within("mean Cd", drag, 1.477, 1.0).documented_as("1.4745"),
        Check::within("rms Cl", lift, 0.7089, 2.0).documented_as("0.7063"),
        Check::within("peak u'v' on x = 2", peak_shear_stress(&run), 0.1052, 4.0)
            .documented_as("0.1055"),
    ]
}

/// The meshes and steps whose cost the benchmark compares with Semtex's. Averages are over whole cycles of the lift.
fn equal_accuracy() -> Vec<Check> {
    let scratch = Scratch::from_config("cylinder-2d");
    let documented = [
        ["-0.01 %", "-0.30 %", "-0.91 %"],
        ["+0.03 %", "-0.14 %", "-0.27 %"],
    ];
    let mut checks = Vec::new();
    for (level, documented) in EQUAL_ACCURACY.iter().zip(documented) {
        let forces = scratch
            .run(&[level.mesh, level.step, "flow.reynolds=300", "time.end=140"])
            .table("forces.csv");
        let [time, drag, lift] =
            ["time", "cylinder_cd", "cylinder_cl"].map(|column| forces.after(70.0, column));
        let upward_crossings: Vec<usize> = (1..lift.len())
            .filter(|&row| lift[row - 1] < 0.0 && lift[row] >= 0.0)
            .collect();
        let cycles = upward_crossings.len() - 1;
        let first = upward_crossings[0];
        let last = upward_crossings[cycles];
        let strouhal = cycles as f64 / (time[last] - time[first]);
        let squares: Vec<f64> = lift[first..last].iter().map(|lift| lift * lift).collect();
        checks.extend([
            Check::within("St", strouhal, 0.2202, level.percent).documented_as(documented[0]),
            Check::within("mean Cd", mean(&drag[first..last]), 1.477, level.percent)
                .documented_as(documented[1]),
            Check::within("rms Cl", mean(&squares).sqrt(), 0.7089, level.percent)
                .documented_as(documented[2]),
        ]);
    }
    checks
}

fn wake_stays_two_dimensional() -> Vec<Check> {
    let scratch = Scratch::from_config("cylinder");
    let energy = spanwise_energy(
        &scratch
            .run(&["flow.reynolds=150", "time.end=100"])
            .table("energy.csv"),
    );
    let middle = energy[energy.len() / 2];
    let end = energy[energy.len() - 1];
    vec![
        Check::below("3D energy, end over start", end / energy[0], 1e-6).documented_as("9e-9"),
        Check::below("3D energy, end over middle", end / middle, 0.1),
    ]
}

/// The saturated wake is chaotic, so its figures are held to ranges and not to their documented digits.
fn wake_turns_three_dimensional() -> Vec<Check> {
    let scratch = Scratch::from_config("cylinder");
    let run = scratch.run(&[]);
    let energy = spanwise_energy(&run.table("energy.csv"));
    let quarters: Vec<f64> = energy.chunks(energy.len().div_ceil(4)).map(mean).collect();
    let least = energy.iter().copied().fold(f64::MAX, f64::min);
    // The saturated wake is intermittent, so its energy is judged by its rate of growth.
    let quarter = energy.len() / 4;
    let fastest = (quarter..energy.len())
        .map(|row| (energy[row] / energy[row - quarter]).ln())
        .fold(0.0, f64::max);
    let late = (quarters[3] / quarters[2]).ln().abs();
    let [_, drag, lift] = run.strouhal_drag_lift("cylinder");
    let [_, drag_2d, lift_2d] = scratch
        .run(&["span.planes=1"])
        .strouhal_drag_lift("cylinder");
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
        Check::below("mean Cd, against 2D on the same mesh", drag, drag_2d),
        Check::below("rms Cl, against 2D on the same mesh", lift, lift_2d),
        Check::within("mean Cd in 2D", drag_2d, 1.477, 1.0).documented_as("1.472"),
        Check::within("rms Cl in 2D", lift_2d, 0.7089, 2.0).documented_as("0.702"),
    ]
}

/// At this size, `auto` uses incomplete factors and mixed precision.
fn auto_against_lu() -> Vec<Check> {
    let scratch = Scratch::from_config("cylinder");
    let [auto, exact] = ["--solver=auto", "--solver=lu"].map(|solver| {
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
        let differences = auto
            .after(0.1, column)
            .iter()
            .zip(exact.after(0.1, column))
            .map(|(a, b)| a - b);
        Check::below(what, max_abs(differences), 1e-3).documented_at_most("3e-5")
    };
    [
        ("largest difference in Cd, auto to lu", "cylinder_cd"),
        ("largest difference in Cl, auto to lu", "cylinder_cl"),
    ]
    .map(check)
    .into()
}

/// Each iterative preset against `lu`, with statistics over 20 shedding cycles.
fn iterative_solvers() -> Vec<Check> {
    let scratch = Scratch::from_config("cylinder-2d");
    let statistics = |solver| {
        let run = scratch.run(&[
            solver,
            "flow.reynolds=300",
            "statistics.start=60",
            "time.end=152",
        ]);
        let [strouhal, drag, _] = run.strouhal_drag_lift("cylinder");
        [strouhal, drag, peak_shear_stress(&run)]
    };
    let exact = statistics("--solver=lu");
    let checks = |preset| {
        let pairs = statistics(preset).into_iter().zip(exact);
        pairs
            .zip(["St", "mean Cd", "peak u'v'"])
            .map(move |((found, exact), what)| {
                Check::below(
                    &format!("{what} off lu's, {preset}"),
                    (found / exact - 1.0).abs(),
                    1e-3,
                )
                .documented_at_most("1e-5")
            })
    };
    ITERATIVE_PRESETS.into_iter().flat_map(checks).collect()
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
    let scratch = Scratch::from_config("dfg-steady");
    let run = scratch.run(&[]);
    let probes = run.table("probes.csv");
    vec![
        Check::within(
            "Cd",
            run.table("forces.csv").last("cylinder_cd"),
            5.579535,
            0.3,
        )
        .documented_as("5.5811"),
        Check::within(
            "dp",
            probes.last("p0_p") - probes.last("p1_p"),
            0.117520,
            1.0,
        )
        .documented_as("0.11769"),
    ]
}

fn dfg_shedding() -> Vec<Check> {
    let scratch = Scratch::from_config("dfg-shedding");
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
        Check::within("St", run.strouhal_drag_lift("cylinder")[0], 0.30184, 0.5)
            .documented_as("0.30174"),
        Check::within("highest Cd", highest("cylinder_cd"), 3.2274, 0.5).documented_as("3.2213"),
        Check::within("highest Cl", highest("cylinder_cl"), 0.9866, 2.0).documented_as("0.9791"),
    ]
}

fn lid_driven_cavity() -> Vec<Check> {
    const CENTRELINES: &str = "largest error on the centrelines";
    let run = Scratch::from_config("cavity").run(&[]);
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

/// The orders of convergence on the Beltrami flow, for each form of the equations.
fn order() -> Vec<Check> {
    let flow = Beltrami::new(false);
    let mut checks = Vec::new();
    let documented = [["2.00", "2.04"], ["2.00", "2.04"], ["1.99", "2.02"]];
    for ((name, form), documented) in FORMS.into_iter().zip(documented) {
        let [velocity, pressure] = flow.orders(24, form);
        checks.push(
            Check::above(&format!("order of the velocity, {name}"), velocity, 1.9)
                .documented_as(documented[0]),
        );
        checks.push(
            Check::above(&format!("order of the pressure, {name}"), pressure, 1.8)
                .documented_as(documented[1]),
        );
    }
    let [split, coupled] =
        [FORMS[0].1, FORMS[1].1].map(|form| flow.run(48, &[form]).table("probes.csv"));
    // The docs state 9e-14. That is round-off, whose digits differ from machine to machine.
    checks.push(Check::below(
        "split against coupled",
        split.max_difference(&coupled),
        1e-12,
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
        )
        .documented_as("1.8"),
        Check::above("order of the velocity", velocity, 1.9).documented_as("2.0"),
        Check::above("order of the pressure", pressure, 1.8).documented_as("1.95"),
    ]
}

/// The critical Reynolds number is where the growth rates at Re 66 and 70 interpolate to zero.
fn taylor_couette() -> Vec<Check> {
    let scratch = Scratch::from_config("taylor-couette");
    let [below, above] = [66, 70].map(|reynolds| {
        let probes = scratch
            .run(&[&format!("flow.reynolds={reynolds}"), "time.end=100"])
            .table("probes.csv");
        // The probes are half a wavelength apart, so their difference cancels the small steady v that the mesh causes.
        let [up, down] = ["p0_v", "p1_v"].map(|column| probes.after(50.0, column));
        ((up[up.len() - 1] - down[down.len() - 1]) / (up[0] - down[0])).ln()
    });
    vec![
        Check::within(
            "Re at the onset",
            66.0 + 4.0 * below / (below - above),
            68.19,
            1.0,
        )
        .documented_as("68.38"),
    ]
}

fn steady_sphere() -> Vec<Check> {
    let run = Scratch::from_config("sphere").run(&[
        "span.planes=1",
        "flow.reynolds=100",
        "initial.velocity=[1, 0]",
        "time.end=100",
        "statistics.start=99",
    ]);
    let figure = |key: &str| run.force_statistic("sphere", key);
    vec![
        Check::within("Cd at Re 100", figure("cd_mean"), 1.085, 1.5).documented_as("1.090"),
        Check::within(
            "length of the wake",
            figure("recirculation_length"),
            0.87,
            3.0,
        )
        .documented_as("0.875"),
    ]
}
