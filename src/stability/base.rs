//! Marches the 2D flow until it is steady or periodic.

use super::orbit::{Recurrence, Return, Sample};
use super::{Log, Request};
use crate::case::settings::ConditionKind;
use crate::case::{Case, Expression};
use crate::error::{Error, Result, brief};
use crate::flow::{Flow, PRESSURE, Problem};
use crate::mesh::{Group, Point, bounds};
use crate::parallel::Communicator;
use crate::simulation::origin::Origin;
use crate::simulation::{Options, notices};
use std::f64::consts::TAU;
use std::time::{Duration, Instant};

/// The search ends after so many of the flow's own times, or at the case's end if that is later.
const PATIENCE: f64 = 2000.0;
/// A flow that changes by less than this share in its own time is steady.
const STEADY: f64 = 1e-6;
/// A cycle that closes within this share of its amplitude gets a whole number of steps, and then
/// must close within a multiple of the eigenvalues' tolerance.
const NEARLY_CLOSED: f64 = 5e-3;
const CLOSED_OVER_TOLERANCE: f64 = 5.0;
/// That of a bluff body's first instability, times its size over the speed.
const USUAL_FREQUENCY: f64 = 0.125;
/// What a wave may turn, in radians, or decay in an automatic step.
const WAVE_PER_STEP: f64 = 0.1;
/// The range of the wavenumber times the flow's size. Below it, the pressure's matrix is all but singular.
const WAVENUMBERS: [f64; 2] = [1e-4, 300.0];
const STEPS_BETWEEN_LOOKS: u64 = 20;
const LINE_EVERY: Duration = Duration::from_secs(10);

pub struct Base {
    /// Its step is held once it has settled.
    pub flow: Flow,
    /// The steps of a period. `None` if it is steady.
    pub cycle: Option<u64>,
    /// By how much it misses being either.
    pub residual: f64,
    /// That of the body or of the domain.
    size: f64,
    case: Case,
    said: Instant,
}

/// Selective frequency damping (Akervik et al. 2006), split from the step as by Jordi et al. (2014). It draws
/// the flow to its own running mean, so a steady state is unchanged.
struct Damping {
    filtered: Vec<f64>,
    /// Both the gain and the filter's cut-off: half the angular frequency that is to be damped.
    rate: f64,
}

impl Damping {
    fn new(frequency: f64) -> Self {
        Self {
            filtered: Vec::new(),
            rate: TAU * frequency / 2.0,
        }
    }

    fn apply(&mut self, flow: &mut Flow) {
        let share = 0.5 * (1.0 - (-2.0 * self.rate * flow.problem.step).exp());
        let fields = flow
            .state
            .fields_mut()
            .enumerate()
            .filter(|(index, _)| *index != PRESSURE);
        for (index, value) in fields
            .flat_map(|(_, [field, _])| field.values.iter_mut())
            .enumerate()
        {
            if index == self.filtered.len() {
                self.filtered.push(*value);
            }
            let pull = share * (*value - self.filtered[index]);
            (*value, self.filtered[index]) = (*value - pull, self.filtered[index] + pull);
        }
    }
}

fn largest(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(0.0, |largest, value| value.abs().max(largest))
}

impl Base {
    pub fn start(case: &Case, options: &Options, memory: f64, log: Log) -> Result<Self> {
        let mut origin = Origin::find(options, &Communicator::serial())?;
        let mut problem = Problem::new(case, &Communicator::serial(), None, memory)?;
        let (state, moment) = origin.state(case, &mut problem)?;
        let mut quiet = case.clone();
        quiet.settings.statistics = None;
        origin
            .notices
            .iter()
            .chain(&notices::at_start(&quiet, &problem, &state))
            .for_each(|notice| log(format!("note: {notice}")));
        problem.drop_end();
        let [low, high] = bounds(problem.space.mesh.points.iter().copied());
        // A channel's is its height, however short its period.
        let is_channel = case.settings.forces.on.is_empty()
            && problem.conditions.are_periodic_along_x(&problem.space.mesh);
        let size = if is_channel {
            high[1] - low[1]
        } else {
            problem.size(case)
        };
        let flow = Flow::new(case, problem, state, moment)?;
        Ok(Self {
            flow,
            cycle: None,
            residual: f64::NAN,
            size,
            case: quiet,
            said: Instant::now(),
        })
    }

