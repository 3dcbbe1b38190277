//! The time loop of a run, and the output between its steps.

use super::checkpoint_schedule::CheckpointSchedule;
use super::options::Options;
use super::starting_point::StartingPoint;
use super::statistics_control::StatisticsControl;
use super::{checkpoint, notices, resume, summary};
use crate::analysis::{self, StoredRun};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::flow::{Flow, Phase, Setup};
use crate::mesh::as_gmsh;
use crate::monitor::{Averaging, Monitor, MonitorPlan};
use crate::parallel::{Communicator, Partition, Traffic, available_memory};
use crate::store::checkpoint::Writer;
use crate::store::summary::{Status, Summary};
use crate::store::{Folder, names};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// A simulation without its thread pool, so that the pool can borrow it mutably. Every method but
/// `analyse` is collective.
pub struct Run {
    case: Case,
    /// The text of the resolved case, which each checkpoint stores.
    resolved: String,
    folder: Folder,
    pub flow: Flow,
    schedule: CheckpointSchedule,
    monitors: Vec<Box<dyn Monitor>>,
    averaging: Averaging,
    control: StatisticsControl,
    pub summary: Summary,
    started: Instant,
    setup_seconds: f64,
    /// Communication counts and times of the time steps so far, without set-up and checkpoints.
    traffic: Traffic,
    /// The first error. After it the state is invalid, so every later call returns it again.
    failure: Option<Error>,
}

/// What an observer is shown after each time step.
pub struct Progress {
    pub time: f64,
    pub cfl: f64,
    /// Drag and lift coefficients of the first body.
    pub forces: Option<[f64; 2]>,
}

/// Observes a run's progress, and may stop it early.
pub trait Observer: Send {
    fn on_step(&mut self, _progress: &Progress) {}

    /// Whether to stop now. `time_needed` estimates the wall-clock time of one more step and a
    /// checkpoint.
    fn should_stop(&self, _time_needed: Duration) -> bool {
        false
    }
}

impl Observer for () {}

/// Refuses ranks that were given different cases or folders. The meshes are compared once they are read.
fn check_ranks_agree(
    case: &Case,
    options: &Options,
    comm: &Communicator,
    partition: Option<Partition>,
) -> Result<()> {
    let absolute = |path: &PathBuf| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    comm.check_all_same("cases", toml::to_string(&case.settings).ok())?;
    comm.check_all_same("output folders", absolute(&options.out))?;
    let flags = (
        options.overwrite,
        options.resume,
        options.from.is_some(),
        partition.as_ref().map(std::mem::discriminant),
    );
    comm.check_all_same("--overwrite, --resume, --from or --partition", flags)
}

impl Run {
    pub fn new(
        case: &Case,
        options: &Options,
        comm: &Communicator,
        partition: Option<Partition>,
    ) -> Result<Self> {
        let started = Instant::now();
        check_ranks_agree(case, options, comm, partition)?;
        // The minimum over the ranks, so that all choose the same solver.
        let memory = -comm.max([-comm.propagate_error(available_memory(comm))?])[0];
        let mut start = StartingPoint::find(options, comm)?;
        let read_time = started.elapsed();
        let case = &start.complete_case(case, options);
        let mut setup =
            comm.propagate_error(Setup::new(case, case.span(), comm, partition, memory))?;
        setup.check_ranks_agree()?;
        let plan = comm.propagate_error(MonitorPlan::new(
            case,
            &setup.discretisation,
            &setup.boundaries,
        ))?;
        let resolved = case.resolved_toml()?;
        let state = start.state(case, &mut setup)?;
        let folder = start.prepare_folder(case, &resolved, options, comm)?;
        if case.settings.mesh.is_generated() && case.stored_mesh.is_none() {
            comm.on_root(|| {
                folder.write(
                    names::GENERATED_MESH,
                    as_gmsh(&setup.discretisation.space.mesh),
                )
            })?;
        }
        start
            .notices
            .extend(notices::at_start(case, &setup, &state));
        start
            .notices
            .extend(notices::symmetric_start(case, &setup, &state));

        let mut flow = Flow::new(case, setup, state)?;
        MonitorPlan::prepare_flow(case, &mut flow);
        let mut averaging = plan.averaging(case);
        let mut control = StatisticsControl::default();
        let continues_averaging = start
            .resumed
            .as_ref()
            .is_some_and(|resumed| resume::continues_averaging(case, resumed));
        if let Some(resumed) = &start.resumed {
            resumed.restore_history(&mut flow)?;
            averaging.restore(&resumed.reader, continues_averaging)?;
            control = resumed.control.resumed(case, continues_averaging);
            control.limit_end(&mut flow.clock);
        }
        let mut monitors = comm.propagate_error(plan.create_monitors(case, &flow, &folder))?;
        let mut summary = summary::at_start(case, &flow, start.notices);
        if let Some(resumed) = &start.resumed {
            summary.cfl_max = resumed.header.cfl_max;
            for monitor in &mut monitors {
                monitor.restore_history(&flow, &resumed.reader)?;
                if continues_averaging {
                    monitor.restore_statistics(&flow, &averaging, &resumed.reader)?;
                }
            }
        }
        let mut run = Self {
            schedule: CheckpointSchedule::new(
                &case.settings.output,
                &flow.clock,
                start.resumed.map(|_| flow.clock.steps()),
            ),
            case: case.clone(),
            resolved,
            folder,
            flow,
            monitors,
            averaging,
            control,
            summary,
            started,
            setup_seconds: 0.0,
            traffic: Traffic::default(),
            failure: None,
        };
        // The time to read a checkpoint estimates the time to write one, until one has been
        // written.
        run.schedule.cost = read_time;
        if run.schedule.is_enabled {
            run.unless_failed(Self::checkpoint)?;
        }
        run.setup_seconds = started.elapsed().as_secs_f64();
        run.write_summary(Status::Running)?;
        Ok(run)
    }

