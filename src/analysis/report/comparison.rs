//! The report that compares several runs: their statistics, overlaid curves and grid convergence.

use super::common::{
    BODY_STATISTICS, BodyStatistic, describe_scales, format_value, path_suffix, statistics_table,
    warnings,
};
use super::page::Page;
use crate::analysis::charts;
use crate::analysis::field_plots::FieldPlots;
use crate::analysis::grid_convergence::Study;
use crate::analysis::plot::Panel;
use crate::analysis::richardson::extrapolate;
use crate::analysis::stored_run::StoredRun;
use crate::error::{Result, format_number};
use std::collections::BTreeSet;

/// A curve below this fraction of its panel's largest value, or a lift below this fraction of the
/// drag, is taken to vanish by symmetry and is omitted.
const NEGLIGIBLE_FRACTION: f64 = 0.02;

/// The HTML page that compares `runs`, which may be those of a convergence `study`.
pub fn render_comparison(runs: &[StoredRun], study: Option<&Study>) -> Result<String> {
    let mut page = Page::default();
    let labels = labels(runs);
    let labelled = || labels.iter().zip(runs);
    if let Some(study) = study {
        super::uncertainty::add_section(study, &mut page)?;
    }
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
        page.table(&statistics_table("Run and body", bodies));
    }
    labelled()
        .for_each(|(label, run)| page.paragraph(&format!("{label}: {}", describe_scales(run))));
    let sizes = labelled().map(|(label, run)| {
        let [nodes, planes, step] =
            ["nodes", "planes", "step"].map(|key| format_number(run.summary_number(key)));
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
    let header = ["Run", "Nodes", "Planes", "Last time step", "Wall time (s)"]
        .map(str::to_owned)
        .into();
    page.table(&[header].into_iter().chain(sizes).collect::<Vec<_>>());
    if runs.len() >= 3 && study.is_none() {
        add_convergence_section(labelled().collect(), &mut page);
    }
    for (heading, panel) in overlays(labelled()) {
        page.panels(heading, &[panel])?;
    }
    for (label, run) in labelled() {
        let mut images = FieldPlots::from_stored(run)?.vorticity;
        images
            .iter_mut()
            .for_each(|image| image.caption.insert_str(0, &format!("{label}. ")));
        page.images("Vorticity", &images, false);
    }
    Ok(page.finish(&format!("Spanwise: {}", labels.join(", "))))
}

/// Labels the runs by the shortest endings of their paths that tell them apart.
pub(super) fn labels(runs: &[StoredRun]) -> Vec<String> {
    let suffixes = |parts| {
        runs.iter()
            .map(|run| path_suffix(run, parts))
            .collect::<Vec<_>>()
    };
    (1..8)
        .map(suffixes)
        .find(|suffixes| BTreeSet::from_iter(suffixes).len() == runs.len())
        .unwrap_or_else(|| suffixes(1))
}

/// A panel, with its section's heading, for each quantity that at least two runs have.
/// Each run contributes one curve.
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
                let largest = panel
                    .curves
                    .iter()
                    .map(|curve| size(&curve.1))
                    .fold(0.0, f64::max);
                let fraction = if panel.is_logarithmic {
                    0.0
                } else {
                    NEGLIGIBLE_FRACTION
                };
                let threshold = fraction * largest;
                for (quantity, points) in panel
                    .curves
                    .into_iter()
                    .filter(|curve| size(&curve.1) > threshold)
                {
                    let title = format!("{} ({quantity})", panel.title);
                    let curve = (label.clone(), points);
                    match overlays.iter_mut().find(|(_, other)| other.title == title) {
                        Some((_, overlay)) => overlay.curves.push(curve),
                        None => {
                            let position = overlays
                                .iter()
                                .rposition(|other| other.0 == chart.heading)
                                .map_or(overlays.len(), |last| last + 1);
                            let overlay = Panel {
                                is_logarithmic: panel.is_logarithmic,
                                ..Panel::new(&title, panel.axes, vec![curve])
                            };
                            overlays.insert(position, (chart.heading, overlay));
                        }
                    }
                }
            }
        }
    }
    overlays.retain(|(_, panel)| panel.curves.len() > 1);
    overlays
}

