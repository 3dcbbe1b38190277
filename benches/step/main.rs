//! The cost of a time step: against other solvers whose inputs are given, against another build, and as a case grows.
//!
//! The programs run in turn, and ratios are medians over the rounds, because a machine's speed
//! drifts. Each is timed from outside at two lengths, which takes the set-up out.

mod baseline;
mod cases;
#[path = "../../tests/common/mod.rs"]
mod common;
mod limits;
mod peers;
#[path = "../support/mod.rs"]
mod support;

use cases::{CASE, SCALAR};
use clap::builder::RangedU64ValueParser;
use clap::{Parser, ValueEnum};
use common::Scratch;
use std::path::PathBuf;
use support::{Cost, TimedProgram, compare, cylinder_mesh, median_and_range, time};

#[derive(Clone, Copy, ValueEnum)]
enum Study {
    /// The cost per point and step in 3D
    Cost,
    /// The cost per point and step in 2D
    #[value(name = "planar")]
    TwoD,
    /// The cost of a unit of simulated time at equal accuracy
    Accuracy,
    /// Ten times the nodes, and eight times the planes
    Growth,
    /// 200,000 nodes and 256 planes, in 10 GiB
    Large,
    /// The subgrid models
    Models,
    /// A scalar, the local form of PSPG, and a moving frame
    Extras,
    /// A linearised step of eight wavenumbers, and of one
    Stability,
    /// A whole analysis of the cylinder's wake at eight wavenumbers, and at one
    Curve,
    /// Each phase of the step, and the machine's memory bandwidth and peak flop rate
    Phases,
    /// This build against the binary given by --baseline, on seven cases
    Baseline,
}

#[derive(Parser)]
struct Arguments {
    /// The studies to run: by default `cost`, or `baseline` with --baseline
    #[arg(value_enum)]
    studies: Vec<Study>,
    /// Another spanwise binary, such as an earlier release, for the study `baseline`
    #[arg(long, value_name = "BINARY", value_parser = baseline::parse_binary, required_if_eq("studies", "baseline"))]
    baseline: Option<PathBuf>,
    /// The folder with Semtex's programs: dns, enumerate and compare
    #[arg(long, requires = "session")]
    semtex: Option<PathBuf>,
    /// A Semtex session file for the same domain, span and planes
    #[arg(long)]
    session: Option<PathBuf>,
    /// An icoFoam case for the same
    #[arg(long)]
    icofoam: Option<PathBuf>,
    /// How many times each program is timed
    #[arg(long, default_value_t = 5, value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    rounds: usize,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

struct Bench {
    arguments: Arguments,
    scratch: Scratch,
}

impl Bench {
    fn spanwise(&self, name: &str, settings: &[&str]) -> Option<TimedProgram<'_>> {
        Some(TimedProgram::spanwise(
            name,
            &self.scratch,
            1,
            &[&CASE, settings].concat(),
        ))
    }

