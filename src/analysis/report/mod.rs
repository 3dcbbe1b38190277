//! The report of one run, and the comparison of several.

mod comparison;
mod modal;
mod page;

pub use comparison::of_runs;
pub use page::HEAD;

use super::maps::Maps;
use super::stored::StoredRun;
use super::{charts, doubts};
use crate::error::{Result, brief};
use crate::store::names;
use page::Page;

/// A body's figures: the title, its key in the summary, and that of its interval.
const FIGURES: [(&str, &str, &str); 7] = [
    ("St", "strouhal", ""),
    ("Mean Cd", "cd_mean", "cd_confidence"),
    ("Mean Cl", "cl_mean", "cl_confidence"),
    ("rms Cl", "cl_rms", ""),
    ("Recirculation length", "recirculation_length", ""),
    ("Separation angle", "separation_angle", ""),
    ("Base Cp", "base_pressure", ""),
];

pub fn of_run(run: &StoredRun, maps: &Maps) -> Result<String> {
    let mut page = Page::default();
    page.heading("Results");
    warnings(run)
        .iter()
        .for_each(|warning| page.warning(warning));
    if run.body_names().next().is_some() {
        page.table(&figures(
            "Body",
            run.body_names().map(|body| (body.to_owned(), run, body)),
        ));
    }
    nusselt_numbers(run, &mut page);
    page.paragraph(&scales(run));
    page.paragraph(&size(run));
    for notice in run.summary["notices"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|notice| notice.as_str())
    {
        page.paragraph(&format!("Note: {notice}."));
    }
    page.pictures("Vorticity", &maps.vorticity, true);
    page.pictures("Mean flow and Reynolds stresses", &maps.means, false);
    page.pictures("Scalars", &maps.scalars, false);
    for chart in charts::all(run) {
        page.panels(chart.heading, &chart.panels)?;
    }
    modal::add_section(run, &mut page)?;
    page.pictures("Mesh", &maps.mesh, false);
    timing(run, &mut page);
    page.heading("Case");
    page.listing(&std::fs::read_to_string(run.folder.file(names::RESOLVED)).unwrap_or_default());
    Ok(page.finish(&format!("Spanwise: {}", path_end(run, 1))))
}

/// The last few parts of the folder's path.
fn path_end(run: &StoredRun, parts: usize) -> String {
    let path = run
        .folder
        .path()
        .canonicalize()
        .unwrap_or_else(|_| run.folder.path().into());
    let all: Vec<_> = path.iter().map(|part| part.to_string_lossy()).collect();
    all[all.len().saturating_sub(parts)..].join("/")
}

pub fn warnings(run: &StoredRun) -> Vec<String> {
    let status = run.summary["status"]
        .as_str()
        .filter(|&status| status != "finished");
    let unfinished = status.map(|status| {
        format!(
            "this run has not finished: its status is `{status}`, and its tables end at time {}",
            brief(end(run))
        )
    });
    unfinished.into_iter().chain(doubts::all(run)).collect()
}

fn end(run: &StoredRun) -> f64 {
    run.energy.time.last().copied().unwrap_or(0.0)
}

/// To three to five significant digits, or a dash.
fn figure(value: Option<f64>) -> String {
    match value {
        Some(value) if value.abs() >= 10.0 => format!("{value:.2}"),
        Some(value) if value.abs() >= 0.1 => format!("{value:.4}"),
        Some(value) if value.abs() >= 1e-3 => format!("{value:.5}"),
        Some(value) => format!("{value:.2e}"),
        None => "\u{2013}".into(),
    }
}

/// A row for each label, run and body.
fn figures<'a>(
    title: &str,
    bodies: impl Iterator<Item = (String, &'a StoredRun, &'a str)>,
) -> Vec<Vec<String>> {
    let row = |(label, run, body): (String, &StoredRun, &str)| {
        let cells = FIGURES.map(|(_, key, interval)| match run.figure(body, interval) {
            Some(half) => format!("{} \u{b1} {half:.4}", figure(run.figure(body, key))),
            None => figure(run.figure(body, key)),
        });
        [label].into_iter().chain(cells).collect()
    };
    let header = [title]
        .into_iter()
        .chain(FIGURES.map(|figure| figure.0))
        .map(str::to_owned)
        .collect();
    [header].into_iter().chain(bodies.map(row)).collect()
}

