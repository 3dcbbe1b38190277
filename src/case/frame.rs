//! The `[frame]` table: the rigid motion of the mesh's reference frame in the laboratory frame.

use super::Expression;
use super::values::{Pair, Point3, Real, Vector};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct FrameTable {
    /// Translation of the frame, in Cartesian components along the laboratory's axes.
    pub displacement: Vector,
    /// Angle of rotation in radians, as a formula of t: anticlockwise about z, or about x in
    /// cylindrical geometry.
    pub angle: Option<Expression>,
    /// Constant angular velocity, as an alternative to `angle`.
    pub rotation: Option<Point3>,
    /// Centre of rotation in the x-y plane.
    pub centre: Pair<Real>,
}

impl FrameTable {
    /// Whether the displacement varies in y or z, and so leaves the axis of a cylindrical case.
    pub fn moves_off_axis(&self) -> bool {
        self.displacement.0[1..]
            .iter()
            .any(Expression::varies_in_time)
    }
}

/// `count` sample times in `[0, end)` from the golden-ratio low-discrepancy sequence, which does
/// not alias with a periodic signal as even samples can.
pub fn quasi_random_times(end: f64, count: u32) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |sample| end * (f64::from(sample) * 0.618_033_988_75).fract())
}
