//! The checks on a case that need no mesh and that a single value's type cannot make.

use super::settings::{ConditionKind, FORMAT_VERSION, Geometry, LesModel, MeshTable, Settings};
use super::solver::Pspg;
use super::source::Source;
use crate::error::Result;
use crate::mesh::MAX_POINTS;

const MAX_PLANES: usize = 16_384;
pub const MAX_STEPS: f64 = 1e12;
const MAX_PHASES: usize = 64;
const MAX_STRETCH: f64 = 8.0;
pub const MAX_PROFILE_POINTS: usize = 1_000_000;

pub fn validate(settings: &Settings, source: &Source) -> Result<()> {
    let check = Checker(source);
    check.that(
        settings
            .format_version
            .is_none_or(|version| version <= FORMAT_VERSION),
        &["format_version"],
        "a later release of spanwise wrote this; upgrade",
    )?;
    check.mesh(&settings.mesh)?;
    check.span(settings)?;
    check.that(
        settings.flow.reynolds.is_some() != settings.flow.viscosity.is_some(),
        &["flow"],
        "give either `reynolds` or `viscosity`",
    )?;
    let time = &settings.time;
    for (key, step) in [
        ("step", time.step.0),
        ("max_step", time.max_step.map(f64::from)),
    ] {
        check.that(
            step.is_none_or(|step| time.end.0 / step <= MAX_STEPS),
            &["time", key],
            &format!("this makes more than {MAX_STEPS:e} steps; lengthen it"),
        )?;
    }
    check.that(
        time.cfl.0 <= 2.0,
        &["time", "cfl"],
        "give at most 2; above about 0.5 only strong viscosity keeps a run stable",
    )?;
    check.that(
        time.step
            .0
            .zip(time.max_step)
            .is_none_or(|(step, most)| step <= most.0),
        &["time", "step"],
        "this is longer than max_step; shorten it, or make it \"auto\"",
    )?;
    settings.solver.validate(source)?;
    check.that(
        settings.output.snapshots || settings.output.snapshot_every.is_none(),
        &["output", "snapshot_every"],
        "`snapshots` is false; leave one of the two out",
    )?;
    check.that(
        settings.output.checkpoints || settings.output.checkpoint_every.is_none(),
        &["output", "checkpoint_every"],
        "`checkpoints` is false; leave one of the two out",
    )?;
    check.conditions(settings)?;
    check.geometry(settings)?;
    check.les(settings)?;
    check.scalars(settings)?;
    check.frame(settings)?;
    check.statistics(settings)
}

pub(super) struct Checker<'a>(&'a Source);

