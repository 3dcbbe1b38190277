//! A run from start to end: its initial state, the time loop, the monitors, checkpoints and the
//! summary.

pub(crate) mod checkpoint;
mod checkpoint_schedule;
pub(crate) mod dry_run;
pub(crate) mod notices;
mod options;
mod resume;
mod run;
pub(crate) mod starting_point;
mod statistics_control;
mod stored_tables;
mod summary;
mod transfer;
pub(crate) mod trial_run;

pub use options::Options;
pub(crate) use run::{Observer, Progress};

use crate::case::Case;
use crate::error::{Error, Result};
use crate::fem::Locator;
use crate::monitor::Probe;
use crate::parallel::{Communicator, Partition, thread_pool};
use crate::store::summary::Summary;
use run::Run;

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

    /// Sets up a run on the ranks of `comm`. This and all later methods are collective, and fail on
    /// all ranks or on none.
    pub(crate) fn with_communicator(
        case: &Case,
        options: &Options,
        comm: &Communicator,
        partition: Option<Partition>,
    ) -> Result<Self> {
        let pool = comm.propagate_error(thread_pool(options.threads, comm))?;
        let run = pool.install(|| Run::new(case, options, comm, partition))?;
        Ok(Self { pool, run })
    }

    /// Takes up to `steps` steps, and none past the case's end.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.pool
            .install(|| self.run.advance(steps, &mut ()).map(drop))
    }

    /// Writes a checkpoint now, from which [`Options::resume`] can continue the run.
    pub fn checkpoint(&mut self) -> Result<()> {
        self.pool
            .install(|| self.run.unless_failed(Run::checkpoint))
    }

    /// The simulated time so far.
    pub fn time(&self) -> f64 {
        self.run.flow.clock.time()
    }

    /// u, v, w and p at a point.
    pub fn probe(&self, point: [f64; 3]) -> Result<[f64; 4]> {
        let flow = &self.run.flow;
        let mesh = &flow.discretisation.space.mesh;
        let probe = Probe::new(
            &flow.discretisation,
            &Locator::new(&mesh.points, &mesh.triangles),
            point,
        );
        Ok(probe.map_err(Error::Input)?.values(flow))
    }

    /// Takes the remaining steps, then writes the means, spectra, plots and summary.
    pub fn finish(self) -> Result<Summary> {
        self.finish_with_observer(&mut ())
    }

    /// Like [`Self::finish`], but reports each step to `observer`, and stops early if any rank's
    /// observer asks to.
    pub(crate) fn finish_with_observer(mut self, observer: &mut impl Observer) -> Result<Summary> {
        self.pool.install(|| {
            let finished = self.run.advance(u64::MAX, observer)?;
            self.run
                .unless_failed(if finished { Run::finish } else { Run::stop })
        })?;
        Ok(self.run.summary)
    }

    /// The summary as it was last written to the folder.
    pub(crate) fn summary(&self) -> &Summary {
        &self.run.summary
    }
}
