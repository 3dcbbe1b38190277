//! The linearised propagator: the operator that advances a perturbation of each wavenumber over one
//! horizon (the period of a periodic base flow, which makes it the monodromy operator).
//!
//! It runs the ordinary time step on a linearised span. Mode 0 holds the base flow, which is reset
//! before each application, and each further lane holds the perturbation of one wavenumber.

use super::base_flow::BaseFlow;
use super::parameters::StabilityParameters;
use crate::case::Case;
use crate::error::{Error, Result, format_number};
use crate::flow::{
    Flow, PRESSURE, Setup, SpongeExtent, SpongeLayer, TimeState, add_noise, velocity_gradient,
};
use crate::fourier::{Complex, Span};
use crate::linalg::eigen::dense;
use crate::parallel::{Communicator, GIB};

/// The amplitude of a perturbation relative to the base flow. The finite difference's truncation
/// error (its square) and round-off error (epsilon over it) are then both about 1e-10.
const AMPLITUDE: f64 = 3e-6;
/// Time steps between checks of a perturbation's amplitude, which changes little in so few.
const RESCALE_INTERVAL: u64 = 64;
/// The default horizon of a steady base flow is at most this many convective times.
const HORIZON_CONVECTIVE_TIMES: f64 = 5.0;
/// The default horizon of a steady base flow is at most this many diffusive times.
const HORIZON_DIFFUSIVE_TIMES: f64 = 0.02;
/// The limit on the default horizon times the diffusive decay rate of the largest wavenumber.
const MAX_DECAY: f64 = 50.0;
/// The limit on a perturbation's growth or decay over one horizon, so that its square neither
/// overflows nor underflows.
const MAX_AMPLIFICATION: f64 = 1e100;
/// The fewest time steps in the horizon of a steady base flow.
const MIN_STEPS: f64 = 10.0;
/// The relative amplitude of the starting vector's noise where the base flow has no shear.
const MIN_NOISE: f64 = 1e-5;

/// The propagator, acting on one state vector per wavenumber. A state vector holds the velocity,
/// the scalars and the pressure at the base flow's nodes, each divided by its scale, and then their
/// increments in the same order.
pub struct Propagator<'a> {
    linearised: LinearisedFlow,
    base: &'a BaseFlow,
    case: Case,
    /// The available memory, in bytes.
    memory: f64,
    /// The base flow's time state, from which each application of the propagator starts.
    initial_time: TimeState,
    /// The region in which the sponge layer acts.
    sponge_region: SpongeExtent,
    /// The wavenumbers on which the sponge layer acts, in ascending order.
    pub sponge_wavenumbers: Vec<f64>,
    /// The number of time steps in the horizon.
    pub steps: u64,
    /// The scale of each field, by which a state vector's entries are divided.
    scales: Vec<f64>,
    nodes: usize,
}

/// The flow that carries the base flow and the perturbations of the active wavenumbers.
struct LinearisedFlow {
    flow: Flow,
    sponge: SpongeLayer,
    /// This flow's node for each node of the base flow. State vectors use the base flow's order.
    nodes: Vec<usize>,
}

impl LinearisedFlow {
    fn new(
        case: &Case,
        setup: Setup,
        base: &BaseFlow,
        sponge_region: &SpongeExtent,
    ) -> Result<Self> {
        let flow = Flow::at_rest(case, setup, &base.flow.time_state())?;
        let vertices = base.flow.discretisation.space.local.vertices.iter();
        Ok(Self {
            nodes: vertices
                .map(|&vertex| flow.discretisation.space.local.nodes_of([vertex])[0])
                .collect(),
            sponge: SpongeLayer::new(
                &flow.discretisation,
                &flow.boundaries,
                sponge_region,
                base.velocity_scale(),
                flow.clock.dt(),
            ),
            flow,
        })
    }
}

/// The case on a span whose modes above 0 are linear perturbations with these ascending wavenumbers.
fn linearised_setup(case: &Case, wavenumbers: &[f64], memory: f64) -> Result<Setup> {
    let span = Span::linearised(wavenumbers, case.is_cylindrical());
    Setup::new(case, span, &Communicator::serial(), None, memory)
}

