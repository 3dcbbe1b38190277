//! The folder of a stability analysis, as docs/stability.md specifies it.

use super::base::Base;
use super::perturbations::Perturbations;
use super::search::{Found, Mode};
use crate::analysis::plot::{self, Curve, Panel};
use crate::case::Case;
use crate::case::settings::SpanTable;
use crate::case::values::Positive;
use crate::error::{Error, Result, brief};
use crate::flow::{FIRST_SCALAR, Flow, PRESSURE, curl, gradient_at};
use crate::fourier::Complex;
use crate::simulation::{Options, checkpoint};
use crate::store::names::BASE_SEED;
use crate::store::shapes::{self, Shape};
use crate::store::{Folder, write_csv, write_rows};
use serde::Serialize;
use std::f64::consts::TAU;

const FORMAT_VERSION: u32 = 1;
const RESULTS: &str = "stability.json";
const EIGENVALUES: &str = "eigenvalues.csv";
const RESIDUALS: &str = "residuals.csv";
const PLOT: &str = "growth.svg";
const BASE: &str = "base.vtkhdf";

fn eigenmode(index: u64) -> String {
    format!("eigenmodes/mode_{index:03}.vtkhdf")
}

fn seed(index: u64) -> String {
    format!("eigenmodes/seed_{index:03}.h5")
}

#[derive(Serialize)]
pub struct Results {
    format_version: u32,
    version: &'static str,
    pub converged: bool,
    pub base: BaseFlow,
    nodes: usize,
    step: f64,
    /// The time of one iteration.
    horizon: f64,
    /// The cell size from which perturbations were absorbed, and at which wavenumbers.
    absorb_above: Option<f64>,
    absorbed: Vec<f64>,
    pub iterations: usize,
    /// The least stable first.
    pub modes: Vec<Eigenvalue>,
}

#[derive(Serialize)]
pub struct BaseFlow {
    kind: &'static str,
    pub period: Option<f64>,
    residual: f64,
    /// When it had settled.
    time: f64,
}

#[derive(Serialize)]
pub struct Eigenvalue {
    pub wavenumber: f64,
    pub branch: usize,
    pub growth_rate: f64,
    pub frequency: f64,
    angular_frequency: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub multiplier: Option<f64>,
    pub residual: f64,
    /// The number of its files.
    pub index: usize,
}

/// It removes an earlier analysis only if asked to.
pub fn claim(options: &Options) -> Result<Folder> {
    std::fs::create_dir_all(&options.out).map_err(|cause| Error::writing(&options.out, cause))?;
    let folder = Folder::locked(&options.out)?;
    let files =
        [RESULTS, EIGENVALUES, RESIDUALS, PLOT, BASE, BASE_SEED].map(|name| folder.file(name));
    let mut earlier = [
        files.into(),
        folder.all_numbered(eigenmode),
        folder.all_numbered(seed),
    ]
    .concat();
    earlier.retain(|file| file.exists());
    let source = options
        .from
        .as_ref()
        .and_then(|from| from.canonicalize().ok());
    match earlier
        .iter()
        .find(|file| !options.overwrite || file.canonicalize().ok() == source)
    {
        Some(file) if options.overwrite => Err(Error::in_file(
            file,
            "this would be overwritten; choose another --out",
        )),
        Some(file) => Err(Error::in_file(
            file,
            "this is from an earlier analysis; choose another --out, or pass --overwrite",
        )),
        None => folder.remove(earlier).map(|()| folder),
    }
}

/// For ParaView. `value` gives a field at a node of the flow, for the wavenumber `k`.
fn write_fields(
    (folder, name): (&Folder, &str),
    (flow, k): (&Flow, f64),
    attributes: &[(&str, f64)],
    value: impl Fn(usize, usize) -> Complex,
) -> Result<()> {
    let (problem, mesh) = (&flow.problem, &flow.problem.space.mesh);
    let nodes =
        || (0..mesh.points.len() as u32).map(|vertex| problem.space.local.nodes_of([vertex])[0]);
    let shape = |name: &str, values| Shape {
        name: name.into(),
        values,
    };
    let vorticity = nodes().flat_map(|node| curl(gradient_at(problem, node, k, &value)));
    let mut all = vec![
        shape(
            "velocity",
            nodes()
                .flat_map(|node| [0, 1, 2].map(|c| value(c, node)))
                .collect(),
        ),
        shape("vorticity", vorticity.collect()),
    ];
    let names = ["pressure"]
        .into_iter()
        .chain(problem.scalars.iter().map(|scalar| &*scalar.name));
    all.extend(
        names
            .zip(PRESSURE..)
            .map(|(name, field)| shape(name, nodes().map(|node| value(field, node)).collect())),
    );
    shapes::write(
        folder,
        name,
        (&mesh.points, &mesh.triangles),
        attributes,
        &all,
    )
}