    /// The largest component, or in a slow flow that of diffusion.
    pub fn speed(&self) -> f64 {
        let components = self.flow.state.values[..PRESSURE]
            .iter()
            .map(|field| largest(&field.values));
        components.fold(self.size / self.diffusive_time(), f64::max)
    }

    pub fn diffusive_time(&self) -> f64 {
        self.size * self.size / self.flow.problem.largest_diffusivity()
    }

    pub fn own_time(&self) -> f64 {
        self.size / self.speed()
    }

    /// The bounds of each wall, and of each body in `forces.on`.
    pub fn bodies(&self) -> Vec<[Point; 2]> {
        let (problem, mesh) = (&self.flow.problem, &self.flow.problem.space.mesh);
        let is_wall = |&edge: &usize| problem.conditions.kind(edge) == ConditionKind::Wall;
        let walls = mesh
            .groups
            .iter()
            .filter(|group| group.edges.iter().any(is_wall));
        let named = self.case.settings.forces.on.iter();
        let bodies = named.filter_map(|name| mesh.boundary_group(&name.0).ok());
        let ends = |group: &Group| bounds(group.edges.iter().flat_map(|&edge| mesh.ends(edge)));
        walls.chain(bodies).map(ends).collect()
    }

    pub fn check_wavenumbers(&self, wavenumbers: &[f64]) -> Result<()> {
        let unit = if self.case.is_cylindrical() {
            1.0
        } else {
            self.size
        };
        let [least, most] = WAVENUMBERS.map(|limit| limit / unit);
        match wavenumbers
            .iter()
            .find(|&&k| k != 0.0 && !(least..=most).contains(&k))
        {
            Some(&k) => Err(Error::Input(format!(
                "--wavenumber {}: for a flow of this size, give 0, or {} to {}",
                brief(k),
                brief(least),
                brief(most)
            ))),
            None => Ok(()),
        }
    }

    /// The least rate at which diffusion along z damps a wave.
    pub fn decay_rate(&self, k: f64) -> f64 {
        let problem = &self.flow.problem;
        let radii = problem.space.mesh.points.iter().map(|point| point[1]);
        let radius = if problem.span.is_cylindrical {
            radii.fold(0.0, f64::max)
        } else {
            1.0
        };
        problem.largest_diffusivity() * (k / radius).powi(2)
    }

    /// The 2D flow's CFL number knows nothing of how fast a wave along z changes.
    fn fit_step_to_wave(&mut self, k: f64) {
        let (space, w) = (&self.flow.problem.space, &self.flow.state.values[2]);
        let speeds = (0..space.local.owned).map(|node| w.mean(node).abs() / space.weight(node));
        let rate =
            k * speeds.filter(|speed| speed.is_finite()).fold(0.0, f64::max) + self.decay_rate(k);
        if rate > 0.0 {
            self.flow.limit_step(WAVE_PER_STEP / rate);
        }
    }

    /// Whether a boundary, a force or the frame varies in time.
    fn is_forced(&self) -> bool {
        let frame = self.case.settings.frame.iter();
        let motions = frame.flat_map(|frame| frame.displacement.0.iter().chain(&frame.angle));
        self.case
            .formulas()
            .chain(motions)
            .any(Expression::varies_in_time)
    }

    /// The size of each field: the speed, or a scalar's range.
    pub fn scales(&self) -> Vec<f64> {
        let scalars = self.flow.state.scalars.iter().map(|carried| {
            let (low, high) = carried
                .value
                .values
                .iter()
                .fold((f64::MAX, f64::MIN), |(low, high), &value| {
                    (low.min(value), high.max(value))
                });
            Some(high - low)
                .filter(|&range| range > 1e-6 * high.abs())
                .unwrap_or(high.abs().max(1.0))
        });
        let speed = self.speed();
        [speed, speed, speed, speed * speed]
            .into_iter()
            .chain(scalars)
            .collect()
    }

    fn unsteadiness(&self) -> f64 {
        let (scales, fields) = (self.scales(), self.flow.state.evolving());
        let share = fields
            .map(|(index, [_, change])| largest(&change.values) / scales[index])
            .fold(0.0, f64::max);
        share * self.own_time() / self.flow.problem.step
    }

    fn step(&mut self, log: Log) -> Result<()> {
        if self.said.elapsed() > LINE_EVERY {
            log(format!(
                "base flow: t {:.1}  CFL {:.2}  residual {:.1e}",
                self.flow.time(),
                self.flow.cfl(),
                self.residual
            ));
            self.said = Instant::now();
        }
        self.flow.step()
    }

