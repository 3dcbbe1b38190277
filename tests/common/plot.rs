//! A page of plots, two to a row, for the validations and the benchmarks.

use plotters::coord::Shift;
use plotters::prelude::*;

/// The colour-blind-safe palette of Okabe and Ito, and grey.
const COLOURS: [u32; 8] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0x999999,
];

pub fn colours() -> impl Iterator<Item = RGBColor> {
    let parts = COLOURS.into_iter().map(u32::to_be_bytes);
    parts.map(|[_, red, green, blue]| RGBColor(red, green, blue))
}

/// Draws the panels to `runs/NAME.svg`. `panel_size` is the width and height of one, in pixels.
pub fn write_panels<P>(
    name: &str,
    panel_size: [u32; 2],
    panels: &[P],
    draw: impl Fn(&P, DrawingArea<SVGBackend, Shift>),
) {
    let [width, height] = panel_size;
    let path = super::project_path(&format!("runs/{name}.svg"));
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    let rows = panels.len().div_ceil(2);
    let columns = panels.len().min(2);
    let page =
        SVGBackend::new(&path, (columns as u32 * width, rows as u32 * height)).into_drawing_area();
    page.fill(&WHITE).unwrap();
    for (panel, area) in panels.iter().zip(page.split_evenly((rows, columns))) {
        draw(panel, area);
    }
    page.present().unwrap();
    eprintln!("wrote {}", path.display());
}
