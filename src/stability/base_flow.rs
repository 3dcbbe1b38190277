//! The base flow: integrates the 2D flow in time until it is steady or periodic.

use super::damping::SelectiveFrequencyDamping;
use super::parameters::{Log, StabilityParameters};
use super::recurrence::{ClosestApproach, Cycle, RecurrenceDetector, ReferenceState};
use crate::case::{Case, Expression};
use crate::error::{Error, Result, format_number};
use crate::flow::{Flow, PRESSURE, Setup, length_scale};
use crate::mesh::{Group, Point, bounds};
use crate::parallel::Communicator;
use crate::simulation::starting_point::StartingPoint;
use crate::simulation::{Options, notices};
use std::time::{Duration, Instant};

/// The search for a base flow fails after this many convective times, or at `time.end` if that is
/// later.
const MAX_CONVECTIVE_TIMES: f64 = 2000.0;
/// A flow is steady if its relative change per convective time is below this.
const STEADY_TOLERANCE: f64 = 1e-6;
/// Once an orbit closes to this fraction of its amplitude, dt is fitted to a whole number of steps
/// per period.
const NEAR_CLOSURE_TOLERANCE: f64 = 5e-3;
/// A periodic orbit must close to this multiple of the eigenvalues' tolerance.
const CLOSURE_TOLERANCE_FACTOR: f64 = 5.0;
/// The typical Strouhal number of a bluff body's first instability.
const DEFAULT_STROUHAL: f64 = 0.125;
/// The largest phase change (in radians) or decay of a spanwise mode in one automatic time step.
const MAX_MODE_CHANGE_PER_STEP: f64 = 0.1;
/// The admissible range of the wavenumber times the length scale. Below it, the pressure matrix is
/// nearly singular.
const WAVENUMBER_RANGE: [f64; 2] = [1e-4, 300.0];
/// Time steps between checks for a steady state.
const CHECK_INTERVAL: u64 = 20;
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// The steady or periodic 2D flow about which the equations are linearised.
pub struct BaseFlow {
    /// The 2D flow. Its time step is fixed once it has converged.
    pub flow: Flow,
    /// The number of time steps in a period. `None` if the flow is steady.
    pub steps_per_period: Option<u64>,
    /// The relative change per convective time if steady, or the orbit's relative closure error if
    /// periodic.
    pub residual: f64,
    /// The size of the body, or of the domain if there is no body.
    length_scale: f64,
    case: Case,
    /// When progress was last logged.
    last_log: Instant,
}

fn max_abs(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |max, value| value.abs().max(max))
}

impl BaseFlow {
    /// Sets up the 2D flow from the initial condition or from `--from`.
    pub fn start(case: &Case, options: &Options, memory: f64, log: Log) -> Result<Self> {
        let mut start = StartingPoint::find(options, &Communicator::serial())?;
        let mut setup = Setup::new(case, case.span(), &Communicator::serial(), None, memory)?;
        let state = start.state(case, &mut setup)?;
        let mut without_statistics = case.clone();
        without_statistics.settings.statistics = None;
        start
            .notices
            .iter()
            .chain(&notices::at_start(&without_statistics, &setup, &state))
            .for_each(|notice| log(format!("note: {notice}")));
        setup.clock.remove_end();
        let mesh = &setup.discretisation.space.mesh;
        let [low, high] = bounds(mesh.points.iter().copied());
        // A channel's length scale is its height, however short its streamwise period.
        let is_channel = case.settings.forces.on.is_empty()
            && setup.boundaries.conditions.are_periodic_along_x(mesh);
        let length_scale = if is_channel {
            high[1] - low[1]
        } else {
            length_scale(case, mesh)
        };
        let flow = Flow::new(case, setup, state)?;
        Ok(Self {
            flow,
            steps_per_period: None,
            residual: f64::NAN,
            length_scale,
            case: without_statistics,
            last_log: Instant::now(),
        })
    }

    /// The largest velocity component, or the diffusive velocity scale if that is larger.
    pub fn velocity_scale(&self) -> f64 {
        let components = self.flow.state.values[..PRESSURE]
            .iter()
            .map(|field| max_abs(&field.values));
        components.fold(self.length_scale / self.diffusive_time(), f64::max)
    }

    pub fn diffusive_time(&self) -> f64 {
        self.length_scale * self.length_scale / self.flow.physics.largest_diffusivity()
    }

    /// The length scale over the velocity scale.
    pub fn convective_time(&self) -> f64 {
        self.length_scale / self.velocity_scale()
    }

