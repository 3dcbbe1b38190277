//! White noise in the initial velocity, which seeds the three-dimensional modes.

use crate::fem::Space;
use crate::flow::state::PRESSURE;
use crate::fourier::{Complex, Field};
use crate::mesh::Point;

/// Adds noise to the `wanted` modes of u, v and w. With all modes, each component's rms is `amplitude`. The
/// mean of w gets none: it would never decay in a periodic box, and would make a 2D run flow along z.
pub fn add_noise(
    space: &Space,
    amplitude: f64,
    seed: u64,
    values: &mut [Field; 4],
    wanted: impl Fn(usize) -> bool,
) {
    if amplitude == 0.0 {
        return;
    }
    for (component, field) in values[..PRESSURE].iter_mut().enumerate() {
        let modes = field.layout.modes;
        let first = usize::from(component == 2);
        let mean_square = (4 * (modes - 1) + 1 - first) as f64 / 3.0;
        for node in 0..space.local.owned {
            for mode in (first..modes).filter(|&mode| wanted(mode)) {
                let stream = 2 * (3 * mode + component) as u64;
                let [re, im] = [0, 1].map(|part| uniform(seed, space.point(node), stream + part));
                field.add_to_mode(
                    node,
                    mode,
                    Complex::new(re, im) * (amplitude / mean_square.sqrt()),
                );
            }
        }
    }
}

/// A pseudo-random number in [-1, 1) that is a hash of the position, so that the node numbering and the
/// partitioning change nothing. The mixing constants are those of SplitMix64 (Steele, Lea and Flood 2014).
fn uniform(seed: u64, point: Point, stream: u64) -> f64 {
    let mix = |state: u64, word: u64| {
        let state = (state ^ word).wrapping_add(0x9E37_79B9_7F4A_7C15);
        let state = (state ^ (state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let state = (state ^ (state >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        state ^ (state >> 31)
    };
    // Single precision ignores the last digits, which differ between a text and a binary mesh.
    let [x, y] = point.map(|coordinate| u64::from((coordinate as f32 + 0.0).to_bits()));
    let bits = [seed, x, y, stream].into_iter().fold(0, mix);
    (bits >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}
