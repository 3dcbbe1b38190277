//! Scalars: their order, their fluxes and statistics, and their place in the rest of the program.

use crate::common::cases::CHANNEL;
use crate::common::restart::{copy_of_fixture, resume};
use crate::common::{Run, Scratch, Table, assert_near, max_abs};

const SLAB: &str = "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [4, 10] }
    span = { length = 4, planes = 8 }
    flow.viscosity = 1e-3
    time = { end = 0.1, step = 0.01 }
    statistics.start = 0.05
    probes.points = [[0.5, 0.5, 0]]
    boundary.left = { type = 'periodic', with = 'right' }
    boundary.bottom.type = 'wall'
    boundary.top.type = 'wall'";

/// Settings for `CHANNEL` that use every feature of a scalar.
const EVERYTHING: [&str; 3] = [
    "scalars.T={prandtl=0.7, buoyancy=[0.1, 1, 0], reference=0.2, initial='y*cos(pi*z)', source='0.1*t', boundary={top={value='1 + 0.3*sin(t + pi*z)'}, bottom={flux='0.01*cos(pi*z) + 0.02*t'}}}",
    "scalars.dye={diffusivity=0.005, boundary.bottom.value=1}",
    "les.model=vreman",
];

fn sample(run: &Run, name: &str, point: &str) -> Table {
    Table::parse(
        &run.subcommand(
            "sample",
            &format!("--scalar {name} --from {point} --to {point} --points 1"),
        )
        .expect(0, &[])
        .stdout,
    )
}

fn max_difference(a: &Run, b: &Run) -> f64 {
    max_abs(
        ["scalars.csv", "forces.csv", "profiles/line.csv"]
            .map(|table| a.table(table).max_difference(&b.table(table))),
    )
}

/// The exact scalar is a decaying wave in a uniform stream of (1, 0.5, 0.3), plus `t x y` from a source. The
/// formulas `y` and `z` give the Cartesian coordinates in either geometry.
#[test]
fn a_scalar_converges_at_second_order_in_either_geometry() {
    let cartesian = (
        "y",
        "z",
        "[1, 0.5, 0.3]",
        [
            "span={length=6.283185307179586, planes=4}",
            "flow.geometry=planar",
        ],
    );
    let cylindrical = (
        "(y*cos(z))",
        "(y*sin(z))",
        "[1, '0.5*cos(z) + 0.3*sin(z)', '0.3*cos(z) - 0.5*sin(z)']",
        ["span={planes=16}", "flow.geometry=cylindrical"],
    );
    // docs/validation.md states the orders.
    for ((y, z, stream, geometry), documented_order) in [(cartesian, 1.9), (cylindrical, 2.0)] {
        let wave = |function: &str| format!("exp(-0.45*t) * {function}(2*x + 2*{y} + {z} - 3.3*t)");
        let exact = format!("{} + t*x*{y}", wave("sin"));
        let flux = format!("0.05 * (2*{} + t*{y})", wave("cos"));
        let velocity = format!("{{type='velocity', value={stream}}}");
        let is_cylindrical = y != "y";
        let bottom = if is_cylindrical {
            String::new()
        } else {
            format!("bottom.value='{exact}',")
        };
        let points = [
            [0.25, 0.25],
            [0.5, 0.75],
            [1.0, 0.5],
            [0.75, 0.25],
            [0.75, 0.75_f64],
        ];
        let error = |cells: u32| {
            let settings = [
                format!("mesh.rectangle.cells=[{cells}, {cells}]"),
                format!("time={{end=0.5, step={}}}", 0.1 / f64::from(cells)),
                format!("initial.velocity={stream}"),
                format!(
                    "boundary={{left={velocity}, right={velocity}, top={velocity}, bottom={}}}",
                    if is_cylindrical {
                        "{type='axis'}"
                    } else {
                        &velocity
                    }
                ),
                format!("probes.points={:?}", points.map(|[x, y]| [x, y, 1.0])),
                format!(
                    "scalars.c={{diffusivity=0.05, initial='{exact}', source='x*{y} + t*({y} + 0.5*x)', boundary={{{bottom} left.value='{exact}', top.value='{exact}', right.flux='{flux}'}}}}"
                ),
            ];
            let table = Scratch::new(SLAB)
                .run(&[&settings.each_ref().map(String::as_str)[..], &geometry].concat())
                .table("scalars.csv");
            max_abs(points.iter().enumerate().map(|(index, &[x, y])| {
                let (y, z) = if is_cylindrical {
                    (y * 1_f64.cos(), y * 1_f64.sin())
                } else {
                    (y, 1.0)
                };
                table.last(&format!("p{index}_c"))
                    - (-0.225_f64).exp() * (2.0 * x + 2.0 * y + z - 1.65).sin()
                    - 0.5 * x * y
            }))
        };
        let coarse = error(16);
        let fine = error(32);
        println!(
            "{geometry:?}: {coarse:e}, {fine:e}, order {}",
            (coarse / fine).log2()
        );
        assert!(
            (coarse / fine).log2() > 1.85 && fine < 3e-3,
            "{coarse}, {fine}"
        );
        assert_near((coarse / fine).log2(), documented_order, 0.05);
    }
}

