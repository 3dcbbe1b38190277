//! An exact unsteady 3D solution: the ABC flow, which decays, carried along by a uniform stream.

use super::{Run, Scratch};
use std::f64::consts::TAU;

const VISCOSITY: f64 = 0.05;
const END: f64 = 0.5;

/// The settings for each form of the equations.
pub const FORMS: [(&str, &str); 3] = [
    ("split", "solver.blocks=split"),
    ("coupled", "solver.blocks=coupled"),
    ("local", "solver.pspg=local"),
];

/// The exact u, v, w and p at the end time.
fn exact([x, y, z]: [f64; 3]) -> [f64; 4] {
    let x = x - 0.5 * END;
    let y = y - 0.3 * END;
    let z = z - 0.4 * END;
    let decay = (-VISCOSITY * END).exp();
    let [u, v, w] = [
        z.sin() + 0.6 * y.cos(),
        0.8 * x.sin() + z.cos(),
        0.6 * y.sin() + 0.8 * x.cos(),
    ]
    .map(|part| decay * part);
    [0.5 + u, 0.3 + v, 0.4 + w, -0.5 * (u * u + v * v + w * w)]
}

/// Probe points on a Kronecker sequence, so that they fall anywhere in the triangles and between the planes.
fn probes(side: f64) -> impl Iterator<Item = [f64; 3]> {
    (1..=200).map(move |index| {
        let [x, y, z] = [2.0_f64, 3.0, 5.0].map(|prime| (f64::from(index) * prime.sqrt()).fract());
        [side * x, side * y, TAU * z]
    })
}

/// The case of the Beltrami flow, in a square box.
pub struct Beltrami {
    pub scratch: Scratch,
    side: f64,
}

impl Beltrami {
    /// The flow in a periodic box of one wavelength, or else in a smaller box with Dirichlet conditions on its sides.
    pub fn new(periodic: bool) -> Self {
        let x = "(x - 0.5*t)";
        let y = "(y - 0.3*t)";
        let z = "(z - 0.4*t)";
        let decay = format!("exp(-{VISCOSITY}*t)");
        let velocity = format!(
            "['0.5 + {decay}*(sin{z} + 0.6*cos{y})', '0.3 + {decay}*(0.8*sin{x} + cos{z})', \
              '0.4 + {decay}*(0.6*sin{y} + 0.8*cos{x})']"
        );
        let boundary = if periodic {
            "left = { type = 'periodic', with = 'right' }\ntop = { type = 'periodic', with = 'bottom' }".into()
        } else {
            ["left", "right", "bottom", "top"]
                .map(|side| format!("{side} = {{ type = 'velocity', value = {velocity} }}\n"))
                .concat()
        };
        let side = if periodic { TAU } else { 2.5 };
        let points: Vec<_> = probes(side).collect();
        let case = format!(
            "mesh.rectangle = {{ x = [0, {side}], y = [0, {side}], cells = [12, 12], stretch = [0.6, 0.4] }}
            span = {{ length = {TAU}, planes = 8 }}
            flow.viscosity = {VISCOSITY}
            time = {{ end = {END}, step = 0.01 }}
            initial.velocity = {velocity}
            probes.points = {points:?}
            output.snapshots = false
            [boundary]
            {boundary}"
        );
        Self {
            scratch: Scratch::new(&case),
            side,
        }
    }

    /// Runs on `cells` by `cells`, with the time step in proportion to the cell size.
    pub fn run(&self, cells: usize, settings: &[&str]) -> Run {
        let steps = (2.0 * cells as f64 * 2.5 / self.side).round();
        let mesh = format!("mesh.rectangle.cells=[{cells}, {cells}]");
        let step = format!("time.step={}", END / steps);
        self.scratch.run(&[&[&*mesh, &step], settings].concat())
    }

    /// The rms errors of the velocity, and of the pressure apart from a constant.
    pub fn errors(&self, cells: usize, form: &str) -> [f64; 2] {
        self.errors_of(&self.run(cells, &[form, "output.table_every=1000000"]))
    }

    /// The rms errors of a finished run, as in [`Self::errors`].
    pub fn errors_of(&self, run: &Run) -> [f64; 2] {
        let table = run.table("probes.csv");
        let error = |c: usize| -> Vec<f64> {
            let found = |index| table.last(&format!("p{index}_{}", ["u", "v", "w", "p"][c]));
            probes(self.side)
                .enumerate()
                .map(|(index, point)| found(index) - exact(point)[c])
                .collect()
        };
        let rms = |errors: &[f64], about: f64| {
            super::mean(
                &errors
                    .iter()
                    .map(|error| (error - about).powi(2))
                    .collect::<Vec<_>>(),
            )
            .sqrt()
        };
        [
            rms(&[error(0), error(1), error(2)].concat(), 0.0),
            rms(&error(3), super::mean(&error(3))),
        ]
    }

    /// The observed orders of the velocity and the pressure, from `cells` a side to four times as many.
    pub fn orders(&self, cells: usize, form: &str) -> [f64; 2] {
        let coarse = self.errors(cells, form);
        let fine = self.errors(4 * cells, form);
        [0, 1].map(|c| (coarse[c] / fine[c]).log2() / 2.0)
    }
}
