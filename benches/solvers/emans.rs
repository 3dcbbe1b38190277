//! The aggregation schemes and cycles of Emans's two papers, on the finest pressure matrix.

use crate::common::Scratch;
use crate::common::matrices::System;
use crate::plot::{Panel, write_plot};
use crate::{SCALES, cylinder, heading, number};

const ROUNDS: usize = 3;
const SCHEMES: [(&str, &[&str]); 8] = [
    ("NP2", &["--solver=kcycle", "aggregate_size=2"]),
    ("NP4, amk1fc", &["--solver=kcycle"]),
    ("NP8", &["--solver=kcycle", "aggregate_size=8"]),
    ("A004", &["--solver=kcycle", "coarsening=plain"]),
    (
        "A008",
        &["--solver=kcycle", "coarsening=plain", "aggregate_size=8"],
    ),
    ("amk2fc", &["--solver=kcycle", "v_levels=2"]),
    ("ams1cg", &["--solver=smoothed"]),
    ("amggs2", &["--solver=pairwise", "pre_sweeps=0"]),
];

pub fn aggregation(scratch: &Scratch) {
    let [mesh, step] = cylinder(scratch, SCALES[2]);
    let system = System::exported(scratch, &[&mesh, &step], "pressure-0.mtx");
    // As in the papers: two sweeps each way, and a residual 200 times smaller.
    let usual = ["pre_sweeps=2", "post_sweeps=2", "--tolerance=5e-3"];
    let round = |_| SCHEMES.map(|(_, settings)| system.solve(1, &[&usual, settings].concat()));
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    let columns = [
        "Scheme",
        "Levels",
        "Grid complexity",
        "Operator complexity",
        "Iterations",
        "Set-up, s",
        "Solve, s",
    ];
    heading("Aggregation schemes", &columns);
    let mut panels = [
        Panel::new("Cost", "set-up, s", "solve, s"),
        Panel::new("Convergence", "operator complexity", "iterations"),
    ];
    for (index, (name, _)) in SCHEMES.iter().enumerate() {
        let median = |key| {
            let mut values: Vec<f64> = rounds
                .iter()
                .map(|round| number(&round[index][key]))
                .collect();
            values.sort_by(f64::total_cmp);
            values[ROUNDS / 2]
        };
        let [levels, grid, operator, iterations, setup, solve] = [
            "levels",
            "grid_complexity",
            "operator_complexity",
            "iterations",
            "setup_seconds",
            "solve_seconds",
        ]
        .map(median);
        println!(
            "| {name} | {levels} | {grid:.2} | {operator:.2} | {iterations} | {setup:.2} | {solve:.2} |"
        );
        panels[0].add(name, (setup, solve));
        panels[1].add(name, (operator, iterations));
    }
    write_plot("aggregation", &panels);
}