/// A checkpoint for `--from`: the base flow, and on one wavelength a perturbation, which `value` gives at a vertex.
fn write_seed(
    file: (&Folder, String),
    case: &Case,
    Base { flow, .. }: &Base,
    k: f64,
    value: impl Fn(usize, u32) -> Complex,
) -> Result<()> {
    let mut case = case.clone();
    case.settings.span = (k > 0.0).then(|| SpanTable {
        length: Some(Positive(TAU / k)),
        planes: 4,
        dealias: 1.5,
    });
    let (problem, fields, modes) = (
        &flow.problem,
        flow.state.fields().collect::<Vec<_>>(),
        1 + usize::from(k > 0.0),
    );
    let sum = |field: usize, node: usize, mode: usize| {
        let (base, wave) = (
            fields[field][0].mean(node),
            value(field, problem.space.local.vertices[node]),
        );
        match (mode, modes) {
            (0, 1) => (base + wave.re).into(),
            (0, _) => base.into(),
            _ => wave / 2.0,
        }
    };
    let mut writer = checkpoint::begin(file, &case.resolved()?, flow, 0.0);
    checkpoint::save_fields(&mut writer, problem, checkpoint::VALUES, [4, modes], sum);
    for (scalar, field) in problem.scalars.iter().zip(FIRST_SCALAR..) {
        checkpoint::save_fields(
            &mut writer,
            problem,
            &checkpoint::of_scalar(&scalar.name),
            [2, modes],
            |part, node, mode| sum(field, node, mode) * f64::from(part == 0),
        );
    }
    writer.commit()
}

pub fn write_base(folder: &Folder, case: &Case, base: &Base) -> Result<()> {
    let fields: Vec<_> = base.flow.state.fields().collect();
    write_fields(
        (folder, BASE),
        (&base.flow, 0.0),
        &[("time", base.flow.time())],
        |field, node| fields[field][0].mode(node, 0),
    )?;
    write_seed((folder, BASE_SEED.into()), case, base, 0.0, |_, _| {
        Complex::ZERO
    })
}

pub fn write(
    folder: &Folder,
    case: &Case,
    (base, operator): (&Base, &Perturbations),
    found: Found,
    amplitude: f64,
) -> Result<Results> {
    let (space, wavenumbers) = (&base.flow.problem.space, &found.wavenumbers);
    let mut modes = Vec::new();
    for (
        index,
        Mode {
            wavenumber,
            branch,
            multiplier,
            rate,
            residual,
            vector,
        },
    ) in found.modes.into_iter().enumerate()
    {
        let factor = 1.0 / operator.largest(&vector);
        let value = |field, node| factor * operator.value(&vector, field, node);
        let attributes = [
            ("wavenumber", wavenumber),
            ("growth_rate", rate.re),
            ("angular_frequency", -rate.im),
        ];
        write_fields(
            (folder, &eigenmode(index as u64)),
            (&base.flow, wavenumber),
            &attributes,
            value,
        )?;
        write_seed(
            (folder, seed(index as u64)),
            case,
            base,
            wavenumber,
            |field, vertex| amplitude * value(field, space.local.nodes_of([vertex])[0]),
        )?;
        let angular_frequency = if found.is_mirrored || wavenumber == 0.0 {
            rate.im.abs()
        } else {
            -rate.im
        };
        modes.push(Eigenvalue {
            wavenumber,
            branch,
            growth_rate: rate.re,
            frequency: angular_frequency / TAU,
            angular_frequency,
            multiplier: base.cycle.map(|_| multiplier.norm()),
            residual,
            index,
        });
    }
    let labels: Vec<String> = wavenumbers
        .iter()
        .map(|&k| format!("k={}", brief(k)))
        .collect();
    let rows = found.residuals.iter().zip(1..).map(|(row, iteration)| {
        [f64::from(iteration)]
            .into_iter()
            .chain(row.iter().copied())
    });
    folder.write(
        RESIDUALS,
        write_csv(&[&["iteration".into()], &labels[..]].concat(), rows),
    )?;
    folder.write(
        PLOT,
        plot::svg(&panels(&modes, &labels, &found.residuals), (820, 330))?,
    )?;
    write_rows(folder, EIGENVALUES, &modes)?;
    let results = Results {
        format_version: FORMAT_VERSION,
        version: env!("CARGO_PKG_VERSION"),
        converged: found.has_converged,
        base: BaseFlow {
            kind: base.cycle.map_or("steady", |_| "periodic"),
            period: base.cycle.map(|_| operator.horizon()),
            residual: base.residual,
            time: base.flow.time(),
        },
        nodes: space.mesh.points.len(),
        step: base.flow.problem.step,
        horizon: operator.horizon(),
        absorb_above: operator.absorbs_above(),
        absorbed: operator.absorbed.clone(),
        iterations: found.residuals.len(),
        modes,
    };
    folder
        .write(RESULTS, format!("{:#}\n", serde_json::json!(results)))
        .map(|()| results)
}

fn panels(modes: &[Eigenvalue], labels: &[String], residuals: &[Vec<f64>]) -> Vec<Panel> {
    let mut leading: Vec<_> = modes.iter().filter(|mode| mode.branch == 0).collect();
    leading.sort_by(|a, b| a.wavenumber.total_cmp(&b.wavenumber));
    let curve = |title, y_label, value: fn(&Eigenvalue) -> Option<f64>| {
        let points = leading
            .iter()
            .map(|mode| Some((mode.wavenumber, value(mode)?)))
            .collect::<Option<_>>()?;
        Some(
            Panel::new(
                title,
                ["wavenumber", y_label],
                vec![("least stable".into(), points)],
            )
            .with_dots(),
        )
    };
    let history = |(lane, label): (usize, &String)| -> Curve {
        (
            label.clone(),
            (1..)
                .map(f64::from)
                .zip(residuals.iter().map(|row| row[lane]))
                .collect(),
        )
    };
    let histories = Panel::new(
        "Convergence",
        ["iteration", "residual"],
        labels.iter().enumerate().map(history).collect(),
    );
    let curves = [
        curve("Growth", "growth rate", |mode| Some(mode.growth_rate)),
        curve("Floquet multiplier", "modulus", |mode| mode.multiplier),
    ];
    curves
        .into_iter()
        .flatten()
        .chain([histories.logarithmic()])
        .collect()
}
