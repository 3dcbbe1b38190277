//! Meshes of `mesh.outline`, and the keys that set where a generated mesh is fine.

use crate::bodies::write;
use crate::common::{Run, Scratch, assert_near, max_abs};
use std::f64::consts::PI;
use std::fs;

/// Circular Couette flow between the radii 1 and 2, with the outer wall as two arcs.
const ANNULUS: &str = "mesh.outline = [
      { group = 'outer', from = [2, 0], through = [0, 2], to = [-2, 0] },
      { group = 'outer', through = [0, -2], to = [2, 0] },
    ]
    mesh.size = 0.15
    mesh.bodies.inner = { shape = 'circle', diameter = 2 }
    flow.viscosity = 0.1
    time = { end = 12, step = 0.03 }
    boundary.outer.type = 'wall'
    boundary.inner = { type = 'velocity', value = ['-y', 'x'] }
    statistics.start = 11.9";

/// A periodic channel whose bottom is a formula.
const WAVY: &str = "mesh.outline = [
      { group = 'bottom', x = '2*s', y = '0.2 * sin(pi*x/2)^2' },
      { group = 'right', to = [2, 1] },
      { group = 'top', to = [0, 1] },
      { group = 'left', to = [0, 0] },
    ]
    flow = { viscosity = 0.05, force = [0.4, 0] }
    time = { end = 16, step = 0.02 }
    boundary = { left = { type = 'periodic', with = 'right' }, bottom.type = 'wall', top.type = 'wall' }
    forces.on = ['bottom', 'top']";

/// The x and y of a run's nodes.
pub fn nodes(run: &Run) -> Vec<[f64; 2]> {
    let coordinates = run.field("mean.vtkhdf", "Points");
    coordinates
        .chunks(3)
        .map(|point| [point[0], point[1]])
        .collect()
}

#[test]
fn the_flow_between_arcs_converges_to_circular_couette_flow() {
    let scratch = Scratch::new(ANNULUS);
    let error = |settings: &[&str]| {
        let run = scratch.run(settings);
        let radii = nodes(&run).into_iter().map(|[x, y]| x.hypot(y));
        assert_near(max_abs(radii), 2.0, 1e-6);
        let line = run.sample([1.05, 0.0], [1.95, 0.0], 19);
        max_abs(
            line["x"]
                .iter()
                .zip(&line["v"])
                .map(|(r, v)| v - (4.0 / r - r) / 3.0),
        )
    };
    let [coarse, fine] = [
        error(&["mesh.resolution=0.6"]),
        error(&["mesh.resolution=1.2", "time.step=0.015"]),
    ];
    assert!(fine < 3e-3 && coarse > 2.5 * fine, "{coarse} {fine}");
}

/// The walls' drag balances the body force on the area under the formula's curve.
#[test]
fn a_formula_and_a_file_of_its_points_bound_the_same_periodic_flow() {
    let point = |step: u32| {
        format!(
            "{}, {}\n",
            f64::from(step) / 50.0,
            0.2 * (PI * f64::from(step) / 100.0).sin().powi(2)
        )
    };
    let from_file =
        Scratch::new(&WAVY.replace("x = '2*s', y = '0.2 * sin(pi*x/2)^2'", "file = 'wave.csv'"));
    fs::write(
        from_file.folder.path().join("wave.csv"),
        (0..=100).map(point).collect::<String>(),
    )
    .unwrap();
    let [formula, file] = [Scratch::new(WAVY), from_file].map(|scratch| {
        let forces = scratch.run(&[]).table("forces.csv");
        assert_near(
            0.5 * (forces.last("bottom_cd") + forces.last("top_cd")),
            0.4 * 1.8,
            2e-3,
        );
        forces.last("top_cd")
    });
    assert_near(file / formula, 1.0, 2e-3);
}

#[test]
fn an_outline_with_an_axis_gives_pipe_flow() {
    let run = Scratch::new(
        "mesh.size = 0.1
        mesh.outline = [
          { group = 'axis', from = [0, 0], to = [0.5, 0] }, { group = 'right', to = [0.5, 1] },
          { group = 'wall', to = [0, 1] }, { group = 'left', to = [0, 0] },
        ]
        flow = { geometry = 'cylindrical', viscosity = 0.1, force = [0.4, 0] }
        time = { end = 15, step = 0.03 }
        boundary = { left = { type = 'periodic', with = 'right' }, axis.type = 'axis', wall.type = 'wall' }
        statistics.start = 14.9",
    )
    .run(&[]);
    let line = run.sample([0.2, 0.0], [0.2, 1.0], 11);
    assert_near(
        max_abs(
            line["y"]
                .iter()
                .zip(&line["u"])
                .map(|(r, u)| u - (1.0 - r * r)),
        ),
        0.0,
        6e-3,
    );
}

