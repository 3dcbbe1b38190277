//! The pressure matrix of mode 0 on the finest mesh, against hypre's CG with BoomerAMG, in turn.

use crate::common::matrices::{System, noise, write_vector};
use crate::common::{Outcome, Scratch, project_path};
use crate::support::median_and_range;
use crate::{SCALES, cylinder, heading, number};
use serde_json::Value;
use std::process::Command;

const ROUNDS: usize = 9;
const NAMES: [&str; 5] = [
    "BoomerAMG",
    "BoomerAMG, one aggressive level",
    "smoothed",
    "pointwise",
    "kcycle",
];

pub fn compare(scratch: &Scratch) {
    let peer = scratch.folder.path().join("boomeramg");
    let mut compile = Command::new("mpicc");
    compile
        .args(["-O2", "-I/usr/include/hypre"])
        .arg(project_path("benches/solvers/boomeramg.c"));
    Outcome::of(compile.args(["-lHYPRE", "-o"]).arg(&peer)).expect(0, &[]);
    let [mesh, step] = cylinder(scratch, SCALES[2]);
    let system = System::exported(scratch, &[&mesh, &step], "pressure-0.mtx");
    let run = |index: usize| -> Value {
        if index >= 2 {
            return system.solve(1, &[&format!("--solver={}", NAMES[index])]);
        }
        let mut command = Command::new(&peer);
        command
            .args([&system.matrix, &system.rhs])
            .arg(index.to_string());
        command
            .env("OMP_NUM_THREADS", "1")
            .env("OPENBLAS_NUM_THREADS", "1");
        serde_json::from_str(&Outcome::of(&mut command).expect(0, &[]).stdout).unwrap()
    };
    let seconds =
        |report: &Value| number(&report["setup_seconds"]) + number(&report["solve_seconds"]);
    for (title, mean) in [("Noise between 0 and 1", 0.0), ("Noise about zero", 0.5)] {
        write_vector(&system.rhs, &noise(system.rows, mean));
        let rounds: Vec<[Value; 5]> = (0..ROUNDS).map(|_| std::array::from_fn(run)).collect();
        let over_rounds = |figure: &dyn Fn(&[Value; 5]) -> f64, decimals| {
            median_and_range(rounds.iter().map(figure).collect(), decimals)
        };
        let columns = [
            "Solver",
            "Iterations",
            "Set-up, s",
            "Solve, s",
            "Against the first",
            "Against the second",
        ];
        heading(
            &format!("{title} as the right-hand side, {} rows", system.rows),
            &columns,
        );
        for (index, name) in NAMES.iter().enumerate() {
            let [setup, solve] = ["setup_seconds", "solve_seconds"]
                .map(|key| over_rounds(&|round| number(&round[index][key]), 3));
            let [first, second] = [0, 1].map(|peer| {
                over_rounds(&|round| seconds(&round[peer]) / seconds(&round[index]), 2)
            });
            println!(
                "| {name} | {} | {setup} | {solve} | {first} | {second} |",
                rounds[0][index]["iterations"]
            );
        }
    }
}
