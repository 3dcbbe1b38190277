//! The section of a convergence study's report that gives each figure and profile its uncertainty.

use super::common::{format_estimate, format_value};
use super::page::Page;
use crate::analysis::grid_convergence::{Figure, ProfileUncertainty, Study};
use crate::analysis::plot::Panel;
use crate::error::Result;

/// The title of each panel of a profile, the label of its y axis, and its columns.
const PANELS: [(&str, &str, &[&str]); 2] = [
    ("Mean velocity", "velocity", &["u", "v"]),
    ("Reynolds stresses", "stress", &["uu", "vv", "ww", "uv"]),
];

fn row(figure: &Figure) -> Vec<String> {
    let error =
        |error: Option<f64>| error.map_or(format_value(None), |error| format!("{error:.1e}"));
    vec![
        figure.key.join("."),
        format_estimate(figure.value, figure.uncertainty),
        error(figure.discretisation),
        error(figure.statistical),
        figure
            .order
            .map_or("none".into(), |order| format!("{order:.2}")),
        format_value(figure.extrapolated),
        format_value(figure.medium),
        format_value(figure.coarse),
    ]
}

fn panels(profile: &ProfileUncertainty) -> [Panel; 2] {
    let [from, to] = [profile.points[0], profile.points[profile.points.len() - 1]];
    let axis = usize::from((to[1] - from[1]).abs() > (to[0] - from[0]).abs());
    PANELS.map(|(title, label, names)| {
        let columns = profile.columns.iter().filter(|(name, values, _)| {
            names.contains(&&**name) && values.iter().any(|value| value.abs() > 0.0)
        });
        let curves = columns.clone().map(|(name, values, _)| {
            (
                name.clone(),
                profile
                    .points
                    .iter()
                    .map(|point| point[axis])
                    .zip(values.iter().copied())
                    .collect(),
            )
        });
        Panel::new(
            &format!("{title}: {}", profile.name),
            [["x", "y"][axis], label],
            curves.collect(),
        )
        .with_bands(columns.map(|column| column.2.clone()).collect())
    })
}

pub fn add_section(study: &Study, page: &mut Page) -> Result<()> {
    const HEADING: &str = "Uncertainty";
    page.heading(HEADING);
    let header = [
        "Quantity",
        "Finest run",
        "Discretisation",
        "Statistical",
        "Observed order",
        "Extrapolated",
        "Medium run",
        "Coarse run",
    ]
    .map(str::to_owned)
    .into();
    let rows = study
        .figures
        .iter()
        .filter(|figure| figure.value.is_some())
        .map(row);
    page.table(&[header].into_iter().chain(rows).collect::<Vec<_>>());
    page.paragraph(&format!(
        "The cells and the time steps of the coarser runs are {:.2} and {:.2} times those of the finest. Each uncertainty, and each band in the plots \
         of this section, is the grid convergence index (Celik et al. 2008) plus the 95 % confidence interval of the time average. A figure whose observed order \
         is not between 1 and 3 has a factor of safety of 3, in place of 1.25. The number of planes and the size of the domain are the same \
         in all three runs, so their errors are not included.",
        study.sizes[1], study.sizes[2]
    ));
    let panels: Vec<Panel> = study
        .profiles
        .iter()
        .flat_map(panels)
        .filter(|panel| !panel.curves.is_empty())
        .collect();
    page.panels(HEADING, &panels)
}
