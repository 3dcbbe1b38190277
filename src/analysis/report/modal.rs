//! The report's part on POD and DMD, once `spanwise modes` has written them.

use super::figure;
use super::page::Page;
use crate::analysis::maps::{NEAR_WAKE, interpolated, widest};
use crate::analysis::modal::{DmdRow, PodRow, shape_name};
use crate::analysis::picture::{Canvas, Picture};
use crate::analysis::plot::Panel;
use crate::analysis::stored::StoredRun;
use crate::error::{Result, brief};
use crate::fem::Locator;
use crate::store::shapes::RealPart;
use crate::store::{names, read_rows};

const HEADING: &str = "POD and DMD";
const MAX_ROWS: usize = 8;
const MAX_PICTURES: usize = 6;
const MAX_CURVES: usize = 7;

pub fn add_section(run: &StoredRun, page: &mut Page) -> Result<()> {
    let (mut pod, mut dmd): (Vec<PodRow>, Vec<DmdRow>) = (
        read_rows(&run.folder, names::POD)?,
        read_rows(&run.folder, names::DMD)?,
    );
    if pod.is_empty() {
        return Ok(());
    }
    let label = |wavenumber: f64| format!("k = {}", brief(wavenumber));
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
    panels.extend((!dmd.is_empty()).then(|| {
        Panel::new(
            "DMD energies",
            ["St", "energy per volume"],
            curves.collect(),
        )
        .logarithmic()
        .dotted()
    }));
    page.panels(HEADING, &panels)?;

    pod.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    dmd.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    let mut rows = vec![
        ["POD mode", "k", "Energy", "Share"]
            .map(str::to_owned)
            .into(),
    ];
    rows.extend(pod.iter().take(MAX_ROWS).map(|row| {
        vec![
            row.mode.to_string(),
            brief(row.wavenumber),
            figure(Some(row.energy)),
            format!("{:.2} %", 100.0 * row.share),
        ]
    }));
    page.table(&rows);
    for row in pod.iter().take(MAX_PICTURES) {
        let title = format!("POD mode {} at {}", row.mode, label(row.wavenumber));
        page.pictures(
            HEADING,
            picture(run, &names::pod(row.fourier as u64), row.mode, title)?.as_slice(),
            false,
        );
    }
    let mut rows = vec![
        ["DMD mode", "k", "St", "Growth rate", "Energy"]
            .map(str::to_owned)
            .into(),
    ];
    rows.extend(dmd.iter().take(MAX_ROWS).map(|row| {
        let figures = [row.strouhal, row.growth_rate, row.energy].map(|value| figure(Some(value)));
        [row.mode.to_string(), brief(row.wavenumber)]
            .into_iter()
            .chain(figures)
            .collect()
    }));
    if !dmd.is_empty() {
        page.table(&rows);
    }
    for row in dmd.iter().take(MAX_PICTURES) {
        let title = format!(
            "DMD mode {} at {}, St = {:.4}",
            row.mode,
            label(row.wavenumber),
            row.strouhal
        );
        page.pictures(
            HEADING,
            picture(run, &names::dmd(row.fourier as u64), row.mode, title)?.as_slice(),
            false,
        );
    }
    Ok(())
}

/// The real part of a shape's u, if that shape was written.
fn picture(run: &StoredRun, file: &str, mode: usize, title: String) -> Result<Option<Picture>> {
    let path = run.folder.file(file);
    let shape = path
        .exists()
        .then(|| RealPart::read(&path, &shape_name(mode)))
        .transpose()?
        .flatten();
    let draw = |RealPart {
                    points,
                    triangles,
                    vectors,
                }| {
        let canvas = Canvas::new(
            run.frame(&points, 1.5 * NEAR_WAKE),
            widest(triangles.len()) / 2,
        );
        let locations = canvas.locate(&Locator::new(&points, &triangles));
        canvas.field(
            format!("{title}, u: {}", canvas.extent()),
            &interpolated(&locations, |vertex| vectors[vertex][0]),
        )
    };
    shape.map(draw).transpose()
}
