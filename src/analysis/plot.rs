//! Line plots, as SVG.

use crate::error::{Error, Result, format_number};
use plotters::coord::Shift;
use plotters::prelude::*;
use std::ops::Range;

/// A curve with more points than this is subsampled.
const MAX_POINTS: usize = 4000;
const MAX_LEGEND_ENTRIES: usize = 12;
/// A legend label with more characters than this is cut at its start.
const MAX_LABEL_LENGTH: usize = 22;
/// A logarithmic axis shows at most this many powers of ten.
const MAX_DECADES: f64 = 14.0;

/// The Okabe-Ito palette, whose colours stay distinct under colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// A curve's legend label and its (x, y) points. A point that is not finite leaves a gap.
pub type Curve = (String, Vec<(f64, f64)>);

/// One pair of axes with its curves.
pub struct Panel {
    pub title: String,
    /// The labels of the x and y axes.
    pub axes: [&'static str; 2],
    /// Whether the y axis is logarithmic.
    pub is_logarithmic: bool,
    /// Whether each point is drawn as a dot.
    pub has_dots: bool,
    /// Whether successive points are joined by lines.
    pub has_lines: bool,
    pub curves: Vec<Curve>,
    /// For the first curves, the half-width of a band around each point. An empty list draws no band.
    pub bands: Vec<Vec<f64>>,
    pub marker: Option<Marker>,
}

/// A labelled vertical line in a panel.
pub struct Marker {
    pub label: String,
    pub x: f64,
}

/// An SVG file with the panels stacked vertically. `panel_size` is the width and height of each in pixels.
pub fn svg(panels: &[Panel], panel_size: (u32, u32)) -> Result<String> {
    let (width, height) = panel_size;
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

/// Replaces the characters that XML cannot represent by spaces.
pub(super) fn printable(text: &str) -> String {
    text.replace(
        |c: char| (c.is_control() && c != '\n') || matches!(c, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

/// The colours of `count` curves, all different: the Okabe-Ito palette if it has enough, and otherwise a
/// sequence of hues from blue to red, alternately dark and light.
fn colours(count: usize) -> Vec<RGBColor> {
    let from_sequence = |index: usize| {
        let hue = 0.72 * (1.0 - index as f64 / (count - 1) as f64);
        let (red, green, blue) = HSLColor(hue, 0.85, [0.3, 0.55][index % 2]).rgb();
        RGBColor(red, green, blue)
    };
    match COLOURS.get(..count) {
        Some(palette) => palette.to_vec(),
        None => (0..count).map(from_sequence).collect(),
    }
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
            bands: Vec::new(),
            marker: None,
        }
    }

    pub fn logarithmic(self) -> Self {
        Self {
            is_logarithmic: true,
            ..self
        }
    }

    /// Draws a band of these half-widths around each curve. The y axis must be linear.
    pub fn with_bands(self, bands: Vec<Vec<f64>>) -> Self {
        Self { bands, ..self }
    }

    /// The outlines of the band around curve `index`, one for each stretch without a gap.
    fn band_outlines(&self, index: usize) -> Vec<Vec<(f64, f64)>> {
        let points = self.curves[index]
            .1
            .iter()
            .zip(self.bands.get(index).into_iter().flatten());
        let step = self.curves[index].1.len().div_ceil(MAX_POINTS).max(1);
        let points: Vec<[f64; 3]> = points
            .step_by(step)
            .map(|(&(x, y), &width)| [x, y, width])
            .collect();
        let outline = |stretch: &[[f64; 3]]| {
            let upper = stretch.iter().map(|&[x, y, width]| (x, y + width));
            upper
                .chain(stretch.iter().rev().map(|&[x, y, width]| (x, y - width)))
                .collect()
        };
        let stretches = points.split(|[_, y, width]| !(y + width).is_finite());
        stretches
            .filter(|stretch| stretch.len() > 1)
            .map(outline)
            .collect()
    }

    /// Draws dots in place of lines.
    pub fn dots_only(self) -> Self {
        Self {
            has_lines: false,
            ..self.with_dots()
        }
    }

    /// Draws dots as well as lines.
    pub fn with_dots(self) -> Self {
        Self {
            has_dots: true,
            ..self
        }
    }

    /// Subsamples a curve, shortens its label and, on a logarithmic axis, takes log10 of its values.
    fn as_drawn(&self, curve: &Curve) -> Curve {
        let (label, points) = curve;
        let subsampled = points
            .iter()
            .step_by(points.len().div_ceil(MAX_POINTS).max(1));
        let label = printable(label)
            .chars()
            .skip(label.chars().count().saturating_sub(MAX_LABEL_LENGTH))
            .collect();
        (
            label,
            subsampled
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
        let legend_width = 44
            + 7 * curves
                .iter()
                .map(|curve| curve.0.chars().count() as i32)
                .fold(6, i32::max);
        let all = || curves.iter().flat_map(|(_, points)| points);
        let x_range = axis_range(
            all().map(|point| point.0),
            if self.has_dots { 0.03 } else { 0.0 },
        );
        let bands: Vec<_> = (0..curves.len())
            .map(|index| self.band_outlines(index))
            .collect();
        let mut y_range = axis_range(
            all()
                .chain(bands.iter().flatten().flatten())
                .map(|point| point.1),
            0.05,
        );
        if self.is_logarithmic {
            y_range = y_range
                .start
                .max(y_range.end - MAX_DECADES)
                .floor()
                .min(y_range.end.ceil() - 2.0)..y_range.end.ceil();
        }
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(area)
            .caption(printable(&self.title), ("sans-serif", 19))
            .margin(12)
            .margin_right(legend_width)
            .x_label_area_size(42)
            .y_label_area_size(80)
            .build_cartesian_2d(x_range, y_range.clone())?;
        let y_tick = |y: &f64| {
            if !self.is_logarithmic {
                tick_label(*y, &y_range)
            } else if (y - y.round()).abs() < 1e-9 {
                format!("1e{}", y.round() as i32)
            } else {
                String::new()
            }
        };
        let x_range = chart.x_range();
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(8)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .x_label_formatter(&|x| tick_label(*x, &x_range))
            .y_label_formatter(&y_tick)
            .draw()?;
        if let Some(Marker { label, x }) = self
            .marker
            .as_ref()
            .filter(|marker| x_range.contains(&marker.x))
        {
            chart.draw_series(DashedLineSeries::new(
                [(*x, y_range.start), (*x, y_range.end)],
                5,
                4,
                BLACK.into(),
            ))?;
            chart.draw_series([EmptyElement::at((*x, y_range.end))
                + Text::new(label.clone(), (6, 4), ("sans-serif", 15))])?;
        }
        let colours = colours(curves.len());
        // Of more curves than the legend has room for, it names evenly spaced ones.
        let legend_stride = curves.len().div_ceil(MAX_LEGEND_ENTRIES).max(1);
        for (outlines, colour) in bands.into_iter().zip(&colours) {
            chart.draw_series(
                outlines
                    .into_iter()
                    .map(|outline| Polygon::new(outline, colour.mix(0.25))),
            )?;
        }
        for (index, (label, points)) in curves.iter().enumerate() {
            let style = colours[index].stroke_width(2);
            for segment in points.split(|&(_, y)| !y.is_finite() || y < y_range.start) {
                if self.has_dots {
                    chart.draw_series(
                        segment
                            .iter()
                            .map(|&point| Circle::new(point, 4, style.filled())),
                    )?;
                }
                if self.has_lines && segment.len() > 1 {
                    chart.draw_series(LineSeries::new(segment.iter().copied(), style))?;
                }
            }
            if index % legend_stride == 0 {
                // The legend goes in the right margin, where it hides no curve.
                let x = area.dim_in_pixel().0 as i32 - legend_width + 10;
                let y = 50 + 20 * (index / legend_stride) as i32;
                area.draw(&PathElement::new([(x, y), (x + 18, y)], style))?;
                area.draw(&Text::new(&**label, (x + 24, y - 6), ("sans-serif", 15)))?;
            }
        }
        Ok(())
    }
}

/// Formats a tick label. A position that is zero up to round-off is printed as 0.
fn tick_label(value: f64, axis: &Range<f64>) -> String {
    format_number(if value.abs() < 1e-9 * (axis.end - axis.start) {
        0.0
    } else {
        value
    })
}

/// An axis range around the finite values, with a relative `margin`. It is kept wide enough for
/// six-digit tick labels to differ.
fn axis_range(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let finite = values.filter(|value| value.is_finite());
    let (low, high) = finite.fold((f64::MAX, f64::MIN), |(low, high), value| {
        (low.min(value), high.max(value))
    });
    if low > high {
        return 0.0..1.0;
    }
    let min_width = match low.abs().max(high.abs()) {
        size if size < 1e-100 => 1.0,
        size => 1e-4 * size,
    };
    let margin = (margin * (high - low)).max(min_width - (high - low));
    low - margin..high + margin
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    #[test]
    fn no_two_curves_have_one_colour() {
        for count in 1..=100 {
            assert_eq!(HashSet::<RGBColor>::from_iter(colours(count)).len(), count);
        }
    }

    #[test]
    fn a_label_cannot_break_the_xml() {
        let panel = Panel::new(
            "a\u{fffe}",
            ["x", "y"],
            vec![("b\u{ffff}\u{1}".into(), vec![(0.0, 0.0), (1.0, 1e-30)])],
        );
        assert!(
            !svg(&[panel], (400, 300))
                .unwrap()
                .contains(['\u{fffe}', '\u{ffff}', '\u{1}'])
        );
    }
}
