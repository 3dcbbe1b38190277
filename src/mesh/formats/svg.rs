//! Draws a mesh as SVG: the whole, and a close-up of its smallest cells.

use crate::error::format_number;
use crate::mesh::raw::sorted;
use crate::mesh::{Mesh, Point, Quality, bounds, moved, offset};
use std::collections::BTreeSet;
use std::fmt::Write;

/// The width of the picture, and the largest height of one view, in pixels.
const WIDTH: f64 = 1200.0;
const MAX_HEIGHT: f64 = 800.0;
const LINE_HEIGHT: f64 = 24.0;
/// The widths of the close-ups, in units of the longest side of the thinnest triangle.
const CLOSE_UPS: [f64; 2] = [400.0, 60.0];
const COLOURS: [&str; 6] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
];

fn escaped(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
    .replace('&', "&amp;")
    .replace('<', "&lt;")
}

/// The SVG elements of the edges that reach into a view, below the pixel row `top`. Returns them with their height.
fn view(
    mesh: &Mesh,
    edges: &BTreeSet<[u32; 2]>,
    [low, high]: [Point; 2],
    top: f64,
) -> (String, f64) {
    let [width, height] = offset(low, high);
    let scale = ((WIDTH - 8.0) / width).min(MAX_HEIGHT / height);
    let path = |edges: &mut dyn Iterator<Item = [Point; 2]>| {
        let is_visible = |ends: &[Point; 2]| {
            (0..2).all(|axis| {
                ends[0][axis].max(ends[1][axis]) >= low[axis]
                    && ends[0][axis].min(ends[1][axis]) <= high[axis]
            })
        };
        edges
            .filter(is_visible)
            .fold(String::new(), |mut path, ends| {
                let [[a, b], [c, d]] =
                    ends.map(|[x, y]| [4.0 + scale * (x - low[0]), 4.0 + scale * (high[1] - y)]);
                let _ = write!(path, "M{a:.2} {b:.2}L{c:.2} {d:.2}");
                path
            })
    };
    let [x0, y0, x1, y1] = [low[0], low[1], high[0], high[1]].map(format_number);
    let mut text = format!(
        "<text x='4' y='{}'>x from {x0} to {x1}, y from {y0} to {y1}</text>\n<svg y='{}' width='{:.0}' height='{:.0}'>\n<path stroke='#333' stroke-width='0.4' d='{}'/>\n",
        top + 17.0,
        top + LINE_HEIGHT,
        scale * width + 8.0,
        scale * height + 8.0,
        path(
            &mut edges
                .iter()
                .map(|edge| edge.map(|vertex| mesh.points[vertex as usize]))
        )
    );
    for (group, colour) in mesh.groups.iter().zip(COLOURS.iter().cycle()) {
        let edges = path(&mut group.edges.iter().map(|&edge| mesh.ends(edge)));
        text += &format!(
            "<path stroke='{colour}' stroke-width='2.5' d='{edges}'><title>{}</title></path>\n",
            escaped(&group.name)
        );
    }
    (text + "</svg>\n", scale * height + 8.0 + LINE_HEIGHT)
}

pub fn as_svg(mesh: &Mesh) -> String {
    let edges = mesh
        .triangles
        .iter()
        .flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]])
        .map(sorted)
        .collect();
    let whole @ [low, high] = bounds(mesh.points.iter().copied());
    let quality = Quality::of(mesh);
    let mut views = vec![whole];
    for factor in CLOSE_UPS {
        let width =
            factor * quality.smallest_height.value * quality.largest_aspect_ratio.value.min(4.0);
        let [from, to] =
            [-0.5, 0.5].map(|side| moved(quality.smallest_height.at, side * width, [1.0, 0.5]));
        if 2.0 * width < high[0] - low[0] {
            views.push([
                [0, 1].map(|axis| from[axis].max(low[axis])),
                [0, 1].map(|axis| to[axis].min(high[axis])),
            ]);
        }
    }
    let names = mesh.groups.iter().zip(COLOURS.iter().cycle()).take(12);
    let legend: String = names
        .map(|(group, colour)| format!(" <tspan fill='{colour}'>{}</tspan>", escaped(&group.name)))
        .collect();
    let mut body = format!(
        "<text x='4' y='17'>{} nodes, {} triangles. Groups:{legend}</text>\n",
        mesh.points.len(),
        mesh.triangles.len()
    );
    let mut height = LINE_HEIGHT;
    for corners in views {
        let (text, used) = view(mesh, &edges, corners, height);
        body += &text;
        height += used;
    }
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {WIDTH} {height:.0}' width='{WIDTH}' font-family='sans-serif' font-size='15'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{body}</svg>\n"
    )
}
