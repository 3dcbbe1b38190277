//! Plots of the validations: computed results as lines, and published data as circles.

use crate::common::plot::{colours, write_panels};
use plotters::prelude::*;

const PANEL_SIZE: [u32; 2] = [480, 320];
const MAX_POINTS: usize = 120;

pub type Points = Vec<(f64, f64)>;

/// One plot of a page.
pub struct Panel {
    pub title: &'static str,
    /// The label of the x axis.
    pub x: &'static str,
    /// Each pair is a computed curve and the published points beside it.
    pub pairs: Vec<[Points; 2]>,
}

/// Draws the panels to `runs/validation/NAME.svg`.
pub fn write_plot(name: &str, panels: &[Panel]) {
    write_panels(
        &format!("validation/{name}"),
        PANEL_SIZE,
        panels,
        |panel, area| {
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
            for (pair, colour) in panel.pairs.iter().zip(colours()) {
                let subsampled = |points: &Points, max_points: usize| -> Points {
                    points
                        .iter()
                        .copied()
                        .step_by(points.len().div_ceil(max_points).max(1))
                        .collect()
                };
                chart
                    .draw_series(LineSeries::new(
                        subsampled(&pair[0], 2 * MAX_POINTS),
                        colour.stroke_width(2),
                    ))
                    .unwrap();
                chart
                    .draw_series(
                        subsampled(&pair[1], MAX_POINTS / 2)
                            .into_iter()
                            .map(|point| Circle::new(point, 3, colour)),
                    )
                    .unwrap();
            }
        },
    );
}
