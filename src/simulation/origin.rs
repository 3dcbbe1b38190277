//! What a run starts from, and its folder. Every method is collective.

use super::checkpoint::Checkpoint;
use super::{Options, resume, transfer};
use crate::case::Case;
use crate::error::{Error, Result, brief};
use crate::flow::{Moment, Problem, State};
use crate::monitor::archive::Archive;
use crate::parallel::Communicator;
use crate::store::checkpoint::{Found, Reader};
use crate::store::{Folder, names};
use std::fs;
use std::path::{Path, PathBuf};

/// Heads the resolved case of a run that did not start from `[initial]`.
const STARTED_FROM: &str = "# Started with --from ";

pub struct Origin {
    /// The run's own, to go on from.
    pub own: Option<Checkpoint>,
    /// Another run's, to start from.
    other: Option<Checkpoint>,
    /// On the root, if `--resume` found a run.
    reopened: Option<Folder>,
    damaged: Vec<PathBuf>,
    pub notices: Vec<String>,
}

impl Origin {
    /// Changes no file.
    pub fn find(options: &Options, comm: &Communicator) -> Result<Self> {
        let mut origin = Self {
            own: None,
            other: None,
            reopened: None,
            damaged: Vec::new(),
            notices: Vec::new(),
        };
        comm.on_root(|| check_apart(options))?;
        if options.resume {
            let (folder, found) = comm.on_root(|| reopen(options))?.unwrap_or_default();
            origin.damaged = found.damaged.iter().map(|(path, _)| path.clone()).collect();
            (origin.reopened, origin.own) = (folder, origin.read(comm, found)?);
            if origin.own.is_none() {
                origin
                    .notices
                    .push("the run has taken no step yet, so it starts at time 0".into());
            }
        }
        if let (Some(own), Some(folder)) = (&origin.own, &origin.reopened) {
            origin.notices.extend(missing_tables(own, folder));
            origin.notices.extend(
                options
                    .from
                    .iter()
                    .map(|_| "the run has a checkpoint of its own, so --from has no effect".into()),
            );
        }
        if let (Some(path), None) = (&options.from, &origin.own) {
            let found = comm.on_root(|| source(path))?.unwrap_or_default();
            origin.other = origin.read(comm, found)?;
        }
        Ok(origin)
    }

    fn read(&mut self, comm: &Communicator, found: Found) -> Result<Option<Checkpoint>> {
        for (path, cause) in found.damaged {
            self.notices.push(format!(
                "{} is truncated or damaged ({cause}), so the checkpoint before it serves",
                path.display()
            ));
        }
        Archive::share(comm, found.reader)
            .map(Checkpoint::read)
            .transpose()
    }

    /// A run that goes on keeps its built-in mesh, unless the case now asks for another.
    pub fn with_own_mesh(&self, case: &Case, options: &Options) -> Case {
        let (mut case, path) = (case.clone(), options.out.join(names::GENERATED));
        if let (Some(own), Some(_), Ok(resolved)) =
            (&self.own, &case.settings.mesh.domain, case.resolved())
            && let Ok(resolved) = Case::stored(case.path(), resolved)
            && !resolved
                .differences(&own.case)
                .iter()
                .any(|[table, _]| table == "mesh")
        {
            case.generated = path.exists().then_some(path);
        }
        case
    }

    /// It also sets the problem's step.
    pub fn state(&mut self, case: &Case, problem: &mut Problem) -> Result<(State, Moment)> {
        let mut state = match (&self.own, &self.other) {
            (Some(own), _) => return resume::resume(case, own, problem, &mut self.notices),
            (_, Some(other)) => transfer::transfer(case, other, problem, &mut self.notices)?,
            _ => problem.comm.agree(State::initial(case, problem))?,
        };
        let moment = Moment::first(case, problem, &mut state);
        Ok((state, moment))
    }

