//! Validation of the `[frame]` table.

use crate::case::frame::quasi_random_times;
use crate::case::settings::{Geometry, Settings};
use crate::case::source::Source;
use crate::error::{Result, format_number};

pub(super) fn check_frame(settings: &Settings, source: &Source) -> Result<()> {
    let Some(frame) = &settings.frame else {
        return Ok(());
    };
    let displacement = frame
        .displacement
        .0
        .iter()
        .map(|formula| ("displacement", formula));
    for (key, formula) in displacement.chain(frame.angle.iter().map(|formula| ("angle", formula))) {
        source.require(
            !formula.varies_in_plane() && !formula.varies_along_z(),
            &["frame", key],
            "the frame moves as a whole; give formulas of t alone",
        )?;
        let mut times = quasi_random_times(settings.time.end.0, 1000);
        if let Some(time) = times.find(|&time| !formula.evaluate([0.0, 0.0, 0.0, time]).is_finite())
        {
            let problem = format!(
                "the formula is not finite at time {}; make it so",
                format_number(time)
            );
            return Err(source.error(&["frame", key], problem));
        }
    }
    source.require(
        frame.angle.is_none() || frame.rotation.is_none(),
        &["frame", "rotation"],
        "give either this or `angle`",
    )?;
    let [about_x, about_y, about_z] = frame.rotation.map_or([0.0; 3], |rotation| rotation.0);
    if settings.flow.geometry == Geometry::Planar {
        let has_farfield = settings
            .boundary
            .values()
            .any(|condition| condition.kind.is_farfield());
        return source.require(
            [about_x, about_y] == [0.0; 2] || !has_farfield,
            &["frame", "rotation"],
            "about x or y, the far field would vary along z; rotate about z, or use no `farfield`",
        );
    }
    source.require(
        [about_y, about_z] == [0.0; 2],
        &["frame", "rotation"],
        "a cylindrical case rotates about its axis; give [RATE, 0, 0]",
    )?;
    source.require(
        frame.centre.numbers()[1] == 0.0,
        &["frame", "centre"],
        "a cylindrical case rotates about its axis; leave this out",
    )?;
    // Motion across the axis forces azimuthal mode 1, which only the whole circle has.
    let has_first_mode = settings
        .span
        .as_ref()
        .is_some_and(|span| span.planes >= 4 && span.length.is_none_or(|angle| angle.0 > 6.0));
    source.require(
        !frame.moves_off_axis() || has_first_mode,
        &["frame", "displacement"],
        "a motion across the axis needs the whole circle; give [span] 4 planes or more, and no `length`",
    )
}