impl<'a> Propagator<'a> {
    /// Sets up the linearised problem, and fails early if the Arnoldi bases would not fit the
    /// memory.
    pub fn set_up(case: &Case, parameters: &StabilityParameters, memory: f64) -> Result<Setup> {
        let setup = linearised_setup(case, &parameters.wavenumbers, memory)?;
        let len = 2 * (4 + setup.physics.scalars.len()) * setup.discretisation.space.local.nodes();
        let needed = (size_of::<Complex>()
            * len
            * parameters.wavenumbers.len()
            * (parameters.basis_size() + 4)) as f64;
        if needed > memory {
            return Err(Error::in_file(
                case.path(),
                format!(
                    "the iteration needs about {:.2} GiB of memory, and {:.2} GiB are available; give fewer wavenumbers at a time",
                    needed / GIB,
                    memory / GIB
                ),
            ));
        }
        Ok(setup)
    }

    pub fn new(
        case: &Case,
        setup: Setup,
        base: &'a BaseFlow,
        parameters: &StabilityParameters,
        memory: f64,
    ) -> Result<Self> {
        let sponge_region = parameters.sponge_cell_size.map_or_else(
            || SpongeExtent::around(base.body_bounds()),
            SpongeExtent::everywhere_above,
        );
        let decay = parameters
            .wavenumbers
            .iter()
            .map(|&k| base.decay_rate(k))
            .fold(0.0, f64::max);
        let default_horizon = (HORIZON_CONVECTIVE_TIMES * base.convective_time())
            .min(HORIZON_DIFFUSIVE_TIMES * base.diffusive_time())
            .min(MAX_DECAY / decay);
        let linearised = LinearisedFlow::new(case, setup, base, &sponge_region)?;
        Ok(Self {
            sponge_wavenumbers: Vec::new(),
            steps: base.steps_per_period.unwrap_or(
                (parameters.horizon.unwrap_or(default_horizon) / base.flow.clock.dt())
                    .ceil()
                    .max(MIN_STEPS) as u64,
            ),
            scales: base.scales(),
            nodes: linearised.nodes.len(),
            linearised,
            case: case.clone(),
            initial_time: base.flow.time_state(),
            base,
            memory,
            sponge_region,
        })
    }

    /// Restricts the propagator to `wavenumbers`, if they need fewer mode packs. Returns whether it
    /// did.
    pub fn restrict_to(&mut self, wavenumbers: Vec<f64>) -> Result<bool> {
        let span = &self.linearised.flow.discretisation.span;
        let narrower = Span::linearised(&wavenumbers, false);
        if narrower.layout.padded_modes() >= span.layout.padded_modes() {
            return Ok(false);
        }
        let setup = linearised_setup(&self.case, &wavenumbers, self.memory)?;
        self.linearised = LinearisedFlow::new(&self.case, setup, self.base, &self.sponge_region)?;
        for wavenumber in self.sponge_wavenumbers.clone() {
            self.enable_sponge(wavenumber);
        }
        Ok(true)
    }

    /// Switches the sponge layer on for a wavenumber. Returns whether that changes the operator.
    pub fn enable_sponge(&mut self, wavenumber: f64) -> bool {
        let position = self.wavenumbers().iter().position(|&k| k == wavenumber);
        let Some(position) = position else {
            return false;
        };
        if !self.linearised.sponge.has_cells() {
            return false;
        }
        self.linearised.sponge.act_on(1 + position);
        match self
            .sponge_wavenumbers
            .binary_search_by(|k| k.total_cmp(&wavenumber))
        {
            Ok(_) => false,
            Err(index) => {
                self.sponge_wavenumbers.insert(index, wavenumber);
                true
            }
        }
    }

    /// The cell size above which the sponge layer acts, if it is on for any wavenumber.
    pub fn sponge_cell_size(&self) -> Option<f64> {
        (!self.sponge_wavenumbers.is_empty()).then_some(self.sponge_region.min_cell_size)
    }

    pub fn dt(&self) -> f64 {
        self.base.flow.clock.dt()
    }

    /// The wavenumbers that are still being integrated.
    pub fn wavenumbers(&self) -> &[f64] {
        &self.linearised.flow.discretisation.span.wavenumbers()[1..]
    }

    pub fn is_steady(&self) -> bool {
        self.base.steps_per_period.is_none()
    }

