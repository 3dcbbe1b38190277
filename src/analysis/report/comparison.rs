//! Several runs on one page: their figures side by side, their curves overlaid, and their convergence.

use super::page::Page;
use super::{figure, figures, path_end, scales, warnings};
use crate::analysis::charts;
use crate::analysis::convergence::extrapolate;
use crate::analysis::maps::Maps;
use crate::analysis::plot::Panel;
use crate::analysis::stored::StoredRun;
use crate::error::{Result, brief};
use std::collections::BTreeSet;

/// Beside the largest in its panel, a curve below this is zero by symmetry, and not worth one of its own.
const FAINT: f64 = 0.02;

pub fn of_runs(runs: &[StoredRun]) -> Result<String> {
    let (mut page, labels) = (Page::default(), labels(runs));
    let labelled = || labels.iter().zip(runs);
    page.heading("Results");
    for (label, run) in labelled() {
        warnings(run)
            .iter()
            .for_each(|warning| page.warning(&format!("in {label}, {warning}")));
    }
    let bodies = labelled().flat_map(|(label, run)| {
        run.body_names()
            .map(move |body| (format!("{label}: {body}"), run, body))
    });
    if runs.iter().any(|run| run.body_names().next().is_some()) {
        page.table(&figures("Run and body", bodies));
    }
    labelled().for_each(|(label, run)| page.paragraph(&format!("{label}: {}", scales(run))));
    let sizes = labelled().map(|(label, run)| {
        let [nodes, planes, step] = ["nodes", "planes", "step"].map(|key| brief(run.number(key)));
        vec![
            label.clone(),
            nodes,
            planes,
            step,
            format!(
                "{:.1}",
                run.summary["timing"]["total"].as_f64().unwrap_or(0.0)
            ),
        ]
    });
    let header = ["Run", "Nodes", "Planes", "Last step", "Seconds"]
        .map(str::to_owned)
        .into();
    page.table(&[header].into_iter().chain(sizes).collect::<Vec<_>>());
    if runs.len() >= 3 {
        convergence(labelled().collect(), &mut page);
    }
    for (heading, panel) in overlays(labelled()) {
        page.panels(heading, &[panel])?;
    }
    for (label, run) in labelled() {
        let mut pictures = Maps::of_stored(run)?.vorticity;
        pictures
            .iter_mut()
            .for_each(|picture| picture.caption.insert_str(0, &format!("{label}. ")));
        page.pictures("Vorticity", &pictures, false);
    }
    Ok(page.finish(&format!("Spanwise: {}", labels.join(", "))))
}

/// As much of the paths as tells them apart.
fn labels(runs: &[StoredRun]) -> Vec<String> {
    let ends = |parts| {
        runs.iter()
            .map(|run| path_end(run, parts))
            .collect::<Vec<_>>()
    };
    (1..8)
        .map(ends)
        .find(|ends| BTreeSet::from_iter(ends).len() == runs.len())
        .unwrap_or_else(|| ends(1))
}

/// A panel for each quantity that two runs or more have, with a curve for each run.
fn overlays<'a>(
    runs: impl Iterator<Item = (&'a String, &'a StoredRun)>,
) -> Vec<(&'static str, Panel)> {
    let mut overlays: Vec<(&str, Panel)> = Vec::new();
    for (label, run) in runs {
        for chart in charts::all(run) {
            for panel in chart.panels {
                let size = |points: &[(f64, f64)]| {
                    points.iter().map(|point| point.1.abs()).fold(0.0, f64::max)
                };
                let least = if panel.is_logarithmic { 0.0 } else { FAINT }
                    * panel
                        .curves
                        .iter()
                        .map(|curve| size(&curve.1))
                        .fold(0.0, f64::max);
                for (quantity, points) in panel
                    .curves
                    .into_iter()
                    .filter(|curve| size(&curve.1) > least)
                {
                    let (title, curve) = (
                        format!("{} ({quantity})", panel.title),
                        (label.clone(), points),
                    );
                    match overlays.iter_mut().find(|(_, other)| other.title == title) {
                        Some((_, overlay)) => overlay.curves.push(curve),
                        None => {
                            let place = overlays
                                .iter()
                                .rposition(|other| other.0 == chart.heading)
                                .map_or(overlays.len(), |last| last + 1);
                            let overlay = Panel {
                                is_logarithmic: panel.is_logarithmic,
                                ..Panel::new(&title, panel.axes, vec![curve])
                            };
                            overlays.insert(place, (chart.heading, overlay));
                        }
                    }
                }
            }
        }
    }
    overlays.retain(|(_, panel)| panel.curves.len() > 1);
    overlays
}

