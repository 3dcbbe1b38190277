//! Validation of a case: the checks that involve several keys or a range, and need no mesh.

mod frame;
mod mesh;

use super::settings::{ConditionKind, FORMAT_VERSION, Geometry, LesModel, Settings, TimeTable};
use super::solver::Pspg;
use super::source::Source;
use crate::error::Result;

const MAX_PLANES: usize = 16_384;
pub const MAX_STEPS: f64 = 1e12;
const MAX_PHASES: usize = 64;
pub const MAX_PROFILE_POINTS: usize = 1_000_000;

/// Names of the flow's own columns and datasets, which a scalar's name must not repeat.
const RESERVED_NAMES: [&str; 11] = [
    "x",
    "y",
    "u",
    "v",
    "w",
    "p",
    "Q",
    "velocity",
    "pressure",
    "vorticity",
    "eddy_viscosity",
];

/// Returns the first error in the case, with its line and remedy.
pub fn validate(settings: &Settings, source: &Source) -> Result<()> {
    source.require(
        settings
            .format_version
            .is_none_or(|version| version <= FORMAT_VERSION),
        &["format_version"],
        "a later release of spanwise wrote this; upgrade",
    )?;
    mesh::check_mesh(&settings.mesh, source)?;
    check_span(settings, source)?;
    source.require(
        settings.flow.reynolds.is_some() != settings.flow.viscosity.is_some(),
        &["flow"],
        "give either `reynolds` or `viscosity`",
    )?;
    check_time(&settings.time, source)?;
    settings.solver.validate(source)?;
    source.require(
        settings.output.snapshots || settings.output.snapshot_every.is_none(),
        &["output", "snapshot_every"],
        "`snapshots` is false; leave one of the two out",
    )?;
    source.require(
        settings.output.checkpoints || settings.output.checkpoint_every.is_none(),
        &["output", "checkpoint_every"],
        "`checkpoints` is false; leave one of the two out",
    )?;
    check_boundary_conditions(settings, source)?;
    check_geometry(settings, source)?;
    check_les(settings, source)?;
    check_scalars(settings, source)?;
    frame::check_frame(settings, source)?;
    check_statistics(settings, source)?;
    check_sectional_forces(settings, source)?;
    check_drag_direction(settings, source)?;
    mesh::check_bodies(settings, source)
}

fn check_time(time: &TimeTable, source: &Source) -> Result<()> {
    for (key, step) in [
        ("step", time.step.0),
        ("max_step", time.max_step.map(f64::from)),
    ] {
        source.require(
            step.is_none_or(|step| time.end.0 / step <= MAX_STEPS),
            &["time", key],
            &format!("this makes more than {MAX_STEPS:e} steps; lengthen it"),
        )?;
    }
    source.require(
        time.cfl.0 <= 2.0,
        &["time", "cfl"],
        "give at most 2; above about 0.5 only strong viscosity keeps a run stable",
    )?;
    source.require(
        time.step
            .0
            .zip(time.max_step)
            .is_none_or(|(step, max_step)| step <= max_step.0),
        &["time", "step"],
        "this is longer than max_step; shorten it, or make it \"auto\"",
    )
}

fn check_span(settings: &Settings, source: &Source) -> Result<()> {
    let Some(span) = &settings.span else {
        return Ok(());
    };
    source.require(
        span.planes == 1 || (span.planes % 2 == 0 && (2..=MAX_PLANES).contains(&span.planes)),
        &["span", "planes"],
        &format!("give an even number up to {MAX_PLANES}, or 1 for a 2D run"),
    )?;
    source.require(
        [1.0, 1.5, 2.0].contains(&span.dealias),
        &["span", "dealias"],
        "give 1, 1.5 or 2",
    )
}

fn check_geometry(settings: &Settings, source: &Source) -> Result<()> {
    let length = settings.span.as_ref().and_then(|span| span.length);
    if settings.flow.geometry == Geometry::Planar {
        for (group, condition) in &settings.boundary {
            source.require(
                !condition.kind.is_axis(),
                &["boundary", group],
                "an axis needs flow.geometry = \"cylindrical\"; for a plane of symmetry, use type = \"slip\"",
            )?;
        }
        return source.require(
            settings.span.is_none() || length.is_some(),
            &["span"],
            "`length` is missing; add it",
        );
    }
    let sectors = length.map_or(1.0, |angle| std::f64::consts::TAU / angle.0);
    source.require(
        (sectors.round() / sectors - 1.0).abs() < 1e-3,
        &["span", "length"],
        "this is the angle in radians; give 2 pi over a whole number, or leave it out for the whole circle",
    )?;
    source.require(
        settings.solver.pspg == Pspg::Timestep,
        &["solver", "pspg"],
        "the local form is for planar geometry; leave this out",
    )
}

fn check_drag_direction(settings: &Settings, source: &Source) -> Result<()> {
    let Some([x, y]) = settings
        .forces
        .direction
        .map(|direction| direction.numbers())
    else {
        return Ok(());
    };
    let key = ["forces", "direction"];
    source.require(
        x.hypot(y).is_normal(),
        &key,
        "give a vector along the stream, such as [0, 1]",
    )?;
    source.require(
        settings.flow.geometry != Geometry::Cylindrical || y == 0.0,
        &key,
        "in cylindrical geometry the drag is along the axis; give [1, 0] or [-1, 0]",
    )
}

