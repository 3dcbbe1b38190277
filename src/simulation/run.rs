//! The steps of a run, and what is written between them. Every method but `analyse` is collective.

use super::cadence::Cadence;
use super::origin::Origin;
use super::{Options, checkpoint, notices, record, resume};
use crate::analysis::{self, StoredRun};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::flow::{Flow, Phase, Problem};
use crate::mesh::as_gmsh;
use crate::monitor::{Monitor, Plan};
use crate::parallel::{Communicator, Partition, Traffic, memory_at_hand};
use crate::store::summary::{Status, Summary};
use crate::store::{Folder, names};
use std::time::{Duration, Instant};

/// Everything but the threads, so that it can be lent to them.
pub struct Run {
    case: Case,
    /// Its text, for the checkpoints.
    resolved: String,
    folder: Folder,
    pub flow: Flow,
    cadence: Cadence,
    monitors: Vec<Box<dyn Monitor>>,
    pub summary: Summary,
    started: Instant,
    setup_seconds: f64,
    /// What the steps have sent and waited for.
    traffic: Traffic,
    /// Once a step has failed, the state is no longer fit to go on from.
    failure: Option<Error>,
}

/// How a run stands after a step.
pub struct Progress {
    pub time: f64,
    pub cfl: f64,
    /// Drag and lift coefficient of the first body.
    pub forces: Option<[f64; 2]>,
}

/// Follows a run, and may end it early.
pub trait Watcher: Send {
    fn show(&mut self, _progress: &Progress) {}

    /// `notice` is how long a further step and a checkpoint would take.
    fn wants_to_stop(&self, _notice: Duration) -> bool {
        false
    }
}

impl Watcher for () {}

impl Run {
    pub fn new(
        case: &Case,
        options: &Options,
        comm: &Communicator,
        partition: Option<Partition>,
    ) -> Result<Self> {
        let started = Instant::now();
        // The least, so that all choose one solver.
        let memory = -comm.max([-comm.agree(memory_at_hand(comm))?])[0];
        let mut origin = Origin::find(options, comm)?;
        let reading = started.elapsed();
        let case = &origin.with_own_mesh(case, options);
        let mut problem = comm.agree(Problem::new(case, comm, partition, memory))?;
        problem.check_ranks_agree()?;
        let (plan, resolved) = (comm.agree(Plan::new(case, &problem))?, case.resolved()?);
        let (state, moment) = origin.state(case, &mut problem)?;
        let folder = origin.claim_folder(case, &resolved, options, comm)?;
        if case.settings.mesh.domain.is_some() && case.generated.is_none() {
            comm.on_root(|| folder.write(names::GENERATED, as_gmsh(&problem.space.mesh)))?;
        }
        origin
            .notices
            .extend(notices::at_start(case, &problem, &state));

        let mut flow = Flow::new(case, problem, state, moment)?;
        if let Some(own) = &origin.own {
            own.restore_history(&mut flow)?;
        }
        let mut monitors = comm.agree(plan.start(case, &flow, &folder))?;
        let mut summary = record::at_start(case, &flow, origin.notices);
        if let Some(own) = &origin.own {
            summary.cfl_max = own.record.cfl_max;
            if resume::averages_go_on(case, own) {
                monitors
                    .iter_mut()
                    .try_for_each(|monitor| monitor.restore(&flow, &own.archive))?;
            }
        }
        let mut run = Self {
            cadence: Cadence::new(
                &case.settings.output,
                &flow,
                origin.own.map(|_| flow.state.steps),
            ),
            case: case.clone(),
            resolved,
            folder,
            flow,
            monitors,
            summary,
            started,
            setup_seconds: 0.0,
            traffic: Traffic::default(),
            failure: None,
        };
        // A guess, until one has been written.
        run.cadence.cost = reading;
        if run.cadence.is_on {
            run.guarded(Self::checkpoint)?;
        }
        run.setup_seconds = started.elapsed().as_secs_f64();
        run.record(Status::Running).map(|()| run)
    }

