//! Validation of the `[mesh]` table.

use crate::case::settings::{Geometry, MeshTable, Settings};
use crate::case::source::Source;
use crate::case::values::{Pair, Real};
use crate::error::Result;
use crate::mesh::MAX_POINTS;
use crate::mesh::generate::SIDE_NAMES;
use std::ops::RangeInclusive;

const MAX_STRETCH: f64 = 8.0;
const RESOLUTIONS: RangeInclusive<f64> = 0.2..=100.0;
const MAX_PIECES: usize = 2000;
const MAX_BODIES: usize = 10_000;

/// Checks which source of the mesh is given, `mesh.groups` and `mesh.rectangle`.
pub(super) fn check_mesh(mesh: &MeshTable, source: &Source) -> Result<()> {
    let kinds = [
        mesh.file.is_some(),
        mesh.rectangle.is_some(),
        mesh.domain.is_some(),
        mesh.outline.is_some(),
    ];
    let has_one_kind = kinds.into_iter().filter(|&given| given).count() == 1;
    source.require(
        has_one_kind,
        &["mesh"],
        "give either `file`, `rectangle`, a `box` with `bodies`, or an `outline`",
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

/// Checks the input of the mesh generator: the outer boundary, the cell sizes and the bodies.
pub(super) fn check_bodies(settings: &Settings, source: &Source) -> Result<()> {
    let MeshTable {
        domain,
        bodies,
        resolution,
        ..
    } = &settings.mesh;
    if !settings.mesh.is_generated() {
        let given = toml::Table::try_from(&settings.mesh).unwrap_or_default();
        let mut keys = [
            "bodies",
            "resolution",
            "size",
            "first_layer",
            "wake",
            "refine",
            "symmetric",
        ]
        .into_iter();
        return keys.try_for_each(|key| source.require(!given.contains_key(key), &["mesh", key], "this goes with `box` or `outline`, in place of `file` or `rectangle`; leave it out"));
    }
    if let Some(domain) = domain {
        check_ranges([domain.x, domain.y], &["mesh", "box"], source)?;
        source.require(
            settings.flow.geometry != Geometry::Cylindrical || domain.y.numbers()[0] >= 0.0,
            &["mesh", "box", "y"],
            "y is the radius; start it at 0, and the axis cuts the bodies in half",
        )?;
    }
    check_outline_and_refinement(&settings.mesh, source)?;
    source.require(
        resolution.is_none_or(|resolution| RESOLUTIONS.contains(&resolution.0)),
        &["mesh", "resolution"],
        "give 0.2 to 100; 2 halves every cell's size",
    )?;
    let count = bodies.as_ref().map_or(0, |bodies| bodies.len());
    source.require(
        count <= MAX_BODIES,
        &["mesh", "bodies"],
        &format!("give at most {MAX_BODIES}"),
    )?;
    for (name, body) in bodies.iter().flatten() {
        source.require(
            is_group_name(name) && !(domain.is_some() && SIDE_NAMES.contains(&name.as_str())),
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

fn is_group_name(name: &str) -> bool {
    !name.trim().is_empty() && !name.contains(|c: char| c.is_control() || c == '"')
}

/// Checks the keys `x` and `y` of the rectangle at `key`.
fn check_ranges(ranges: [Pair<Real>; 2], key: &[&str], source: &Source) -> Result<()> {
    ["x", "y"]
        .into_iter()
        .zip(ranges.map(Pair::numbers))
        .try_for_each(|(name, [low, high])| {
            source.require(
                (1e-20..1e20).contains(&(high - low)),
                &[key, &[name]].concat(),
                "give the lower end first, then one that is 1e-20 to 1e20 higher",
            )
        })
}

fn check_outline_and_refinement(mesh: &MeshTable, source: &Source) -> Result<()> {
    let is_in_range = mesh
        .outline
        .as_ref()
        .is_none_or(|pieces| (1..=MAX_PIECES).contains(&pieces.len()));
    source.require(
        is_in_range,
        &["mesh", "outline"],
        &format!("give 1 to {MAX_PIECES} pieces; a `file` can hold many points"),
    )?;
    for (index, piece) in mesh.outline.iter().flatten().enumerate() {
        source.require(
            is_group_name(&piece.group),
            &["mesh", "outline", &index.to_string(), "group"],
            "give a name without quotes in it",
        )?;
    }
    for (index, region) in mesh.refine.iter().flatten().enumerate() {
        check_ranges(
            [region.x, region.y],
            &["mesh", "refine", &index.to_string()],
            source,
        )?;
    }
    let direction = mesh
        .wake
        .as_ref()
        .and_then(|wake| wake.direction)
        .map(Pair::numbers);
    source.require(
        direction.is_none_or(|[x, y]| x.hypot(y).is_normal()),
        &["mesh", "wake", "direction"],
        "give a vector along the wake, such as [0, 1]",
    )
}