fn check_les(settings: &Settings, source: &Source) -> Result<()> {
    let Some(les) = &settings.les else {
        return Ok(());
    };
    source.require(
        !les.wall_damping || les.model == LesModel::Smagorinsky,
        &["les", "wall_damping"],
        "only `smagorinsky` needs this; leave it out",
    )?;
    let planes = settings.span.as_ref().map_or(1, |span| span.planes);
    source.require(
        les.model != LesModel::Sigma || planes > 2 || settings.flow.geometry == Geometry::Cylindrical,
        &["les", "model"],
        "the sigma model vanishes in a two-dimensional flow; give [span] 4 planes or more, or leave [les] out",
    )?;
    if les.model == LesModel::Dynamic {
        source.require(
            les.constant.is_none(),
            &["les", "constant"],
            "the dynamic model computes its own constant; leave it out",
        )?;
        source.require(
            planes >= 8,
            &["les", "model"],
            "the dynamic model filters along z; give [span] 8 planes or more, or another model",
        )?;
    }
    Ok(())
}

fn check_boundary_conditions(settings: &Settings, source: &Source) -> Result<()> {
    for (group, condition) in &settings.boundary {
        // `types` names the kinds that need the key.
        let check_key = |key: &str, is_given: bool, is_needed: bool, types: &str, example: &str| {
            let remedy = if is_given {
                format!("only type = {types} takes this; change the type or leave it out")
            } else {
                format!("this is missing; add it, as in {key} = {example}")
            };
            source.require(is_given == is_needed, &["boundary", group, key], &remedy)
        };
        check_key(
            "value",
            condition.value.is_some(),
            condition.kind.needs_value(),
            ConditionKind::NAMES_WITH_VALUE,
            "[1, 0, 0]",
        )?;
        check_key(
            "with",
            condition.with.is_some(),
            condition.kind.is_periodic(),
            ConditionKind::NAMES_OF_PERIODIC,
            "\"right\"",
        )?;
    }
    Ok(())
}

fn check_scalars(settings: &Settings, source: &Source) -> Result<()> {
    for (name, table) in &settings.scalars {
        source.require(
            name.len() <= 40
                && name.starts_with(char::is_alphabetic)
                && name.chars().all(|c| c.is_alphanumeric() || c == '_')
                && !RESERVED_NAMES.contains(&name.as_str()),
            &["scalars", name],
            &format!("this names columns and a file; use up to 40 letters, digits and _, with a letter first, and none of {}", RESERVED_NAMES.join(", ")),
        )?;
        source.require(
            table.diffusivity.is_some() != table.prandtl.is_some(),
            &["scalars", name],
            "give either `diffusivity` or `prandtl`",
        )?;
        for (group, condition) in &table.boundary {
            source.require(
                condition.value.is_some() != condition.flux.is_some(),
                &["scalars", name, "boundary", group],
                "give either `value` or `flux`",
            )?;
        }
    }
    Ok(())
}

fn check_sectional_forces(settings: &Settings, source: &Source) -> Result<()> {
    if !settings.forces.sectional {
        return Ok(());
    }
    let key = ["forces", "sectional"];
    source.require(
        !settings.forces.on.is_empty(),
        &key,
        "sectional forces are those on the bodies in forces.on; add a body there",
    )?;
    source.require(
        settings.flow.geometry == Geometry::Planar,
        &key,
        "sectional forces are for planar geometry; leave this out",
    )
}

fn check_statistics(settings: &Settings, source: &Source) -> Result<()> {
    source.require(
        settings
            .statistics_tolerance()
            .is_none_or(|tolerance| tolerance < 1.0),
        &["statistics", "tolerance"],
        "this is a fraction of the mean; give a number below 1, such as 0.01 for 1 %",
    )?;
    let phases = settings.statistics.as_ref().map_or(0, |table| table.phases);
    let key = ["statistics", "phases"];
    source.require(
        phases != 1 && phases <= MAX_PHASES,
        &key,
        &format!("give 2 to {MAX_PHASES}, or 0 for none"),
    )?;
    source.require(
        phases == 0 || !settings.forces.on.is_empty(),
        &key,
        "phase averages follow the lift of the first body in forces.on; add a body there",
    )?;
    for (name, profile) in settings.statistics.iter().flat_map(|table| &table.profiles) {
        let is_allowed = |c: char| c.is_alphanumeric() || "_-.=+".contains(c);
        source.require(
            (1..=100).contains(&name.len()) && name.chars().all(is_allowed),
            &["statistics", "profiles", name],
            "this names a file; use up to 100 letters, digits and _ - . = +",
        )?;
        source.require(
            (2..=MAX_PROFILE_POINTS).contains(&profile.points),
            &["statistics", "profiles", name, "points"],
            &format!("give 2 to {MAX_PROFILE_POINTS}"),
        )?;
    }
    Ok(())
}
