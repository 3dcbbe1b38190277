//! Resuming a run from its own checkpoint, and checking which keys of its case may have changed.

use super::checkpoint::{CONDITIONS, Checkpoint};
use crate::case::Case;
use crate::error::{Result, format_number};
use crate::flow::{Setup, State};
use crate::mesh::Mesh;

/// `[table, key]` pairs that may not change, because the tables' columns and the fields' meaning
/// depend on them. An empty key stands for the whole table.
const IMMUTABLE_KEYS: [[&str; 2]; 10] = [
    ["scalars", ""],
    ["les", "model"],
    ["flow", "geometry"],
    ["flow", "bulk_velocity"],
    ["span", "length"],
    ["span", "planes"],
    ["flow", "reynolds"],
    ["flow", "viscosity"],
    ["forces", ""],
    ["probes", ""],
];
/// Keys that decide what is averaged, and so may not change once averaging has begun.
const AVERAGING_KEYS: [[&str; 2]; 2] = [["statistics", "budget"], ["statistics", "phases"]];
/// Keys left out of the list of changes: they do not affect the rest of the run, or are checked
/// separately.
const UNREPORTED_KEYS: [[&str; 2]; 3] = [["mesh", ""], ["initial", ""], ["time", "end"]];

const REMEDY: &str = "give the case and the --set of the first run, or its resolved.toml. To change it, start a new run with --from";

fn is_among(list: &[[&str; 2]], [table, key]: &[String; 2]) -> bool {
    list.iter().any(|[listed_table, listed_key]| {
        listed_table == table && (listed_key.is_empty() || listed_key == key)
    })
}

/// Whether the case's averaging window includes time steps taken before the checkpoint.
pub fn continues_averaging(case: &Case, checkpoint: &Checkpoint) -> bool {
    case.settings
        .statistics_window()
        .is_some_and(|window| window.contains(checkpoint.header.time_state.time))
}

/// Checks the case against the checkpoint's, sets the clock, and returns the stored fields.
/// Collective.
pub fn resume(
    case: &Case,
    checkpoint: &Checkpoint,
    setup: &mut Setup,
    notices: &mut Vec<String>,
) -> Result<State> {
    let time = checkpoint.header.time_state.time;
    let path = checkpoint.reader.path();
    let mut changed = check_changes(case, checkpoint, &setup.discretisation.space.mesh)?;
    let reader = &checkpoint.reader;
    // The edges' conditions can change while the keys do not: the mesh's groups may differ, or a
    // far field's mean velocity over a longer run.
    if reader.contains(CONDITIONS)
        && reader.array(CONDITIONS)? != setup.boundaries.conditions.fingerprint()
    {
        changed.push("boundary: which edges have which condition".into());
    }
    let mut state = checkpoint.state(&setup.discretisation)?;
    if changed
        .iter()
        .any(|key| key.starts_with("boundary") || key.starts_with("frame"))
    {
        setup.impose_conditions(case, &mut state, time)?;
    }
    let clock = &mut setup.clock;
    clock.resume(&checkpoint.header.time_state);
    notices.push(if !clock.is_finished() {
        format!(
            "resuming from time {} (step {}) in {}",
            format_number(time),
            clock.steps(),
            path.display()
        )
    } else {
        format!(
            "the run is at its end, time {}; --set time.end takes it further",
            format_number(time)
        )
    });
    if case
        .differing_keys(&checkpoint.case)
        .iter()
        .any(|[table, _]| table == "initial")
    {
        notices.push("[initial] has changed, but has no effect on a resumed run".into());
    }
    if clock.restarts_abruptly() {
        notices.push(format!("the step changes abruptly, to {}, which disturbs the pressure and the forces for a few steps", format_number(clock.dt())));
    }
    if !changed.is_empty() {
        notices.push(format!("changed since then: {}", changed.join(", ")));
    }
    Ok(state)
}

/// Fails if a key has changed that must not. Returns the other changed keys.
fn check_changes(case: &Case, checkpoint: &Checkpoint, mesh: &Mesh) -> Result<Vec<String>> {
    let time = checkpoint.header.time_state.time;
    let differences = case.differing_keys(&checkpoint.case);
    if !checkpoint.has_mesh(mesh) {
        let stored = if case.settings.mesh.is_generated() {
            ". If the case is unchanged, restore the run's generated.msh"
        } else {
            ""
        };
        return Err(case.error(
            &["mesh"],
            format!("this is not the mesh of the run being resumed; {REMEDY}{stored}"),
        ));
    }
    if let Some([table, key]) = differences
        .iter()
        .find(|key| is_among(&IMMUTABLE_KEYS, key))
    {
        return Err(case.error(
            &[table, key],
            format!("this differs from the run being resumed; {REMEDY}"),
        ));
    }
    if case.settings.time.end.0 < time {
        return Err(case.error(
            &["time", "end"],
            format!(
                "the run has reached time {} already; give a later end",
                format_number(time)
            ),
        ));
    }
    let window = case.settings.statistics_window();
    let earlier = checkpoint.case.settings.statistics_window();
    let would_be_lost = window.is_none() && continues_averaging(&checkpoint.case, checkpoint);
    if would_be_lost || (continues_averaging(case, checkpoint) && window != earlier) {
        let before = earlier.map_or("has no statistics".into(), |window| {
            format!("has its statistics from time {}", format_number(window.0))
        });
        return Err(case.error(
            &["statistics", "start"],
            format!("the run {before}, and has reached {time}; keep that, or start them anew from {time} or later"),
        ));
    }
    if continues_averaging(case, checkpoint)
        && let Some([table, key]) = differences
            .iter()
            .find(|key| is_among(&AVERAGING_KEYS, key))
    {
        return Err(case.error(&[table, key], format!("this cannot change once averaging has begun; restore it, or move statistics.start to {time} or later")));
    }
    if continues_averaging(case, checkpoint)
        && let Some(group) = new_wall(case, &checkpoint.case)
    {
        return Err(case.error(&["boundary", group], format!("the averages have begun without this wall; move statistics.start to {time} or later")));
    }
    Ok(differences
        .iter()
        .filter(|key| !is_among(&UNREPORTED_KEYS, key))
        .map(|key| key.join("."))
        .collect())
}

/// Finds a boundary group whose pressure and friction `case` averages but `earlier` did not.
fn new_wall<'a>(case: &'a Case, earlier: &Case) -> Option<&'a String> {
    let is_monitored = |case: &Case, group: &String| {
        let kind = case.settings.boundary.get(group).map(|given| given.kind);
        kind.is_some_and(|kind| kind.is_wall())
            || case.settings.forces.on.iter().any(|name| name.0 == *group)
    };
    let mut groups = case.settings.boundary.keys();
    groups.find(|group| {
        is_monitored(case, group)
            && earlier.settings.boundary.contains_key(*group)
            && !is_monitored(earlier, group)
    })
}
