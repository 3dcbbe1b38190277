//! The `[frame]` table: how the mesh moves in the laboratory.

use super::Expression;
use super::settings::{ConditionKind, Geometry, Settings};
use super::validate::Checker;
use super::values::{Pair, Point3, Real, Vector};
use crate::error::{Result, brief};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct FrameTable {
    /// Cartesian, along the laboratory's axes.
    pub displacement: Vector,
    /// About z, or in cylindrical geometry about x.
    pub angle: Option<Expression>,
    /// A steady angular velocity.
    pub rotation: Option<Point3>,
    pub centre: Pair<Real>,
}

impl FrameTable {
    /// Whether it leaves the axis of a cylindrical case.
    pub fn moves_sideways(&self) -> bool {
        self.displacement.0[1..]
            .iter()
            .any(Expression::varies_in_time)
    }
}

/// Times from 0 to `end`. The golden ratio keeps them out of step with any period.
pub fn scattered_times(end: f64, count: u32) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(move |sample| end * (f64::from(sample) * 0.618_033_988_75).fract())
}

impl Checker<'_> {
    pub(super) fn frame(&self, settings: &Settings) -> Result<()> {
        let Some(frame) = &settings.frame else {
            return Ok(());
        };
        let displacement = frame
            .displacement
            .0
            .iter()
            .map(|formula| ("displacement", formula));
        for (key, formula) in
            displacement.chain(frame.angle.iter().map(|formula| ("angle", formula)))
        {
            self.that(
                !formula.varies_in_plane() && !formula.varies_along_z(),
                &["frame", key],
                "the frame moves as a whole; give formulas of t alone",
            )?;
            let mut times = scattered_times(settings.time.end.0, 1000);
            if let Some(time) =
                times.find(|&time| !formula.evaluate([0.0, 0.0, 0.0, time]).is_finite())
            {
                self.that(
                    false,
                    &["frame", key],
                    &format!(
                        "the formula is not finite at time {}; make it so",
                        brief(time)
                    ),
                )?;
            }
        }
        self.that(
            frame.angle.is_none() || frame.rotation.is_none(),
            &["frame", "rotation"],
            "give either this or `angle`",
        )?;
        let [about_x, about_y, about_z] = frame.rotation.map_or([0.0; 3], |rotation| rotation.0);
        if settings.flow.geometry == Geometry::Planar {
            return self.that(
                [about_x, about_y] == [0.0; 2] || settings.boundary.values().all(|condition| condition.kind != ConditionKind::Farfield),
                &["frame", "rotation"],
                "about x or y, the far field would vary along z; rotate about z, or use no `farfield`",
            );
        }
        self.that(
            [about_y, about_z] == [0.0; 2],
            &["frame", "rotation"],
            "a cylindrical case rotates about its axis; give [RATE, 0, 0]",
        )?;
        self.that(
            frame.centre.numbers()[1] == 0.0,
            &["frame", "centre"],
            "a cylindrical case rotates about its axis; leave this out",
        )?;
        let has_first_mode = settings
            .span
            .as_ref()
            .is_some_and(|span| span.planes >= 4 && span.length.is_none_or(|angle| angle.0 > 6.0));
        self.that(
            !frame.moves_sideways() || has_first_mode,
            &["frame", "displacement"],
            "a motion across the axis needs the whole circle; give [span] 4 planes or more, and no `length`",
        )
    }
}
