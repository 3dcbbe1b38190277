//! Line plots, as SVG.

use crate::error::{Error, Result, brief};
use crate::store::{Folder, names};
use plotters::coord::Shift;
use plotters::prelude::*;
use std::ops::Range;

const PANEL_SIZE: (u32, u32) = (820, 330);
/// More points than this to a curve are thinned.
const MOST_POINTS: usize = 4000;
const MOST_LABELS: usize = 10;
/// A logarithmic axis shows at most this many powers of ten.
const DECADES: f64 = 14.0;

/// The palette of Okabe and Ito, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// A label and its points. A point that is not finite leaves a gap.
pub type Curve = (String, Vec<(f64, f64)>);

pub struct Panel {
    pub title: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    pub logarithmic: bool,
    pub curves: Vec<Curve>,
}

/// Writes `plots/NAME.svg` with the panels that have curves, one above the other.
pub fn write_plot(folder: &Folder, name: &str, mut panels: Vec<Panel>) -> Result<()> {
    panels.retain(|panel| !panel.curves.is_empty());
    if panels.is_empty() {
        return Ok(());
    }
    let name = names::plot(name);
    let mut svg = String::new();
    {
        let size = (PANEL_SIZE.0, PANEL_SIZE.1 * panels.len() as u32);
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        let areas = page.split_evenly((panels.len(), 1));
        let drawn = panels
            .into_iter()
            .zip(&areas)
            .try_for_each(|(panel, area)| panel.draw(area));
        drawn
            .and_then(|()| Ok(page.present()?))
            .map_err(|cause| Error::writing(&folder.file(&name), cause))?;
    }
    folder.write(&name, svg)
}

impl Panel {
    fn draw(
        mut self,
        area: &DrawingArea<SVGBackend, Shift>,
    ) -> Result<(), Box<dyn std::error::Error>> {
        for (_, points) in &mut self.curves {
            let thinned = points
                .iter()
                .step_by(points.len().div_ceil(MOST_POINTS).max(1));
            *points = thinned
                .map(|&(x, y)| (x, if self.logarithmic { y.log10() } else { y }))
                .collect();
        }
        let all = || self.curves.iter().flat_map(|(_, points)| points);
        let (xs, mut ys) = (
            range(all().map(|point| point.0), 0.0),
            range(all().map(|point| point.1), 0.05),
        );
        if self.logarithmic {
            ys = ys
                .start
                .max(ys.end - DECADES)
                .floor()
                .min(ys.end.ceil() - 2.0)..ys.end.ceil();
        }
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, ("sans-serif", 19))
            .margin(12)
            .margin_right(130)
            .x_label_area_size(42)
            .y_label_area_size(80)
            .build_cartesian_2d(xs, ys.clone())?;
        let y_tick = |y: &f64| match self.logarithmic {
            true if (y - y.round()).abs() < 1e-9 => format!("1e{}", y.round() as i32),
            true => String::new(),
            false => tick(*y, &ys),
        };
        let xs = chart.x_range();
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .x_label_formatter(&|x| tick(*x, &xs))
            .y_label_formatter(&y_tick)
            .draw()?;
        for (index, (label, points)) in self.curves.iter().enumerate() {
            let style = COLOURS[index % COLOURS.len()].stroke_width(2);
            for stretch in points.split(|&(_, y)| !y.is_finite() || y < ys.start) {
                if stretch.len() > 1 {
                    chart.draw_series(LineSeries::new(stretch.iter().copied(), style))?;
                }
            }
            if index < MOST_LABELS {
                // In the margin, where it hides no curve.
                let (x, y) = (PANEL_SIZE.0 as i32 - 120, 50 + 20 * index as i32);
                area.draw(&PathElement::new([(x, y), (x + 18, y)], style))?;
                area.draw(&Text::new(
                    // XML has no way to write these.
                    label.replace(char::is_control, " "),
                    (x + 24, y - 6),
                    ("sans-serif", 15),
                ))?;
            }
        }
        Ok(())
    }
}

/// Without the round-off that tick positions carry around zero.
fn tick(value: f64, axis: &Range<f64>) -> String {
    brief(if value.abs() < 1e-9 * (axis.end - axis.start) {
        0.0
    } else {
        value
    })
}

/// Around the finite values, with a margin, and never too narrow for ticks of six digits.
fn range(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let finite = values.filter(|value| value.is_finite());
    let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), value| {
        (low.min(value), high.max(value))
    });
    if low > high {
        return 0.0..1.0;
    }
    let least = (1e-4 * low.abs().max(high.abs())).max(1e-14);
    let margin = (margin * (high - low)).max(least - (high - low));
    low - margin..high + margin
}
