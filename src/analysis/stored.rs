//! A run as its folder holds it, finished or not, with its spectra and profiles worked out.

use super::sample::Profile;
use super::signal::Signal;
use super::spectrum::{DEFAULT_SEGMENTS, Spectrum, Taper};
use super::{is_total_force, summarise_forces, summarise_scalars};
use crate::case::Case;
use crate::case::settings::Window;
use crate::error::{Error, Result};
use crate::mesh::{Point, bounds};
use crate::store::mean::MeanFlow;
use crate::store::wall::{WallRow, read_wall};
use crate::store::{Columns, Folder, names, summary};
use serde_json::{Value, json};
use std::path::Path;

pub type Spectra = Vec<(String, Spectrum)>;

pub struct StoredRun {
    pub folder: Folder,
    pub case: Case,
    /// As JSON, since an earlier release's has fewer keys.
    pub summary: Value,
    /// `None` until the run has passed its start.
    pub window: Option<Window>,
    pub forces: Columns,
    pub energy: Columns,
    pub wall: Vec<WallRow>,
    pub mean: Option<MeanFlow>,
    pub scalars: Columns,
    /// By name.
    pub scalar_means: Vec<(String, MeanFlow)>,
    /// Of the forces, and of the probes.
    pub spectra: [Spectra; 2],
    pub profiles: Vec<(String, Profile)>,
}

