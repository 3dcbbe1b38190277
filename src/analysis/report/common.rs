//! Tables and paragraphs that the report of one run and the comparison of several have in common.

use crate::analysis::stored_run::StoredRun;
use crate::error::{format_number, format_significant};

/// A column of the table of results for each body.
pub struct BodyStatistic {
    pub title: &'static str,
    /// The key of the value in `summary.json`.
    pub key: &'static str,
    /// The key of the half-width of the value's 95 % confidence interval.
    pub confidence_key: &'static str,
}

impl BodyStatistic {
    const fn new(title: &'static str, key: &'static str, confidence_key: &'static str) -> Self {
        Self {
            title,
            key,
            confidence_key,
        }
    }
}

pub const BODY_STATISTICS: [BodyStatistic; 7] = [
    BodyStatistic::new("St", "strouhal", "strouhal_confidence"),
    BodyStatistic::new("Mean Cd", "cd_mean", "cd_confidence"),
    BodyStatistic::new("Mean Cl", "cl_mean", "cl_confidence"),
    BodyStatistic::new("rms Cl", "cl_rms", "cl_rms_confidence"),
    BodyStatistic::new(
        "Recirculation length",
        "recirculation_length",
        "recirculation_length_confidence",
    ),
    BodyStatistic::new(
        "Separation angle",
        "separation_angle",
        "separation_angle_confidence",
    ),
    BodyStatistic::new("Base Cp", "base_pressure", "base_pressure_confidence"),
];

/// The last `parts` components of the path of the run's folder.
pub fn path_suffix(run: &StoredRun, parts: usize) -> String {
    let path = run
        .folder
        .path()
        .canonicalize()
        .unwrap_or_else(|_| run.folder.path().into());
    let all: Vec<_> = path.iter().map(|part| part.to_string_lossy()).collect();
    all[all.len().saturating_sub(parts)..].join("/")
}

/// The warnings at the top of a report: that the run is unfinished, and those about its statistics.
pub fn warnings(run: &StoredRun) -> Vec<String> {
    let status = run.summary["status"]
        .as_str()
        .filter(|&status| status != "finished");
    let unfinished = status.map(|status| {
        format!(
            "this run has not finished: its status is `{status}`, and its tables end at time {}",
            format_number(end_time(run))
        )
    });
    unfinished
        .into_iter()
        .chain(crate::analysis::warnings::all(run))
        .collect()
}

fn end_time(run: &StoredRun) -> f64 {
    run.energy.time.last().copied().unwrap_or(0.0)
}

/// Formats a value to four or more significant digits, or as a dash if it is absent.
pub fn format_value(value: Option<f64>) -> String {
    match value {
        Some(value) if (10.0..1e7).contains(&value.abs()) => format!("{value:.2}"),
        Some(value) => format_significant(value, 4),
        None => "\u{2013}".into(),
    }
}

/// Formats a value with the half-width of its confidence interval, if it has one.
pub fn format_estimate(value: Option<f64>, half_width: Option<f64>) -> String {
    let value = format_value(value);
    match half_width {
        Some(half_width) if half_width < 1e-4 => format!("{value} \u{b1} {half_width:.0e}"),
        Some(half_width) => format!("{value} \u{b1} {half_width:.4}"),
        None => value,
    }
}

/// The table of [`BODY_STATISTICS`], with a row for each (label, run, body name).
pub fn statistics_table<'a>(
    title: &str,
    bodies: impl Iterator<Item = (String, &'a StoredRun, &'a str)>,
) -> Vec<Vec<String>> {
    let row = |(label, run, body): (String, &StoredRun, &str)| {
        let cells = BODY_STATISTICS.map(|statistic| {
            format_estimate(
                run.body_statistic(body, statistic.key),
                run.body_statistic(body, statistic.confidence_key),
            )
        });
        [label].into_iter().chain(cells).collect()
    };
    let header = [title]
        .into_iter()
        .chain(BODY_STATISTICS.map(|statistic| statistic.title))
        .map(str::to_owned)
        .collect();
    [header].into_iter().chain(bodies.map(row)).collect()
}

/// The paragraph that states the reference scales and the averaging window.
pub fn describe_scales(run: &StoredRun) -> String {
    let scales = &run.case.settings.forces;
    let [reynolds, length, velocity, viscosity] = [
        run.case.reynolds(),
        scales.length.0,
        scales.velocity.0,
        run.case.viscosity(),
    ]
    .map(format_number);
    let mut text = format!(
        "The Reynolds number is Re = {reynolds}, based on the length L = {length}, the velocity U = {velocity} and the viscosity {viscosity}. "
    );
    if run.body_names().next().is_some() {
        let area = if run.case.is_cylindrical() {
            "the area \u{3c0}L\u{b2}/4"
        } else {
            "L, per unit span"
        };
        text += &format!(
            "Force coefficients are normalised by U\u{b2}/2 times {area}. The Strouhal number is St = f L/U, lengths are in units of L, and \u{b1} gives the 95 % confidence interval, as do the bands in the plots. "
        );
    }
    let Some(window) = run.window else {
        return text
            + "There are no time averages, because they need a run that has passed statistics.start.";
    };
    let cycles = run
        .body_names()
        .find_map(|body| run.shedding_frequency(body))
        .map(|frequency| {
            format!(
                ", which is {:.1} shedding cycles",
                frequency * (end_time(run) - window.0)
            )
        });
    text + &format!(
        "Averages are taken from time {} to {}{}.",
        format_number(window.0),
        format_number(end_time(run)),
        cycles.unwrap_or_default()
    )
}
