//! The report's section on POD and DMD.

use super::common::format_value;
use super::page::Page;
use crate::analysis::field_plots::{NEAR_WAKE_EXTENT, image_width, interpolated};
use crate::analysis::modal::{DmdRow, PodRow, shape_name};
use crate::analysis::plot::Panel;
use crate::analysis::raster::{Canvas, Image};
use crate::analysis::stored_run::StoredRun;
use crate::error::{Result, format_number};
use crate::fem::Locator;
use crate::store::shapes::RealPart;
use crate::store::{names, read_rows};

const HEADING: &str = "POD and DMD";
const MAX_ROWS: usize = 8;
const MAX_IMAGES: usize = 6;
const MAX_CURVES: usize = 7;

/// Adds the section, if `spanwise modes` has written its tables.
pub fn add_section(run: &StoredRun, page: &mut Page) -> Result<()> {
    let mut pod: Vec<PodRow> = read_rows(&run.folder, names::POD)?;
    let mut dmd: Vec<DmdRow> = read_rows(&run.folder, names::DMD)?;
    if pod.is_empty() {
        return Ok(());
    }
    let label = |wavenumber: f64| format!("k = {}", format_number(wavenumber));
    let curves = pod
        .chunk_by(|a, b| a.fourier == b.fourier)
        .take(MAX_CURVES)
        .map(|rows| {
            (
                label(rows[0].wavenumber),
                rows.iter()
                    .map(|row| (row.mode as f64, row.energy))
                    .collect(),
            )
        });
    let mut panels = vec![
        Panel::new(
            "POD energies",
            ["mode", "energy per volume"],
            curves.collect(),
        )
        .logarithmic(),
    ];
    let curves = dmd
        .chunk_by(|a, b| a.fourier == b.fourier)
        .take(MAX_CURVES)
        .map(|rows| {
            (
                label(rows[0].wavenumber),
                rows.iter().map(|row| (row.strouhal, row.energy)).collect(),
            )
        });
    if !dmd.is_empty() {
        let panel = Panel::new(
            "DMD energies",
            ["St", "energy per volume"],
            curves.collect(),
        );
        panels.push(panel.logarithmic().dots_only());
    }
    page.panels(HEADING, &panels)?;

    pod.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    dmd.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    let mut rows = vec![
        ["POD mode", "k", "Energy", "Energy fraction"]
            .map(str::to_owned)
            .into(),
    ];
    rows.extend(pod.iter().take(MAX_ROWS).map(|row| {
        vec![
            row.mode.to_string(),
            format_number(row.wavenumber),
            format_value(Some(row.energy)),
            format!("{:.2} %", 100.0 * row.energy_fraction),
        ]
    }));
    page.table(&rows);
    for row in pod.iter().take(MAX_IMAGES) {
        let title = format!("POD mode {} at {}", row.mode, label(row.wavenumber));
        page.images(
            HEADING,
            shape_image(run, &names::pod(row.fourier as u64), row.mode, title)?.as_slice(),
            false,
        );
    }
    let mut rows = vec![
        ["DMD mode", "k", "St", "Growth rate", "Energy"]
            .map(str::to_owned)
            .into(),
    ];
    rows.extend(dmd.iter().take(MAX_ROWS).map(|row| {
        let numbers =
            [row.strouhal, row.growth_rate, row.energy].map(|value| format_value(Some(value)));
        [row.mode.to_string(), format_number(row.wavenumber)]
            .into_iter()
            .chain(numbers)
            .collect()
    }));
    if !dmd.is_empty() {
        page.table(&rows);
    }
    for row in dmd.iter().take(MAX_IMAGES) {
        let title = format!(
            "DMD mode {} at {}, St = {:.4}",
            row.mode,
            label(row.wavenumber),
            row.strouhal
        );
        page.images(
            HEADING,
            shape_image(run, &names::dmd(row.fourier as u64), row.mode, title)?.as_slice(),
            false,
        );
    }
    Ok(())
}

/// An image of the real part of u in a mode's shape, or `None` if that shape was not written.
fn shape_image(run: &StoredRun, file: &str, mode: usize, title: String) -> Result<Option<Image>> {
    let path = run.folder.file(file);
    if !path.exists() {
        return Ok(None);
    }
    let Some(RealPart {
        points,
        triangles,
        vectors,
    }) = RealPart::read(&path, &shape_name(mode))?
    else {
        return Ok(None);
    };
    let canvas = Canvas::new(
        run.view_box(&points, 1.5 * NEAR_WAKE_EXTENT),
        image_width(triangles.len()) / 2,
    );
    let locations = canvas.locate(&Locator::new(&points, &triangles));
    canvas
        .draw_symmetric(
            format!("{title}, u: {}", canvas.extent()),
            &interpolated(&locations, |vertex| vectors[vertex][0]),
        )
        .map(Some)
}