    fn semtex(&self, tokens: &[(&str, f64)]) -> Option<TimedProgram<'_>> {
        let Arguments {
            semtex, session, ..
        } = &self.arguments;
        Some(peers::semtex(
            "Semtex",
            semtex.as_ref()?,
            session.as_ref()?,
            tokens,
        ))
    }

    fn compare<const N: usize>(
        &self,
        timed_programs: [Option<TimedProgram>; N],
        cost: Cost,
        pairs: &[(&str, &str)],
    ) {
        let timed_programs: Vec<_> = timed_programs.into_iter().flatten().collect();
        compare(&timed_programs, self.arguments.rounds, cost, pairs);
    }

    fn cost(&self) {
        let timed_programs = [
            self.arguments.icofoam.as_deref().map(peers::icofoam),
            self.semtex(&[]),
            self.spanwise("1 thread", &[]),
            self.spanwise("2 threads", &["--threads=2"]),
            self.spanwise("lu", &["--solver=lu"]),
            self.spanwise(
                "dealiased, statistics",
                &["span.dealias=1.5", "statistics.start=0"],
            ),
        ];
        let pairs = [
            ("icoFoam", "1 thread"),
            ("Semtex", "1 thread"),
            ("Semtex", "lu"),
            ("Semtex", "dealiased, statistics"),
            ("1 thread", "2 threads"),
        ];
        self.compare(timed_programs, Cost::PerPoint, &pairs);
    }

    fn cost_2d(&self) {
        let timed_programs = [
            self.semtex(&[("N_Z", 1.0)]),
            self.spanwise("2D", &["span.planes=1"]),
        ];
        self.compare(timed_programs, Cost::PerPoint, &[("Semtex", "2D")]);
    }

    /// Semtex and Spanwise each take the coarsest resolution and the longest step found that hold the accuracy in 2D.
    fn accuracy(&self) {
        for level in common::cases::EQUAL_ACCURACY {
            for planes in [32, 1] {
                println!("\nwithin {} %, planes: {planes}", level.percent);
                let tokens = [
                    ("N_P", level.semtex_points),
                    ("D_T", level.semtex_step),
                    ("N_Z", planes.into()),
                ];
                let planes = format!("span.planes={planes}");
                let timed_programs = [
                    self.semtex(&tokens),
                    self.spanwise("Spanwise", &[level.mesh, level.step, &planes]),
                ];
                self.compare(
                    timed_programs,
                    Cost::PerSimulatedTime,
                    &[("Semtex", "Spanwise")],
                );
            }
        }
    }

    fn growth(&self) {
        let mesh = cylinder_mesh(&self.scratch, &[("scale", 0.1975)]);
        let timed_programs = [
            self.spanwise("small", &[]),
            self.spanwise("more nodes", &[&mesh, "time.step=0.0006"]),
            self.spanwise("more planes", &["span.planes=256"]),
        ];
        self.compare(
            timed_programs,
            Cost::PerPoint,
            &[("more nodes", "small"), ("more planes", "small")],
        );
    }

    /// The largest case of Larson (2006) and a small one: dealiased, on two threads, and with the automatic step.
    /// The times are the program's own, from `summary.json`.
    fn large(&self) {
        let mesh = cylinder_mesh(&self.scratch, &[("scale", 0.1525)]);
        let common = ["time.step=auto", "output.snapshots=false", "--threads=2"];
        let large = [
            &*mesh,
            "flow.reynolds=3900",
            "span={length=3.141592653589793, planes=256}",
            "time.end=0.02",
        ];
        for settings in [&[CASE[0], "time.end=2"], &large[..]] {
            let (mut command, out) = self.scratch.command(&[&common, settings].concat());
            command.env_remove("RAYON_NUM_THREADS");
            let memory = time(command).peak_mebibytes;
            let summary: serde_json::Value =
                serde_json::from_slice(&std::fs::read(out.join("summary.json")).unwrap()).unwrap();
            let timing = |key: &str| summary["timing"][key].as_f64().unwrap();
            let step = timing("stepping") / summary["steps"].as_f64().unwrap();
            println!(
                "{} nodes x {} planes: {} steps of {step:.3} s, {:.0} ns a point and step, {memory:.0} MiB, set-up of {:.0} steps",
                summary["nodes"],
                summary["planes"],
                summary["steps"],
                timing("nanoseconds_per_point_and_step"),
                timing("setup") / step,
            );
        }
    }

    /// Each subgrid model against DNS. All are dealiased, as turbulent runs are.
    fn models(&self) {
        let names = ["smagorinsky", "wale", "vreman", "sigma", "dynamic"];
        let [a, b, c, d, e] = names
            .map(|name| self.spanwise(name, &["span.dealias=1.5", &format!("les.model={name}")]));
        self.compare(
            [self.spanwise("DNS", &["span.dealias=1.5"]), a, b, c, d, e],
            Cost::PerPoint,
            &names.map(|name| (name, "DNS")),
        );
    }

    fn extras(&self) {
        let timed_programs = [
            self.spanwise("plain", &[]),
            self.spanwise("scalar", &[SCALAR]),
            self.spanwise("local", &["solver={pspg='local', reference_speed=1}"]),
            self.spanwise("frame", &["frame.displacement=[0, '0.01 * (1 - cos(t))']"]),
        ];
        self.compare(
            timed_programs,
            Cost::PerPoint,
            &[("scalar", "plain"), ("local", "plain"), ("frame", "plain")],
        );
    }

    /// The base flow is a uniform stream, which is found at once and costs a step as much as any.
    fn stability(&self) {
        const STEP: f64 = 0.002;
        let summary = self
            .scratch
            .run(&[CASE[0], "span.planes=1", "time={end=0.002, step=0.002}"])
            .summary();
        let nodes = summary["nodes"].as_f64().unwrap();
        let timed_program = |name: &str, wavenumbers: &'static str| {
            let command = move |steps: u32| {
                let settings = [
                    &format!("--wavenumber={wavenumbers}"),
                    // The initial noise and the one Arnoldi iteration are each advanced over a horizon.
                    &format!("--horizon={}", f64::from(steps) * STEP / 2.0),
                    &format!("time.step={STEP}"),
                    "--iterations=1",
                    "--tolerance=1e9",
                    CASE[0],
                    "initial={velocity=[1, 0]}",
                    "boundary.cylinder={type='velocity', value=[1, 0]}",
                ];
                common::stability::command(&self.scratch, &settings).0
            };
            Some(TimedProgram {
                name: name.into(),
                points: nodes,
                step: STEP,
                steps: [20, 620],
                command: Box::new(command),
            })
        };
        let timed_programs = [
            timed_program("one", "1"),
            timed_program("eight", "1,2,3,4,5,6,7,8"),
        ];
        self.compare(timed_programs, Cost::PerPoint, &[("eight", "one")]);
    }

    fn curve(&self) {
        let scratch = Scratch::from_template("cylinder");
        let seconds = |flag| {
            time(common::stability::command(&scratch, &["flow.reynolds=280", flag]).0).seconds
        };
        let round = |_| ["--wavenumber=1.6", "--wavenumber=0.5,1,1.6,2.5,4,6,7.6,9"].map(seconds);
        let rounds: Vec<_> = (0..self.arguments.rounds).map(round).collect();
        let over =
            |value: fn(&[f64; 2]) -> f64| median_and_range(rounds.iter().map(value).collect(), 2);
        println!(
            "one: {} s, eight: {} s, their ratio: {}",
            over(|[one, _]| *one),
            over(|[_, eight]| *eight),
            over(|[one, eight]| eight / one)
        );
    }

    fn baseline(&self) {
        let binary = self
            .arguments
            .baseline
            .as_deref()
            .expect("this study requires --baseline");
        baseline::compare(binary, self.arguments.rounds);
    }

    fn phases(&self) {
        limits::print(self.arguments.rounds);
        for (name, settings) in [
            ("3D", &["time.end=1"][..]),
            ("3D, statistics", &["time.end=1", "statistics.start=0"]),
            (
                "3D, dealiased, statistics",
                &["time.end=1", "statistics.start=0", "span.dealias=1.5"],
            ),
            ("2D", &["time.end=2", "span.planes=1"]),
        ] {
            let run = |_| self.scratch.run(&[&CASE, settings].concat()).summary();
            let summaries: Vec<_> = (0..self.arguments.rounds).map(run).collect();
            println!(
                "\n{name}: ns a point and step, with {} bytes of factors",
                summaries[0]["solver"]["bytes"]
            );
            for phase in [
                "convection",
                "right_hand_sides",
                "pressure_solve",
                "velocity_solve",
                "update",
                "monitors",
                "stepping",
            ] {
                let cost = |summary: &serde_json::Value| {
                    let timing = |key| summary["timing"][key].as_f64().unwrap();
                    timing("nanoseconds_per_point_and_step") * timing(phase) / timing("stepping")
                };
                println!(
                    "  {phase:<20}{}",
                    median_and_range(summaries.iter().map(cost).collect(), 1)
                );
            }
        }
    }
}

fn main() {
    let mut arguments = Arguments::parse();
    if arguments.studies.is_empty() {
        let default = if arguments.baseline.is_some() {
            Study::Baseline
        } else {
            Study::Cost
        };
        arguments.studies.push(default);
    }
    let bench = Bench {
        arguments,
        scratch: Scratch::from_config("cylinder"),
    };
    for study in &bench.arguments.studies {
        match study {
            Study::Cost => bench.cost(),
            Study::TwoD => bench.cost_2d(),
            Study::Accuracy => bench.accuracy(),
            Study::Growth => bench.growth(),
            Study::Large => bench.large(),
            Study::Models => bench.models(),
            Study::Extras => bench.extras(),
            Study::Stability => bench.stability(),
            Study::Curve => bench.curve(),
            Study::Phases => bench.phases(),
            Study::Baseline => bench.baseline(),
        }
        println!();
    }
}
