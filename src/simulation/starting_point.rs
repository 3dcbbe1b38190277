//! Finds what a run starts from (the initial condition, `--resume` or `--from`), and prepares its
//! folder.

use super::checkpoint::Checkpoint;
use super::options::Options;
use super::{resume, stored_tables, transfer};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::flow::{Setup, State};
use crate::mesh;
use crate::monitor::checkpoint_io::CheckpointReader;
use crate::parallel::Communicator;
use crate::store::checkpoint::{CheckpointSearch, Reader};
use crate::store::{Folder, names};
use std::fs;
use std::path::{Path, PathBuf};

/// Begins the first line of `resolved.toml` if the run was started with `--from`.
const STARTED_FROM: &str = "# Started with --from ";

/// The checkpoint that a run starts from, if any. Every method that communicates is collective.
pub struct StartingPoint {
    /// This run's own checkpoint, for `--resume`.
    pub resumed: Option<Checkpoint>,
    /// Another run's checkpoint, for `--from`.
    source: Option<Checkpoint>,
    /// The locked folder of the run that `--resume` found. `Some` on the root only.
    reopened: Option<Folder>,
    /// Unreadable checkpoints of this run, which are renamed when its folder is prepared.
    damaged: Vec<PathBuf>,
    pub notices: Vec<String>,
}

impl StartingPoint {
    /// Opens the checkpoint that the options name, without changing any file.
    pub fn find(options: &Options, comm: &Communicator) -> Result<Self> {
        let mut start = Self {
            resumed: None,
            source: None,
            reopened: None,
            damaged: Vec::new(),
            notices: Vec::new(),
        };
        comm.on_root(|| check_source_is_not_output(options))?;
        if options.resume {
            let (folder, found) = comm.on_root(|| reopen(options))?.unwrap_or_default();
            start.damaged = found.damaged.iter().map(|(path, _)| path.clone()).collect();
            start.resumed = start.read_checkpoint(comm, found)?;
            start.reopened = folder;
            if start.resumed.is_none() {
                start
                    .notices
                    .push("the run has taken no step yet, so it starts at time 0".into());
            }
        }
        if let Some(resumed) = &start.resumed {
            let checked = start
                .reopened
                .as_ref()
                .map(|folder| stored_tables::check(resumed, folder));
            start.notices.extend(
                comm.propagate_error(checked.transpose())?
                    .into_iter()
                    .flatten(),
            );
            if options.from.is_some() {
                start
                    .notices
                    .push("the run has a checkpoint of its own, so --from has no effect".into());
            }
        }
        if let (Some(path), None) = (&options.from, &start.resumed) {
            let found = comm
                .on_root(|| find_source_checkpoint(path))?
                .unwrap_or_default();
            start.source = start.read_checkpoint(comm, found)?;
        }
        Ok(start)
    }

    fn read_checkpoint(
        &mut self,
        comm: &Communicator,
        found: CheckpointSearch,
    ) -> Result<Option<Checkpoint>> {
        for (path, cause) in found.damaged {
            self.notices.push(format!(
                "{} is truncated or damaged ({cause}), so the previous checkpoint is used",
                path.display()
            ));
        }
        CheckpointReader::from_root(comm, found.reader)
            .map(Checkpoint::read)
            .transpose()
    }

    /// The case with what the resumed run has settled: its generated mesh, unless `[mesh]` has changed, and
    /// the time that `statistics.start = "auto"` stands for.
    pub fn complete_case(&mut self, case: &Case, options: &Options) -> Case {
        let mut case = case.clone();
        if let Some(resumed) = &self.resumed {
            let has_begun = resume::continues_averaging(&resumed.case, resumed);
            let begun = resumed
                .case
                .settings
                .statistics_window()
                .filter(|_| has_begun);
            case.settings
                .set_detected_start(begun.map(|window| window.0).or(resumed.control.start));
        }
        let path = options.out.join(names::GENERATED_MESH);
        if let Some(resumed) = &self.resumed
            && case.settings.mesh.is_generated()
            && let Ok(resolved) = case.resolved_toml()
            && let Ok(resolved) = Case::from_resolved_toml(case.path(), resolved)
            && !resolved
                .differing_keys(&resumed.case)
                .iter()
                .any(|[table, _]| table == "mesh")
        {
            if mesh::read(&path, &[]).is_ok_and(|stored| resumed.has_mesh(&stored)) {
                case.stored_mesh = Some(path);
            } else {
                self.notices.push(format!(
                    "{} is missing or is not the run's mesh, so the mesh is generated again",
                    path.display()
                ));
            }
        }
        case
    }