fn nusselt_numbers(run: &StoredRun, page: &mut Page) {
    let mut rows = vec![["Scalar", "Boundary", "Mean Nu"].map(str::to_owned).into()];
    for (name, scalar) in &run.case.settings.scalars {
        let numbers = &run.summary["scalars"][name]["nusselt"];
        rows.extend(
            scalar
                .boundary
                .keys()
                .map(|group| vec![name.clone(), group.clone(), figure(numbers[group].as_f64())]),
        );
    }
    if rows.len() > 1 {
        page.table(&rows);
    }
}

fn scales(run: &StoredRun) -> String {
    let scales = &run.case.settings.forces;
    let [reynolds, length, velocity, viscosity] = [
        run.case.reynolds(),
        scales.length.0,
        scales.velocity.0,
        run.case.viscosity(),
    ]
    .map(brief);
    let mut text = format!(
        "Re = {reynolds}, on the length L = {length}, the velocity U = {velocity} and the viscosity {viscosity}. "
    );
    if run.body_names().next().is_some() {
        let area = if run.case.is_cylindrical() {
            "the area \u{3c0}L\u{b2}/4"
        } else {
            "L, per unit of span"
        };
        text += &format!(
            "Forces are over U\u{b2}/2 times {area}. St is f L/U, lengths are over L, and \u{b1} gives a mean's 95 % interval. "
        );
    }
    let Some(window) = run.window else {
        return text + "There are no averages: they need a time past statistics.start.";
    };
    let cycles = run
        .body_names()
        .find_map(|body| run.frequency(body))
        .map(|frequency| format!(", which is {:.1} cycles", frequency * (end(run) - window.0)));
    text + &format!(
        "Averages are from time {} to {}{}.",
        brief(window.0),
        brief(end(run)),
        cycles.unwrap_or_default()
    )
}

fn size(run: &StoredRun) -> String {
    let [nodes, triangles, steps, step, cfl] =
        ["nodes", "triangles", "steps", "step", "cfl_max"].map(|key| run.number(key));
    let span = run.case.span();
    let planes = match span.is_2d() {
        true => "in 2D".into(),
        false => format!(
            "on {} planes over a span of {}",
            span.planes,
            brief(span.length)
        ),
    };
    let model = run.summary["les"]
        .as_str()
        .map_or("No subgrid model".into(), |model| {
            format!("Subgrid model: {model}")
        });
    format!(
        "{nodes} nodes and {triangles} triangles {planes}. {steps} steps, the last of {}, with CFL numbers up to {cfl:.2}. {model}. Spanwise {}.",
        brief(step),
        run.summary["version"].as_str().unwrap_or_default()
    )
}

fn timing(run: &StoredRun, page: &mut Page) {
    const PER_POINT: &str = "nanoseconds_per_point_and_step";
    let timing = &run.summary["timing"];
    let seconds = |key: &str| timing[key].as_f64().unwrap_or(0.0);
    let phases = timing
        .as_object()
        .into_iter()
        .flatten()
        .map(|(name, _)| name)
        .filter(|name| !["total", "stepping", PER_POINT].contains(&name.as_str()));
    let mut parts: Vec<_> = phases
        .map(|name| (name.replace('_', " "), seconds(name)))
        .collect();
    parts.push((
        "checkpoints and means".into(),
        seconds("total") - seconds("setup") - seconds("stepping"),
    ));
    parts.retain(|part| part.1 > 0.0);
    page.heading("Where the time went");
    page.paragraph(&format!(
        "{:.1} s since the last start, or {:.0} ns for each point and step. Ranks: {}. Threads of each: {}.",
        seconds("total"),
        seconds(PER_POINT),
        run.number("ranks"),
        run.number("threads")
    ));
    page.bars(&parts);
}
