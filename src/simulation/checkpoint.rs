//! Writes the flow and its case to a checkpoint, and reads them back. docs/restart.md specifies the
//! format.

use super::statistics_control::StatisticsControl;
use crate::case::Case;
use crate::error::Result;
use crate::flow::{Discretisation, FIRST_SCALAR, Flow, State, TimeState};
use crate::fourier::{Complex, Field};
use crate::mesh::{Mesh, Point};
use crate::monitor::checkpoint_io::{CheckpointReader, write_nodal_array};
use crate::store::checkpoint::{Writer, damaged, remove_earlier};
use crate::store::{Folder, names};
use serde::{Deserialize, Serialize};

// Names of the checkpoint's arrays.
pub const VALUES: &str = "values";
pub const CONDITIONS: &str = "conditions";
const INCREMENT: &str = "change";
/// Mode 0 of the boundary residual: three real components.
const MEAN_RESIDUAL: &str = "reaction";
/// Mode 1 of the boundary residual, for lateral forces in cylindrical geometry: three complex
/// components.
const LATERAL_RESIDUAL: &str = "lateral_reaction";
/// The dynamic subgrid model's coefficient `(C width)^2`: one value.
const DYNAMIC_COEFFICIENT: &str = "dynamic_scale";

/// The time state and the largest CFL number so far, stored as JSON under the name `state`.
#[derive(Deserialize, Serialize)]
pub struct Header {
    #[serde(flatten)]
    pub time_state: TimeState,
    pub cfl_max: f64,
}

/// The name of a scalar's array, whose two fields are its value and its increment.
pub fn scalar_array_name(name: &str) -> String {
    format!("scalar_{name}")
}

/// The number of reals in a row that holds `modes` complex modes of each of `fields` fields.
pub fn row_len(fields: usize, modes: usize) -> usize {
    fields * modes * 2
}

/// Decodes a row into `(field, mode, value)`.
pub fn entries(row: &[f64], modes: usize) -> impl Iterator<Item = (usize, usize, Complex)> {
    let pairs = row.as_chunks().0.iter().enumerate();
    pairs.map(move |(index, &[re, im])| (index / modes, index % modes, Complex::new(re, im)))
}

/// Writes an array of complex modes. `value` is called with `(field, node, mode)`. Collective.
pub fn save_fields(
    writer: &mut Writer,
    discretisation: &Discretisation,
    name: &str,
    fields: usize,
    modes: usize,
    value: impl Fn(usize, usize, usize) -> Complex,
) {
    write_nodal_array(
        writer,
        discretisation,
        name,
        row_len(fields, modes),
        |node| {
            let value = &value;
            (0..fields * modes)
                .map(move |index| value(index / modes, node, index % modes))
                .flat_map(|value| [value.re, value.im])
        },
    );
}

/// Starts a checkpoint with the time state, the case and the mesh: all that `--from` needs except
/// the fields.
pub fn begin<'a>(
    folder: &'a Folder,
    name: String,
    case: &str,
    flow: &Flow,
    cfl_max: f64,
) -> Writer<'a> {
    let mut writer = Writer::new(folder, name, flow.clock.time());
    let record = Header {
        time_state: flow.time_state(),
        cfl_max,
    };
    writer.write_json("state", &record);
    writer.write_text("case", case);
    writer.write_array("points", &flow.discretisation.space.mesh.points);
    writer.write_array("triangles", &flow.discretisation.space.mesh.triangles);
    writer
}

/// Writes a full checkpoint, with what `save_statistics` adds to it, then removes earlier ones. Collective, but an error is returned on the
/// root only.
pub fn write(
    folder: &Folder,
    case: &str,
    flow: &Flow,
    cfl_max: f64,
    save_statistics: impl FnOnce(&mut Writer),
) -> Result<()> {
    let discretisation = &flow.discretisation;
    let state = &flow.state;
    let mut writer = begin(
        folder,
        names::checkpoint(flow.clock.steps()),
        case,
        flow,
        cfl_max,
    );
    let modes = discretisation.span.layout.modes;
    writer.write_array(CONDITIONS, &flow.boundaries.conditions.fingerprint());
    for (name, fields) in [(VALUES, &state.values), (INCREMENT, &state.increments)] {
        save_fields(
            &mut writer,
            discretisation,
            name,
            4,
            modes,
            |field, node, mode| fields[field].mode(node, mode),
        );
    }
    for (scalar, fields) in flow
        .physics
        .scalars
        .iter()
        .zip(state.fields().skip(FIRST_SCALAR))
    {
        save_fields(
            &mut writer,
            discretisation,
            &scalar_array_name(&scalar.name),
            2,
            modes,
            |field, node, mode| fields[field].mode(node, mode),
        );
    }
    write_nodal_array(&mut writer, discretisation, MEAN_RESIDUAL, 3, |node| {
        flow.residual.at(node, 0).map(|part| part.re)
    });
    if flow.residual.has_lateral_mode {
        write_nodal_array(&mut writer, discretisation, LATERAL_RESIDUAL, 6, |node| {
            flow.residual
                .at(node, 1)
                .into_iter()
                .flat_map(|part| [part.re, part.im])
        });
    }
    if let Some(coefficients) = flow
        .subgrid
        .as_ref()
        .and_then(|subgrid| subgrid.dynamic_coefficients())
    {
        write_nodal_array(
            &mut writer,
            discretisation,
            DYNAMIC_COEFFICIENT,
            1,
            |node| [coefficients.mean(node)],
        );
    }
    save_statistics(&mut writer);
    writer
        .commit()
        .and_then(|()| remove_earlier(folder, flow.clock.steps()))
}

