//! The report of one run.

use super::common::{describe_scales, format_estimate, path_suffix, statistics_table, warnings};
use super::modal;
use super::page::Page;
use crate::analysis::charts;
use crate::analysis::field_plots::FieldPlots;
use crate::analysis::resolution::mean_dissipation;
use crate::analysis::stored_run::StoredRun;
use crate::error::{Result, format_number};
use crate::store::names;

/// The HTML page of one run.
pub fn render_run(run: &StoredRun, field_plots: &FieldPlots) -> Result<String> {
    let mut page = Page::default();
    page.heading("Results");
    warnings(run)
        .iter()
        .for_each(|warning| page.warning(warning));
    if run.body_names().next().is_some() {
        page.table(&statistics_table(
            "Body",
            run.body_names().map(|body| (body.to_owned(), run, body)),
        ));
    }
    for body in run.body_names() {
        let estimate = |key: &str| {
            format_estimate(
                run.body_statistic(body, key),
                run.body_statistic(body, &format!("{key}_confidence")),
            )
        };
        if run.body_statistic(body, "cl_rms_sectional").is_some() {
            page.paragraph(&format!(
                "In a section of {body}, the rms Cd is {} and the rms Cl is {}.",
                estimate("cd_rms_sectional"),
                estimate("cl_rms_sectional")
            ));
        }
    }
    add_nusselt_table(run, &mut page);
    page.paragraph(&describe_scales(run));
    page.paragraph(&describe_discretisation(run));
    if let Some(parts) = mean_dissipation(run).filter(|parts| parts[0] > 0.0) {
        let [viscous, subgrid, supg, pspg] =
            parts.map(|part| 100.0 * part / parts.iter().sum::<f64>());
        page.paragraph(&format!("Of the dissipation of kinetic energy, viscosity causes {viscous:.0} %, the subgrid model {subgrid:.0} %, SUPG {supg:.0} % and PSPG {pspg:.0} %."));
    }
    for notice in run.summary["notices"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|notice| notice.as_str())
    {
        page.paragraph(&format!("Note: {notice}."));
    }
    page.images("Vorticity", &field_plots.vorticity, true);
    page.images("Mean flow and Reynolds stresses", &field_plots.means, false);
    page.images("Resolution", &field_plots.resolution, true);
    page.images("Subgrid model", &field_plots.subgrid, false);
    page.images("Scalars", &field_plots.scalars, false);
    for chart in charts::all(run) {
        page.panels(chart.heading, &chart.panels)?;
    }
    modal::add_section(run, &mut page)?;
    page.images("Mesh", &field_plots.mesh, false);
    add_timing_section(run, &mut page);
    page.heading("Case");
    page.listing(
        &std::fs::read_to_string(run.folder.file(names::RESOLVED_CASE)).unwrap_or_default(),
    );
    Ok(page.finish(&format!("Spanwise: {}", path_suffix(run, 1))))
}

fn add_nusselt_table(run: &StoredRun, page: &mut Page) {
    let mut rows = vec![["Scalar", "Boundary", "Mean Nu"].map(str::to_owned).into()];
    for (name, scalar) in &run.case.settings.scalars {
        let number = |key: &str, group: &str| run.summary["scalars"][name][key][group].as_f64();
        rows.extend(scalar.boundary.keys().map(|group| {
            vec![
                name.clone(),
                group.clone(),
                format_estimate(
                    number("nusselt", group),
                    number("nusselt_confidence", group),
                ),
            ]
        }));
    }
    if rows.len() > 1 {
        page.table(&rows);
    }
}

/// The paragraph that states the mesh, the time steps and the subgrid model.
fn describe_discretisation(run: &StoredRun) -> String {
    let [nodes, triangles, steps, step, cfl] =
        ["nodes", "triangles", "steps", "step", "cfl_max"].map(|key| run.summary_number(key));
    let span = run.case.span();
    let planes = if span.is_2d() {
        "in 2D".into()
    } else {
        format!(
            "on {} planes over a span of {}",
            span.planes,
            format_number(span.length)
        )
    };
    let model = match run.summary["les"].as_str() {
        Some(model) => format!("The subgrid model is {model}"),
        None => "There is no subgrid model".into(),
    };
    format!(
        "The mesh has {nodes} nodes and {triangles} triangles, {planes}. The run took {steps} time steps, the last of length {}, with CFL numbers up to {cfl:.2}. {model}. The solver was Spanwise {}.",
        format_number(step),
        run.summary["version"].as_str().unwrap_or_default()
    )
}

/// Adds the section that splits the wall time among the phases of the run.
fn add_timing_section(run: &StoredRun, page: &mut Page) {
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
    page.heading("Wall time");
    page.paragraph(&format!(
        "The run took {:.1} s since it was last started, or {:.0} ns per grid point and time step. It used {} MPI rank(s) with {} thread(s) each.",
        seconds("total"),
        seconds(PER_POINT),
        run.summary_number("ranks"),
        run.summary_number("threads")
    ));
    page.bars(&parts);
}
