//! The linearised flow over one horizon, as an operator on a vector for each wavenumber.
//!
//! It is an ordinary flow on a linearised span: the base flow is mode 0, and is put back each time.

use super::Request;
use super::base::Base;
use super::search;
use crate::case::Case;
use crate::error::{Error, Result, brief};
use crate::flow::{Absorber, Flow, Moment, PRESSURE, Problem, Reach, add_noise, gradient_at};
use crate::fourier::{Complex, Span};
use crate::linalg::dense;
use crate::parallel::{Communicator, GIB};

/// A perturbation's largest value over the base flow's. Its square and the round-off over it are both about 1e-10.
const SIZE: f64 = 3e-6;
/// Between looks, a perturbation changes its size too little to matter.
const STEPS_BETWEEN_LOOKS: u64 = 64;
/// On a steady base flow, in units of its own time and of the diffusive one. The shorter holds.
const HORIZON: [f64; 2] = [5.0, 0.02];
/// The usual horizon times the rate at which the shortest wave diffuses.
const MAX_DECAY: f64 = 50.0;
/// A perturbation that shrinks or grows by more in a horizon would have no square.
const MAX_CHANGE: f64 = 1e100;
const MIN_STEPS: f64 = 10.0;
/// Where the base flow has no shear, the first vector has this share of its noise.
const MIN_NOISE: f64 = 1e-5;

pub struct Perturbations<'a> {
    lanes: Doubles,
    base: &'a Base,
    case: Case,
    /// What may be used, in bytes.
    memory: f64,
    moment: Moment,
    reach: Reach,
    /// The wavenumbers on which the absorber acts, ascending.
    pub absorbed: Vec<f64>,
    /// Those of the horizon.
    pub steps: u64,
    /// Of each field.
    scales: Vec<f64>,
    nodes: usize,
}

/// The flow of the wavenumbers that are still at work.
struct Doubles {
    flow: Flow,
    absorber: Absorber,
    /// Its node for each of the base flow's, whose order the vectors have.
    nodes: Vec<usize>,
}

impl Doubles {
    fn new(case: &Case, problem: Problem, base: &Base, reach: &Reach) -> Result<Self> {
        let flow = Flow::beside(case, problem, &base.flow.moment())?;
        let vertices = base.flow.problem.space.local.vertices.iter();
        Ok(Self {
            nodes: vertices
                .map(|&vertex| flow.problem.space.local.nodes_of([vertex])[0])
                .collect(),
            absorber: Absorber::new(&flow.problem, reach, base.speed()),
            flow,
        })
    }
}

impl<'a> Perturbations<'a> {
    /// Refuses at once what cannot fit the memory.
    pub fn problem(case: &Case, request: &Request, memory: f64) -> Result<Problem> {
        let problem = Problem::new(case, &Communicator::serial(), None, memory)?;
        let len = 2 * (4 + problem.scalars.len()) * problem.space.local.nodes();
        let needed = (size_of::<Complex>()
            * len
            * request.wavenumbers.len()
            * (search::basis_size(request) + 4)) as f64;
        if needed > memory {
            return Err(Error::in_file(
                case.path(),
                format!(
                    "the iteration needs about {:.2} GiB of memory, and {:.2} GiB are at hand; give fewer wavenumbers at a time",
                    needed / GIB,
                    memory / GIB
                ),
            ));
        }
        Ok(problem)
    }

    pub fn new(
        case: &Case,
        problem: Problem,
        base: &'a Base,
        request: &Request,
        memory: f64,
    ) -> Result<Self> {
        let reach = request
            .absorb_above
            .map_or_else(|| Reach::around(base.bodies()), Reach::everywhere_above);
        let decay = case
            .wavenumbers
            .iter()
            .map(|&k| base.decay_rate(k))
            .fold(0.0, f64::max);
        let usual = (HORIZON[0] * base.own_time())
            .min(HORIZON[1] * base.diffusive_time())
            .min(MAX_DECAY / decay);
        let lanes = Doubles::new(case, problem, base, &reach)?;
        Ok(Self {
            absorbed: Vec::new(),
            steps: base.cycle.unwrap_or(
                (request.horizon.unwrap_or(usual) / base.flow.problem.step)
                    .ceil()
                    .max(MIN_STEPS) as u64,
            ),
            scales: base.scales(),
            nodes: lanes.nodes.len(),
            lanes,
            case: case.clone(),
            moment: base.flow.moment(),
            base,
            memory,
            reach,
        })
    }

