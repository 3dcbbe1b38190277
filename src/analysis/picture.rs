//! The vorticity of the last snapshot: in the plane z = 0 and, in 3D, in a cut along the span.

use crate::case::settings::Settings;
use crate::error::{Error, Result, brief};
use crate::fem::Locator;
use crate::flow::Problem;
use crate::mesh::{Mesh, Point, bounds};
use crate::store::snapshot::Vorticity;
use crate::store::{Folder, names};
use base64::prelude::{BASE64_STANDARD, Engine};

const WIDTH: usize = 960;
const TALLEST: f64 = 640.0;
const CAPTION_HEIGHT: usize = 30;
/// The colours saturate at this quantile of the magnitude, so that walls do not take the scale.
const SATURATION: f64 = 0.98;

/// Blue, white, red.
const RAMP: [[f64; 3]; 5] = [
    [20.0, 60.0, 130.0],
    [90.0, 160.0, 210.0],
    [255.0; 3],
    [235.0, 130.0, 90.0],
    [150.0, 20.0, 35.0],
];
const SOLID: [u8; 3] = [70; 3];

/// Rows from the top. NaN is outside the fluid.
struct View {
    caption: String,
    width: usize,
    pixels: Vec<f64>,
}

pub fn write_vorticity(folder: &Folder, settings: &Settings, problem: &Problem) -> Result<()> {
    let (mesh, span) = (&problem.space.mesh, &problem.span);
    let Some(vorticity) = Vorticity::last(folder, span) else {
        return Ok(());
    };
    let spanwise = vorticity.spanwise()?;
    let locator = Locator::new(&mesh.points, &mesh.triangles);
    let [low, high] = frame(mesh, settings);
    let pixel = ((high[0] - low[0]) / WIDTH as f64).max((high[1] - low[1]) / TALLEST);
    let count = |length: f64| ((length / pixel) as usize).clamp(1, WIDTH);
    let width = count(high[0] - low[0]);
    let locate_row = |y: f64| {
        (0..width)
            .map(|column| locator.locate([low[0] + (column as f64 + 0.5) * pixel, y]))
            .collect::<Vec<_>>()
    };

    let extent = format!(
        "t = {}, x from {:.3} to {:.3}",
        brief(problem.end),
        low[0],
        high[0]
    );
    let locations = (0..count(high[1] - low[1]))
        .flat_map(|row| locate_row(high[1] - (row as f64 + 0.5) * pixel));
    let pixels = locations
        .map(|location| location.map_or(f64::NAN, |at| at.interpolate(|vertex| spanwise[vertex])))
        .collect();
    let mut views = vec![View {
        caption: format!("Spanwise vorticity at z = 0 ({extent})"),
        width,
        pixels,
    }];

    if !span.is_planar() {
        let body = if settings.forces.on.is_empty() {
            f64::MAX
        } else {
            settings.forces.length.0 / 2.0
        };
        let y = if span.is_round {
            low[1] + body.min(0.9 * (high[1] - low[1]))
        } else {
            low[1].midpoint(high[1])
        };
        let height = count(span.length * if span.is_round { y } else { 1.0 });
        let cut = locate_row(y);
        let streamwise = vorticity.streamwise(
            cut.iter()
                .flatten()
                .flat_map(|at| at.vertices)
                .map(|vertex| vertex as usize),
        )?;
        let mut pixels = Vec::new();
        for row in (0..height).rev() {
            let position = (row as f64 + 0.5) / height as f64 * span.planes as f64;
            let (below, fraction) = (position as usize, position.fract());
            let between = |vertex| {
                (1.0 - fraction) * streamwise[&vertex][below]
                    + fraction * streamwise[&vertex][below + 1]
            };
            pixels.extend(
                cut.iter()
                    .map(|location| location.map_or(f64::NAN, |at| at.interpolate(between))),
            );
        }
        views.push(View {
            caption: match span.is_round {
                true => format!("Axial vorticity at radius {y:.3}, with the angle upwards"),
                false => format!("Streamwise vorticity in the x-z plane at y = {y:.3}"),
            },
            width,
            pixels,
        });
    }
    let name = names::plot("vorticity");
    folder.write(
        &name,
        page(&views).map_err(|cause| Error::writing(&folder.file(&name), cause))?,
    )
}

/// The bodies and their wake, or else the whole domain.
fn frame(mesh: &Mesh, settings: &Settings) -> [Point; 2] {
    let [low, high] = bounds(mesh.points.iter().copied());
    let groups = settings
        .forces
        .on
        .iter()
        .filter_map(|name| mesh.boundary_group(&name.0).ok());
    let [front, back] = bounds(
        groups
            .flat_map(|group| &group.edges)
            .flat_map(|&edge| mesh.ends(edge)),
    );
    let size = (back[0] - front[0]).max(back[1] - front[1]);
    if size <= 0.0 {
        return [low, high];
    }
    [
        [
            low[0].max(front[0] - size),
            low[1].max(front[1] - 2.5 * size),
        ],
        [
            high[0].min(back[0] + 20.0 * size),
            high[1].min(back[1] + 2.5 * size),
        ],
    ]
}

fn page(views: &[View]) -> Result<String, png::EncodingError> {
    let (mut body, mut top) = (String::new(), 0);
    for view in views {
        let (limit, height) = (view.limit(), view.pixels.len() / view.width);
        let image = BASE64_STANDARD.encode(view.to_png(limit)?);
        let [caption_y, image_y] = [top + CAPTION_HEIGHT - 9, top + CAPTION_HEIGHT];
        body += &format!(
            "<text x='4' y='{caption_y}'>{}; blue -{limit}, red {limit}</text>\n\
             <image y='{image_y}' width='{}' height='{height}' xlink:href='data:image/png;base64,{image}'/>\n",
            view.caption,
            view.width,
            limit = brief(limit),
        );
        top = image_y + height;
    }
    Ok(format!(
        "<svg xmlns='http://www.w3.org/2000/svg' xmlns:xlink='http://www.w3.org/1999/xlink' width='{WIDTH}' \
         height='{top}' viewBox='0 0 {WIDTH} {top}' font-family='sans-serif' font-size='15'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{body}</svg>\n"
    ))
}

impl View {
    /// To two digits.
    fn limit(&self) -> f64 {
        let mut sizes: Vec<f64> = self
            .pixels
            .iter()
            .map(|value| value.abs())
            .filter(|size| size.is_finite())
            .collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let size = sizes
            .get((SATURATION * sizes.len() as f64) as usize)
            .copied()
            .unwrap_or(0.0);
        format!("{size:.1e}")
            .parse()
            .ok()
            .filter(|&limit| limit > 0.0)
            .unwrap_or(1.0)
    }

    fn to_png(&self, limit: f64) -> Result<Vec<u8>, png::EncodingError> {
        let colour = |&value: &f64| {
            let position = 2.0 + 2.0 * (value / limit).clamp(-1.0, 1.0);
            let stop = (position as usize).min(RAMP.len() - 2);
            let blend = |c: usize| {
                RAMP[stop][c] + (position - stop as f64) * (RAMP[stop + 1][c] - RAMP[stop][c])
            };
            if value.is_nan() {
                SOLID
            } else {
                [0, 1, 2].map(|c| blend(c).round() as u8)
            }
        };
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(
            &mut bytes,
            self.width as u32,
            (self.pixels.len() / self.width) as u32,
        );
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.pixels.iter().flat_map(colour).collect::<Vec<u8>>())?;
        writer.finish()?;
        Ok(bytes)
    }
}
