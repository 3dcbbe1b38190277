//! The gradient of a velocity at a node, for output and for models.

use super::Problem;
use crate::fem::eddy::Tensor;
use crate::fourier::Complex;
use std::ops::Sub;

/// In the mode of wavenumber `k`, at an owned node. It is the mean over the node's triangles, which is finite on an
/// axis too. `velocity` gives a component at a node.
#[inline]
pub fn gradient_at(
    problem: &Problem,
    node: usize,
    k: f64,
    velocity: impl Fn(usize, usize) -> Complex,
) -> Tensor<Complex> {
    let (operators, ik) = (&problem.space.operators, Complex::new(0.0, k));
    let (mut gradient, inverse) = (
        Tensor::<Complex>::default(),
        1.0 / operators.lumped_mass[node],
    );
    for (position, other) in operators.pattern.entries(node) {
        let ([x, y], plain) = (
            operators.entries[position].gradient,
            problem.round.get(position).map_or(0.0, |along| along.plain),
        );
        for (c, row) in gradient.iter_mut().enumerate() {
            let value = velocity(c, other) * inverse;
            *row = [
                row[0] + x * value,
                row[1] + y * value,
                row[2] + plain * value,
            ];
        }
    }
    // Around an axis, the last column now holds the velocity over the radius.
    let along_z = match gradient.map(|row| row[2]) {
        [u, v, w] if problem.span.is_cylindrical => [ik * u, ik * v - w, ik * w + v],
        _ => [0, 1, 2].map(|c| ik * velocity(c, node)),
    };
    gradient
        .iter_mut()
        .zip(along_z)
        .for_each(|(row, slope)| row[2] = slope);
    gradient
}

pub fn curl<T: Copy + Sub<Output = T>>(d: Tensor<T>) -> [T; 3] {
    [d[2][1] - d[1][2], d[0][2] - d[2][0], d[1][0] - d[0][1]]
}
