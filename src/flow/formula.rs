//! Turns a formula into the modes at a node.

use super::Problem;
use crate::case::Expression;
use crate::error::place;
use crate::fourier::{Complex, Field, Span, Transform};
use crate::mesh::Point;

/// Evaluates a formula on the product planes, once only if it does not depend on z.
#[inline]
pub fn on_planes(formula: &Expression, span: &Span, [x, y]: Point, time: f64, planes: &mut [f64]) {
    if formula.varies_along_z() {
        for (plane, value) in planes.iter_mut().enumerate() {
            *value = formula.evaluate([x, y, span.product_plane_z(plane), time]);
        }
    } else {
        planes.fill(formula.evaluate([x, y, 0.0, time]));
    }
}

pub struct Sampler {
    transform: Transform,
    planes: Vec<f64>,
    mean: [Complex; 1],
}

impl Sampler {
    pub fn new(span: &Span) -> Self {
        Self {
            transform: Transform::new(span.layout.modes, span.product_planes),
            planes: vec![0.0; span.product_planes],
            mean: [Complex::ZERO],
        }
    }

    /// The modes up to the last that can be other than zero, or where the formula is not finite.
    pub fn modes(
        &mut self,
        formula: &Expression,
        span: &Span,
        point: Point,
        time: f64,
    ) -> Result<&[Complex], String> {
        on_planes(formula, span, point, time, &mut self.planes);
        if let Some(plane) = self.planes.iter().position(|value| !value.is_finite()) {
            let at = place(&[point[0], point[1], span.product_plane_z(plane)]);
            return Err(format!(
                "the formula gives {} at {at}; make it finite there",
                self.planes[plane]
            ));
        }
        if formula.varies_along_z() {
            return Ok(self.transform.planes_to_modes(&mut self.planes));
        }
        self.mean = [self.planes[0].into()];
        Ok(&self.mean)
    }

    /// Sets those modes at all nodes and ghosts.
    pub fn fill(
        &mut self,
        problem: &Problem,
        formula: &Expression,
        time: f64,
        field: &mut Field,
    ) -> Result<(), String> {
        for node in 0..problem.space.local.nodes() {
            let modes = self.modes(formula, &problem.span, problem.space.point(node), time)?;
            modes
                .iter()
                .enumerate()
                .for_each(|(mode, &value)| field.set_mode(node, mode, value));
        }
        Ok(())
    }
}

/// Says where the body force is not finite at an owned node.
pub fn check_force(problem: &Problem, time: f64) -> Result<(), String> {
    let (Problem { space, span, .. }, mut sampler) = (problem, Sampler::new(&problem.span));
    for formula in problem.force.iter().flat_map(|force| &force.0) {
        (0..space.local.owned).try_for_each(|node| {
            sampler
                .modes(formula, span, space.point(node), time)
                .map(drop)
        })?;
    }
    Ok(())
}