/// An open checkpoint with its header, case and mesh in memory. The fields are read on demand,
/// collectively.
pub struct Checkpoint {
    pub reader: CheckpointReader,
    pub header: Header,
    pub control: StatisticsControl,
    pub case: Case,
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
}

impl Checkpoint {
    pub fn read(reader: CheckpointReader) -> Result<Self> {
        let path = reader.path();
        let header = reader.json("state")?;
        let control = StatisticsControl::read(&reader)?;
        let mut case = Case::from_resolved_toml(&path, reader.text("case")?)?;
        case.settings.set_detected_start(control.start);
        let points = reader.array("points")?;
        let triangles: Vec<[u32; 3]> = reader
            .array("triangles")?
            .into_iter()
            .map(|corners| corners.map(|vertex| vertex as u32))
            .collect();
        if !crate::mesh::vertex_indices_in_range(&triangles, &points) {
            return Err(damaged(&path, "a triangle uses a point that is not there"));
        }
        Ok(Self {
            reader,
            header,
            control,
            case,
            points,
            triangles,
        })
    }

    /// Whether the checkpoint was written on exactly this mesh.
    pub fn has_mesh(&self, mesh: &Mesh) -> bool {
        self.points == mesh.points && self.triangles == mesh.triangles
    }

    /// Reads the fields and their increments. The mesh, the modes and the scalars must be the checkpoint's.
    pub fn state(&self, discretisation: &Discretisation) -> Result<State> {
        let mut state = State::zeros(discretisation, self.case.settings.scalars.len());
        let modes = discretisation.span.layout.modes;
        let load = |name: &str, fields: &mut [&mut Field]| {
            self.reader.for_each_node(
                discretisation,
                name,
                row_len(fields.len(), modes),
                |node, row| {
                    entries(row, modes)
                        .for_each(|(field, mode, value)| fields[field].set_mode(node, mode, value));
                },
            )
        };
        load(VALUES, &mut state.values.each_mut())?;
        load(INCREMENT, &mut state.increments.each_mut())?;
        for (name, mut fields) in self
            .case
            .settings
            .scalars
            .keys()
            .zip(state.fields_mut().skip(FIRST_SCALAR))
        {
            load(&scalar_array_name(name), &mut fields)?;
        }
        Ok(state)
    }

    /// Restores what the next time step and the next row of forces need besides the fields: the
    /// flow's part of the time state, the boundary residual and the dynamic model's coefficients.
    pub fn restore_history(&self, flow: &mut Flow) -> Result<()> {
        let reader = &self.reader;
        flow.restore_history(&self.header.time_state);
        let Flow {
            discretisation,
            residual,
            subgrid,
            ..
        } = flow;
        reader.for_each_node(discretisation, MEAN_RESIDUAL, 3, |node, row| {
            residual.set(node, 0, [0, 1, 2].map(|c| row[c].into()))
        })?;
        if residual.has_lateral_mode {
            reader.for_each_node(discretisation, LATERAL_RESIDUAL, 6, |node, row| {
                residual.set(
                    node,
                    1,
                    [0, 2, 4].map(|at| Complex::new(row[at], row[at + 1])),
                )
            })?;
        }
        match subgrid
            .as_mut()
            .and_then(|subgrid| subgrid.dynamic_coefficients_mut())
        {
            Some(coefficients) => {
                reader.for_each_node(discretisation, DYNAMIC_COEFFICIENT, 1, |node, row| {
                    coefficients.set_mode(node, 0, row[0].into())
                })
            }
            None => Ok(()),
        }
    }
}
