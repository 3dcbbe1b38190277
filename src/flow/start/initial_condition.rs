//! The state at time 0, from the case's formulas or from another run, with the Dirichlet values imposed.

use super::{Setup, add_noise};
use crate::case::{Case, Expression};
use crate::error::Result;
use crate::flow::boundary::{BoundaryData, DirichletVelocity};
use crate::flow::setup::{Discretisation, Sampler};
use crate::flow::state::{PRESSURE, ScalarState, State, empty_modes, remove_mean};
use crate::fourier::Field;

impl Setup {
    /// The case's initial velocity and noise, and its scalars.
    pub fn initial_state(&self, case: &Case) -> Result<State> {
        let discretisation = &self.discretisation;
        let initial = &case.settings.initial;
        let mut values = discretisation.new_fields();
        let mut sampler = Sampler::new(&discretisation.span);
        for (field, formula) in values.iter_mut().zip(&initial.velocity.0) {
            sampler
                .fill(discretisation, formula, 0.0, field)
                .map_err(|cause| case.error(&["initial", "velocity"], cause))?;
        }
        add_noise(
            &discretisation.space,
            initial.noise.0,
            initial.seed,
            &mut values,
            |_| true,
        );
        self.complete_state(case, values, Vec::new())
    }

    /// The state from another run's fields. If their mode 1 is empty, so that they would never vary over the
    /// whole span, all empty modes get the case's noise. A scalar that the other run lacks starts as the case
    /// says. Collective.
    pub fn state_from_fields(
        &self,
        case: &Case,
        mut values: [Field; 4],
        scalars: Vec<Option<Field>>,
    ) -> Result<State> {
        let is_empty = empty_modes(&self.discretisation, &values);
        if is_empty.get(1) == Some(&true) {
            let initial = &case.settings.initial;
            add_noise(
                &self.discretisation.space,
                initial.noise.0,
                initial.seed,
                &mut values,
                |mode| is_empty[mode],
            );
        }
        self.impose_pressure(&mut values[PRESSURE]);
        self.discretisation
            .comm
            .propagate_error(self.complete_state(case, values, scalars))
    }

    /// Gives a resumed state the Dirichlet values that a changed case has at `time`. Collective.
    pub fn impose_conditions(&self, case: &Case, state: &mut State, time: f64) -> Result<()> {
        let imposed = self
            .discretisation
            .comm
            .propagate_error(self.impose_velocity(case, time, &mut state.values));
        self.impose_pressure(&mut state.values[PRESSURE]);
        self.discretisation.update_ghosts(&mut state.values);
        imposed
    }

    /// The first time at which a stage evaluates forces, sources and fluxes: the middle of its first half step.
    fn first_forcing_time(&self) -> f64 {
        self.clock.dt() / 4.0
    }

    /// Imposes the velocity's conditions at time 0, adds the scalars, and checks that the body force is finite.
    fn complete_state(
        &self,
        case: &Case,
        mut values: [Field; 4],
        scalars: Vec<Option<Field>>,
    ) -> Result<State> {
        Sampler::check_finite(
            &self.discretisation,
            &self.physics.body_force,
            self.first_forcing_time(),
        )
        .map_err(|cause| case.error(&["flow", "force"], cause))?;
        self.impose_velocity(case, 0.0, &mut values)?;
        let mut given = scalars.into_iter();
        let scalars = (0..self.physics.scalars.len())
            .map(|scalar| self.initial_scalar(case, scalar, given.next().flatten()));
        Ok(State {
            scalars: scalars.collect::<Result<_>>()?,
            values,
            increments: self.discretisation.new_increments(),
        })
    }

    fn impose_velocity(&self, case: &Case, time: f64, values: &mut [Field; 4]) -> Result<()> {
        let data = BoundaryData::new(
            &self.discretisation,
            &self.boundaries.conditions,
            &self.physics,
        );
        self.boundaries.impose_homogeneous(values);
        DirichletVelocity::new(data.discretisation, data.conditions)
            .add_values(data, time, self.clock.dt(), values)
            .map_err(|error| case.error(&["boundary", &error.key, "value"], error.cause))
    }

    /// Zeroes the pressure on an outflow, or without one its mean. Collective.
    fn impose_pressure(&self, pressure: &mut Field) {
        self.boundaries.constraints.project_pressure(pressure);
        if self.boundaries.conditions.pressure_has_null_space() {
            remove_mean(&self.discretisation, pressure);
        }
    }

    /// The scalar with this index from another run's field, or else from its formula `initial`. This also
    /// checks that its source and its boundary formulas are finite.
    fn initial_scalar(
        &self,
        case: &Case,
        scalar: usize,
        given: Option<Field>,
    ) -> Result<ScalarState> {
        let discretisation @ Discretisation { space, span, .. } = &self.discretisation;
        let properties = &self.physics.scalars[scalar];
        let conditions = &self.boundaries.scalars[scalar];
        let error = |key: &[&str], cause| {
            case.error(&[&["scalars", &properties.name], key].concat(), cause)
        };
        let mut sampler = Sampler::new(span);
        let mut value = discretisation.new_field();
        if let Some(source) = &properties.source {
            sampler
                .fill(
                    discretisation,
                    source,
                    self.first_forcing_time(),
                    &mut value,
                )
                .map_err(|cause| error(&["source"], cause))?;
            value.values.fill(0.0);
        }
        let reference = Expression::number(properties.reference);
        let initial = case.settings.scalars[&properties.name]
            .initial
            .as_ref()
            .unwrap_or(&reference);
        sampler
            .fill(discretisation, initial, 0.0, &mut value)
            .map_err(|cause| error(&["initial"], cause))?;
        for (side, index) in conditions.sides(&self.boundaries.sides) {
            let boundary = &conditions.boundaries[index];
            for point in space.mesh.ends(side.edge) {
                sampler
                    .modes(&boundary.formula, span, point, self.first_forcing_time())
                    .map_err(|cause| error(&["boundary", &boundary.group], cause))?;
            }
        }
        let mut value = given.unwrap_or(value);
        self.boundaries.axis.impose_on_scalar(&mut value);
        for node in (0..space.local.owned)
            .filter(|&node| conditions.is_dirichlet(space.local.vertices[node]))
        {
            value.clear_node(node);
            conditions
                .add_value(discretisation, &mut sampler, node, 0.0, &mut value, node)
                .map_err(|failure| error(&["boundary", &failure.key], failure.cause))?;
        }
        Ok(ScalarState {
            value,
            increment: discretisation.new_increment(),
        })
    }
}
