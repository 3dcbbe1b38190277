//! A run read back from its folder, finished or not, with its spectra and profiles computed.

use super::interpolation_error::Smoothness;
use super::periodogram::WindowFunction;
use super::profile::Profile;
use super::signal::Signal;
use super::spectrum::{DEFAULT_SEGMENTS, Spectrum};
use super::summary::{is_total_force, summarise_forces, summarise_scalars};
use crate::case::Case;
use crate::case::settings::StatisticsWindow;
use crate::error::{Error, Result, format_significant};
use crate::mesh::{Point, bounds};
use crate::store::mean::MeanFlow;
use crate::store::wall::{WallRow, read_wall};
use crate::store::{Columns, Folder, names, summary};
use serde_json::{Value, json};
use std::path::Path;
use std::sync::OnceLock;

/// The name and spectrum of each column of a table.
pub type Spectra = Vec<(String, Spectrum)>;

/// The stored results of a run, from which its plots and report are made.
pub struct StoredRun {
    pub folder: Folder,
    pub case: Case,
    /// The contents of `summary.json`, untyped because earlier releases wrote fewer keys.
    pub summary: Value,
    /// The statistics window, or `None` if the run has not reached it.
    pub window: Option<StatisticsWindow>,
    pub forces: Columns,
    pub probe_times: Vec<f64>,
    pub energy: Columns,
    pub dissipation: Columns,
    pub wall: Vec<WallRow>,
    pub mean: Option<MeanFlow>,
    pub scalars: Columns,
    /// The name and time averages of each scalar.
    pub scalar_means: Vec<(String, MeanFlow)>,
    pub force_spectra: Spectra,
    pub probe_spectra: Spectra,
    pub profiles: Vec<(String, Profile)>,
    interpolation_errors: OnceLock<Option<Vec<f64>>>,
}