/// Whether a case key affects only the discretisation, duration or output, and not the physical problem.
fn is_numerical([table, key]: &[String; 2]) -> bool {
    match &**table {
        "mesh" => [
            "file",
            "rectangle",
            "resolution",
            "size",
            "first_layer",
            "wake",
            "refine",
            "symmetric",
        ]
        .contains(&&**key),
        "span" => key != "length",
        "forces" => !["length", "velocity", "direction"].contains(&&**key),
        "flow" | "boundary" | "les" | "frame" | "scalars" => false,
        _ => true,
    }
}

/// Adds the section on the observed order of convergence and Richardson extrapolation.
fn add_convergence_section(mut runs: Vec<(&String, &StoredRun)>, page: &mut Page) {
    page.heading("Convergence");
    let first = runs[0].1;
    let differences = runs
        .iter()
        .flat_map(|(_, run)| run.case.differing_keys(&first.case));
    let same_reynolds = runs
        .iter()
        .all(|(_, run)| run.case.reynolds() == first.case.reynolds());
    // One Reynolds number can be given as `flow.reynolds` or as `flow.viscosity`.
    let is_equivalent =
        |[_, key]: &[String; 2]| same_reynolds && ["reynolds", "viscosity"].contains(&&**key);
    if let Some(key) = differences
        .into_iter()
        .find(|key| !is_numerical(key) && !is_equivalent(key))
    {
        return page.paragraph(&format!(
            "These runs differ in {}, so they are not the same flow at different resolutions.",
            key.join(".")
        ));
    }
    let same_mesh = runs
        .iter()
        .all(|(_, run)| run.summary_number("triangles") == first.summary_number("triangles"));
    let size = |run: &StoredRun| {
        if same_mesh {
            run.summary_number("step")
        } else {
            run.summary_number("triangles").powf(-0.5)
        }
    };
    runs.sort_by(|a, b| size(a.1).total_cmp(&size(b.1)));
    runs.dedup_by(|a, b| size(a.1) == size(b.1));
    let Some(&finest) = runs.first_chunk::<3>() else {
        return page.paragraph(
            "The order of convergence needs three meshes, or three time steps on one mesh.",
        );
    };

    let row = |title: String, value: &dyn Fn(&StoredRun) -> Option<f64>| {
        let [fine, middle, coarse] = finest.map(|(_, run)| value(run));
        let results = [fine?, middle?, coarse?];
        let fit = match extrapolate(finest.map(|(_, run)| size(run)), results) {
            Some(limit) => [
                format!("{:.2}", limit.order),
                format_number(limit.value),
                format!("{:+.2} %", 100.0 * (results[0] / limit.value - 1.0)),
            ],
            None => ["none".into(), format_value(None), format_value(None)],
        };
        Some(
            [title]
                .into_iter()
                .chain(results.iter().rev().map(|&result| format_number(result)))
                .chain(fit)
                .collect(),
        )
    };
    let header = ["Quantity"]
        .into_iter()
        .chain(finest.iter().rev().map(|run| &**run.0))
        .chain(["Observed order", "Extrapolated", "Error of the finest run"]);
    let mut rows = vec![header.map(str::to_owned).collect()];
    for body in first.body_names() {
        for BodyStatistic { title, key, .. } in BODY_STATISTICS {
            // A lift statistic that is tiny beside the drag vanishes by symmetry, and has no order.
            let is_significant = |run: &StoredRun, value: &f64| {
                !key.starts_with("cl_")
                    || run
                        .body_statistic(body, "cd_mean")
                        .is_some_and(|drag| value.abs() > NEGLIGIBLE_FRACTION * drag.abs())
            };
            rows.extend(row(format!("{title} of {body}"), &|run| {
                run.body_statistic(body, key)
                    .filter(|value| is_significant(run, value))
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
        "Richardson extrapolation fits each quantity on the three finest runs by a constant plus a power of {}. \
         The method is of second order. If the observed order is far from 2, the runs are too coarse or their \
         averages too short for the extrapolation to hold. A quantity that does not converge monotonically has no order.",
        if same_mesh { "the time step" } else { "the cell size, which is taken as the inverse square root of the number of cells" }
    ));
}