#[test]
fn conduction_has_a_nusselt_number_of_one_and_fluxes_balance_the_mean() {
    let run = Scratch::new(SLAB).run(&[
        "scalars.held={diffusivity=0.5, initial='310 - 10*y', boundary={bottom.value=310, top.value=300}}",
        "scalars.fed={diffusivity=0.5, initial='7 - 4*y', reference=3, boundary={bottom.flux=2, top.value=3}}",
        "scalars.warming={prandtl=0.01, source=3, boundary={bottom.value='1 + t', top.flux='-t'}}",
    ]);
    for (name, group, exact) in [
        ("held", "bottom", 1.0),
        ("held", "top", -1.0),
        ("fed", "bottom", 1.0),
    ] {
        assert_near(
            run.summary()["scalars"][name]["nusselt"][group]
                .as_f64()
                .unwrap(),
            exact,
            1e-10,
        );
    }
    let table = run.table("scalars.csv");
    assert_near(sample(&run, "fed", "0.5,1").last("wall_flux"), -2.0, 1e-10);
    let gain = (table["warming_mean"][9] - table["warming_mean"][8]) / 0.01;
    assert_near(
        gain,
        3.0 + table.last("warming_bottom_flux") + table.last("warming_top_flux"),
        1e-10,
    );
}

#[test]
fn a_frozen_wave_gives_its_variance_and_its_flux() {
    let run = Scratch::new(SLAB).run(&[
        "flow.viscosity=1e-12",
        "boundary={left={type='periodic', with='right'}, bottom={type='periodic', with='top'}}",
        "initial.velocity=['1 + 0.4*cos(pi*z/2)', 0]",
        "scalars.c={prandtl=1, initial='300 + 3*cos(pi*z/2 + 1)'}",
    ]);
    let means = sample(&run, "c", "0.5,0.5");
    for (column, exact) in [
        ("value", 300.0),
        ("variance", 4.5),
        ("flux_u", 0.6 * 1_f64.cos()),
        ("flux_v", 0.0),
    ] {
        assert_near(means.last(column), exact, 1e-8);
    }
    assert_near(run.table("scalars.csv").last("c_variance"), 4.5, 1e-8);
    assert_near(
        run.first_snapshot_field("PointData/c")[2],
        300.0 - 3.0 * 1_f64.sin(),
        1e-4,
    );
    let page = std::fs::read_to_string(run.out.join("report.html")).unwrap();
    assert!(page.contains("Variance of c") && page.contains("c_flux_u"));
}

/// In plane Couette flow of shear 2, Smagorinsky's viscosity is uniform.
#[test]
fn the_eddy_diffusivity_is_the_eddy_viscosity_over_the_turbulent_prandtl_number() {
    let eddy = (0.17 * (0.25 * 0.1 * 0.5_f64).cbrt()).powi(2) * 2.0 / 0.5;
    let run = Scratch::new(SLAB).run(&[
        "les.model=smagorinsky",
        "initial.velocity=['2*y', 0]",
        "boundary.top={type='velocity', value=[2, 0]}",
        "scalars.ramp={diffusivity=0.002, turbulent_prandtl=0.5, initial='3*y', boundary={bottom.value=0, top.value=3}}",
        "scalars.wave={diffusivity=0.002, turbulent_prandtl=0.5, initial='cos(pi*z/2)'}",
    ]);
    let table = run.table("scalars.csv");
    let k = std::f64::consts::FRAC_PI_2;
    assert_near(table.last("ramp_top_flux"), 3.0 * (0.002 + eddy), 1e-12);
    assert_near(
        sample(&run, "ramp", "0.5,0.5").last("sgs_flux_v"),
        -3.0 * eddy,
        1e-12,
    );
    assert_near(
        table.last("p0_wave").ln() / (-0.1 * k * k),
        0.002 + eddy,
        1e-6,
    );
}