    /// The bounding box of each wall, and of each body in `forces.on`.
    pub fn body_bounds(&self) -> Vec<[Point; 2]> {
        let mesh = &self.flow.discretisation.space.mesh;
        let is_wall = |&edge: &usize| self.flow.boundaries.conditions.on_edge(edge).is_wall();
        let walls = mesh
            .groups
            .iter()
            .filter(|group| group.edges.iter().any(is_wall));
        let named = self.case.settings.forces.on.iter();
        let bodies = named.filter_map(|name| mesh.boundary_group(&name.0).ok());
        let bounding_box =
            |group: &Group| bounds(group.edges.iter().flat_map(|&edge| mesh.ends(edge)));
        walls.chain(bodies).map(bounding_box).collect()
    }

    /// Refuses nonzero wavenumbers outside the range that the length scale admits.
    pub fn check_wavenumbers(&self, wavenumbers: &[f64]) -> Result<()> {
        let unit = if self.case.is_cylindrical() {
            1.0
        } else {
            self.length_scale
        };
        let [min, max] = WAVENUMBER_RANGE.map(|limit| limit / unit);
        match wavenumbers
            .iter()
            .find(|&&k| k != 0.0 && !(min..=max).contains(&k))
        {
            Some(&k) => Err(Error::Input(format!(
                "--wavenumber {}: for a flow of this size, give 0, or {} to {}",
                format_number(k),
                format_number(min),
                format_number(max)
            ))),
            None => Ok(()),
        }
    }

    /// The rate at which spanwise diffusion damps wavenumber `k`, for the largest diffusivity. In
    /// cylindrical geometry it is taken at the outer radius, where it is lowest.
    pub fn decay_rate(&self, k: f64) -> f64 {
        let discretisation = &self.flow.discretisation;
        let radii = discretisation
            .space
            .mesh
            .points
            .iter()
            .map(|point| point[1]);
        let radius = if discretisation.span.is_cylindrical {
            radii.fold(0.0, f64::max)
        } else {
            1.0
        };
        self.flow.physics.largest_diffusivity() * (k / radius).powi(2)
    }

    /// Limits dt to resolve the spanwise advection and diffusion of wavenumber `k`, which the 2D
    /// flow's CFL number ignores.
    fn limit_step_for_wavenumber(&mut self, k: f64) {
        let space = &self.flow.discretisation.space;
        let w = &self.flow.state.values[2];
        let speeds = (0..space.local.owned).map(|node| w.mean(node).abs() / space.weight(node));
        let rate =
            k * speeds.filter(|speed| speed.is_finite()).fold(0.0, f64::max) + self.decay_rate(k);
        if rate > 0.0 {
            self.flow.clock.limit_dt(MAX_MODE_CHANGE_PER_STEP / rate);
        }
    }

    /// Whether a boundary value, a force or the frame's motion depends on time.
    fn is_forced(&self) -> bool {
        let frame = self.case.settings.frame.iter();
        let motions = frame.flat_map(|frame| frame.displacement.0.iter().chain(&frame.angle));
        self.case
            .forcing_formulas()
            .chain(motions)
            .any(Expression::varies_in_time)
    }

    /// The scale of each field: U for the velocity components, U^2 for the pressure, and each
    /// scalar's range.
    pub fn scales(&self) -> Vec<f64> {
        let scalars = self.flow.state.scalars.iter().map(|scalar| {
            let (low, high) = scalar
                .value
                .values
                .iter()
                .fold((f64::MAX, f64::MIN), |(low, high), &value| {
                    (low.min(value), high.max(value))
                });
            let range = high - low;
            if range > 1e-6 * high.abs() {
                range
            } else if high != 0.0 {
                high.abs()
            } else {
                1.0
            }
        });
        let speed = self.velocity_scale();
        [speed, speed, speed, speed * speed]
            .into_iter()
            .chain(scalars)
            .collect()
    }

    /// The largest change of the velocity or a scalar per convective time, relative to its scale.
    fn unsteadiness(&self) -> f64 {
        let scales = self.scales();
        let fields = self.flow.state.prognostic_fields();
        let relative_change = fields
            .map(|(index, [_, increment])| max_abs(&increment.values) / scales[index])
            .fold(0.0, f64::max);
        relative_change * self.convective_time() / self.flow.clock.dt()
    }

    fn step(&mut self, log: Log) -> Result<()> {
        if self.last_log.elapsed() > LOG_INTERVAL {
            log(format!(
                "base flow: t {:.1}  CFL {:.2}  residual {:.1e}",
                self.flow.clock.time(),
                self.flow.cfl(),
                self.residual
            ));
            self.last_log = Instant::now();
        }
        self.flow.step()
    }

    /// Fails if the flow has not converged in the time allowed.
    fn check_time_limit(&self, is_damped: bool) -> Result<()> {
        let time_limit = self
            .case
            .settings
            .time
            .end
            .0
            .max(MAX_CONVECTIVE_TIMES * self.convective_time());
        if self.flow.clock.time() < time_limit {
            return Ok(());
        }
        let (what, remedy) = if !is_damped {
            (
                "neither steady nor periodic",
                "--steady finds an unstable steady state",
            )
        } else if self.is_forced() {
            (
                "not steady",
                "Its forcing varies in time, so leave out --steady",
            )
        } else {
            (
                "not steady",
                "Give the frequency of its oscillation as --frequency; one that grows without oscillating cannot be damped",
            )
        };
        Err(Error::Diverged(format!(
            "{}: the 2D flow is {what} by time {}, with a residual of {}. {remedy}. Or start nearer with [initial] or --from, or give a later time.end",
            self.case.path().display(),
            format_number(self.flow.clock.time()),
            format_number(self.residual)
        )))
    }

