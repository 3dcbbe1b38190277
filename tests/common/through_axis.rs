//! An exact flow through the axis: an ABC flow that decays while a slanted stream carries it along.

use super::{Run, Scratch, max_abs};

const VISCOSITY: f64 = 0.05;
const STREAM: [f64; 3] = [0.3, 0.7, -0.4];
const END: f64 = 0.4;

/// Probes at (x, r, angle): two on the axis, then at growing radii. All are on nodes.
const PROBES: [[f64; 3]; 6] = [
    [0.5, 0.0, 0.0],
    [0.25, 0.0, 2.0],
    [0.75, 0.125, 1.0],
    [0.5, 0.25, 4.0],
    [0.375, 0.5, 5.5],
    [0.625, 0.75, 3.0],
];

/// The case, with Dirichlet conditions on all sides but the axis.
pub fn case() -> Scratch {
    let [x, y, z] = [("x", 0), ("y*cos(z)", 1), ("y*sin(z)", 2)]
        .map(|(place, axis)| format!("({place} - {} * t)", STREAM[axis]));
    let [u, v, w] = [(0, &z, &y), (1, &x, &z), (2, &y, &x)].map(|(c, a, b)| {
        format!(
            "({} + exp(-{VISCOSITY} * t) * (sin{a} + cos{b}))",
            STREAM[c]
        )
    });
    let velocity = format!("['{u}', '{v} * cos(z) + {w} * sin(z)', '{w} * cos(z) - {v} * sin(z)']");
    let given = ["left", "right", "top"]
        .map(|side| format!("{side} = {{ type = 'velocity', value = {velocity} }}"));
    Scratch::new(&format!(
        "mesh.rectangle = {{ x = [0, 1], y = [0, 1], cells = [8, 8] }}
        span.planes = 16
        flow = {{ viscosity = {VISCOSITY}, geometry = 'cylindrical' }}
        time = {{ end = {END}, step = 0.01 }}
        initial.velocity = {velocity}
        probes.points = {PROBES:?}
        forces.on = ['top']
        statistics.profiles.line = {{ from = [0, 0], to = [1, 1] }}
        [boundary]
        bottom.type = 'axis'
        {}",
        given.join("\n")
    ))
}

/// The axial, radial and azimuthal velocity and the pressure at the end.
pub fn exact([x, r, angle]: [f64; 3]) -> [f64; 4] {
    let (sin, cos) = angle.sin_cos();
    let [x, y, z] = [
        x - STREAM[0] * END,
        r * cos - STREAM[1] * END,
        r * sin - STREAM[2] * END,
    ];
    let own = [z.sin() + y.cos(), x.sin() + z.cos(), y.sin() + x.cos()]
        .map(|part| part * (-VISCOSITY * END).exp());
    let [u, v, w] = [0, 1, 2].map(|c| STREAM[c] + own[c]);
    [
        u,
        v * cos + w * sin,
        w * cos - v * sin,
        -0.5 * own.iter().map(|part| part * part).sum::<f64>(),
    ]
}

/// The largest errors at the probes: of the velocity off the axis, of pressure differences, and of the velocity
/// on the axis.
pub fn errors(run: &Run) -> [f64; 3] {
    let table = run.table("probes.csv");
    let error = |probe: usize, field: usize| {
        table.last(&format!("p{probe}_{}", ["u", "v", "w", "p"][field]))
            - exact(PROBES[probe])[field]
    };
    let velocity = |probes: std::ops::Range<usize>| {
        max_abs(probes.flat_map(|probe| [0, 1, 2].map(|c| error(probe, c))))
    };
    // The pressure is defined up to a constant, so compare its differences between all pairs of probes.
    let pairs = (0..PROBES.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    [
        velocity(2..PROBES.len()),
        max_abs(pairs.map(|(a, b)| error(a, 3) - error(b, 3))),
        velocity(0..2),
    ]
}

/// The observed orders of the three [`errors`], from `cells` a side to four times as many, with the time step in
/// proportion to the cell size.
pub fn orders(cells: usize) -> [f64; 3] {
    let scratch = case();
    let [coarse, fine] = [cells, 4 * cells].map(|cells| {
        let mesh = format!("mesh.rectangle.cells=[{cells}, {cells}]");
        let step = format!("time.step={}", 0.04 / cells as f64);
        errors(&scratch.run(&[&mesh, &step, "--solver=lu"]))
    });
    [0, 1, 2].map(|field| (coarse[field] / fine[field]).log2() / 2.0)
}