    /// Whether the base flow and its forces are symmetric under the reflection z -> -z.
    pub fn is_reflection_symmetric(&self) -> bool {
        let Flow {
            physics,
            clock,
            state,
            ..
        } = &self.base.flow;
        let angular_velocity = physics.frame.as_ref().map_or([0.0; 3], |frame| {
            frame.angular_velocity(clock.time(), clock.dt())
        });
        angular_velocity[..2] == [0.0; 2]
            && physics
                .scalars
                .iter()
                .all(|scalar| scalar.buoyancy[2] == 0.0)
            && state.values[2]
                .values
                .iter()
                .all(|w| w.abs() < 1e-7 * self.scales[2])
    }

    /// The time over which one application of the propagator integrates.
    pub fn horizon(&self) -> f64 {
        self.steps as f64 * self.dt()
    }

    /// The indices of the fields in the order of a state vector, which has the pressure last.
    fn field_order(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.scales.len())
            .filter(|&field| field != PRESSURE)
            .chain([PRESSURE])
    }

    /// The number of leading entries of a state vector (the velocity and the scalars) that enter
    /// its norm. All nodes count equally, since an eigenvalue is decided where the mesh is fine,
    /// not in its few large cells.
    pub fn norm_len(&self) -> usize {
        (self.scales.len() - 1) * self.nodes
    }

    /// A field's unscaled value in a state vector, at a node of the base flow.
    pub fn value(&self, vector: &[Complex], field: usize, node: usize) -> Complex {
        let position = self
            .field_order()
            .take_while(|&other| other != field)
            .count();
        vector[position * self.nodes + node] * self.scales[field]
    }

    /// The increments of the velocity and the scalars in a state vector.
    pub fn increments<'v>(&self, vector: &'v [Complex]) -> &'v [Complex] {
        &vector[vector.len() / 2..][..self.norm_len()]
    }

    /// The entry of largest modulus among a state vector's velocity and scalars.
    pub fn largest_entry(&self, vector: &[Complex]) -> Complex {
        dense::largest(&vector[..self.norm_len()])
    }

    /// Extracts the state vector of a lane, multiplied by `factor`.
    fn read_lane(&self, lane: usize, factor: f64) -> Vec<Complex> {
        let fields: Vec<_> = self.linearised.flow.state.fields().collect();
        let discretisation = &self.linearised.flow.discretisation;
        let has_null_space = self
            .linearised
            .flow
            .boundaries
            .conditions
            .pressure_has_null_space()
            && discretisation.span.wavenumbers()[lane] == 0.0;
        let mut vector = Vec::with_capacity(2 * fields.len() * self.nodes);
        for (part, index) in
            (0..2).flat_map(|part| self.field_order().map(move |index| (part, index)))
        {
            let field = fields[index][part];
            let factor = factor / self.scales[index];
            // Remove the pressure's constant null space, which would be a neutral mode that the
            // norm does not see.
            let level = if has_null_space && index == PRESSURE {
                field.mode(self.linearised.nodes[0], lane)
            } else {
                Complex::ZERO
            };
            vector.extend(
                self.linearised
                    .nodes
                    .iter()
                    .map(|&node| (field.mode(node, lane) - level) * factor),
            );
        }
        vector
    }

    /// Loads a state vector into a lane, rescaled to [`AMPLITUDE`]. Returns the
    /// factor that undoes the rescaling.
    fn write_lane(&mut self, lane: usize, vector: &[Complex]) -> f64 {
        let order = self.field_order();
        let factor = self.largest_entry(vector).norm().max(1e-200) / AMPLITUDE;
        let mut fields: Vec<_> = self.linearised.flow.state.fields_mut().collect();
        let nodes = self.nodes;
        for (position, index) in order.enumerate() {
            for (field, half) in fields[index]
                .iter_mut()
                .zip(vector.chunks(vector.len() / 2))
            {
                for (&node, value) in self.linearised.nodes.iter().zip(&half[position * nodes..]) {
                    field.set_mode(node, lane, value * (self.scales[index] / factor));
                }
            }
        }
        factor
    }

    /// The Arnoldi starting vectors: noise, propagated over one horizon so that it satisfies the
    /// boundary conditions and has a consistent pressure.
    pub fn starting_vectors(&mut self) -> Result<Vec<Vec<Complex>>> {
        self.reset_base_flow();
        let convective_time = self.base.convective_time();
        let Flow {
            discretisation,
            boundaries,
            state,
            ..
        } = &mut self.linearised.flow;
        add_noise(&discretisation.space, 1.0, 0, &mut state.values, |mode| {
            mode > 0
        });
        // Weight the noise by the base flow's shear. In the large cells of the free stream it would
        // take hundreds of cycles to leave.
        for (node, mass) in discretisation
            .space
            .operators
            .lumped_mass
            .iter()
            .enumerate()
        {
            let gradient = velocity_gradient(&discretisation.space, node, 0.0, |c, node| {
                state.values[c].mode(node, 0)
            });
            let shear = gradient
                .as_flattened()
                .iter()
                .map(Complex::norm_sqr)
                .sum::<f64>()
                * convective_time
                * convective_time;
            let weight =
                (shear.min(1.0) + MIN_NOISE) * (discretisation.space.weight(node) / mass).sqrt();
            for field in &mut state.values {
                (1..discretisation.span.layout.modes)
                    .for_each(|lane| field.set_mode(node, lane, weight * field.mode(node, lane)));
            }
        }
        boundaries.impose_homogeneous(&mut state.values);
        for ((scalar, scalar_state), scale) in boundaries
            .scalars
            .iter()
            .zip(&mut state.scalars)
            .zip(&self.scales[PRESSURE + 1..])
        {
            for node in (0..self.nodes)
                .filter(|&node| !scalar.is_dirichlet(discretisation.space.local.vertices[node]))
            {
                for lane in 1..discretisation.span.layout.modes {
                    scalar_state.value.set_mode(
                        node,
                        lane,
                        state.values[0].mode(node, lane) * scale / self.scales[0],
                    );
                }
            }
        }
        let noise: Vec<_> = (1..=self.wavenumbers().len())
            .map(|lane| self.read_lane(lane, 1.0))
            .collect();
        self.apply(&noise.iter().map(Vec::as_slice).collect::<Vec<_>>())
    }

    /// Resets the clock and mode 0 to the base flow.
    fn reset_base_flow(&mut self) {
        let LinearisedFlow { flow, nodes, .. } = &mut self.linearised;
        flow.rewind(&self.initial_time);
        let fields = flow.state.fields_mut().flatten();
        for (field, base) in fields.zip(self.base.flow.state.fields().flatten()) {
            for (base_node, &node) in nodes.iter().enumerate() {
                field.set_mode(node, 0, base.mode(base_node, 0));
            }
        }
    }

    /// Advances one state vector per active wavenumber over the horizon.
    pub fn apply(&mut self, vectors: &[&[Complex]]) -> Result<Vec<Vec<Complex>>> {
        self.reset_base_flow();
        let mut factors: Vec<f64> = (1..)
            .zip(vectors)
            .map(|(lane, vector)| self.write_lane(lane, vector))
            .collect();
        for step in 1..=self.steps {
            let LinearisedFlow { flow, sponge, .. } = &mut self.linearised;
            flow.step()?;
            sponge.apply(&flow.boundaries, &mut flow.state);
            if !step.is_multiple_of(RESCALE_INTERVAL) {
                continue;
            }
            // Rescale any perturbation that has grown or decayed tenfold, to keep the linearisation accurate.
            for (lane, factor) in (1..).zip(&mut factors) {
                let amplitude = self.amplitude(lane);
                if amplitude == 0.0 || (0.1..10.0).contains(&(amplitude / AMPLITUDE)) {
                    continue;
                }
                *factor *= self.write_lane(lane, &self.read_lane(lane, 1.0));
                if !(1.0 / MAX_AMPLIFICATION..MAX_AMPLIFICATION).contains(factor) {
                    return Err(Error::Input(format!(
                        "at wavenumber {}, a perturbation grows or decays by a factor of more than {MAX_AMPLIFICATION:e} in an iteration; give a shorter --horizon, or leave that wavenumber out",
                        format_number(self.wavenumbers()[lane - 1])
                    )));
                }
            }
        }
        Ok(factors
            .iter()
            .enumerate()
            .map(|(index, &factor)| self.read_lane(index + 1, factor))
            .collect())
    }

    /// The largest modulus of a lane's velocity and scalars, each divided by its scale.
    fn amplitude(&self, lane: usize) -> f64 {
        let squares =
            self.linearised
                .flow
                .state
                .prognostic_fields()
                .flat_map(|(index, [field, _])| {
                    let scale = self.scales[index];
                    (0..self.nodes)
                        .map(move |node| field.mode(node, lane).norm_sqr() / (scale * scale))
                });
        squares.fold(0.0, f64::max).sqrt()
    }
}