    fn check_patience(&self, is_damped: bool) -> Result<()> {
        if self.flow.time()
            < self
                .case
                .settings
                .time
                .end
                .0
                .max(PATIENCE * self.own_time())
        {
            return Ok(());
        }
        let (what, remedy) = match is_damped {
            true if self.is_forced() => (
                "not steady",
                "Its forcing varies in time, so leave out --steady",
            ),
            true => (
                "not steady",
                "Give the frequency of its oscillation as --frequency; one that grows without oscillating cannot be damped",
            ),
            false => (
                "neither steady nor periodic",
                "--steady finds an unstable steady state",
            ),
        };
        Err(Error::Diverged(format!(
            "{}: the 2D flow is {what} by time {}, with a residual of {}. {remedy}. Or start nearer with [initial] or --from, or give a later time.end",
            self.case.path().display(),
            brief(self.flow.time()),
            brief(self.residual)
        )))
    }

    pub fn settle(&mut self, request: &Request, log: Log) -> Result<()> {
        let forces = &self.case.settings.forces;
        let rate = if forces.on.is_empty() {
            1.0 / self.own_time()
        } else {
            1.0 / forces.time()
        };
        let mut damping = request
            .steady
            .then(|| Damping::new(request.frequency.unwrap_or(USUAL_FREQUENCY * rate)));
        let (mut recurrence, mut calm_since) = (
            Recurrence::new(&self.flow, &self.scales(), 20.0 / rate),
            None,
        );
        let (is_forced, shortest_wave) = (
            self.is_forced(),
            request.wavenumbers.iter().copied().fold(0.0, f64::max),
        );
        // A forcing may yet begin.
        let earliest = f64::from(is_forced) * self.case.settings.time.end.0;
        loop {
            self.step(log)?;
            if let Some(damping) = &mut damping {
                damping.apply(&mut self.flow);
            } else if let Some(Return {
                period,
                mismatch,
                is_dying,
            }) = recurrence.observe(&self.flow)
            {
                if is_dying && !is_forced {
                    log(format!(
                        "base flow: an oscillation of period {} is dying out, and is damped from now on",
                        brief(period)
                    ));
                    damping = Some(Damping::new(1.0 / period));
                } else if mismatch < NEARLY_CLOSED
                    && self.close_orbit(period, request.tolerance, log)?
                {
                    return Ok(());
                }
            }
            if self.flow.state.steps.is_multiple_of(STEPS_BETWEEN_LOOKS) {
                self.fit_step_to_wave(shortest_wave);
                let (unsteadiness, time) = (self.unsteadiness(), self.flow.time());
                self.residual = recurrence
                    .mismatch
                    .filter(|_| damping.is_none())
                    .unwrap_or(unsteadiness);
                // An oscillation is calm for an instant at each turn.
                calm_since = calm_since
                    .or(Some(time))
                    .filter(|_| unsteadiness < STEADY && time >= earliest);
                if calm_since
                    .is_some_and(|since| time - since > self.own_time().min(1.0 / rate) / 10.0)
                {
                    self.residual = unsteadiness;
                    self.flow.hold_step(self.flow.problem.step)?;
                    return self.flow.step();
                }
                self.check_patience(damping.is_some())?;
            }
        }
    }

    /// Takes whole cycles, each with a period corrected by the phase that the last one missed. Returns
    /// whether they came to close.
    fn close_orbit(&mut self, mut period: f64, tolerance: f64, log: Log) -> Result<bool> {
        let (steps, scales) = ((period / self.flow.problem.step).ceil(), self.scales());
        loop {
            self.flow.hold_step(period / steps)?;
            let (start, mut farthest) = (Sample::new(&self.flow, &scales), 0.0_f64);
            for _ in 0..steps as u64 {
                self.step(log)?;
                farthest = farthest.max(start.squared_distance(&self.flow));
            }
            let (lead, across) = start.lead(&self.flow);
            self.residual = (start.squared_distance(&self.flow) / farthest).sqrt();
            if self.residual < (CLOSED_OVER_TOLERANCE * tolerance).clamp(1e-7, NEARLY_CLOSED) {
                self.cycle = Some(steps as u64);
                return Ok(true);
            }
            if !(0.0..10.0 * NEARLY_CLOSED).contains(&(across / farthest).sqrt())
                || lead.abs() > 0.05 * steps
                || self.unsteadiness() < STEADY
            {
                return Ok(false);
            }
            period -= lead * self.flow.problem.step;
            self.check_patience(false)?;
        }
    }
}