impl Checker<'_> {
    pub(super) fn that(&self, holds: bool, key: &[&str], remedy: &str) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.0.error(key, remedy))
        }
    }

    fn mesh(&self, mesh: &MeshTable) -> Result<()> {
        let kinds = [
            mesh.file.is_some(),
            mesh.rectangle.is_some(),
            mesh.domain.is_some(),
        ];
        let one = kinds.into_iter().filter(|&given| given).count() == 1;
        self.that(
            one,
            &["mesh"],
            "give either `file`, `rectangle`, or a `box` with `bodies`",
        )?;
        self.that(
            mesh.region.is_none() || mesh.file.is_some(),
            &["mesh", "region"],
            "only a file has regions; leave this out",
        )?;
        for (name, condition) in &mesh.groups {
            self.that(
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
            self.that(
                low < high,
                &key(name),
                "give the lower end first, then a higher one",
            )?;
        }
        let [columns, rows] = rectangle.cells.0;
        let points = columns
            .saturating_add(1)
            .saturating_mul(rows.saturating_add(1));
        self.that(
            columns.min(rows) > 0 && points <= MAX_POINTS,
            &key("cells"),
            &format!("give at least 1 cell each way, and at most {MAX_POINTS} nodes in all"),
        )?;
        self.that(
            rectangle
                .stretch
                .numbers()
                .iter()
                .all(|&stretch| stretch <= MAX_STRETCH),
            &key("stretch"),
            &format!(
                "give at most {MAX_STRETCH}; 2 already makes the outer cells 14 times thinner"
            ),
        )
    }

    fn span(&self, settings: &Settings) -> Result<()> {
        let Some(span) = &settings.span else {
            return Ok(());
        };
        self.that(
            span.planes == 1 || (span.planes % 2 == 0 && (2..=MAX_PLANES).contains(&span.planes)),
            &["span", "planes"],
            &format!("give an even number up to {MAX_PLANES}, or 1 for a 2D run"),
        )?;
        self.that(
            [1.0, 1.5, 2.0].contains(&span.dealias),
            &["span", "dealias"],
            "give 1, 1.5 or 2",
        )
    }

    fn geometry(&self, settings: &Settings) -> Result<()> {
        let length = settings.span.as_ref().map(|span| span.length);
        if settings.flow.geometry == Geometry::Planar {
            for (group, condition) in &settings.boundary {
                self.that(condition.kind != ConditionKind::Axis, &["boundary", group], "an axis needs flow.geometry = \"cylindrical\"; for a plane of symmetry, use type = \"slip\"")?;
            }
            return self.that(
                !matches!(length, Some(None)),
                &["span"],
                "`length` is missing; add it",
            );
        }
        let sectors = length
            .flatten()
            .map_or(1.0, |angle| std::f64::consts::TAU / angle.0);
        self.that(
            (sectors.round() / sectors - 1.0).abs() < 1e-3,
            &["span", "length"],
            "this is the angle in radians; give 2 pi over a whole number, or leave it out for the whole circle",
        )?;
        self.that(
            settings.solver.pspg == Pspg::Timestep,
            &["solver", "pspg"],
            "the local form is for planar geometry; leave this out",
        )
    }

    fn les(&self, settings: &Settings) -> Result<()> {
        let Some(les) = &settings.les else {
            return Ok(());
        };
        self.that(
            !les.wall_damping || les.model == LesModel::Smagorinsky,
            &["les", "wall_damping"],
            "only `smagorinsky` needs this; leave it out",
        )?;
        if les.model == LesModel::Dynamic {
            self.that(
                les.constant.is_none(),
                &["les", "constant"],
                "the dynamic model finds its own; leave it out",
            )?;
            let planes = settings.span.as_ref().map_or(1, |span| span.planes);
            self.that(
                planes >= 8,
                &["les", "model"],
                "the dynamic model filters along z; give [span] 8 planes or more, or another model",
            )?;
        }
        Ok(())
    }

    fn conditions(&self, settings: &Settings) -> Result<()> {
        for (group, condition) in &settings.boundary {
            for (kinds, name, key, given, example) in [
                (
                    &[ConditionKind::Velocity, ConditionKind::Farfield][..],
                    "\"velocity\" or \"farfield\"",
                    "value",
                    condition.value.is_some(),
                    "[1, 0, 0]",
                ),
                (
                    &[ConditionKind::Periodic],
                    "\"periodic\"",
                    "with",
                    condition.with.is_some(),
                    "\"right\"",
                ),
            ] {
                let remedy = match given {
                    true => {
                        format!("only type = {name} takes this; change the type or leave it out")
                    }
                    false => format!("this is missing; add it, as in {key} = {example}"),
                };
                self.that(
                    given == kinds.contains(&condition.kind),
                    &["boundary", group, key],
                    &remedy,
                )?;
            }
        }
        Ok(())
    }

    fn statistics(&self, settings: &Settings) -> Result<()> {
        let (phases, key) = (
            settings.statistics.as_ref().map_or(0, |table| table.phases),
            ["statistics", "phases"],
        );
        self.that(
            phases != 1 && phases <= MAX_PHASES,
            &key,
            &format!("give 2 to {MAX_PHASES}, or 0 for none"),
        )?;
        self.that(
            phases == 0 || !settings.forces.on.is_empty(),
            &key,
            "these follow the lift of the first body in forces.on; add one",
        )?;
        for (name, profile) in settings.statistics.iter().flat_map(|table| &table.profiles) {
            let plain = |c: char| c.is_alphanumeric() || "_-.=+".contains(c);
            self.that(
                (1..=100).contains(&name.len()) && name.chars().all(plain),
                &["statistics", "profiles", name],
                "this names a file; use up to 100 letters, digits and _ - . = +",
            )?;
            self.that(
                (2..=MAX_PROFILE_POINTS).contains(&profile.points),
                &["statistics", "profiles", name, "points"],
                &format!("give 2 to {MAX_PROFILE_POINTS}"),
            )?;
        }
        Ok(())
    }
}