    /// Leaves out all other wavenumbers, if that saves work. Returns whether it did.
    pub fn narrow_to(&mut self, wavenumbers: Vec<f64>) -> Result<bool> {
        let (span, narrower) = (
            &self.lanes.flow.problem.span,
            Span::linearised(&wavenumbers, false),
        );
        if narrower.layout.padded() >= span.layout.padded() {
            return Ok(false);
        }
        self.case.wavenumbers = wavenumbers;
        let problem = Problem::new(&self.case, &Communicator::serial(), None, self.memory)?;
        self.lanes = Doubles::new(&self.case, problem, self.base, &self.reach)?;
        for wavenumber in self.absorbed.clone() {
            self.absorb(wavenumber);
        }
        Ok(true)
    }

    /// From now on, coarse cells absorb this wavenumber. Returns whether that changes the operator.
    pub fn absorb(&mut self, wavenumber: f64) -> bool {
        let place = self.wavenumbers().iter().position(|&k| k == wavenumber);
        let Some(place) = place.filter(|_| self.lanes.absorber.has_cells()) else {
            return false;
        };
        self.lanes.absorber.act_on(1 + place);
        let found = self.absorbed.binary_search_by(|k| k.total_cmp(&wavenumber));
        found
            .inspect_err(|&at| self.absorbed.insert(at, wavenumber))
            .is_err()
    }

    /// The size from which cells absorb, if any do.
    pub fn absorbs_above(&self) -> Option<f64> {
        (!self.absorbed.is_empty()).then_some(self.reach.coarse)
    }

    pub fn step(&self) -> f64 {
        self.base.flow.problem.step
    }

    /// Those that are still at work.
    pub fn wavenumbers(&self) -> &[f64] {
        &self.case.wavenumbers
    }

    pub fn is_steady(&self) -> bool {
        self.base.cycle.is_none()
    }

    /// Whether the base flow and its forces look the same along z and against it.
    pub fn is_mirrored(&self) -> bool {
        let Flow { problem, state, .. } = &self.base.flow;
        let spin = problem.frame.as_ref().map_or([0.0; 3], |frame| {
            frame.angular_velocity(self.base.flow.time(), problem.step)
        });
        spin[..2] == [0.0; 2]
            && problem
                .scalars
                .iter()
                .all(|scalar| scalar.buoyancy[2] == 0.0)
            && state.values[2]
                .values
                .iter()
                .all(|w| w.abs() < 1e-7 * self.scales[2])
    }

    pub fn horizon(&self) -> f64 {
        self.steps as f64 * self.step()
    }

