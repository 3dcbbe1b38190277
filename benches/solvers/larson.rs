//! The comparisons of solver time and memory in Larson's thesis (2006), in runs at the default tolerance.

use crate::common::{Outcome, Scratch, program_on};
use crate::plot::{Panel, write_plot};
use crate::{SCALES, cylinder, heading, number};

const STEPS: f64 = 40.0;
const COLUMNS: [&str; 7] = [
    "Solver",
    "Nodes",
    "kB a node and mode",
    "Iterations of mode 0",
    "Set-up, s",
    "Solves, ms a step",
    "Step, ms",
];

/// A solver's name and its settings.
type Solver = (&'static str, &'static [&'static str]);

const SOLVERS: [Solver; 8] = [
    ("lu", &["--solver=lu"]),
    ("ilut", &["--solver=ilut"]),
    ("smoothed", &["--solver=smoothed"]),
    ("pointwise", &["--solver=pointwise"]),
    (
        "aggressive",
        &["--solver=pointwise", "solver.coarsening=aggressive"],
    ),
    ("kcycle", &["--solver=kcycle"]),
    ("pairwise", &["--solver=pairwise"]),
    ("additive", &["--solver=additive"]),
];

/// The coupled form of Larson's thesis, and the default split form.
const FORMS: [(&str, &str); 2] = [
    ("coupled", "solver.pspg=local"),
    ("split", "solver.pspg=timestep"),
];

fn panels(form: &str) -> [Panel; 2] {
    [
        Panel::new(&format!("Solves, {form}"), "nodes", "ms a step"),
        Panel::new(
            &format!("Solver memory, {form}"),
            "nodes",
            "kB a node and mode",
        ),
    ]
}

/// Runs one solver on one mesh, prints its row of the table, and adds a point to each panel.
fn measure(
    scratch: &Scratch,
    name: &str,
    ranks: usize,
    scale: f64,
    settings: &[&str],
    panels: &mut [Panel; 2],
) {
    let [mesh, step] = cylinder(scratch, scale);
    let end = format!(
        "time.end={}",
        STEPS * step["time.step=".len()..].parse::<f64>().unwrap()
    );
    let settings = [&[&*mesh, &step, &end, "output.snapshots=false"], settings].concat();
    let (mut command, out) = scratch.command_with(program_on(ranks), &settings);
    let run = scratch.attach_run(Outcome::of(&mut command), out);
    run.outcome.expect(0, &[]);
    let summary = run.summary();
    let nodes = number(&summary["nodes"]);
    let solver = &summary["solver"];
    let memory = number(&solver["bytes"]) / nodes / (number(&summary["planes"]) / 2.0).ceil() / 1e3;
    let milliseconds_per_step =
        |key| 1e3 * number(&summary["timing"][key]) / number(&summary["steps"]);
    let solves = milliseconds_per_step("pressure_solve")
        + milliseconds_per_step("velocity_solve")
        + milliseconds_per_step("coupled_solve");
    let iterations = ["coupled", "pressure"]
        .iter()
        .find_map(|block| solver["iterations"][block][0].as_f64());
    let iterations = iterations.map_or(String::new(), |mean| format!("{mean:.1}"));
    let setup = number(&summary["timing"]["setup"]);
    let step = milliseconds_per_step("stepping");
    println!(
        "| {name} | {nodes} | {memory:.2} | {iterations} | {setup:.1} | {solves:.1} | {step:.1} |"
    );
    panels[0].add(name, (nodes, solves));
    panels[1].add(name, (nodes, memory));
}

/// Cost against mesh size, as in Larson's tables 2.4 and 2.5: one mode, on one core.
pub fn mesh_size(scratch: &Scratch) {
    let study = |((form, setting), solvers): ((&str, &str), &[Solver])| {
        heading(&format!("Mesh size, {form}"), &COLUMNS);
        let mut panels = panels(form);
        for scale in SCALES {
            for &(name, solver) in solvers {
                let settings = [solver, &[setting, "span.planes=1"]].concat();
                measure(scratch, name, 1, scale, &settings, &mut panels);
            }
        }
        panels
    };
    let forms = FORMS.into_iter().zip([&SOLVERS[..5], &SOLVERS]);
    write_plot("mesh", &forms.flat_map(study).collect::<Vec<_>>());
}

/// Fourier against physical partitioning, as in Larson's tables 3.5 to 3.10: 8 complex modes, on two ranks.
pub fn partitioning(scratch: &Scratch) {
    let study = |(form, setting): (&str, &str)| {
        heading(&format!("Partitioning, {form}"), &COLUMNS);
        let mut panels = panels(form);
        for scale in [0.635, 0.385] {
            for (name, solver) in &SOLVERS[..3] {
                for partition in ["fourier", "physical"] {
                    let flag = format!("--partition={partition}");
                    let settings = [solver, &[setting, "span.planes=16", &flag][..]].concat();
                    measure(
                        scratch,
                        &format!("{name}, {partition}"),
                        2,
                        scale,
                        &settings,
                        &mut panels,
                    );
                }
            }
        }
        panels
    };
    write_plot(
        "partitioning",
        &FORMS.into_iter().flat_map(study).collect::<Vec<_>>(),
    );
}