impl StoredRun {
    /// Reads a run's folder. For an unfinished run, the statistics are computed from its tables so far.
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Folder::open(path)?;
        let Some(mut summary) = summary::read(&folder)? else {
            return Err(Error::in_file(
                &folder.file(names::SUMMARY),
                "this is missing; wait until the run has started, or restore it",
            ));
        };
        let mut case = Case::load(folder.file(names::RESOLVED_CASE), &[])?;
        case.settings
            .set_detected_start(summary["statistics_start"].as_f64());
        case.settings
            .set_lift_period(summary["lift_period"].as_f64());
        let generated = folder.file(names::GENERATED_MESH);
        case.stored_mesh =
            (case.settings.mesh.is_generated() && generated.exists()).then_some(generated);
        if summary["status"] != "finished" {
            summary["forces"] = json!(summarise_forces(&folder, &case)?);
            summary["scalars"] = json!(summarise_scalars(&folder, &case)?);
        }
        Self::new(folder, case, summary)
    }

    /// Reads the tables and means of a run whose case and summary are already known.
    pub fn new(folder: Folder, case: Case, summary: Value) -> Result<Self> {
        let energy = Columns::read(&folder.file(names::ENERGY), |_| true)?;
        let forces = Columns::read(&folder.file(names::FORCES), is_total_force)?;
        let window = case
            .settings
            .statistics_window()
            .filter(|window| energy.time.last().is_some_and(|&end| window.contains(end)));
        let probes = Columns::read(&folder.file(names::PROBES), |_| window.is_some())?;
        let mut scalar_means = Vec::new();
        for name in case.settings.scalars.keys() {
            scalar_means.extend(
                MeanFlow::read_if_exists(&folder, &names::scalar_means(name))?
                    .map(|mean| (name.clone(), mean)),
            );
        }
        let spectra_of = |table| {
            window
                .map(|window| spectra(table, window))
                .unwrap_or_default()
        };
        let mut run = Self {
            scalars: Columns::read(&folder.file(names::SCALARS), |_| true)?,
            dissipation: Columns::read(&folder.file(names::DISSIPATION), |_| true)?,
            scalar_means,
            force_spectra: spectra_of(&forces),
            probe_spectra: spectra_of(&probes),
            probe_times: probes.time,
            wall: read_wall(&folder)?,
            mean: MeanFlow::read_if_exists(&folder, names::MEAN)?,
            profiles: Vec::new(),
            interpolation_errors: OnceLock::new(),
            folder,
            case,
            summary,
            window,
            forces,
            energy,
        };
        run.profiles = run.requested_profiles()?;
        Ok(run)
    }

    /// The profiles that `statistics.profiles` names.
    fn requested_profiles(&self) -> Result<Vec<(String, Profile)>> {
        let (Some(mean), Some(statistics)) = (&self.mean, &self.case.settings.statistics) else {
            return Ok(Vec::new());
        };
        let stored_budget = MeanFlow::read_if_exists(&self.folder, names::BUDGET)?;
        let budget = if statistics.budget {
            stored_budget
        } else {
            None
        };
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
                .and_then(|wall| self.body_statistic(&wall.0, "friction_velocity"))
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

    /// Adds the [`Self::default_lines`] as profiles.
    pub fn add_default_profiles(&mut self) {
        self.add_profiles(&self.default_lines());
    }

    /// If the case names no profiles, the name and the ends of one along the wake's centreline and two across the
    /// wake or, without a body, of one across the middle of the domain.
    pub fn default_lines(&self) -> Vec<(String, [Point; 2])> {
        let Some(mean) = self.mean.as_ref().filter(|_| self.profiles.is_empty()) else {
            return Vec::new();
        };
        let [low, high] = self.view_box(&mean.points, 10.0);
        let across = |x: f64| {
            (
                format!("x = {}", format_significant(x, 3)),
                [[x, low[1]], [x, high[1]]],
            )
        };
        match self.body_bounds() {
            Some([front, back]) if back[0] < high[0] => {
                let y = if self.case.is_cylindrical() {
                    low[1]
                } else {
                    front[1].midpoint(back[1])
                };
                let behind = |fraction: f64| across(back[0] + fraction * (high[0] - back[0]));
                vec![
                    ("centreline".into(), [[back[0], y], [high[0], y]]),
                    behind(0.15),
                    behind(0.45),
                ]
            }
            _ => vec![across(low[0].midpoint(high[0]))],
        }
    }

    pub fn add_profiles(&mut self, lines: &[(String, [Point; 2])]) {
        const POINTS: usize = 201;
        for (mean, (name, ends)) in self
            .mean
            .iter()
            .flat_map(|mean| lines.iter().map(move |line| (mean, line)))
        {
            let mut profile = Profile::new(mean, *ends, POINTS, false);
            for (scalar, mean) in &self.scalar_means {
                profile.add_scalar(scalar, Profile::new(mean, *ends, POINTS, false));
            }
            self.profiles.push((name.clone(), profile));
        }
    }

    /// The interpolation error over the peak speed at each vertex of the means. `None` without means, and if the
    /// fields that it needs cannot be read.
    pub fn interpolation_errors(&self) -> Option<&[f64]> {
        let estimate = || Some(Smoothness::of(self).ok()??.relative_errors());
        self.mean
            .as_ref()
            .and_then(|_| self.interpolation_errors.get_or_init(estimate).as_deref())
    }

    /// The bounding box of the boundary groups in `forces.on`.
    fn body_bounds(&self) -> Option<[Point; 2]> {
        let on = &self.case.settings.forces.on;
        let rows = self
            .wall
            .iter()
            .filter(|row| on.iter().any(|name| name.0 == row.group));
        Some(bounds(rows.map(|row| [row.x, row.y])))
            .filter(|[front, back]| front[0] < back[0] || front[1] < back[1])
    }

    /// The corners of a view of the bodies that extends `downstream` body sizes behind them.
    /// Without bodies, it is the bounding box of `points`.
    pub fn view_box(&self, points: &[Point], downstream: f64) -> [Point; 2] {
        let [low, high] = bounds(points.iter().copied());
        let Some([front, back]) = self.body_bounds() else {
            return [low, high];
        };
        let size = (back[0] - front[0])
            .max(back[1] - front[1])
            .min(self.largest_wall_size());
        let [upstream, lateral] = [1.0, 2.5].map(|limit: f64| size * limit.min(downstream / 4.0));
        [
            [
                low[0].max(front[0] - upstream),
                low[1].max(front[1] - lateral),
            ],
            [
                high[0].min(back[0] + downstream * size),
                high[1].min(back[1] + lateral),
            ],
        ]
    }

    /// The largest extent in x or y of any one wall group.
    fn largest_wall_size(&self) -> f64 {
        let size = |rows: &[WallRow]| {
            let [low, high] = bounds(rows.iter().map(|row| [row.x, row.y]));
            (high[0] - low[0]).max(high[1] - low[1])
        };
        self.wall
            .chunk_by(|a, b| a.group == b.group)
            .map(size)
            .fold(0.0, f64::max)
    }

    /// A top-level number of the summary, or NaN if it is absent.
    pub fn summary_number(&self, key: &str) -> f64 {
        self.summary[key].as_f64().unwrap_or(f64::NAN)
    }

    /// A statistic of one body from the summary, such as `cd_mean`.
    pub fn body_statistic(&self, body: &str, key: &str) -> Option<f64> {
        self.summary["forces"][body][key].as_f64()
    }

    pub fn body_names(&self) -> impl Iterator<Item = &str> {
        self.case.settings.forces.on.iter().map(|name| &*name.0)
    }

    /// A body's shedding frequency, in the case's units.
    pub fn shedding_frequency(&self, body: &str) -> Option<f64> {
        Some(self.body_statistic(body, "strouhal")? / self.case.settings.forces.time_scale())
    }

    /// The part of a column of `table` that lies in the statistics window.
    pub fn signal(&self, table: &Columns, values: &[f64]) -> Option<Signal> {
        Signal::new(&table.time, values, self.window?)
    }

    /// The kinetic energy of each Fourier mode: its mean over the statistics window, or else its last value.
    pub fn modal_energies(&self) -> Vec<f64> {
        let energy = |(_, values): &(String, Vec<f64>)| match self.signal(&self.energy, values) {
            Some(signal) => Some(signal.mean()),
            None => values.last().copied(),
        };
        self.energy.selected.iter().filter_map(energy).collect()
    }
}

fn spectra(table: &Columns, window: StatisticsWindow) -> Spectra {
    let spectrum = |(name, values): &(String, Vec<f64>)| {
        let signal = Signal::new(&table.time, values, window)?;
        Some((
            name.clone(),
            Spectrum::welch(&signal, DEFAULT_SEGMENTS, WindowFunction::Hann)?,
        ))
    };
    table.selected.iter().filter_map(spectrum).collect()
}
