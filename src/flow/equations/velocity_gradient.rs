//! The velocity gradient at a node, for output and for the dynamic subgrid model.

use crate::fem::Space;
use crate::fem::model_operator::Tensor;
use crate::fourier::Complex;
use std::ops::Sub;

/// The gradient of the velocity's mode of wavenumber `k` at an owned node, by lumped L2 projection, which
/// is finite on the axis too. `velocity(c, node)` gives component c of that mode.
#[inline]
pub fn velocity_gradient(
    space: &Space,
    node: usize,
    k: f64,
    velocity: impl Fn(usize, usize) -> Complex,
) -> Tensor<Complex> {
    let operators = &space.operators;
    let inverse_mass = 1.0 / operators.lumped_mass[node];
    let mut gradient = Tensor::<Complex>::default();
    for (position, other) in operators.pattern.entries(node) {
        let [x, y] = operators.entries[position].gradient;
        let over_radius = operators
            .cylindrical_mass
            .get(position)
            .map_or(0.0, |mass| mass.first_derivative);
        for (c, row) in gradient.iter_mut().enumerate() {
            let value = velocity(c, other) * inverse_mass;
            *row = [
                row[0] + x * value,
                row[1] + y * value,
                row[2] + over_radius * value,
            ];
        }
    }
    let ik = Complex::new(0.0, k);
    let z_derivatives = if space.mesh.is_cylindrical {
        // The last column holds the velocity over the radius so far.
        let [u, v, w] = gradient.map(|row| row[2]);
        [ik * u, ik * v - w, ik * w + v]
    } else {
        [0, 1, 2].map(|c| ik * velocity(c, node))
    };
    for (row, derivative) in gradient.iter_mut().zip(z_derivatives) {
        row[2] = derivative;
    }
    gradient
}

/// The vorticity of a velocity gradient.
pub fn curl<T: Copy + Sub<Output = T>>(d: Tensor<T>) -> [T; 3] {
    [d[2][1] - d[1][2], d[0][2] - d[2][0], d[1][0] - d[0][1]]
}