    /// Runs `work`, unless something has failed before.
    pub fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        match &self.failure {
            Some(failure) => Err(failure.clone()),
            None => work(self).map_err(|error| self.fail(error)),
        }
    }

    /// Returns whether the run is at its end.
    pub fn advance(&mut self, steps: u64, watcher: &mut impl Watcher) -> Result<bool> {
        self.guarded(|run| {
            let comm = &run.flow.problem.comm;
            let mut stops = comm.any(watcher.wants_to_stop(Duration::ZERO));
            for _ in 0..steps {
                if stops || run.flow.is_finished() {
                    break;
                }
                stops = run.step(watcher)?;
                watcher.show(&Progress {
                    time: run.flow.time(),
                    cfl: run.flow.cfl(),
                    forces: run.monitors.iter().find_map(|monitor| monitor.headline()),
                });
            }
            Ok(run.flow.is_finished())
        })
    }

    /// Returns whether to stop.
    fn step(&mut self, watcher: &impl Watcher) -> Result<bool> {
        let started = Instant::now();
        self.flow.timing.resume();
        self.flow.problem.comm.set_traffic(self.traffic);
        self.flow.step()?;
        let observed = self.for_each_monitor(|monitor, flow| monitor.observe(flow));
        let stops = watcher.wants_to_stop(started.elapsed() + 2 * self.cadence.cost);
        let comm = &self.flow.problem.comm;
        // One reduction settles all three.
        let [failed, stops, due] =
            comm.max([observed.is_err(), stops, self.cadence.is_due(&self.flow)].map(f64::from));
        if failed > 0.0 {
            comm.agree(observed)?;
        }
        self.traffic = comm.traffic();
        self.flow.timing.lap(Phase::Monitors);
        self.summary.cfl_max = self.summary.cfl_max.max(self.flow.cfl());
        if due > 0.0 && stops == 0.0 && !self.flow.is_finished() {
            self.save_results()?;
            self.record(Status::Running)?;
        }
        Ok(stops > 0.0)
    }

    /// Calls them all even if one fails, because the other ranks do. It may fail on some ranks alone.
    fn for_each_monitor(
        &mut self,
        call: impl Fn(&mut dyn Monitor, &Flow) -> Result<()>,
    ) -> Result<()> {
        let outcomes = self
            .monitors
            .iter_mut()
            .map(|monitor| call(&mut **monitor, &self.flow));
        outcomes.reduce(Result::and).unwrap_or(Ok(()))
    }

    fn flush(&mut self) -> Result<()> {
        let flushed = self.for_each_monitor(|monitor, _| monitor.flush());
        self.flow.problem.comm.agree(flushed)
    }

    /// The tables go first, so that they always reach as far as a checkpoint.
    pub fn checkpoint(&mut self) -> Result<()> {
        if self.cadence.saved == Some(self.flow.state.steps) {
            return Ok(());
        }
        let started = Instant::now();
        self.flush()?;
        let written = checkpoint::write(
            &self.folder,
            &self.resolved,
            &self.flow,
            self.summary.cfl_max,
            &self.monitors,
        );
        self.flow.problem.comm.agree(written)?;
        self.cadence.note_checkpoint(&self.flow, started.elapsed());
        Ok(())
    }

    /// A checkpoint, and the means so far. With checkpoints off, one from a stop must still not go stale.
    fn save_results(&mut self) -> Result<()> {
        if self.cadence.is_on || self.cadence.saved.is_some() {
            self.checkpoint()?
        } else {
            self.flush()?
        }
        let started = Instant::now();
        let concluded = self.for_each_monitor(|monitor, flow| monitor.conclude(flow));
        self.cadence.cost += started.elapsed();
        self.flow.problem.comm.agree(concluded)
    }

    /// Before the end. It writes a checkpoint even if they are off, since the run is meant to go on.
    pub fn stop(&mut self) -> Result<()> {
        self.checkpoint()?;
        self.save_results()?;
        self.record(Status::Stopped)
    }

    pub fn conclude(&mut self) -> Result<()> {
        self.save_results()?;
        self.update_summary(Status::Finished);
        self.flow.problem.comm.clone().on_root(|| self.analyse())?;
        self.record(Status::Finished)
    }

    fn analyse(&mut self) -> Result<()> {
        self.summary.forces = analysis::summarise_forces(&self.folder, &self.case)?;
        self.summary.scalars = analysis::summarise_scalars(&self.folder, &self.case)?;
        let notices = notices::at_end(&self.summary);
        self.summary.notices.extend(notices);
        let stored = StoredRun::new(
            self.folder.clone(),
            self.case.clone(),
            serde_json::json!(self.summary),
        )?;
        self.summary.warnings = analysis::doubts::all(&stored);
        analysis::write_figures(stored, &self.flow.problem.space.mesh)
    }

    /// Saves what can be saved. A second failure on the way would only hide the first.
    fn fail(&mut self, error: Error) -> Error {
        for monitor in &mut self.monitors {
            let _ = monitor.flush();
        }
        self.summary.notices.push(error.to_string());
        let _ = self.record(if let Error::Diverged(_) = error {
            Status::Diverged
        } else {
            Status::Failed
        });
        self.failure.insert(error).clone()
    }

    fn record(&mut self, status: Status) -> Result<()> {
        self.update_summary(status);
        self.flow
            .problem
            .comm
            .agree(self.summary.write(&self.folder))
    }

    fn update_summary(&mut self, status: Status) {
        self.summary.status = status;
        record::update(
            &mut self.summary,
            &self.flow,
            self.traffic,
            self.setup_seconds,
            self.started.elapsed().as_secs_f64(),
        );
    }
}
