//! Line plots, as SVG.

use crate::error::{Error, Result, brief};
use plotters::coord::Shift;
use plotters::prelude::*;
use std::ops::Range;

/// More points than this to a curve are thinned.
const MAX_POINTS: usize = 4000;
const MAX_LABELS: usize = 10;
/// A longer label keeps its end.
const MAX_LETTERS: usize = 22;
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
    /// The labels of x and y.
    pub axes: [&'static str; 2],
    pub is_logarithmic: bool,
    /// Whether the points are drawn as dots, and whether they are joined.
    pub has_dots: bool,
    pub has_lines: bool,
    pub curves: Vec<Curve>,
    /// A label for an upright line, and its x.
    pub mark: Option<(String, f64)>,
}

/// Panels of this size, one above the other.
pub fn svg(panels: &[Panel], (width, height): (u32, u32)) -> Result<String> {
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, (width, height * panels.len() as u32))
            .into_drawing_area();
        let areas = page.split_evenly((panels.len(), 1));
        let drawn = panels
            .iter()
            .zip(&areas)
            .try_for_each(|(panel, area)| panel.draw(area));
        drawn
            .and_then(|()| Ok(page.present()?))
            .map_err(|cause| Error::Failed(format!("cannot draw a plot: {cause}")))?;
    }
    Ok(svg)
}

/// XML has no way to write control characters.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl Panel {
    pub fn new(title: &str, axes: [&'static str; 2], curves: Vec<Curve>) -> Self {
        Self {
            title: title.into(),
            axes,
            is_logarithmic: false,
            has_dots: false,
            has_lines: true,
            curves,
            mark: None,
        }
    }

    pub fn logarithmic(self) -> Self {
        Self {
            is_logarithmic: true,
            ..self
        }
    }

    /// In place of lines.
    pub fn dotted(self) -> Self {
        Self {
            has_lines: false,
            ..self.with_dots()
        }
    }

    pub fn with_dots(self) -> Self {
        Self {
            has_dots: true,
            ..self
        }
    }

    fn as_drawn(&self, (label, points): &Curve) -> Curve {
        let thinned = points
            .iter()
            .step_by(points.len().div_ceil(MAX_POINTS).max(1));
        let label = printable(label)
            .chars()
            .skip(label.chars().count().saturating_sub(MAX_LETTERS))
            .collect();
        (
            label,
            thinned
                .map(|&(x, y)| (x, if self.is_logarithmic { y.log10() } else { y }))
                .collect(),
        )
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend, Shift>,
    ) -> Result<(), Box<dyn std::error::Error>> {
        let curves: Vec<Curve> = self
            .curves
            .iter()
            .map(|curve| self.as_drawn(curve))
            .collect();
        let legend = 44
            + 7 * curves
                .iter()
                .map(|curve| curve.0.chars().count() as i32)
                .fold(6, i32::max);
        let all = || curves.iter().flat_map(|(_, points)| points);
        let (xs, mut ys) = (
            range(
                all().map(|point| point.0),
                if self.has_dots { 0.03 } else { 0.0 },
            ),
            range(all().map(|point| point.1), 0.05),
        );
        if self.is_logarithmic {
            ys = ys
                .start
                .max(ys.end - DECADES)
                .floor()
                .min(ys.end.ceil() - 2.0)..ys.end.ceil();
        }
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(area)
            .caption(printable(&self.title), ("sans-serif", 19))
            .margin(12)
            .margin_right(legend)
            .x_label_area_size(42)
            .y_label_area_size(80)
            .build_cartesian_2d(xs, ys.clone())?;
        let y_tick = |y: &f64| match self.is_logarithmic {
            true if (y - y.round()).abs() < 1e-9 => format!("1e{}", y.round() as i32),
            true => String::new(),
            false => tick(*y, &ys),
        };
        let xs = chart.x_range();
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(8)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .x_label_formatter(&|x| tick(*x, &xs))
            .y_label_formatter(&y_tick)
            .draw()?;
        if let Some((label, x)) = self.mark.as_ref().filter(|mark| xs.contains(&mark.1)) {
            chart.draw_series(DashedLineSeries::new(
                [(*x, ys.start), (*x, ys.end)],
                5,
                4,
                BLACK.into(),
            ))?;
            chart.draw_series([EmptyElement::at((*x, ys.end))
                + Text::new(label.clone(), (6, 4), ("sans-serif", 15))])?;
        }
        for (index, (label, points)) in curves.iter().enumerate() {
            let style = COLOURS[index % COLOURS.len()].stroke_width(2);
            for stretch in points.split(|&(_, y)| !y.is_finite() || y < ys.start) {
                if self.has_dots {
                    chart.draw_series(
                        stretch
                            .iter()
                            .map(|&point| Circle::new(point, 4, style.filled())),
                    )?;
                }
                if self.has_lines && stretch.len() > 1 {
                    chart.draw_series(LineSeries::new(stretch.iter().copied(), style))?;
                }
            }
            if index < MAX_LABELS {
                // In the margin, where it hides no curve.
                let (x, y) = (
                    area.dim_in_pixel().0 as i32 - legend + 10,
                    50 + 20 * index as i32,
                );
                area.draw(&PathElement::new([(x, y), (x + 18, y)], style))?;
                area.draw(&Text::new(&**label, (x + 24, y - 6), ("sans-serif", 15)))?;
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
