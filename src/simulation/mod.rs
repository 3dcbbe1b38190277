//! A run from start to end: the flow, its monitors and its folder.

mod notices;
mod record;

use crate::analysis;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::fem::Locator;
use crate::flow::{Flow, Phase, Problem, State};
use crate::monitor::{Monitor, Plan, Probe, Window};
use crate::parallel::{Partition, Team, Traffic, memory_at_hand, thread_pool};
use crate::store::summary::{Status, Summary};
use crate::store::{Folder, names};
use std::path::PathBuf;
use std::time::Instant;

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
}

impl Options {
    /// Runs on all cores, and refuses to replace an earlier run in `out`.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self {
            out: out.into(),
            threads: None,
            overwrite: false,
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

/// Everything but the threads, so that it can be lent to them.
struct Run {
    case: Case,
    folder: Folder,
    flow: Flow,
    monitors: Vec<Box<dyn Monitor>>,
    summary: Summary,
    started: Instant,
    setup_seconds: f64,
    /// What the steps have sent and waited for.
    traffic: Traffic,
    /// Once a step has failed, the state is no longer fit to go on from.
    failure: Option<Error>,
}

/// How a run stands after a step.
pub(crate) struct Progress {
    pub time: f64,
    pub cfl: f64,
    /// Drag and lift coefficient of the first body.
    pub forces: Option<[f64; 2]>,
}

impl Simulation {
    /// Checks the case against its mesh, then creates the folder and factorises the matrices.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        Self::on_team(case, options, &Team::alone(), None)
    }

    /// From here on, every method is collective, and fails on all ranks or none.
    pub(crate) fn on_team(
        case: &Case,
        options: &Options,
        team: &Team,
        partition: Option<Partition>,
    ) -> Result<Self> {
        let pool = team.agree(thread_pool(options.threads, team))?;
        let run = pool.install(|| Run::new(case, options, team, partition))?;
        Ok(Self { pool, run })
    }

    /// Takes up to `steps` steps, and none past the case's end.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.advance_watched(steps, |_| {})
    }

    pub(crate) fn advance_watched(
        &mut self,
        steps: u64,
        watch: impl FnMut(Progress) + Send,
    ) -> Result<()> {
        self.pool.install(|| self.run.advance(steps, watch))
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
    pub fn finish(mut self) -> Result<Summary> {
        self.advance(u64::MAX)?;
        self.pool
            .install(|| self.run.conclude().map_err(|error| self.run.fail(error)))?;
        Ok(self.run.summary)
    }

    /// As it was last written.
    pub(crate) fn summary(&self) -> &Summary {
        &self.run.summary
    }
}

impl Run {
    fn new(
        case: &Case,
        options: &Options,
        team: &Team,
        partition: Option<Partition>,
    ) -> Result<Self> {
        let started = Instant::now();
        // The least, so that all choose one solver.
        let memory = -team.largest([-team.agree(memory_at_hand(team))?])[0];
        let problem = team.agree(Problem::new(case, team, partition, memory))?;
        problem.check_ranks_agree()?;
        let plan = team.agree(Plan::new(case, &problem))?;
        let state = team.agree(State::initial(case, &problem))?;

        let create_folder = || {
            let resolved = case.resolved()?;
            let folder = Folder::create(&options.out, options.overwrite, case.path())?;
            folder.write(names::RESOLVED, resolved).map(|()| folder)
        };
        let folder = team.agree(if team.is_root() {
            create_folder()
        } else {
            Ok(Folder::elsewhere(&options.out))
        })?;
        let monitors = team.agree(plan.start(case, &problem, &folder))?;
        let flow = Flow::new(case, problem, state)?;

        let summary = record::at_start(case, &flow, notices::at_start(case, &flow));
        let setup_seconds = started.elapsed().as_secs_f64();
        let mut run = Self {
            case: case.clone(),
            folder,
            flow,
            monitors,
            summary,
            started,
            setup_seconds,
            traffic: Traffic::default(),
            failure: None,
        };
        run.record(Status::Running)?;
        Ok(run)
    }

    fn advance(&mut self, steps: u64, mut watch: impl FnMut(Progress)) -> Result<()> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        for _ in 0..steps {
            if self.flow.is_finished() {
                break;
            }
            self.step().map_err(|error| self.fail(error))?;
            watch(Progress {
                time: self.flow.time(),
                cfl: self.flow.cfl(),
                forces: self.monitors.iter().find_map(|monitor| monitor.headline()),
            });
        }
        Ok(())
    }

    fn step(&mut self) -> Result<()> {
        self.flow.timing.resume();
        self.flow.problem.team.set_traffic(self.traffic);
        self.flow.step()?;
        self.for_each_monitor(|monitor, flow| monitor.observe(flow))?;
        self.flow.timing.lap(Phase::Monitors);
        self.traffic = self.flow.problem.team.traffic();
        self.summary.cfl_max = self.summary.cfl_max.max(self.flow.cfl());
        Ok(())
    }

    /// Calls them all even if one fails, because the other ranks do.
    fn for_each_monitor(
        &mut self,
        call: impl Fn(&mut dyn Monitor, &Flow) -> Result<()>,
    ) -> Result<()> {
        let outcomes = self
            .monitors
            .iter_mut()
            .map(|monitor| call(&mut **monitor, &self.flow));
        self.flow
            .problem
            .team
            .agree(outcomes.reduce(Result::and).unwrap_or(Ok(())))
    }

    fn conclude(&mut self) -> Result<()> {
        self.for_each_monitor(|monitor, flow| monitor.flush().and(monitor.conclude(flow)))?;
        let team = self.flow.problem.team.clone();
        team.agree(if team.is_root() {
            self.analyse()
        } else {
            Ok(())
        })?;
        self.record(Status::Finished)
    }

    fn analyse(&mut self) -> Result<()> {
        let settings = &self.case.settings;
        let window = self.summary.statistics_start.map(Window);
        self.summary.forces = analysis::summarise_forces(&self.folder, &settings.forces, window)?;
        let notices = notices::at_end(&self.summary);
        self.summary.notices.extend(notices);
        analysis::write_figures(&self.folder, settings, &self.flow.problem)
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
        self.summary.status = status;
        record::update(
            &mut self.summary,
            &self.flow,
            self.traffic,
            self.setup_seconds,
            self.started.elapsed().as_secs_f64(),
        );
        self.flow
            .problem
            .team
            .agree(self.summary.write(&self.folder))
    }
}