    /// The fields in the order of a vector. Their changes follow in the same order.
    fn order(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.scales.len())
            .filter(|&field| field != PRESSURE)
            .chain([PRESSURE])
    }

    /// The first entries of a vector, which are the velocity and the scalars. In their norm each node counts
    /// alike, since an eigenvalue is decided where the mesh is fine, and not in its few large cells.
    pub fn measured(&self) -> usize {
        (self.scales.len() - 1) * self.nodes
    }

    /// A field's value in a vector, at a node of the base flow.
    pub fn value(&self, vector: &[Complex], field: usize, node: usize) -> Complex {
        let place = self.order().take_while(|&other| other != field).count();
        vector[place * self.nodes + node] * self.scales[field]
    }

    /// The measured entries' last changes.
    pub fn changes<'v>(&self, vector: &'v [Complex]) -> &'v [Complex] {
        &vector[vector.len() / 2..][..self.measured()]
    }

    /// Of the velocity and the scalars, each over its scale.
    pub fn largest(&self, vector: &[Complex]) -> Complex {
        dense::largest(&vector[..self.measured()])
    }

    fn read(&self, lane: usize, factor: f64) -> Vec<Complex> {
        let (fields, problem): (Vec<_>, _) = (
            self.lanes.flow.state.fields().collect(),
            &self.lanes.flow.problem,
        );
        let floats = problem.conditions.are_closed() && problem.span.wavenumbers()[lane] == 0.0;
        let mut vector = Vec::with_capacity(2 * fields.len() * self.nodes);
        for (part, index) in (0..2).flat_map(|part| self.order().map(move |index| (part, index))) {
            let (field, factor) = (fields[index][part], factor / self.scales[index]);
            // A uniform pressure would be a neutral mode that no norm sees.
            let level = if floats && index == PRESSURE {
                field.mode(self.lanes.nodes[0], lane)
            } else {
                Complex::ZERO
            };
            vector.extend(
                self.lanes
                    .nodes
                    .iter()
                    .map(|&node| (field.mode(node, lane) - level) * factor),
            );
        }
        vector
    }

    /// At its usual size. Returns the factor that undoes that.
    fn write(&mut self, lane: usize, vector: &[Complex]) -> f64 {
        let (order, size) = (self.order(), self.largest(vector).norm().max(1e-200) / SIZE);
        let (mut fields, nodes): (Vec<_>, _) =
            (self.lanes.flow.state.fields_mut().collect(), self.nodes);
        for (place, index) in order.enumerate() {
            for (field, half) in fields[index]
                .iter_mut()
                .zip(vector.chunks(vector.len() / 2))
            {
                for (&node, value) in self.lanes.nodes.iter().zip(&half[place * nodes..]) {
                    field.set_mode(node, lane, value * (self.scales[index] / size));
                }
            }
        }
        size
    }

    /// Noise that has been through one horizon, so that it meets the conditions and has its pressure.
    pub fn first_vectors(&mut self) -> Result<Vec<Vec<Complex>>> {
        self.put_base_back();
        let own_time = self.base.own_time();
        let Flow { problem, state, .. } = &mut self.lanes.flow;
        add_noise(problem, (1.0, 0), &mut state.values, |mode| mode > 0);
        // Noise in the large cells of a free stream would take hundreds of cycles to leave.
        for (node, mass) in problem.space.operators.lumped_mass.iter().enumerate() {
            let gradient = gradient_at(problem, node, 0.0, |c, node| state.values[c].mode(node, 0));
            let shear = gradient
                .as_flattened()
                .iter()
                .map(Complex::norm_sqr)
                .sum::<f64>()
                * own_time
                * own_time;
            let weight = (shear.min(1.0) + MIN_NOISE) * (problem.space.weight(node) / mass).sqrt();
            for field in &mut state.values {
                (1..problem.span.layout.modes)
                    .for_each(|lane| field.set_mode(node, lane, weight * field.mode(node, lane)));
            }
        }
        problem.make_admissible(&mut state.values);
        for ((scalar, carried), scale) in problem
            .scalars
            .iter()
            .zip(&mut state.scalars)
            .zip(&self.scales[PRESSURE + 1..])
        {
            for node in
                (0..self.nodes).filter(|&node| !scalar.is_fixed(problem.space.local.vertices[node]))
            {
                for lane in 1..problem.span.layout.modes {
                    carried.value.set_mode(
                        node,
                        lane,
                        state.values[0].mode(node, lane) * scale / self.scales[0],
                    );
                }
            }
        }
        let noise: Vec<_> = (1..=self.wavenumbers().len())
            .map(|lane| self.read(lane, 1.0))
            .collect();
        self.apply(&noise.iter().map(Vec::as_slice).collect::<Vec<_>>())
    }

    fn put_base_back(&mut self) {
        let Doubles { flow, nodes, .. } = &mut self.lanes;
        flow.rewind(&self.moment);
        let fields = flow.state.fields_mut().flatten();
        for (field, base) in fields.zip(self.base.flow.state.fields().flatten()) {
            for (theirs, &node) in nodes.iter().enumerate() {
                field.set_mode(node, 0, base.mode(theirs, 0));
            }
        }
    }

    pub fn apply(&mut self, vectors: &[&[Complex]]) -> Result<Vec<Vec<Complex>>> {
        self.put_base_back();
        let mut factors: Vec<f64> = (1..)
            .zip(vectors)
            .map(|(lane, vector)| self.write(lane, vector))
            .collect();
        for step in 1..=self.steps {
            let Doubles { flow, absorber, .. } = &mut self.lanes;
            flow.step()?;
            absorber.apply(&flow.problem, &mut flow.state);
            for (lane, factor) in (1..)
                .zip(&mut factors)
                .filter(|_| step.is_multiple_of(STEPS_BETWEEN_LOOKS))
            {
                let size = self.size(lane);
                if size == 0.0 || (0.1..10.0).contains(&(size / SIZE)) {
                    continue;
                }
                *factor *= self.write(lane, &self.read(lane, 1.0));
                if !(1.0 / MAX_CHANGE..MAX_CHANGE).contains(factor) {
                    return Err(Error::Input(format!(
                        "at wavenumber {}, a perturbation changes over {MAX_CHANGE:e} times in an iteration; give a shorter --horizon, or leave that wavenumber out",
                        brief(self.wavenumbers()[lane - 1])
                    )));
                }
            }
        }
        Ok(factors
            .iter()
            .enumerate()
            .map(|(index, &factor)| self.read(index + 1, factor))
            .collect())
    }

    fn size(&self, lane: usize) -> f64 {
        let squares = self
            .lanes
            .flow
            .state
            .evolving()
            .flat_map(|(index, [field, _])| {
                let scale = self.scales[index];
                (0..self.nodes).map(move |node| field.mode(node, lane).norm_sqr() / (scale * scale))
            });
        squares.fold(0.0, f64::max).sqrt()
    }
}
