//! The studies of docs/solvers.md. Prints their tables, and writes their plots to `runs/solvers`.
//! An argument selects the studies whose name contains it.

#[path = "../../tests/common/mod.rs"]
mod common;
mod darwish;
mod emans;
mod hypre;
mod larson;
mod plot;
mod scaling;
#[path = "../support/mod.rs"]
mod support;

use common::Scratch;
use serde_json::Value;

/// The values of `scale` in `meshes/cylinder.geo` for about 23,000, 105,000 and 172,000 nodes.
const SCALES: [f64; 3] = [0.455, 0.2105, 0.1645];

type Study = (&'static str, fn(&Scratch));

const STUDIES: [Study; 6] = [
    ("hypre", hypre::compare),
    ("scaling", scaling::iteration_counts),
    ("aggregation", emans::aggregation),
    ("partitioning", larson::partitioning),
    ("mesh", larson::mesh_size),
    ("strategies", darwish::strategies),
];

/// The settings for a cylinder mesh of this scale, and for a time step at a CFL number of about 0.4.
fn cylinder(scratch: &Scratch, scale: f64) -> [String; 2] {
    let step = (80.0 * scale).round() / 1e4;
    [
        support::cylinder_mesh(scratch, &[("scale", scale)]),
        format!("time.step={step}"),
    ]
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

/// Prints a title and the header of a Markdown table.
fn heading(title: &str, columns: &[&str]) {
    println!(
        "\n{title}\n\n| {} |\n{}|",
        columns.join(" | "),
        "|---".repeat(columns.len())
    );
}

fn main() {
    let filter = std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with("--"));
    let filter = filter.unwrap_or_default();
    let chosen: Vec<_> = STUDIES
        .iter()
        .filter(|study| study.0.contains(&filter))
        .collect();
    if chosen.is_empty() {
        eprintln!(
            "no study is called `{filter}`; the names are {:?}",
            STUDIES.map(|study| study.0)
        );
        std::process::exit(2);
    }
    let scratch = Scratch::from_config("cylinder");
    chosen.into_iter().for_each(|(_, study)| study(&scratch));
}