/// The keys that make a run finer or longer, and leave its flow the same.
fn is_numerical([table, key]: &[String; 2]) -> bool {
    match &**table {
        "mesh" => ["file", "rectangle", "resolution"].contains(&&**key),
        "span" => key != "length",
        "forces" => !["length", "velocity"].contains(&&**key),
        "flow" | "boundary" | "les" | "frame" | "scalars" => false,
        _ => true,
    }
}

fn convergence(mut runs: Vec<(&String, &StoredRun)>, page: &mut Page) {
    page.heading("Convergence");
    let first = runs[0].1;
    let differences = runs
        .iter()
        .flat_map(|(_, run)| run.case.differences(&first.case));
    let same_reynolds = runs
        .iter()
        .all(|(_, run)| run.case.reynolds() == first.case.reynolds());
    let is_respelt =
        |[_, key]: &[String; 2]| same_reynolds && ["reynolds", "viscosity"].contains(&&**key);
    if let Some(key) = differences
        .into_iter()
        .find(|key| !is_numerical(key) && !is_respelt(key))
    {
        return page.paragraph(&format!(
            "These runs differ in {}, so they are not one flow at several resolutions.",
            key.join(".")
        ));
    }
    let same_mesh = runs
        .iter()
        .all(|(_, run)| run.number("triangles") == first.number("triangles"));
    let size = |run: &StoredRun| {
        if same_mesh {
            run.number("step")
        } else {
            run.number("triangles").powf(-0.5)
        }
    };
    runs.sort_by(|a, b| size(a.1).total_cmp(&size(b.1)));
    runs.dedup_by(|a, b| size(a.1) == size(b.1));
    let Some(&finest) = runs.first_chunk::<3>() else {
        return page.paragraph("An order needs three meshes, or three steps on one mesh.");
    };

    let row = |title: String, value: &dyn Fn(&StoredRun) -> Option<f64>| {
        let [fine, middle, coarse] =
            finest.map(|(_, run)| value(run).map(|value| (size(run), value)));
        let results = [fine?, middle?, coarse?];
        let verdict = match extrapolate(results) {
            Some(limit) => [
                format!("{:.2}", limit.order),
                brief(limit.value),
                format!("{:+.2} %", 100.0 * (results[0].1 / limit.value - 1.0)),
            ],
            None => ["none".into(), figure(None), figure(None)],
        };
        Some(
            [title]
                .into_iter()
                .chain(results.iter().rev().map(|result| brief(result.1)))
                .chain(verdict)
                .collect(),
        )
    };
    let header = ["Quantity"]
        .into_iter()
        .chain(finest.iter().rev().map(|run| &**run.0))
        .chain(["Observed order", "Extrapolated", "Error of the finest"]);
    let mut rows = vec![header.map(str::to_owned).collect()];
    for body in first.body_names() {
        for (title, key, _) in super::FIGURES {
            // Symmetry makes these zero, and what is left of them is noise.
            let matters = |run: &StoredRun, value: &f64| {
                !key.starts_with("cl_")
                    || run
                        .figure(body, "cd_mean")
                        .is_some_and(|drag| value.abs() > FAINT * drag.abs())
            };
            rows.extend(row(format!("{title} of {body}"), &|run| {
                run.figure(body, key).filter(|value| matters(run, value))
            }));
        }
    }
    if rows.len() == 1 {
        rows.extend(row("Kinetic energy".into(), &|run| {
            Some(run.modal_energies().iter().sum())
        }));
    }
    page.table(&rows);
    page.paragraph(&format!(
        "Each is fitted by a constant plus a power of {}, on the three finest runs. The method's order is 2; \
         far from that, the runs are too coarse or their averages too short for the extrapolation to hold. \
         Values that do not converge from one side have no order.",
        if same_mesh { "the step" } else { "the cells' size, taken as one over the root of their number" }
    ));
}
