//! Evaluates the case's formulas on the planes, and transforms them to Fourier modes.

use super::Discretisation;
use crate::case::{Expression, Vector};
use crate::error::format_point;
use crate::fourier::{Complex, Fft, Field, Span};
use crate::mesh::Point;

/// Evaluates a formula on the product planes, once only if it does not depend on z.
#[inline]
pub fn evaluate_on_planes(
    formula: &Expression,
    span: &Span,
    [x, y]: Point,
    time: f64,
    planes: &mut [f64],
) {
    if formula.varies_along_z() {
        for (plane, value) in planes.iter_mut().enumerate() {
            *value = formula.evaluate([x, y, span.product_plane_z(plane), time]);
        }
    } else {
        planes.fill(formula.evaluate([x, y, 0.0, time]));
    }
}

/// The transform and the work space that turn formulas into modes without allocating.
pub struct Sampler {
    fft: Fft,
    planes: Vec<f64>,
    mean: [Complex; 1],
}

impl Sampler {
    pub fn new(span: &Span) -> Self {
        Self {
            fft: Fft::new(span.layout.modes, span.product_planes),
            planes: vec![0.0; span.product_planes],
            mean: [Complex::ZERO],
        }
    }

    /// A formula's modes at a point, or mode 0 alone if it does not depend on z. The error says
    /// where the formula is not finite.
    pub fn modes(
        &mut self,
        formula: &Expression,
        span: &Span,
        point: Point,
        time: f64,
    ) -> Result<&[Complex], String> {
        evaluate_on_planes(formula, span, point, time, &mut self.planes);
        if let Some(plane) = self.planes.iter().position(|value| !value.is_finite()) {
            let at = format_point(&[point[0], point[1], span.product_plane_z(plane)]);
            return Err(format!(
                "the formula gives {} at {at}; make it finite there",
                self.planes[plane]
            ));
        }
        if formula.varies_along_z() {
            return Ok(self.fft.planes_to_modes(&mut self.planes));
        }
        self.mean = [self.planes[0].into()];
        Ok(&self.mean)
    }

    /// Sets a field to a formula's [modes](Self::modes) at the owned and the ghost nodes.
    pub fn fill(
        &mut self,
        discretisation: &Discretisation,
        formula: &Expression,
        time: f64,
        field: &mut Field,
    ) -> Result<(), String> {
        let Discretisation { space, span, .. } = discretisation;
        for node in 0..space.local.nodes() {
            let modes = self.modes(formula, span, space.point(node), time)?;
            for (mode, &value) in modes.iter().enumerate() {
                field.set_mode(node, mode, value);
            }
        }
        Ok(())
    }

    /// The error says where a component of `vector` is not finite at an owned node.
    pub fn check_finite(
        discretisation: &Discretisation,
        vector: &Vector,
        time: f64,
    ) -> Result<(), String> {
        let Discretisation { space, span, .. } = discretisation;
        let mut sampler = Self::new(span);
        for formula in &vector.0 {
            for node in 0..space.local.owned {
                sampler.modes(formula, span, space.point(node), time)?;
            }
        }
        Ok(())
    }
}