    /// Runs `work` and records its error, if any. After an earlier error, returns that instead.
    pub fn unless_failed<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        match &self.failure {
            Some(failure) => Err(failure.clone()),
            None => work(self).map_err(|error| self.fail(error)),
        }
    }

    /// Takes up to `steps` time steps. Returns whether the run has reached its end time.
    pub fn advance(&mut self, steps: u64, observer: &mut impl Observer) -> Result<bool> {
        self.unless_failed(|run| {
            let comm = &run.flow.discretisation.comm;
            let mut should_stop = comm.any(observer.should_stop(Duration::ZERO));
            for _ in 0..steps {
                if should_stop || run.flow.clock.is_finished() {
                    break;
                }
                should_stop = run.step(observer)?;
                observer.on_step(&Progress {
                    time: run.flow.clock.time(),
                    cfl: run.flow.cfl(),
                    forces: run
                        .monitors
                        .iter()
                        .find_map(|monitor| monitor.drag_and_lift()),
                });
            }
            Ok(run.flow.clock.is_finished())
        })
    }

    /// Takes one time step, runs the monitors and writes a checkpoint if one is due. Returns
    /// whether any rank's observer asks to stop.
    fn step(&mut self, observer: &impl Observer) -> Result<bool> {
        let started = Instant::now();
        self.flow.timing.resume();
        self.flow.discretisation.comm.set_traffic(self.traffic);
        self.flow.step()?;
        let is_averaged = self.averaging.observe(&self.flow);
        let mut observed = self.for_each_monitor(|monitor, flow, _| monitor.observe(flow));
        if is_averaged {
            observed =
                observed.and(self.for_each_monitor(|monitor, flow, averaging| {
                    monitor.accumulate(flow, averaging)
                }));
        }
        let should_stop = observer.should_stop(started.elapsed() + 2 * self.schedule.cost);
        let comm = &self.flow.discretisation.comm;
        // One all-reduce makes the ranks agree on all three flags.
        let [failed, should_stop, due] = comm.max(
            [
                observed.is_err(),
                should_stop,
                self.schedule.is_due(&self.flow.clock),
            ]
            .map(f64::from),
        );
        if failed > 0.0 {
            comm.propagate_error(observed)?;
        }
        self.traffic = comm.traffic();
        self.flow.timing.lap(Phase::Monitors);
        self.summary.cfl_max = self.summary.cfl_max.max(self.flow.cfl());
        if StatisticsControl::should_seek_start(&self.case, &self.flow.clock) {
            self.seek_statistics_start()?;
        } else if is_averaged
            && self
                .control
                .should_test_tolerance(&self.case, &self.averaging)
        {
            self.test_tolerance()?;
        }
        if due > 0.0 && should_stop == 0.0 && !self.flow.clock.is_finished() {
            self.save_results()?;
            self.write_summary(Status::Running)?;
        }
        Ok(should_stop > 0.0)
    }

    /// Starts the statistics if the transient has ended.
    fn seek_statistics_start(&mut self) -> Result<()> {
        self.flush()?;
        let Some(notice) = self
            .control
            .find_start(&self.case, &self.folder, &self.flow)?
        else {
            return Ok(());
        };
        self.case.settings.set_detected_start(self.control.start);
        self.averaging.window = self.case.settings.statistics_window();
        self.summary.statistics_start = self.control.start;
        self.summary.notices.push(notice);
        self.write_summary(Status::Running)
    }

    /// If the means are known well enough, ends the run.
    fn test_tolerance(&mut self) -> Result<()> {
        self.flush()?;
        self.write_statistics()?;
        self.control.test_tolerance(
            &self.case,
            &self.folder,
            &self.flow,
            self.averaging.schedule.duration(),
        )?;
        self.control.limit_end(&mut self.flow.clock);
        Ok(())
    }

    /// Calls every monitor even if one fails, because the other ranks do. Returns this rank's first
    /// error, which other ranks may not have.
    fn for_each_monitor(
        &mut self,
        call: impl Fn(&mut dyn Monitor, &Flow, &Averaging) -> Result<()>,
    ) -> Result<()> {
        let outcomes = self
            .monitors
            .iter_mut()
            .map(|monitor| call(&mut **monitor, &self.flow, &self.averaging));
        outcomes.reduce(Result::and).unwrap_or(Ok(()))
    }

    fn flush(&mut self) -> Result<()> {
        let flushed = self.for_each_monitor(|monitor, _, _| monitor.flush());
        self.flow.discretisation.comm.propagate_error(flushed)
    }

    /// Writes a checkpoint, unless this step has one. The time series are flushed first, so that
    /// they always reach the checkpoint's time.
    pub fn checkpoint(&mut self) -> Result<()> {
        if self.schedule.last_step == Some(self.flow.clock.steps()) {
            return Ok(());
        }
        let started = Instant::now();
        self.flush()?;
        let save_statistics = |writer: &mut Writer| {
            self.control.save(writer);
            self.averaging.save(writer);
            for monitor in &self.monitors {
                monitor.save(&self.flow, &self.averaging, writer);
            }
        };
        let written = checkpoint::write(
            &self.folder,
            &self.resolved,
            &self.flow,
            self.summary.cfl_max,
            save_statistics,
        );
        self.flow.discretisation.comm.propagate_error(written)?;
        self.schedule
            .record_checkpoint(&self.flow.clock, started.elapsed());
        Ok(())
    }

    /// Writes a checkpoint and the statistics so far. With checkpoints off, it still updates one
    /// that an early stop left, which would otherwise go stale.
    fn save_results(&mut self) -> Result<()> {
        if self.schedule.is_enabled || self.schedule.last_step.is_some() {
            self.checkpoint()?
        } else {
            self.flush()?
        }
        let started = Instant::now();
        let written = self.write_statistics();
        self.schedule.cost += started.elapsed();
        written
    }

    fn write_statistics(&mut self) -> Result<()> {
        let written = self
            .for_each_monitor(|monitor, flow, averaging| monitor.write_results(flow, averaging));
        self.flow.discretisation.comm.propagate_error(written)
    }

    /// Stops before the end time. Writes a checkpoint even if they are off, so that the run can be
    /// resumed.
    pub fn stop(&mut self) -> Result<()> {
        self.checkpoint()?;
        self.save_results()?;
        self.write_summary(Status::Stopped)
    }

    /// Writes the final results, the analysis and the summary.
    pub fn finish(&mut self) -> Result<()> {
        self.save_results()?;
        self.update_summary(Status::Finished);
        self.summary.notices.extend(notices::backflow(&self.flow));
        self.summary
            .notices
            .extend(notices::few_limiting_cells(&self.flow));
        self.flow
            .discretisation
            .comm
            .clone()
            .on_root(|| self.analyse())?;
        self.write_summary(Status::Finished)
    }

    /// Computes force and scalar statistics, warnings and plots from the stored files. Runs on the
    /// root only.
    fn analyse(&mut self) -> Result<()> {
        self.summary.forces = analysis::summarise_forces(&self.folder, &self.case)?;
        self.summary.scalars = analysis::summarise_scalars(&self.folder, &self.case)?;
        let notices = notices::at_end(&self.summary, &self.case.settings);
        self.summary.notices.extend(notices);
        self.summary
            .notices
            .extend(self.control.final_notice(&self.case));
        let stored = StoredRun::new(
            self.folder.clone(),
            self.case.clone(),
            serde_json::json!(self.summary),
        )?;
        self.summary.warnings = analysis::warnings::all(&stored);
        analysis::write_figures(stored, &self.flow.discretisation.space.mesh)
    }

    /// Flushes the monitors and records `error` in the summary. Further errors are ignored, since
    /// they would hide the first.
    fn fail(&mut self, error: Error) -> Error {
        for monitor in &mut self.monitors {
            let _ = monitor.flush();
        }
        self.summary.notices.push(error.to_string());
        let status = match error {
            Error::Diverged(_) => Status::Diverged,
            _ => Status::Failed,
        };
        let _ = self.write_summary(status);
        self.failure.insert(error).clone()
    }

    fn write_summary(&mut self, status: Status) -> Result<()> {
        self.update_summary(status);
        self.flow
            .discretisation
            .comm
            .propagate_error(self.summary.write(&self.folder))
    }

    fn update_summary(&mut self, status: Status) {
        self.summary.status = status;
        self.summary.lift_period = self.averaging.period();
        self.case.settings.set_lift_period(self.averaging.period());
        summary::update(
            &mut self.summary,
            &self.flow,
            self.traffic,
            self.setup_seconds,
            self.started.elapsed().as_secs_f64(),
        );
    }
}