#[test]
fn a_passive_scalar_leaves_the_flow_alone_and_an_offset_changes_nothing() {
    let scratch = Scratch::new(CHANNEL);
    let run = scratch.run(&[
        "scalars.a={prandtl=1, initial='y', boundary.top.value=1}",
        "scalars.b={prandtl=1, initial='300 + y', boundary.top.value=301}",
    ]);
    assert_eq!(
        run.table("forces.csv")
            .max_difference(&scratch.run(&[]).table("forces.csv")),
        0.0
    );
    assert_near(
        run.table("scalars.csv").last("p1_b") - run.table("scalars.csv").last("p1_a"),
        300.0,
        1e-9,
    );
}

#[test]
fn scalars_resume_to_the_bit_and_carry_over_to_a_new_run() {
    let scratch = Scratch::new(CHANNEL);
    let first = scratch.run(&[&EVERYTHING[..], &["time.end=0.5"]].concat());
    let from = format!("--from={}", first.out.display());
    let new = scratch.run(&[
        EVERYTHING[1],
        "scalars.other={prandtl=1, initial=4}",
        "span.planes=4",
        "time={end=1e-4, step=1e-4}",
        &from,
    ]);
    new.outcome.expect(0, &["no scalar other"]);
    assert_near(
        new.table("scalars.csv").last("dye_mean"),
        first.table("scalars.csv").last("dye_mean"),
        1e-4,
    );
    assert_near(new.table("scalars.csv").last("other_mean"), 4.0, 1e-12);
    resume(&scratch, &first.out, 1, &EVERYTHING[1..])
        .outcome
        .expect(2, &["scalars.T", "--from"]);
    assert_eq!(
        max_difference(
            &resume(&scratch, &first.out, 1, &EVERYTHING),
            &scratch.run(&EVERYTHING)
        ),
        0.0
    );
}

#[test]
fn a_stored_run_of_format_1_resumes_with_its_scalar() {
    let (scratch, out) = copy_of_fixture("generated-1");
    let stored = Table::parse(&std::fs::read_to_string(out.join("scalars.csv")).unwrap());
    let resumed = resume(&scratch, &out, 1, &["time.end=0.22"]);
    resumed.outcome.expect(0, &["resuming from time 0.2"]);
    assert_eq!(resumed.table("scalars.csv").last("time"), 0.22);
    assert_near(
        resumed.table("scalars.csv").last("T_mean") / stored.last("T_mean"),
        1.0,
        0.05,
    );
    assert_near(sample(&resumed, "T", "0.5,0").last("value"), 1.0, 1e-9);
}

