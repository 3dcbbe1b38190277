//! A convergence study: one case on three meshes, with the time step refined together with the cells.

mod levels;
mod output;

pub use levels::Refinement;

use crate::analysis::grid_convergence::Study;
use crate::analysis::{StoredRun, report};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::mesh::as_gmsh;
use crate::parallel::Communicator;
use crate::simulation::Options;
use crate::simulation::dry_run::{dry_run, on_few_planes};
use crate::store::{Folder, names};
use levels::LEVELS;
use serde_json::Value;

/// A study in its locked folder. Its methods are collective.
pub struct ConvergenceStudy {
    folder: Folder,
    /// The part of `converge.json` that identifies the study.
    header: Value,
    /// The case of each level, from the coarsest on.
    cases: Vec<Case>,
    options: Options,
}

impl ConvergenceStudy {
    /// Prepares the folder `options.out`, and the meshes that are not the built-in mesher's.
    pub fn new(
        case: &Case,
        refinement: Refinement,
        options: &Options,
        comm: &Communicator,
    ) -> Result<Self> {
        if case.settings.statistics.is_none() {
            return Err(case.error(
                &["statistics"],
                "a convergence study compares time averages; add statistics.start",
            ));
        }
        let cases = refinement.cases(case, &options.out)?;
        let header = comm.propagate_error(output::header(case, refinement))?;
        let folder = comm.on_root(|| {
            let mut meshes = refinement.meshes(case)?.into_iter();
            let mut files = Vec::new();
            // A level that would be refused must not cost an earlier study, or the time of the levels before it.
            for (level, case) in LEVELS.iter().zip(&cases) {
                let mesh = meshes.next().flatten();
                files.extend(
                    mesh.iter()
                        .map(|mesh| (levels::mesh_name(level), as_gmsh(mesh))),
                );
                dry_run(&on_few_planes(case), mesh.map_or_else(|| case.mesh(), Ok)?)?;
            }
            let folder = output::prepare_folder(case, &header, options)?;
            // A resumed study keeps its meshes, which another release might make differently.
            for (name, text) in files.iter().filter(|(name, _)| !folder.file(name).exists()) {
                folder.write(name, text)?;
            }
            Ok(folder)
        })?;
        Ok(Self {
            folder: folder.unwrap_or_else(|| Folder::read_only(&options.out)),
            header,
            cases,
            options: options.clone(),
        })
    }

    /// The name, the case and the options of each level's run, in order. Each starts from the one before.
    pub fn runs(&self, comm: &Communicator) -> Vec<(&'static str, &Case, Options)> {
        let has_begun =
            comm.any(comm.is_root() && Folder::read_only(&self.folder.file(LEVELS[0])).holds_run());
        let run = |(index, case): (usize, _)| {
            let options = Options {
                out: self.folder.file(LEVELS[index]),
                from: index
                    .checked_sub(1)
                    .map(|before| self.folder.file(LEVELS[before])),
                resume: self.options.resume && has_begun,
                overwrite: false,
                ..self.options.clone()
            };
            (LEVELS[index], case, options)
        };
        self.cases.iter().enumerate().map(run).collect()
    }

    /// Removes the results from before a resume, which a level's run has now outdated.
    pub fn discard_results(&self, comm: &Communicator) -> Result<()> {
        comm.on_root(|| output::discard_results(&self.folder, &self.header))
            .map(drop)
    }

    /// Analyses the three finished runs, and writes the tables and the report. Returns the results, also as JSON.
    /// Call it on the root alone.
    pub fn finish(&self) -> Result<(Study, Value)> {
        let mut runs = LEVELS
            .iter()
            .map(|level| StoredRun::open(&self.folder.file(level)))
            .collect::<Result<Vec<_>>>()?;
        let lines = runs[2].default_lines();
        runs.iter_mut().for_each(|run| run.add_profiles(&lines));
        let study = Study::new([&runs[2], &runs[1], &runs[0]]);
        if !(study.sizes[1] > 1.05 && study.sizes[2] > 1.05 * study.sizes[1]) {
            return Err(Error::in_file(
                self.folder.path(),
                "the three meshes hardly differ, since their geometry sets their cells; raise --refine or --ratio",
            ));
        }
        self.folder.write(
            names::REPORT,
            report::render_comparison(&runs, Some(&study))?,
        )?;
        let results = output::write(&self.folder, &study, &self.header)?;
        Ok((study, results))
    }
}
