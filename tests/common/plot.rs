//! A page of plots, two to a row, for the validations and the benchmarks.

use plotters::coord::Shift;
use plotters::prelude::*;

/// Okabe and Ito's, and grey.
const COLOURS: [u32; 8] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0x999999,
];

pub fn colours() -> impl Iterator<Item = RGBColor> {
    let parts = COLOURS.into_iter().map(u32::to_be_bytes);
    parts.map(|[_, red, green, blue]| RGBColor(red, green, blue))
}

/// To `runs/NAME.svg`. The size is that of one panel.
pub fn write_panels<P>(
    name: &str,
    (width, height): (u32, u32),
    panels: &[P],
    draw: impl Fn(&P, DrawingArea<SVGBackend, Shift>),
) {
    let path = super::project(&format!("runs/{name}.svg"));
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    let (rows, columns) = (panels.len().div_ceil(2), panels.len().min(2));
    let page =
        SVGBackend::new(&path, (columns as u32 * width, rows as u32 * height)).into_drawing_area();
    page.fill(&WHITE).unwrap();
    for (panel, area) in panels.iter().zip(page.split_evenly((rows, columns))) {
        draw(panel, area);
    }
    page.present().unwrap();
    eprintln!("wrote {}", path.display());
}