impl StoredRun {
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Folder::open(path)?;
        let Some(mut summary) = summary::read(&folder)? else {
            return Err(Error::in_file(
                &folder.file(names::SUMMARY),
                "this is missing; wait until the run has started, or restore it",
            ));
        };
        let mut case = Case::load(folder.file(names::RESOLVED), &[])?;
        case.generated = Some(folder.file(names::GENERATED))
            .filter(|file| case.settings.mesh.domain.is_some() && file.exists());
        if summary["status"] != "finished" {
            summary["forces"] = json!(summarise_forces(&folder, &case)?);
            summary["scalars"] = json!(summarise_scalars(&folder, &case)?);
        }
        Self::new(folder, case, summary)
    }

    pub fn new(folder: Folder, case: Case, summary: Value) -> Result<Self> {
        let energy = Columns::read(&folder.file(names::ENERGY), |_| true)?;
        let forces = Columns::read(&folder.file(names::FORCES), is_total_force)?;
        let window = case
            .settings
            .window()
            .filter(|window| energy.time.last().is_some_and(|&end| window.holds(end)));
        let probes = Columns::read(&folder.file(names::PROBES), |_| window.is_some())?;
        let mut scalar_means = Vec::new();
        for name in case.settings.scalars.keys() {
            scalar_means.extend(
                MeanFlow::read_if_there(&folder, &names::scalar(name))?
                    .map(|mean| (name.clone(), mean)),
            );
        }
        let mut run = Self {
            scalars: Columns::read(&folder.file(names::SCALARS), |_| true)?,
            scalar_means,
            spectra: [&forces, &probes].map(|table| {
                window
                    .map(|window| spectra(table, window))
                    .unwrap_or_default()
            }),
            wall: read_wall(&folder)?,
            mean: MeanFlow::read_if_there(&folder, names::MEAN)?,
            profiles: Vec::new(),
            folder,
            case,
            summary,
            window,
            forces,
            energy,
        };
        run.profiles = run.asked_profiles()?;
        Ok(run)
    }

    fn asked_profiles(&self) -> Result<Vec<(String, Profile)>> {
        let (Some(mean), Some(statistics)) = (&self.mean, &self.case.settings.statistics) else {
            return Ok(Vec::new());
        };
        let budget =
            MeanFlow::read_if_there(&self.folder, names::BUDGET)?.filter(|_| statistics.budget);
        let profiles = statistics.profiles.iter().map(|(name, line)| {
            let sample = |mean| {
                Profile::new(
                    mean,
                    [line.from.numbers(), line.to.numbers()],
                    line.points,
                    line.along_x,
                )
            };
            let mut profile = sample(mean);
            profile
                .columns
                .extend(budget.iter().flat_map(|budget| sample(budget).columns));
            if let Some(friction) = line
                .wall_units
                .as_ref()
                .and_then(|wall| self.figure(&wall.0, "friction_velocity"))
            {
                profile.add_wall_units(friction, self.case.viscosity());
            }
            for (scalar, mean) in &self.scalar_means {
                profile.add_scalar(scalar, sample(mean));
            }
            (name.clone(), profile)
        });
        Ok(profiles.collect())
    }

    /// For a case that names no lines: along and across the wake, or else across the middle of the domain.
    pub fn add_usual_profiles(&mut self) {
        const POINTS: usize = 201;
        let Some(mean) = self.mean.as_ref().filter(|_| self.profiles.is_empty()) else {
            return;
        };
        let [low, high] = self.frame(&mean.points, 10.0);
        let across = |x: f64| (format!("x = {x:.3}"), [[x, low[1]], [x, high[1]]]);
        let lines = match self.bodies() {
            Some([front, back]) if back[0] < high[0] => {
                let y = if self.case.is_cylindrical() {
                    low[1]
                } else {
                    front[1].midpoint(back[1])
                };
                let behind = |share: f64| across(back[0] + share * (high[0] - back[0]));
                vec![
                    ("centreline".into(), [[back[0], y], [high[0], y]]),
                    behind(0.15),
                    behind(0.45),
                ]
            }
            _ => vec![across(low[0].midpoint(high[0]))],
        };
        self.profiles = lines
            .into_iter()
            .map(|(name, ends)| {
                let mut profile = Profile::new(mean, ends, POINTS, false);
                for (scalar, mean) in &self.scalar_means {
                    profile.add_scalar(scalar, Profile::new(mean, ends, POINTS, false));
                }
                (name, profile)
            })
            .collect();
    }

    /// The corners of the box around the groups in `forces.on`.
    fn bodies(&self) -> Option<[Point; 2]> {
        let on = &self.case.settings.forces.on;
        let rows = self
            .wall
            .iter()
            .filter(|row| on.iter().any(|name| name.0 == row.group));
        Some(bounds(rows.map(|row| [row.x, row.y])))
            .filter(|[front, back]| front[0] < back[0] || front[1] < back[1])
    }

    /// The bodies, and `reach` times their size behind them. Without any, all the `points`.
    pub fn frame(&self, points: &[Point], reach: f64) -> [Point; 2] {
        let [low, high] = bounds(points.iter().copied());
        let Some([front, back]) = self.bodies() else {
            return [low, high];
        };
        let size = (back[0] - front[0])
            .max(back[1] - front[1])
            .min(self.largest_group());
        let [ahead, beside] = [1.0, 2.5].map(|most: f64| size * most.min(reach / 4.0));
        [
            [low[0].max(front[0] - ahead), low[1].max(front[1] - beside)],
            [
                high[0].min(back[0] + reach * size),
                high[1].min(back[1] + beside),
            ],
        ]
    }

    fn largest_group(&self) -> f64 {
        let size = |rows: &[WallRow]| {
            let [low, high] = bounds(rows.iter().map(|row| [row.x, row.y]));
            (high[0] - low[0]).max(high[1] - low[1])
        };
        self.wall
            .chunk_by(|a, b| a.group == b.group)
            .map(size)
            .fold(0.0, f64::max)
    }

    /// A number at the top of the summary, or NaN.
    pub fn number(&self, key: &str) -> f64 {
        self.summary[key].as_f64().unwrap_or(f64::NAN)
    }

    pub fn figure(&self, body: &str, key: &str) -> Option<f64> {
        self.summary["forces"][body][key].as_f64()
    }

    pub fn body_names(&self) -> impl Iterator<Item = &str> {
        self.case.settings.forces.on.iter().map(|name| &*name.0)
    }

    /// That of the Strouhal number, in the case's units.
    pub fn frequency(&self, body: &str) -> Option<f64> {
        Some(self.figure(body, "strouhal")? / self.case.settings.forces.time())
    }

    pub fn signal(&self, table: &Columns, values: &[f64]) -> Option<Signal> {
        Signal::new(&table.time, values, self.window?)
    }

    /// Each mode's mean over the window, or else its last value.
    pub fn modal_energies(&self) -> Vec<f64> {
        let typical = |(_, values): &(String, Vec<f64>)| match self.signal(&self.energy, values) {
            Some(signal) => Some(signal.mean()),
            None => values.last().copied(),
        };
        self.energy.read.iter().filter_map(typical).collect()
    }
}

fn spectra(table: &Columns, window: Window) -> Spectra {
    let spectrum = |(name, values): &(String, Vec<f64>)| {
        let signal = Signal::new(&table.time, values, window)?;
        Some((
            name.clone(),
            Spectrum::welch(&signal, DEFAULT_SEGMENTS, Taper::Hann)?,
        ))
    };
    table.read.iter().filter_map(spectrum).collect()
}
