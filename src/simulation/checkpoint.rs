//! What a checkpoint holds of the flow and the case. docs/restart.md specifies it.

use crate::case::Case;
use crate::error::Result;
use crate::flow::{Flow, Moment, Problem, State};
use crate::fourier::{Complex, Field};
use crate::mesh::{Mesh, Point};
use crate::monitor::Monitor;
use crate::monitor::archive::{Archive, save_nodes};
use crate::store::Folder;
use crate::store::checkpoint::{Writer, damaged};
use serde::{Deserialize, Serialize};

pub const VALUES: &str = "values";
const CHANGE: &str = "change";
const REACTION: (&str, usize) = ("reaction", 3);

#[derive(Deserialize, Serialize)]
pub struct Record {
    #[serde(flatten)]
    pub moment: Moment,
    pub cfl_max: f64,
}

/// The numbers in a row of four fields.
pub fn row_len(modes: usize) -> usize {
    4 * modes * 2
}

/// A row's entries, each with its field and mode.
pub fn entries(row: &[f64]) -> impl Iterator<Item = (usize, usize, Complex)> {
    let modes = row.len() / row_len(1);
    let pairs = row.as_chunks().0.iter().enumerate();
    pairs.map(move |(index, &[re, im])| (index / modes, index % modes, Complex::new(re, im)))
}

/// Collective. It fails on the root alone.
pub fn write(
    folder: &Folder,
    case: &str,
    flow: &Flow,
    cfl_max: f64,
    monitors: &[Box<dyn Monitor>],
) -> Result<()> {
    let (problem, state) = (&flow.problem, &flow.state);
    let (mut writer, modes) = (
        Writer::new(folder, state.steps, flow.time()),
        problem.span.layout.modes,
    );
    let record = Record {
        moment: flow.moment(),
        cfl_max,
    };
    writer.text(
        "state",
        &serde_json::to_string(&record).expect("it holds numbers alone"),
    );
    writer.text("case", case);
    writer.array("points", &problem.space.mesh.points);
    writer.array("triangles", &problem.space.mesh.triangles);
    for (name, fields) in [(VALUES, &state.values), (CHANGE, &state.change)] {
        save_nodes(&mut writer, problem, (name, row_len(modes)), |node| {
            let values = fields
                .iter()
                .flat_map(move |field| (0..modes).map(move |mode| field.mode(node, mode)));
            values.flat_map(|value| [value.re, value.im])
        });
    }
    save_nodes(&mut writer, problem, REACTION, |node| flow.reaction(node));
    for monitor in monitors {
        monitor.save(flow, &mut writer);
    }
    writer.commit()
}

/// A checkpoint with all read that is small. Its methods are collective.
pub struct Checkpoint {
    pub archive: Archive,
    pub record: Record,
    pub case: Case,
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
}

impl Checkpoint {
    pub fn read(archive: Archive) -> Result<Self> {
        let path = archive.path();
        let record =
            serde_json::from_str(&archive.text("state")?).map_err(|cause| damaged(&path, cause))?;
        let case = Case::stored(&path, archive.text("case")?)?;
        let points = archive.array("points")?;
        let triangles: Vec<[u32; 3]> = archive
            .array("triangles")?
            .into_iter()
            .map(|corners| corners.map(|vertex| vertex as u32))
            .collect();
        if triangles
            .as_flattened()
            .iter()
            .any(|&vertex| vertex as usize >= points.len())
        {
            return Err(damaged(&path, "a triangle uses a point that is not there"));
        }
        Ok(Self {
            archive,
            record,
            case,
            points,
            triangles,
        })
    }

    pub fn is_on(&self, mesh: &Mesh) -> bool {
        self.points == mesh.points && self.triangles == mesh.triangles
    }

    /// For a problem with the same mesh and modes.
    pub fn state(&self, problem: &Problem) -> Result<State> {
        let load = |name, mut fields: [Field; 4]| {
            let array = (name, row_len(problem.span.layout.modes));
            let loaded = self.archive.for_each_node(problem, array, |node, row| {
                entries(row)
                    .for_each(|(field, mode, value)| fields[field].set_mode(node, mode, value));
            });
            loaded.map(|()| fields)
        };
        Ok(State {
            values: load(VALUES, problem.fields())?,
            change: load(CHANGE, problem.increments())?,
            steps: self.record.moment.steps,
        })
    }

    /// The next row of forces is extrapolated from it.
    pub fn restore_reaction(&self, flow: &mut Flow) -> Result<()> {
        let mut rows = Vec::new();
        self.archive
            .for_each_node(&flow.problem, REACTION, |node, row| {
                rows.push((node, [row[0], row[1], row[2]]))
            })?;
        rows.into_iter()
            .for_each(|(node, reaction)| flow.restore_reaction(node, reaction));
        Ok(())
    }
}
