//! The cost of a step, on one thread and on two, and beside Semtex if its programs are given.
//!
//! The programs run in turn, and ratios are medians over the rounds, because a machine's speed
//! drifts. Each is timed from outside at two lengths, which takes the set-up out.

#[path = "../tests/common/mod.rs"]
mod common;
mod support;

use clap::Parser;
use common::Scratch;
use std::path::PathBuf;
use support::{Contender, Semtex, compare};

#[derive(Parser)]
struct Arguments {
    /// The folder with Semtex's programs: dns, enumerate and compare
    #[arg(long, requires = "session")]
    semtex: Option<PathBuf>,
    /// A Semtex session file for the same domain, span and planes
    #[arg(long)]
    session: Option<PathBuf>,
    #[arg(long, default_value_t = 5)]
    rounds: usize,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

const CASE: [&str; 4] = [
    "mesh.file=../meshes/cylinder-fine.msh",
    "time.step=0.002",
    "span.dealias=1",
    "output.snapshots=false",
];

fn main() {
    let arguments = Arguments::parse();
    let scratch = Scratch::shipped("cylinder");
    let spanwise = |name, settings: &[&str]| {
        Contender::spanwise(name, &scratch, 1, &[&CASE, settings].concat())
    };
    let mut contenders = vec![
        spanwise("1 thread", &["--threads=1"]),
        spanwise("2 threads", &["--threads=2"]),
        spanwise("1 thread, lu", &["--threads=1", "--solver=lu"]),
        spanwise(
            "1 thread, dealiased, statistics",
            &["--threads=1", "span.dealias=1.5", "statistics.start=0"],
        ),
    ];
    if let (Some(programs), Some(session)) = (arguments.semtex, arguments.session) {
        contenders.insert(0, Semtex::contender(&programs, &session));
    }
    compare(
        &contenders,
        arguments.rounds,
        &[
            ("Semtex", "1 thread"),
            ("Semtex", "1 thread, lu"),
            ("1 thread", "2 threads"),
        ],
    );
}
