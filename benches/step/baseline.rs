//! The cost of a step in this build against that in another Spanwise binary, to show whether a change slowed it.

use crate::cases::{CASE, SCALAR};
use crate::common::{Scratch, program};
use crate::support::{TimedProgram, median_and_range};
use std::path::{Path, PathBuf};
use std::process::Command;

/// A case that both binaries run.
struct Case {
    name: &'static str,
    /// The name of the case file in `configs/`.
    config: &'static str,
    settings: Vec<&'static str>,
    /// The timed steps. They take about three seconds, so that a round of all cases takes about a minute.
    steps: u32,
}

fn cases() -> [Case; 7] {
    let cylinder = |name, steps, settings: &[&'static str]| Case {
        name,
        config: "cylinder",
        settings: [&CASE, settings].concat(),
        steps,
    };
    [
        cylinder("3D, auto", 150, &[]),
        cylinder("3D, lu", 80, &["--solver=lu"]),
        cylinder("2D", 1500, &["span.planes=1"]),
        cylinder(
            "Vreman, dealiased",
            90,
            &["span.dealias=1.5", "les.model=vreman"],
        ),
        cylinder("scalar", 80, &[SCALAR]),
        Case {
            name: "cylindrical",
            config: "pipe",
            settings: vec![
                "time.step=0.002",
                "output={snapshots=false, checkpoints=false}",
                "statistics.start=1e9",
            ],
            steps: 140,
        },
        cylinder("2 threads", 200, &["--threads=2"]),
    ]
}

/// Parses `--baseline` to an absolute path, so that a bare file name is not looked up on the `PATH`.
pub fn parse_binary(path: &str) -> std::io::Result<PathBuf> {
    Path::new(path).canonicalize()
}

/// Prints, for each case, the costs of both binaries and their ratio, as the median and range over the rounds.
pub fn compare(baseline: &Path, rounds: usize) {
    let cases = cases();
    let scratches = cases
        .each_ref()
        .map(|case| Scratch::from_config(case.config));
    let mut pairs = Vec::new();
    for (case, scratch) in cases.iter().zip(&scratches) {
        let mut pair = [
            TimedProgram::spanwise_with(case.name, scratch, program, &case.settings),
            TimedProgram::spanwise_with(
                case.name,
                scratch,
                || Command::new(baseline),
                &case.settings,
            ),
        ];
        for timed in &mut pair {
            timed.steps[1] = timed.steps[0] + case.steps;
        }
        pairs.push(pair);
    }

    // For each case and round, the nanoseconds per point and step of this build and of the baseline.
    let mut costs = vec![Vec::new(); cases.len()];
    for round in 1..=rounds {
        eprintln!("round {round} of {rounds}");
        // The binaries take turns to go first, so that a drift in the machine's speed favours neither.
        let order = if round % 2 == 1 { [0, 1] } else { [1, 0] };
        for (pair, costs) in pairs.iter().zip(&mut costs) {
            let mut cost = [0.0; 2];
            for index in order {
                cost[index] = pair[index].measure().nanoseconds_per_point_and_step;
            }
            costs.push(cost);
        }
    }

    println!(
        "ns a point and step, against {}; a ratio below 1 means that this build is faster",
        baseline.display()
    );
    println!("{:<20}{:<28}{:<28}ratio", "", "this build", "baseline");
    for (case, costs) in cases.iter().zip(&costs) {
        println!(
            "{:<20}{:<28}{:<28}{}",
            case.name,
            median_and_range(costs.iter().map(|[this, _]| *this).collect(), 1),
            median_and_range(costs.iter().map(|[_, baseline]| *baseline).collect(), 1),
            median_and_range(
                costs
                    .iter()
                    .map(|[this, baseline]| this / baseline)
                    .collect(),
                3
            ),
        );
    }
}
