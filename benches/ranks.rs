//! Two ranks against one under each partitioning, then the traffic and memory of eight.

#[path = "../tests/common/mod.rs"]
mod common;
mod support;

use common::{Outcome, Scratch};
use support::{Cost, TimedProgram, compare, cylinder_mesh};

const ROUNDS: usize = 5;

fn main() {
    let scratch = Scratch::from_config("cylinder");
    let mesh = cylinder_mesh(&scratch, &[("scale", 0.385)]);
    let case = [
        &*mesh,
        "time.step=0.002",
        "output={snapshots=false, checkpoints=false}",
        "--threads=1",
    ];

    let on = |name, ranks, partition| {
        TimedProgram::spanwise(name, &scratch, ranks, &[&case[..], &[partition]].concat())
    };
    let timed_programs = [
        on("1 rank", 1, "--partition=physical"),
        on("2 ranks, fourier", 2, "--partition=fourier"),
        on("2 ranks, physical", 2, "--partition=physical"),
    ];
    compare(
        &timed_programs,
        ROUNDS,
        Cost::PerPoint,
        &[
            ("1 rank", "2 ranks, fourier"),
            ("1 rank", "2 ranks, physical"),
        ],
    );

    // Nothing below is timed, so the ranks may outnumber the cores. The traffic is that of the third step, which
    // excludes the backward-Euler start.
    println!(
        "\n{:<10}{:<8}{:<10}{:<11}{:<12}{:<8}largest rank over an even share",
        "", "solver", "messages", "kB", "reductions", "halo"
    );
    for solver in ["auto", "lu"] {
        let count = |ranks, partition: &str, end| {
            let options = [
                format!("--partition={partition}"),
                format!("--solver={solver}"),
                format!("time.end={end}"),
            ];
            let (mut command, out) = scratch.command_on(
                ranks,
                &[&case[..], &options.each_ref().map(String::as_str)].concat(),
            );
            scratch.attach_run(Outcome::of(&mut command), out).summary()["parallel"].clone()
        };
        let whole = count(1, "physical", 0.002)["largest_rank_bytes"]
            .as_f64()
            .unwrap();
        for partition in ["fourier", "hybrid", "physical"] {
            let two = count(8, partition, 0.004);
            let three = count(8, partition, 0.006);
            let figure = |key: &str| three[key].as_f64().unwrap();
            let third_step = |key: &str| 3.0 * figure(key) - 2.0 * two[key].as_f64().unwrap();
            println!(
                "{partition:<10}{solver:<8}{:<10.0}{:<11.0}{:<12.0}{:<8.3}{:.2}",
                third_step("messages_per_step"),
                third_step("bytes_per_step") / 1e3,
                third_step("reductions_per_step"),
                figure("halo_ratio"),
                8.0 * figure("largest_rank_bytes") / whole,
            );
        }
    }
}