    /// Integrates until the flow is steady or periodic. Selective frequency damping is used if
    /// `--steady` asks for it, or once an oscillation is seen to decay.
    pub fn converge(&mut self, parameters: &StabilityParameters, log: Log) -> Result<()> {
        let forces = &self.case.settings.forces;
        let inverse_time_scale = if forces.on.is_empty() {
            1.0 / self.convective_time()
        } else {
            1.0 / forces.time_scale()
        };
        let mut damping = parameters.steady.then(|| {
            SelectiveFrequencyDamping::new(
                parameters
                    .frequency
                    .unwrap_or(DEFAULT_STROUHAL * inverse_time_scale),
            )
        });
        let mut recurrence =
            RecurrenceDetector::new(&self.flow, &self.scales(), 20.0 / inverse_time_scale);
        let mut steady_since = None;
        let is_forced = self.is_forced();
        let max_wavenumber = parameters.wavenumbers.iter().copied().fold(0.0, f64::max);
        // A time-dependent forcing may start late, so such a flow counts as steady only from
        // `time.end`.
        let earliest_steady_time = f64::from(is_forced) * self.case.settings.time.end.0;
        loop {
            self.step(log)?;
            if let Some(damping) = &mut damping {
                damping.apply(&mut self.flow);
            } else if let Some(Cycle {
                period,
                closure_error,
                is_decaying,
            }) = recurrence.observe(&self.flow)
            {
                if is_decaying && !is_forced {
                    log(format!(
                        "base flow: an oscillation of period {} is dying out, and is damped from now on",
                        format_number(period)
                    ));
                    damping = Some(SelectiveFrequencyDamping::new(1.0 / period));
                } else if closure_error < NEAR_CLOSURE_TOLERANCE
                    && self.close_orbit(period, parameters.tolerance, log)?
                {
                    return Ok(());
                }
            }
            if self.flow.clock.steps().is_multiple_of(CHECK_INTERVAL) {
                self.limit_step_for_wavenumber(max_wavenumber);
                let unsteadiness = self.unsteadiness();
                let time = self.flow.clock.time();
                self.residual = match recurrence.closure_error {
                    Some(closure_error) if damping.is_none() => closure_error,
                    _ => unsteadiness,
                };
                // The flow must stay steady for a while, since an oscillation is momentarily at
                // rest at each turning point.
                if unsteadiness < STEADY_TOLERANCE && time >= earliest_steady_time {
                    steady_since.get_or_insert(time);
                } else {
                    steady_since = None;
                }
                if steady_since.is_some_and(|since| {
                    time - since > self.convective_time().min(1.0 / inverse_time_scale) / 10.0
                }) {
                    self.residual = unsteadiness;
                    self.flow.hold_dt(self.flow.clock.dt())?;
                    return self.flow.step();
                }
                self.check_time_limit(damping.is_some())?;
            }
        }
    }

    /// Integrates whole periods, and corrects the period after each by its phase error. Returns
    /// whether the orbit closed to the tolerance.
    fn close_orbit(&mut self, mut period: f64, tolerance: f64, log: Log) -> Result<bool> {
        let steps = (period / self.flow.clock.dt()).ceil();
        let scales = self.scales();
        loop {
            self.flow.hold_dt(period / steps)?;
            let start = ReferenceState::new(&self.flow, &scales);
            let mut max_squared_distance = 0.0_f64;
            for _ in 0..steps as u64 {
                self.step(log)?;
                max_squared_distance = max_squared_distance.max(start.squared_distance(&self.flow));
            }
            let ClosestApproach {
                steps_past,
                squared_distance,
            } = start.closest_approach(&self.flow);
            self.residual = (start.squared_distance(&self.flow) / max_squared_distance).sqrt();
            if self.residual
                < (CLOSURE_TOLERANCE_FACTOR * tolerance).clamp(1e-7, NEAR_CLOSURE_TOLERANCE)
            {
                self.steps_per_period = Some(steps as u64);
                return Ok(true);
            }
            if !(0.0..10.0 * NEAR_CLOSURE_TOLERANCE)
                .contains(&(squared_distance / max_squared_distance).sqrt())
                || steps_past.abs() > 0.05 * steps
                || self.unsteadiness() < STEADY_TOLERANCE
            {
                return Ok(false);
            }
            period -= steps_past * self.flow.clock.dt();
            self.check_time_limit(false)?;
        }
    }
}
