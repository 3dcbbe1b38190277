//! The finite-volume problems of Darwish, Saad and Hamdan (2008): multigrid iterations against the rank count
//! and the coarse-level strategy.

use crate::common::Scratch;
use crate::common::matrices::{System, Triplets};
use crate::plot::{Panel, write_plot};
use crate::{heading, number};
use serde_json::Value;

/// The counts of square cells along x in [-1, 1] and y in [0, 1]: about 25,000 cells in all.
const CELLS: [usize; 2] = [224, 112];
const RANKS: [usize; 5] = [1, 2, 4, 8, 16];
const MAX_ITERATIONS: &str = "max_iterations=1500";

type Point = [f64; 2];

/// Assembles a five-point finite-volume system. `face_coefficient` takes the centres of a cell and its neighbour.
/// `dirichlet_value` gives the value beyond a boundary face, or `None` for zero flux.
fn finite_volume_system(
    scratch: &Scratch,
    face_coefficient: impl Fn(Point, Point) -> f64,
    dirichlet_value: impl Fn(Point) -> Option<f64>,
) -> System {
    let [columns, rows] = CELLS.map(|count| count as isize);
    let size = 1.0 / CELLS[1] as f64;
    let centre = |[i, j]: [isize; 2]| [(i as f64 + 0.5) * size - 1.0, (j as f64 + 0.5) * size];
    let mut entries = Triplets::new();
    let mut rhs = vec![0.0; CELLS[0] * CELLS[1]];
    for (row, rhs) in rhs.iter_mut().enumerate() {
        let i = row as isize % columns;
        let j = row as isize / columns;
        for [a, b] in [[i - 1, j], [i + 1, j], [i, j - 1], [i, j + 1]] {
            let coefficient = face_coefficient(centre([i, j]), centre([a, b]));
            if (0..columns).contains(&a) && (0..rows).contains(&b) {
                entries.extend([
                    (row, row, coefficient),
                    (row, (b * columns + a) as usize, -coefficient),
                ]);
            } else if let Some(value) = dirichlet_value(centre([a, b])) {
                entries.push((row, row, coefficient));
                *rhs += coefficient * value;
            }
        }
    }
    System::new(scratch, &entries, &rhs)
}

/// Smith and Hutton's step profile, carried round by `u = 2y(1 - x^2), v = -2x(1 - y^2)`, upwind.
fn advection(scratch: &Scratch) -> System {
    let inflow = |here: Point, there: Point| {
        let [x, y] = [0, 1].map(|axis| here[axis].midpoint(there[axis]));
        let u = 2.0 * y * (1.0 - x * x);
        let v = -2.0 * x * (1.0 - y * y);
        (u * (here[0] - there[0]) + v * (here[1] - there[1])).max(0.0)
    };
    finite_volume_system(scratch, inflow, |[x, _]| {
        Some(if x > -0.5 { 2.0 } else { 0.0 })
    })
}

/// Steady diffusion from 1 on the left to 0 on the right, past a block that conducts `jump` times better.
fn diffusion(scratch: &Scratch, jump: f64) -> System {
    let resistance = |[x, y]: Point| {
        if x.abs() < 0.5 && (y - 0.5).abs() < 0.25 {
            1.0 / jump
        } else {
            1.0
        }
    };
    let face_coefficient = |here, there| 2.0 / (resistance(here) + resistance(there));
    finite_volume_system(scratch, face_coefficient, |[x, _]| {
        (x.abs() > 1.0).then_some(f64::from(x < 0.0))
    })
}

pub fn strategies(scratch: &Scratch) {
    let mut problems = vec![("Smith-Hutton".to_owned(), advection(scratch))];
    problems.extend(
        [1.0, 10.0, 100.0]
            .map(|jump| (format!("Diffusion, jump {jump}"), diffusion(scratch, jump))),
    );
    let columns = [
        "Problem",
        "Cycle, strategy",
        "1 rank",
        "2",
        "4",
        "8",
        "16",
        "Two ranks' speed-up",
    ];
    heading(
        "Iterations of `additive` to 1e-6; a dash did not converge",
        &columns,
    );
    let study = |(title, system): &(String, System)| {
        let mut panel = Panel::new(title, "ranks", "iterations");
        for (cycle, strategy) in [("V", "A"), ("V", "B"), ("V", "C"), ("W", "A")] {
            let name = format!("{cycle}, {strategy}");
            let cycle = format!("cycle={cycle}");
            let strategy = format!("strategy={strategy}");
            let settings = [
                "--solver=additive",
                "--tolerance=1e-6",
                "coarsest_size=10",
                MAX_ITERATIONS,
                &cycle,
                &strategy,
            ];
            let reports = RANKS.map(|ranks| {
                let report: Value =
                    serde_json::from_str(&system.try_run(ranks, &settings).stdout).unwrap();
                (report["converged"] == true).then_some(report)
            });
            let mut counts = Vec::new();
            for (ranks, report) in RANKS.iter().zip(&reports) {
                counts.push(
                    report
                        .as_ref()
                        .map_or("-".into(), |report| report["iterations"].to_string()),
                );
                if let Some(report) = report {
                    panel.add(&name, (*ranks as f64, number(&report["iterations"])));
                }
            }
            let speed_up = match &reports {
                [Some(one), Some(two), ..] => format!(
                    "{:.1}",
                    number(&one["solve_seconds"]) / number(&two["solve_seconds"])
                ),
                _ => "-".into(),
            };
            println!("| {title} | {name} | {} | {speed_up} |", counts.join(" | "));
        }
        panel
    };
    write_plot(
        "strategies",
        &problems.iter().map(study).collect::<Vec<_>>(),
    );
}