#[test]
fn threads_and_solvers_agree() {
    let scratch = Scratch::new(CHANNEL);
    let run = |more: &[&str]| scratch.run(&[&EVERYTHING, more].concat());
    let direct = run(&[]);
    for settings in [
        &["--threads=2"][..],
        &["solver.blocks=coupled"],
        &["--solver=kcycle", "solver.tolerance=1e-11"],
    ] {
        assert_near(max_difference(&run(settings), &direct), 0.0, 1e-7);
    }
    // Large enough for incomplete factors and mixed precision.
    let large = [
        "mesh.rectangle.cells=[40, 32]",
        "span.planes=64",
        "time={end=0.05, step=0.005}",
        "statistics.start=0",
        "initial.noise=0.01",
    ];
    let incomplete = run(&large);
    assert_eq!(incomplete.summary()["solver"]["exact"], false);
    assert_near(
        max_difference(&incomplete, &run(&[&large[..], &["--solver=lu"]].concat())),
        0.0,
        1e-3,
    );
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_agree() {
    let scratch = Scratch::new(CHANNEL);
    let settings = [
        &EVERYTHING[..],
        &["frame={rotation=[0, 0.1, 0.2], displacement=[0, 0, 't^2']}"],
    ]
    .concat();
    let serial = scratch.run(&settings);
    for layout in [
        &["--partition=fourier"][..],
        &["--partition=physical"],
        &[
            "--partition=physical",
            "--solver=smoothed",
            "solver.tolerance=1e-11",
        ],
    ] {
        let parallel = crate::ranks::try_run(&scratch, 3, &[&settings, layout].concat());
        parallel.outcome.expect(0, &[]);
        assert_near(max_difference(&parallel, &serial), 0.0, 1e-7);
    }
}

#[test]
fn input_errors_name_their_key_and_a_remedy() {
    let scratch = Scratch::new(SLAB);
    for (setting, status, words) in [
        (
            "scalars.T.initial=1",
            2,
            &["scalars.T", "`diffusivity` or `prandtl`"][..],
        ),
        ("scalars.pressure.prandtl=1", 2, &["none of"]),
        ("scalars.'a/b'.prandtl=1", 2, &["letters"]),
        (
            "scalars.T={prandtl=1, boundary.top={value=1, flux=1}}",
            2,
            &["`value` or `flux`"],
        ),
        (
            "scalars.T={prandtl=1, boundary.tpo.value=1}",
            2,
            &["no group `tpo`", "top"],
        ),
        (
            "scalars.T={prandtl=1, boundary.left.value=1}",
            2,
            &["periodic"],
        ),
        (
            "scalars.T={prandtl=1, source='1/y'}",
            2,
            &["scalars.T.source", "finite"],
        ),
        (
            "scalars.T={prandtl=1, boundary.top.flux='log(x)'}",
            2,
            &["boundary.top", "finite"],
        ),
        (
            "scalars.T={prandtl=1, boundary.top.value='sqrt(0.05 - t)'}",
            3,
            &["in scalars.T", "finite"],
        ),
    ] {
        scratch.try_run(&[setting]).outcome.expect(status, words);
    }
    let open = [
        "scalars.T.prandtl=1",
        "boundary.bottom={type='velocity', value=[0, 1]}",
        "boundary.top.type=outflow",
    ];
    scratch
        .run(&open)
        .outcome
        .expect(0, &["fluid enters where T has no condition"]);
}

#[test]
fn a_wall_that_swings_through_zero_has_a_bounded_nusselt_number_and_copies_survive() {
    let scratch = Scratch::from_config("rayleigh-benard");
    let settings = [
        "span.planes=1",
        "time.end=0.2",
        "statistics.start=0.1",
        "scalars.T.boundary.bottom.value='cos(20*pi*t)'",
    ];
    let run = scratch.run(&settings);
    let table = run.table("scalars.csv");
    for (nusselt, flux) in table["T_bottom_nusselt"]
        .iter()
        .zip(&table["T_bottom_flux"])
    {
        assert_near(*nusselt, flux / 2.0, 1e-3 * flux.abs());
    }

    let [own, copy] = ["T", "T_kept"].map(|name| run.out.join(format!("scalars/{name}.vtkhdf")));
    std::fs::copy(&own, &copy).unwrap();
    let again = ["--overwrite", "span.planes=1", "time.end=0.001"];
    crate::common::Outcome::of(&mut crate::common::run_command(
        crate::common::program(),
        &scratch.case,
        &run.out,
        &again,
    ))
    .expect(0, &[]);
    assert!(copy.exists() && !own.exists());
}

#[test]
fn the_first_automatic_step_heeds_the_buoyancy_of_a_fluid_at_rest() {
    let run = Scratch::new(
        "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [4, 100] }
        flow.viscosity = 1e-4
        time.end = 400
        scalars.T = { prandtl = 1, buoyancy = [0, -1], boundary.bottom.value = 1 }
        boundary = { left.type = 'wall', right.type = 'wall', top.type = 'wall', bottom.type = 'wall' }",
    )
    .run(&[]);
    assert!(run.summary()["cfl_max"].as_f64().unwrap() < 0.5);
}

/// At this size, `auto` convects a scalar in single precision, whose round-off at 300 K is 3 % of this heating.
#[test]
fn single_precision_keeps_a_small_difference_of_kelvins() {
    let scratch = Scratch::from_config("cylinder");
    let [single, double] = ["--solver=auto", "--solver=lu"].map(|solver| {
        let run = scratch.run(&[
            solver,
            "scalars.T={prandtl=0.7, initial=300, boundary.cylinder.value=300.001}",
            "time.end=0.5",
            "statistics.start=0.4",
            "output.snapshots=false",
        ]);
        sample(&run, "T", "0,0.56").last("value") - 300.0
    });
    assert!(double > 5e-5, "{double}");
    assert_near(single / double, 1.0, 1e-4);
}
