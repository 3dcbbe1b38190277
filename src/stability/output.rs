//! Writes the results of a stability analysis: eigenvalues, eigenmodes, seeds and plots.
//! docs/stability.md specifies the files.

use super::base_flow::BaseFlow;
use super::eigensolver::{Eigenmode, Spectrum};
use super::propagator::Propagator;
use crate::analysis::plot::{self, Curve, Panel};
use crate::case::Case;
use crate::case::settings::SpanTable;
use crate::case::values::Positive;
use crate::error::{Error, Result, format_number};
use crate::flow::{FIRST_SCALAR, Flow, PRESSURE, curl, velocity_gradient};
use crate::fourier::Complex;
use crate::simulation::{Options, checkpoint};
use crate::store::names::BASE_CHECKPOINT;
use crate::store::shapes::{self, ModeShape};
use crate::store::{Folder, check_is_not_input, write_csv, write_rows};
use serde::Serialize;
use std::f64::consts::TAU;

const FORMAT_VERSION: u32 = 1;
const RESULTS: &str = "stability.json";
const EIGENVALUES: &str = "eigenvalues.csv";
const RESIDUALS: &str = "residuals.csv";
const PLOT: &str = "growth.svg";
const BASE: &str = "base.vtkhdf";

fn eigenmode_file(index: u64) -> String {
    format!("eigenmodes/mode_{index:03}.vtkhdf")
}

fn seed_file(index: u64) -> String {
    format!("eigenmodes/seed_{index:03}.h5")
}

/// The contents of `stability.json`.
#[derive(Serialize)]
pub struct StabilityResults {
    format_version: u32,
    version: &'static str,
    pub converged: bool,
    pub base: BaseFlowSummary,
    nodes: usize,
    step: f64,
    /// The integration time of one Arnoldi iteration.
    horizon: f64,
    /// The cell size above which the sponge layer acted, if it did.
    absorb_above: Option<f64>,
    /// The wavenumbers on which the sponge layer acted.
    absorbed: Vec<f64>,
    pub iterations: usize,
    /// The eigenvalues, least stable first.
    pub modes: Vec<Eigenvalue>,
}

#[derive(Serialize)]
pub struct BaseFlowSummary {
    kind: &'static str,
    pub period: Option<f64>,
    residual: f64,
    /// The time at which the base flow had converged.
    time: f64,
}

/// One row of `eigenvalues.csv`.
#[derive(Serialize)]
pub struct Eigenvalue {
    pub wavenumber: f64,
    /// The position by growth rate among the modes of this wavenumber, from 0.
    pub branch: usize,
    pub growth_rate: f64,
    pub frequency: f64,
    angular_frequency: f64,
    /// The modulus of the Floquet multiplier, for a periodic base flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub multiplier: Option<f64>,
    pub residual: f64,
    /// The number in the names of this mode's files.
    pub index: usize,
}

/// Creates and locks the output folder. An earlier analysis in it is an error, or is removed under
/// `--overwrite`.
pub fn prepare_folder(case: &Case, options: &Options) -> Result<Folder> {
    let folder = Folder::create(&options.out)?;
    let files = [RESULTS, EIGENVALUES, RESIDUALS, PLOT, BASE, BASE_CHECKPOINT]
        .map(|name| folder.file(name));
    let mut earlier = [
        files.into(),
        folder.numbered_files(eigenmode_file),
        folder.numbered_files(seed_file),
    ]
    .concat();
    earlier.retain(|file| file.symlink_metadata().is_ok());
    let holds_analysis = [RESULTS, BASE, BASE_CHECKPOINT]
        .iter()
        .any(|name| earlier.contains(&folder.file(name)));
    let inputs = [case.input_files(), Vec::from_iter(options.from.clone())].concat();
    for file in &earlier {
        if !holds_analysis {
            return Err(Error::in_file(
                file,
                "the analysis needs this name, and no analysis wrote this file; move it away, or choose another --out",
            ));
        }
        if !options.overwrite {
            return Err(Error::in_file(
                file,
                "this is from an earlier analysis; choose another --out, or pass --overwrite",
            ));
        }
        check_is_not_input(file, &inputs)?;
    }
    folder.remove(earlier)?;
    Ok(folder)
}

