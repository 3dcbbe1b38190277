//! Plots of the solver studies: marked curves on logarithmic axes.

use crate::common::plot::{colours, write_panels};
use plotters::prelude::*;

const PANEL_SIZE: [u32; 2] = [560, 340];
const LEGEND_WIDTH: u32 = 160;

/// One plot of a page, with its named curves.
pub struct Panel {
    title: String,
    axes: [&'static str; 2],
    curves: Vec<(String, Vec<(f64, f64)>)>,
}

impl Panel {
    pub fn new(title: &str, x: &'static str, y: &'static str) -> Self {
        Self {
            title: title.into(),
            axes: [x, y],
            curves: Vec::new(),
        }
    }

    pub fn add(&mut self, curve: &str, point: (f64, f64)) {
        match self.curves.iter_mut().find(|(name, _)| name == curve) {
            Some((_, points)) => points.push(point),
            None => self.curves.push((curve.into(), vec![point])),
        }
    }

    /// The range of one axis and its ticks at round values, all as natural logarithms.
    fn axis(&self, coordinate: fn(&(f64, f64)) -> f64) -> (std::ops::Range<f64>, Vec<f64>) {
        let values = || {
            self.curves
                .iter()
                .flat_map(|curve| &curve.1)
                .map(coordinate)
        };
        let range = values().fold(f64::MAX, f64::min) / 1.3..values().fold(0.0, f64::max) * 1.3;
        let steps: &[f64] = match range.end / range.start {
            ..8.0 => &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.0],
            _ => &[1.0, 2.0, 5.0],
        };
        let ticks =
            (-3..7).flat_map(|power| steps.iter().map(move |step| step * 10_f64.powi(power)));
        (
            range.start.ln()..range.end.ln(),
            ticks
                .filter(|value| range.contains(value))
                .map(f64::ln)
                .collect(),
        )
    }
}

/// Draws the panels to `runs/solvers/NAME.svg`.
pub fn write_plot(name: &str, panels: &[Panel]) {
    write_panels(
        &format!("solvers/{name}"),
        PANEL_SIZE,
        panels,
        |panel, area| {
            let (xs, x_ticks) = panel.axis(|point| point.0);
            let (ys, y_ticks) = panel.axis(|point| point.1);
            let font = ("sans-serif", 15);
            let mut chart = ChartBuilder::on(&area)
                .caption(&panel.title, ("sans-serif", 19))
                .margin(10)
                .margin_right(LEGEND_WIDTH)
                .x_label_area_size(42)
                .y_label_area_size(60)
                .build_cartesian_2d(xs.clone(), ys.clone())
                .unwrap();
            let mut mesh = chart.configure_mesh();
            mesh.x_labels(0).y_labels(0).axis_desc_style(font);
            mesh.x_desc(panel.axes[0])
                .y_desc(panel.axes[1])
                .draw()
                .unwrap();
            let vertical = x_ticks
                .iter()
                .map(|&x| (x, [(x, ys.start), (x, ys.end)], (-12, 6)));
            let horizontal = y_ticks
                .iter()
                .map(|&y| (y, [(xs.start, y), (xs.end, y)], (-36, -6)));
            for (value, line, offset) in vertical.chain(horizontal) {
                let label = Text::new((value.exp() as f32).to_string(), offset, font);
                chart
                    .draw_series([PathElement::new(line, BLACK.mix(0.1))])
                    .unwrap();
                chart
                    .draw_series([EmptyElement::at(line[0]) + label])
                    .unwrap();
            }
            for (index, ((label, points), colour)) in panel.curves.iter().zip(colours()).enumerate()
            {
                let points = points.iter().map(|(x, y)| (x.ln(), y.ln()));
                chart
                    .draw_series(LineSeries::new(points.clone(), colour.stroke_width(2)))
                    .unwrap();
                chart
                    .draw_series(points.map(|point| Circle::new(point, 4, colour.filled())))
                    .unwrap();
                let x = (PANEL_SIZE[0] - LEGEND_WIDTH) as i32 + 14;
                let y = 50 + 20 * index as i32;
                area.draw(&Circle::new((x, y), 4, colour.filled())).unwrap();
                area.draw(&Text::new(label.as_str(), (x + 10, y - 6), font))
                    .unwrap();
            }
        },
    );
}