    /// The initial fields. This also sets the clock of `setup`.
    pub fn state(&mut self, case: &Case, setup: &mut Setup) -> Result<State> {
        let mut state = match (&self.resumed, &self.source) {
            (Some(resumed), _) => return resume::resume(case, resumed, setup, &mut self.notices),
            (_, Some(source)) => transfer::transfer(case, source, setup, &mut self.notices)?,
            _ => setup
                .discretisation
                .comm
                .propagate_error(setup.initial_state(case))?,
        };
        setup.start(case, &mut state);
        Ok(state)
    }

    /// Creates or reopens the run's folder, removes stale files and writes the resolved case. Call
    /// it only after the case has passed all checks.
    pub fn prepare_folder(
        &mut self,
        case: &Case,
        resolved: &str,
        options: &Options,
        comm: &Communicator,
    ) -> Result<Folder> {
        let folder = comm.on_root(|| {
            let folder = match self.reopened.take() {
                Some(folder) => {
                    if let Some(resumed) = &self.resumed {
                        folder.restore_resolved_case(&resumed.case.resolved_toml()?)?;
                    }
                    folder.clear_for_resumed_run(resolved)?;
                    folder
                }
                None => {
                    let folder = Folder::create(&options.out)?;
                    let inputs =
                        [case.input_files(), Vec::from_iter(options.from.clone())].concat();
                    folder.clear_for_new_run(resolved, &inputs, options.overwrite)?;
                    folder
                }
            };
            folder.remove_partial_files()?;
            if !self
                .resumed
                .as_ref()
                .is_some_and(|resumed| resume::continues_averaging(case, resumed))
            {
                folder.remove(folder.statistics_files())?;
            }
            for path in &self.damaged {
                fs::rename(path, path.with_extension("damaged"))
                    .map_err(|cause| Error::writing(path, cause))?;
            }
            let heading = match &self.source {
                Some(source) => Some(format!("{STARTED_FROM}{:?}\n", source.reader.path())),
                None => started_from_line(&folder),
            };
            folder.write(names::RESOLVED_CASE, heading.unwrap_or_default() + resolved)?;
            Ok(folder)
        })?;
        Ok(folder.unwrap_or_else(|| Folder::read_only(&options.out)))
    }
}

/// The `--from` line at the top of a run's `resolved.toml`, if there is one.
fn started_from_line(folder: &Folder) -> Option<String> {
    let text = fs::read_to_string(folder.file(names::RESOLVED_CASE)).ok()?;
    text.split_inclusive('\n')
        .next()
        .filter(|line| line.starts_with(STARTED_FROM))
        .map(str::to_owned)
}

/// Locks the folder of the run to resume, and finds its latest checkpoint.
fn reopen(options: &Options) -> Result<(Option<Folder>, CheckpointSearch)> {
    let refuse = |message| Err(Error::in_file(&options.out, message));
    match (Folder::read_only(&options.out).holds_run(), &options.from) {
        (true, _) => {}
        (false, Some(_)) => return Ok(Default::default()),
        (false, None) => {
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
        None if options.from.is_none() && started_from_line(&folder).is_some() => refuse(
            "this run was stopped before its first checkpoint; give its --from again, beside --resume",
        ),
        _ => Ok((Some(folder), found)),
    }
}

/// Finds the checkpoint for `--from`. `path` is a run's folder or a checkpoint file.
fn find_source_checkpoint(path: &Path) -> Result<CheckpointSearch> {
    let refuse = |message| Err(Error::in_file(path, message));
    if path
        .extension()
        .is_some_and(|extension| extension == "vtkhdf")
    {
        return refuse(
            "this is a field for ParaView; give --from a run's folder, a checkpoint or a seed",
        );
    }
    if path.join(names::BASE_CHECKPOINT).exists() && !path.join(names::CHECKPOINTS).exists() {
        return refuse(
            "this is a stability analysis; give --from its base.h5, or a seed in eigenmodes/",
        );
    }
    let found = if path.is_file() {
        Reader::first_intact([path.to_owned()])?
    } else {
        Reader::latest(&Folder::open(path)?)?
    };
    match found.reader {
        Some(_) => Ok(found),
        None => refuse(
            "this run has no checkpoint; repeat it with output.checkpoints on, or give another --from",
        ),
    }
}

/// Refuses a `--from` that the run would overwrite.
fn check_source_is_not_output(options: &Options) -> Result<()> {
    if let Some(from) = &options.from
        && let Ok(from) = from.canonicalize()
        && let Ok(out) = options.out.canonicalize()
        && (from == out || from.starts_with(out.join(names::CHECKPOINTS)))
    {
        return Err(Error::in_file(
            &options.out,
            "the run would overwrite what it starts from; choose another --out, or pass --resume alone",
        ));
    }
    Ok(())
}
