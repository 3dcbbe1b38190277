//! Results as lines on published data as dots, two panels to a row.

use crate::common::project;
use plotters::prelude::*;

const PANEL: (u32, u32) = (480, 320);
const MOST_POINTS: usize = 120;
const COLOURS: [RGBColor; 4] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
];

pub type Points = Vec<(f64, f64)>;

pub struct Panel {
    pub title: &'static str,
    pub x: &'static str,
    /// Ours and theirs.
    pub pairs: Vec<[Points; 2]>,
}

/// To `runs/validation/NAME.svg`.
pub fn write_plot(name: &str, panels: &[Panel]) {
    let (path, shape) = (
        project(&format!("runs/validation/{name}.svg")),
        (panels.len().div_ceil(2), panels.len().min(2)),
    );
    let page = SVGBackend::new(&path, (shape.1 as u32 * PANEL.0, shape.0 as u32 * PANEL.1))
        .into_drawing_area();
    page.fill(&WHITE).unwrap();
    for (panel, area) in panels.iter().zip(page.split_evenly(shape)) {
        let range = |coordinate: fn(&(f64, f64)) -> f64, margin: f64| {
            let values = panel.pairs.iter().flatten().flatten().map(coordinate);
            let [low, high] = values.fold([f64::MAX, f64::MIN], |[low, high], value| {
                [low.min(value), high.max(value)]
            });
            low - margin * (high - low)..high + margin * (high - low)
        };
        let mut chart = ChartBuilder::on(&area)
            .caption(panel.title, ("sans-serif", 17))
            .margin(10)
            .x_label_area_size(40)
            .y_label_area_size(55)
            .build_cartesian_2d(range(|point| point.0, 0.0), range(|point| point.1, 0.05))
            .unwrap();
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 14))
            .x_desc(panel.x)
            .draw()
            .unwrap();
        for (pair, colour) in panel.pairs.iter().zip(COLOURS) {
            let thinned = |points: &Points, most: usize| -> Points {
                points
                    .iter()
                    .copied()
                    .step_by(points.len().div_ceil(most).max(1))
                    .collect()
            };
            chart
                .draw_series(LineSeries::new(
                    thinned(&pair[0], 2 * MOST_POINTS),
                    colour.stroke_width(2),
                ))
                .unwrap();
            chart
                .draw_series(
                    thinned(&pair[1], MOST_POINTS / 2)
                        .into_iter()
                        .map(|point| Circle::new(point, 3, colour)),
                )
                .unwrap();
        }
    }
    page.present().unwrap();
}