    /// Makes the folder ready for the run, once its case has passed all checks.
    pub fn claim_folder(
        &mut self,
        case: &Case,
        resolved: &str,
        options: &Options,
        comm: &Communicator,
    ) -> Result<Folder> {
        let folder = comm.on_root(|| {
            let folder = match self.reopened.take() {
                Some(folder) => folder,
                None => Folder::create(&options.out, options.overwrite, case.path())?,
            };
            folder.remove_partial_files()?;
            if !self
                .own
                .as_ref()
                .is_some_and(|own| resume::averages_go_on(case, own))
            {
                folder.remove(folder.averages())?;
            }
            for path in &self.damaged {
                fs::rename(path, path.with_extension("damaged"))
                    .map_err(|cause| Error::writing(path, cause))?;
            }
            let heading = match &self.other {
                Some(other) => Some(format!("{STARTED_FROM}{:?}\n", other.archive.path())),
                None => heading(&folder),
            };
            folder
                .write(names::RESOLVED, heading.unwrap_or_default() + resolved)
                .map(|()| folder)
        })?;
        Ok(folder.unwrap_or_else(|| Folder::elsewhere(&options.out)))
    }
}

fn heading(folder: &Folder) -> Option<String> {
    let text = fs::read_to_string(folder.file(names::RESOLVED)).ok()?;
    text.split_inclusive('\n')
        .next()
        .filter(|line| line.starts_with(STARTED_FROM))
        .map(str::to_owned)
}

fn reopen(options: &Options) -> Result<(Option<Folder>, Found)> {
    let refuse = |problem| Err(Error::in_file(&options.out, problem));
    match (Folder::open(&options.out), &options.from) {
        (Ok(_), _) => {}
        (Err(_), Some(_)) => return Ok(Default::default()),
        (Err(_), None) => {
            return refuse(
                "there is no run here to resume; give its folder as --out, or leave out --resume",
            );
        }
    }
    let folder = Folder::locked(&options.out)?;
    let found = Reader::latest(&folder)?;
    match found.reader {
        None if folder.has_results() => refuse(
            "this run has no checkpoint to go on from; start it anew with --overwrite, or in another --out",
        ),
        None if options.from.is_none() && heading(&folder).is_some() => refuse(
            "this run was stopped before its first checkpoint; give its --from again, beside --resume",
        ),
        _ => Ok((Some(folder), found)),
    }
}

/// `path` is a run's folder or one checkpoint.
fn source(path: &Path) -> Result<Found> {
    let refuse = |problem| Err(Error::in_file(path, problem));
    if path.extension().is_some_and(|ending| ending == "vtkhdf") {
        return refuse(
            "this is a field for ParaView; give --from a run's folder, a checkpoint or a seed",
        );
    }
    if path.join(names::BASE_SEED).exists() && !path.join(names::CHECKPOINTS).exists() {
        return refuse(
            "this is a stability analysis; give --from its base.h5, or a seed in eigenmodes/",
        );
    }
    let found = match path.is_file() {
        true => Reader::first_whole([path.to_owned()])?,
        false => Reader::latest(&Folder::open(path)?)?,
    };
    match found.reader {
        Some(_) => Ok(found),
        None => refuse(
            "this run has no checkpoint; repeat it with output.checkpoints on, or give another --from",
        ),
    }
}

fn check_apart(options: &Options) -> Result<()> {
    match (
        options
            .from
            .as_ref()
            .and_then(|from| from.canonicalize().ok()),
        options.out.canonicalize(),
    ) {
        (Some(from), Ok(out)) if from == out || from.starts_with(out.join(names::CHECKPOINTS)) => {
            Err(Error::in_file(
                &options.out,
                "the run would overwrite what it starts from; choose another --out, or pass --resume alone",
            ))
        }
        _ => Ok(()),
    }
}

fn missing_tables(own: &Checkpoint, folder: &Folder) -> impl Iterator<Item = String> {
    let (settings, time) = (&own.case.settings, own.record.moment.time);
    let tables = [
        (names::FORCES, !settings.forces.on.is_empty()),
        (names::PROBES, !settings.probes.points.is_empty()),
        (names::ENERGY, true),
        (
            names::BULK,
            settings.flow.bulk_velocity.is_some() || settings.les.is_some(),
        ),
        (names::SCALARS, !settings.scalars.is_empty()),
    ];
    let missing = tables
        .into_iter()
        .filter(move |(name, wanted)| *wanted && time > 0.0 && !folder.file(name).exists());
    missing.map(move |(name, _)| {
        format!(
            "{name} is missing, so it and the figures and spectra from it start at time {}",
            brief(time)
        )
    })
}
