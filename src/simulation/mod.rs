//! A run from start to end: the flow, its monitors and its folder.

mod cadence;
pub(crate) mod checkpoint;
pub(crate) mod notices;
pub(crate) mod origin;
mod record;
mod resume;
mod run;
mod transfer;

pub(crate) use run::{Progress, Watcher};

use crate::case::Case;
use crate::error::{Error, Result};
use crate::fem::Locator;
use crate::monitor::Probe;
use crate::parallel::{Communicator, Partition, thread_pool};
use crate::store::summary::Summary;
use run::Run;
use std::path::PathBuf;

/// How and where to run a case.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The folder for the results.
    pub out: PathBuf,
    /// `None` takes one thread for each core.
    pub threads: Option<usize>,
    /// Whether an earlier run in `out` may be replaced.
    pub overwrite: bool,
    /// Whether to go on with the run in `out`, from its last checkpoint.
    pub resume: bool,
    /// Another run's folder or checkpoint, whose flow takes the place of the case's initial velocity.
    pub from: Option<PathBuf>,
}

impl Options {
    /// Runs on all cores, and refuses to replace an earlier run in `out`.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self {
            out: out.into(),
            threads: None,
            overwrite: false,
            resume: false,
            from: None,
        }
    }
}

/// A case being run.
///
/// ```no_run
/// use spanwise::{Case, Options, Simulation};
///
/// let case = Case::load("configs/cylinder-2d.toml", &["time.end=150"])?;
/// let mut simulation = Simulation::new(&case, &Options::new("runs/wake"))?;
/// simulation.advance(100)?;
/// println!("{:?} at time {}", simulation.probe([2.0, 0.0, 0.0])?, simulation.time());
/// let summary = simulation.finish()?;
/// println!("St = {:?}", summary.forces["cylinder"].strouhal);
/// # Ok::<(), spanwise::Error>(())
/// ```
pub struct Simulation {
    pool: rayon::ThreadPool,
    run: Run,
}

impl Simulation {
    /// Checks the case against its mesh, then creates the folder and factorises the matrices.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        Self::with_communicator(case, options, &Communicator::serial(), None)
    }

    /// From here on, every method is collective, and fails on all ranks or none.
    pub(crate) fn with_communicator(
        case: &Case,
        options: &Options,
        comm: &Communicator,
        partition: Option<Partition>,
    ) -> Result<Self> {
        let pool = comm.agree(thread_pool(options.threads, comm))?;
        let run = pool.install(|| Run::new(case, options, comm, partition))?;
        Ok(Self { pool, run })
    }

    /// Takes up to `steps` steps, and none past the case's end.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.pool
            .install(|| self.run.advance(steps, &mut ()).map(drop))
    }

    /// Writes a checkpoint now, from which [`Options::resume`] goes on.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.pool.install(|| self.run.guarded(Run::checkpoint))
    }

    /// The simulated time so far.
    pub fn time(&self) -> f64 {
        self.run.flow.time()
    }

    /// u, v, w and p at a point.
    pub fn probe(&self, point: [f64; 3]) -> Result<[f64; 4]> {
        let flow = &self.run.flow;
        let mesh = &flow.problem.space.mesh;
        let probe = Probe::new(
            &flow.problem,
            &Locator::new(&mesh.points, &mesh.triangles),
            point,
        );
        Ok(probe.map_err(Error::Input)?.values(flow))
    }

    /// Takes the remaining steps, then writes the means, spectra, plots and summary.
    pub fn finish(self) -> Result<Summary> {
        self.finish_watched(&mut ())
    }

    /// Or stops sooner, if any rank's `watcher` asks for that.
    pub(crate) fn finish_watched(mut self, watcher: &mut impl Watcher) -> Result<Summary> {
        self.pool.install(|| {
            let finished = self.run.advance(u64::MAX, watcher)?;
            self.run
                .guarded(if finished { Run::conclude } else { Run::stop })
        })?;
        Ok(self.run.summary)
    }

    /// As it was last written.
    pub(crate) fn summary(&self) -> &Summary {
        &self.run.summary
    }
}