#[test]
fn a_side_of_the_box_that_is_a_wall_gets_layers() {
    let run = Scratch::from_template("square").run(&[
        "mesh.box={x=[-3, 6], y=[-2, 2]}",
        "mesh.first_layer=0.01",
        "mesh.resolution=0.5",
        "boundary.bottom={type='wall'}",
        "statistics={start=0}",
        "time.end=0.01",
    ]);
    let count_at = |y: f64| {
        nodes(&run)
            .iter()
            .filter(|point| (point[1] - y).abs() < 1e-6)
            .count()
    };
    assert_eq!([count_at(-1.98), count_at(1.98)], [count_at(-2.0), 0]);
}

#[test]
fn the_mesh_does_not_depend_on_the_units() {
    let [metres, millimetres] = [1.0, 1e-3].map(|unit: f64| {
        let case = format!(
            "mesh = {{ box = {{ x = [{0}, {1}], y = [{0}, {1}] }}, resolution = 0.5, bodies.rod = {{ shape = 'circle', diameter = {unit} }} }}
            flow.viscosity = {2}
            time = {{ end = {2}, step = {2} }}
            boundary = {{ left = {{ type = 'velocity', value = [1, 0] }}, right.type = 'outflow', top.type = 'slip', bottom.type = 'wall', rod.type = 'wall' }}
            statistics.start = 0",
            -3.0 * unit,
            5.0 * unit,
            0.01 * unit
        );
        nodes(&Scratch::new(&case).run(&[])).len() as f64
    });
    assert_near(millimetres / metres, 1.0, 0.01);
}

#[test]
fn a_mesh_is_drawn_as_svg() {
    let scratch = Scratch::new(WAVY);
    write(&scratch, "mesh.svg", &[]).expect(0, &[]);
    let drawing = fs::read_to_string(scratch.folder.path().join("mesh.svg")).unwrap();
    assert!(drawing.starts_with("<svg") && drawing.trim_end().ends_with("</svg>"));
    assert!(
        ["bottom", "top", "left", "right"]
            .iter()
            .all(|group| drawing.contains(group))
    );
}

#[test]
fn a_faulty_outline_is_refused_with_the_place() {
    for (from, to, words) in [
        (
            "to = [0, 0] }",
            "to = [0, 0.5] }",
            &["case.toml:5", "is open", "(0, 0.5)"][..],
        ),
        (
            "to = [2, 1]",
            "from = [2, 0.5], to = [2, 1]",
            &["case.toml:3", "is open", "(2, 0.5)"],
        ),
        ("0.2 * sin", "2 * sin", &["meets piece 0 at ("]),
        (
            "0.2 * sin(pi*x/2)^2",
            "ln(s)",
            &["case.toml:2", "not finite at s = 0"],
        ),
        (
            "0.2 * sin(pi*x/2)^2",
            "0.2 * s",
            &["periodic", "same shape"],
        ),
        (
            "to = [0, 1]",
            "through = [1, 1], to = [0, 1]",
            &["case.toml:4", "in line"],
        ),
        ("to = [0, 1]", "too = [0, 1]", &["case.toml:4", "`to`"]),
        (
            "flow = {",
            "mesh.size = 1e-5\nflow = {",
            &["raise mesh.size"],
        ),
        ("group = 'top'", "group = 'lid'", &["lid"]),
    ] {
        Scratch::new(&WAVY.replace(from, to))
            .try_run(&[])
            .outcome
            .expect(2, words);
    }
}

#[test]
fn a_symmetric_start_is_pointed_out() {
    let scratch = Scratch::from_template("tandem");
    for (noise, is_noted) in [("initial.noise=0", true), ("initial.noise=0.01", false)] {
        let run = scratch.run(&["mesh.resolution=0.4", "time.end=0.01", noise]);
        assert_eq!(
            run.outcome.stderr.contains("start from round-off"),
            is_noted
        );
    }
}

#[test]
fn a_run_names_the_few_cells_that_limit_its_step() {
    let scratch = Scratch::from_template("cylinder");
    let short = ["span.planes=1", "mesh.resolution=0.25", "time.end=0.5"];
    let spot = scratch.run(
        &[
            &short[..],
            &["mesh.refine=[{x=[-8.001, -8], y=[3, 3.001], size=0.01}]"],
        ]
        .concat(),
    );
    let place = &spot.summary()["cfl_at"];
    assert_near(
        (place[0].as_f64().unwrap() + 8.0).hypot(place[1].as_f64().unwrap() - 3.0),
        0.0,
        0.1,
    );
    spot.outcome.expect(0, &["cells limit the time step"]);
    assert!(
        !scratch
            .run(&short)
            .outcome
            .stderr
            .contains("cells limit the time step")
    );
}
