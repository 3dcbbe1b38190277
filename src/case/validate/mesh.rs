//! Validation of the `[mesh]` table.

use crate::case::settings::{Geometry, MeshTable, Settings};
use crate::case::source::Source;
use crate::error::Result;
use crate::mesh::MAX_POINTS;
use crate::mesh::generate::SIDE_NAMES;
use std::ops::RangeInclusive;

const MAX_STRETCH: f64 = 8.0;
const RESOLUTIONS: RangeInclusive<f64> = 0.2..=100.0;
const MAX_BODIES: usize = 1000;

/// Checks which source of the mesh is given, `mesh.groups` and `mesh.rectangle`.
pub(super) fn check_mesh(mesh: &MeshTable, source: &Source) -> Result<()> {
    let kinds = [
        mesh.file.is_some(),
        mesh.rectangle.is_some(),
        mesh.domain.is_some(),
    ];
    let has_one_kind = kinds.into_iter().filter(|&given| given).count() == 1;
    source.require(
        has_one_kind,
        &["mesh"],
        "give either `file`, `rectangle`, or a `box` with `bodies`",
    )?;
    source.require(
        mesh.region.is_none() || mesh.file.is_some(),
        &["mesh", "region"],
        "only a file has regions; leave this out",
    )?;
    source.require(
        mesh.scale.is_none() || mesh.file.is_some(),
        &["mesh", "scale"],
        "only a mesh file is scaled; leave this out. An outline file has a `scale` of its own",
    )?;
    for (name, condition) in &mesh.groups {
        source.require(
            !condition.varies_along_z() && !condition.varies_in_time() && condition.is_condition(),
            &["mesh", "groups", name],
            "give a condition on x and y, such as \"x < -4.99\" or \"hypot(x, y) < 1 and y > 0\"",
        )?;
    }
    let Some(rectangle) = &mesh.rectangle else {
        return Ok(());
    };
    let key = |name| ["mesh", "rectangle", name];
    for (name, [low, high]) in [("x", rectangle.x.numbers()), ("y", rectangle.y.numbers())] {
        source.require(
            low < high,
            &key(name),
            "give the lower end first, then a higher one",
        )?;
    }
    let [columns, rows] = rectangle.cells.0;
    let points = columns
        .saturating_add(1)
        .saturating_mul(rows.saturating_add(1));
    source.require(
        columns.min(rows) > 0 && points <= MAX_POINTS,
        &key("cells"),
        &format!("give at least 1 cell each way, and at most {MAX_POINTS} nodes in all"),
    )?;
    source.require(
        rectangle
            .stretch
            .numbers()
            .iter()
            .all(|&stretch| stretch <= MAX_STRETCH),
        &key("stretch"),
        &format!("give at most {MAX_STRETCH}; 2 already makes the outer cells 14 times thinner"),
    )
}

/// Checks the input of the mesh generator: `mesh.box`, `mesh.resolution` and `mesh.bodies`.
pub(super) fn check_bodies(settings: &Settings, source: &Source) -> Result<()> {
    let MeshTable {
        domain,
        bodies,
        resolution,
        ..
    } = &settings.mesh;
    let Some(domain) = domain else {
        let remedy = "this goes with `box`, in place of `file` or `rectangle`; leave it out";
        source.require(bodies.is_none(), &["mesh", "bodies"], remedy)?;
        return source.require(resolution.is_none(), &["mesh", "resolution"], remedy);
    };
    for (key, [low, high]) in [("x", domain.x.numbers()), ("y", domain.y.numbers())] {
        source.require(
            (1e-20..1e20).contains(&(high - low)),
            &["mesh", "box", key],
            "give the lower end first, then one that is 1e-20 to 1e20 higher",
        )?;
    }
    source.require(
        settings.flow.geometry != Geometry::Cylindrical || domain.y.numbers()[0] >= 0.0,
        &["mesh", "box", "y"],
        "y is the radius; start it at 0, and the axis cuts the bodies in half",
    )?;
    source.require(
        resolution.is_none_or(|resolution| RESOLUTIONS.contains(&resolution.0)),
        &["mesh", "resolution"],
        "give 0.2 to 100; 2 halves every cell's size",
    )?;
    let count = bodies.as_ref().map_or(0, |bodies| bodies.len());
    source.require(
        (1..=MAX_BODIES).contains(&count),
        &["mesh", "bodies"],
        &format!(
            "give 1 to {MAX_BODIES}, as in bodies.cylinder = {{ shape = \"circle\" }}; `rectangle` meshes an empty box"
        ),
    )?;
    for (name, body) in bodies.iter().flatten() {
        source.require(
            !SIDE_NAMES.contains(&name.as_str())
                && !name.trim().is_empty()
                && !name.contains(|c: char| c.is_control() || c == '"'),
            &["mesh", "bodies", name],
            "give a name without quotes, and none of the box's: left, right, bottom, top",
        )?;
        let allowed = [body.shape.keys(), &["at", "angle"]].concat();
        let given = toml::Table::try_from(body).unwrap_or_default();
        for key in given.keys() {
            source.require(
                key == "shape" || allowed.contains(&key.as_str()),
                &["mesh", "bodies", name, key],
                &format!("this shape takes only: {}", allowed.join(", ")),
            )?;
        }
    }
    Ok(())
}