/// Writes a complex mode of wavenumber `k` for ParaView. `value` is called with `(field, node)`.
fn write_fields(
    folder: &Folder,
    name: &str,
    flow: &Flow,
    k: f64,
    attributes: &[(&str, f64)],
    value: impl Fn(usize, usize) -> Complex,
) -> Result<()> {
    let discretisation = &flow.discretisation;
    let mesh = &flow.discretisation.space.mesh;
    let nodes = || {
        (0..mesh.points.len() as u32).map(|vertex| discretisation.space.local.nodes_of([vertex])[0])
    };
    let shape = |name: &str, values| ModeShape {
        name: name.into(),
        values,
    };
    let vorticity =
        nodes().flat_map(|node| curl(velocity_gradient(&discretisation.space, node, k, &value)));
    let mut fields = vec![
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
        .chain(flow.physics.scalars.iter().map(|scalar| &*scalar.name));
    fields.extend(
        names
            .zip(PRESSURE..)
            .map(|(name, field)| shape(name, nodes().map(|node| value(field, node)).collect())),
    );
    shapes::write(
        folder,
        name,
        &mesh.points,
        &mesh.triangles,
        attributes,
        &fields,
    )
}

/// Writes a checkpoint for `--from`: the base flow `flow` plus a perturbation of wavenumber `k`, on
/// a span of one wavelength. `value` gives the perturbation for `(field, vertex)`.
fn write_seed(
    folder: &Folder,
    name: String,
    case: &Case,
    flow: &Flow,
    k: f64,
    value: impl Fn(usize, u32) -> Complex,
) -> Result<()> {
    let mut case = case.clone();
    case.settings.span = (k > 0.0).then(|| SpanTable {
        length: Some(Positive(TAU / k)),
        planes: 4,
        dealias: 1.5,
    });
    let discretisation = &flow.discretisation;
    let fields = flow.state.fields().collect::<Vec<_>>();
    let modes = 1 + usize::from(k > 0.0);
    let superposition = |field: usize, node: usize, mode: usize| {
        let base = fields[field][0].mean(node);
        let perturbation = value(field, discretisation.space.local.vertices[node]);
        match (mode, modes) {
            (0, 1) => (base + perturbation.re).into(),
            (0, _) => base.into(),
            _ => perturbation / 2.0,
        }
    };
    let mut writer = checkpoint::begin(folder, name, &case.resolved_toml()?, flow, 0.0);
    checkpoint::save_fields(
        &mut writer,
        discretisation,
        checkpoint::VALUES,
        4,
        modes,
        superposition,
    );
    for (scalar, field) in flow.physics.scalars.iter().zip(FIRST_SCALAR..) {
        checkpoint::save_fields(
            &mut writer,
            discretisation,
            &checkpoint::scalar_array_name(&scalar.name),
            2,
            modes,
            |part, node, mode| superposition(field, node, mode) * f64::from(part == 0),
        );
    }
    writer.commit()
}

/// Writes the base flow, for ParaView and as a checkpoint.
pub fn write_base(folder: &Folder, case: &Case, base: &BaseFlow) -> Result<()> {
    let fields: Vec<_> = base.flow.state.fields().collect();
    write_fields(
        folder,
        BASE,
        &base.flow,
        0.0,
        &[("time", base.flow.clock.time())],
        |field, node| fields[field][0].mode(node, 0),
    )?;
    write_seed(
        folder,
        BASE_CHECKPOINT.into(),
        case,
        &base.flow,
        0.0,
        |_, _| Complex::ZERO,
    )
}

/// Writes the eigenmodes, their seeds, the tables and the plot. `amplitude` is a seed's largest
/// perturbation relative to the base flow's scale.
pub fn write(
    folder: &Folder,
    case: &Case,
    base: &BaseFlow,
    propagator: &Propagator,
    spectrum: Spectrum,
    amplitude: f64,
) -> Result<StabilityResults> {
    let space = &base.flow.discretisation.space;
    let wavenumbers = &spectrum.wavenumbers;
    let mut modes = Vec::new();
    for (index, mode) in spectrum.modes.into_iter().enumerate() {
        let Eigenmode {
            wavenumber,
            branch,
            multiplier,
            eigenvalue,
            residual,
            vector,
        } = mode;
        let factor = 1.0 / propagator.largest_entry(&vector);
        let value = |field, node| factor * propagator.value(&vector, field, node);
        let attributes = [
            ("wavenumber", wavenumber),
            ("growth_rate", eigenvalue.re),
            ("angular_frequency", -eigenvalue.im),
        ];
        write_fields(
            folder,
            &eigenmode_file(index as u64),
            &base.flow,
            wavenumber,
            &attributes,
            value,
        )?;
        write_seed(
            folder,
            seed_file(index as u64),
            case,
            &base.flow,
            wavenumber,
            |field, vertex| amplitude * value(field, space.local.nodes_of([vertex])[0]),
        )?;
        let angular_frequency = if spectrum.is_reflection_symmetric || wavenumber == 0.0 {
            eigenvalue.im.abs()
        } else {
            -eigenvalue.im
        };
        modes.push(Eigenvalue {
            wavenumber,
            branch,
            growth_rate: eigenvalue.re,
            frequency: angular_frequency / TAU,
            angular_frequency,
            multiplier: base.steps_per_period.map(|_| multiplier.norm()),
            residual,
            index,
        });
    }
    let labels: Vec<String> = wavenumbers
        .iter()
        .map(|&k| format!("k={}", format_number(k)))
        .collect();
    let rows = spectrum.residuals.iter().zip(1..).map(|(row, iteration)| {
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
        plot::svg(&panels(&modes, &labels, &spectrum.residuals), (820, 330))?,
    )?;
    write_rows(folder, EIGENVALUES, &modes)?;
    let results = StabilityResults {
        format_version: FORMAT_VERSION,
        version: env!("CARGO_PKG_VERSION"),
        converged: spectrum.has_converged,
        base: BaseFlowSummary {
            kind: base.steps_per_period.map_or("steady", |_| "periodic"),
            period: base.steps_per_period.map(|_| propagator.horizon()),
            residual: base.residual,
            time: base.flow.clock.time(),
        },
        nodes: space.mesh.points.len(),
        step: base.flow.clock.dt(),
        horizon: propagator.horizon(),
        absorb_above: propagator.sponge_cell_size(),
        absorbed: propagator.sponge_wavenumbers.clone(),
        iterations: spectrum.residuals.len(),
        modes,
    };
    folder.write(RESULTS, format!("{:#}\n", serde_json::json!(results)))?;
    Ok(results)
}

/// Plots of the leading growth rate and Floquet multiplier against the wavenumber, and of the
/// residual histories.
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
    let history = |(column, label): (usize, &String)| -> Curve {
        (
            label.clone(),
            (1..)
                .map(f64::from)
                .zip(residuals.iter().map(|row| row[column]))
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
