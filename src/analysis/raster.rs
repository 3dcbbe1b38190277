//! Rasterises fields and meshes into PNG images that HTML and SVG can embed.

use crate::error::{Error, Result, format_number};
use crate::fem::{Location, Locator};
use crate::mesh::Point;
use base64::prelude::{BASE64_STANDARD, Engine};

/// The vertices and triangles of a mesh, borrowed from a `Mesh` or from a stored file.
#[derive(Clone, Copy)]
pub struct MeshView<'a> {
    pub points: &'a [Point],
    pub triangles: &'a [[u32; 3]],
}

impl<'a> MeshView<'a> {
    pub fn new(points: &'a [Point], triangles: &'a [[u32; 3]]) -> Self {
        Self { points, triangles }
    }
}

const SVG_WIDTH: f64 = 960.0;
const CAPTION_HEIGHT: f64 = 30.0;
/// The largest height of an image, relative to the full width.
const MAX_ASPECT_RATIO: f64 = 2.0 / 3.0;
/// Colours saturate at this quantile of the magnitude, so that peaks at walls do not set the scale.
const SATURATION_QUANTILE: f64 = 0.98;

/// The RGB stops of the diverging colour map, from blue through white to red.
pub const COLOUR_MAP: [[u8; 3]; 5] = [
    [20, 60, 130],
    [90, 160, 210],
    [255; 3],
    [235, 130, 90],
    [150, 20, 35],
];
/// The palette index of white. Indices 0 to 254 span the colour map, and 255 marks solids.
const WHITE_INDEX: f64 = 127.0;
const SOLID_COLOUR: [u8; 3] = [70; 3];

/// A PNG image with its caption and colour scale.
pub struct Image {
    pub caption: String,
    /// The values at the blue and red ends of the colour map. An image of a mesh has none.
    pub range: Option<[f64; 2]>,
    /// The width and height, as fractions of the full display width.
    pub size: [f64; 2],
    /// The PNG file as a `data:` URL.
    pub data_url: String,
}

/// A grid of square pixels over a rectangle of the x-y plane.
#[derive(Clone, Copy)]
pub struct Canvas {
    /// The lower left and upper right corners.
    corners: [Point; 2],
    /// The side of a pixel, in the mesh's units.
    pixel_size: f64,
    /// The full display width, in pixels.
    full_width: usize,
}

impl Canvas {
    pub fn new(corners @ [low, high]: [Point; 2], full_width: usize) -> Self {
        let pixel_size =
            (high[0] - low[0]).max((high[1] - low[1]) / MAX_ASPECT_RATIO) / full_width as f64;
        Self {
            corners,
            pixel_size,
            full_width,
        }
    }

    /// The number of pixels that `length` spans, from 1 to the full width.
    pub fn pixels_in(self, length: f64) -> usize {
        ((length / self.pixel_size).round() as usize).clamp(1, self.full_width)
    }

    /// The number of pixels along x (`axis` 0) or y (`axis` 1).
    fn count(self, axis: usize) -> usize {
        self.pixels_in(self.corners[1][axis] - self.corners[0][axis])
    }

    /// The ranges of x and y, as text for a caption.
    pub fn extent(self) -> String {
        let [low, high] = self
            .corners
            .map(|corner| corner.map(|at| format_number(rounded(at, 3))));
        format!(
            "x from {} to {}, y from {} to {}",
            low[0], high[0], low[1], high[1]
        )
    }

    /// Locates in the mesh the pixel centres of a row at height `y`. Pixels outside the fluid give `None`.
    pub fn locate_row(self, locator: &Locator, y: f64) -> impl Iterator<Item = Option<Location>> {
        (0..self.count(0)).map(move |column| {
            locator.locate([
                self.corners[0][0] + (column as f64 + 0.5) * self.pixel_size,
                y,
            ])
        })
    }

    /// Locates in the mesh all pixel centres, row by row from the top.
    pub fn locate(self, locator: &Locator) -> Vec<Option<Location>> {
        (0..self.count(1))
            .flat_map(|row| {
                self.locate_row(
                    locator,
                    self.corners[1][1] - (row as f64 + 0.5) * self.pixel_size,
                )
            })
            .collect()
    }

    /// Draws pixel `values` on a colour scale symmetric about zero. They are ordered row by row from
    /// the top, and are NaN outside the fluid.
    pub fn draw_symmetric(self, caption: String, values: &[f64]) -> Result<Image> {
        let saturation_limit = saturation_limit(values);
        self.draw_in_range(caption, [-saturation_limit, saturation_limit], values)
    }

    /// Draws pixel `values` on a colour scale from their minimum to their maximum, which suits a
    /// quantity whose zero is arbitrary.
    pub fn draw_min_to_max(self, caption: String, values: &[f64]) -> Result<Image> {
        let (low, high) = values
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), &value| {
                (low.min(value), high.max(value))
            });
        let unit = 10_f64.powf(
            (high - low)
                .max(1e-9 * high.abs())
                .max(1e-100)
                .log10()
                .floor()
                - 1.0,
        );
        let [low, high] = [low, high].map(|end| (end / unit).round() * unit);
        self.draw_in_range(caption, [low, high.max(low + unit)], values)
    }

    /// Draws pixel `values` on a colour scale from `low` to `high`.
    pub fn draw_in_range(
        self,
        caption: String,
        [low, high]: [f64; 2],
        values: &[f64],
    ) -> Result<Image> {
        let shade = |value: &f64| {
            if value.is_nan() {
                u8::MAX
            } else {
                (2.0 * WHITE_INDEX * ((value - low) / (high - low)).clamp(0.0, 1.0) + 0.5) as u8
            }
        };
        self.encode(
            caption,
            Some([low, high]),
            &values.iter().map(shade).collect::<Vec<_>>(),
        )
    }

    /// Draws the mesh's edges as antialiased lines, each shading its two nearest pixels (Wu 1991).
    pub fn draw_mesh(self, caption: String, mesh: MeshView) -> Result<Image> {
        let MeshView { points, triangles } = mesh;
        let counts = [0, 1].map(|axis| self.count(axis));
        let mut shades = vec![WHITE_INDEX as u8; counts[0] * counts[1]];
        let to_pixels = |vertex: u32| {
            let [x, y] = points[vertex as usize];
            [x - self.corners[0][0], self.corners[1][1] - y]
                .map(|length| length / self.pixel_size - 0.5)
        };
        for &[a, b, c] in triangles {
            for [from, to] in [[a, b], [b, c], [c, a]].map(|ends| ends.map(to_pixels)) {
                let major = usize::from((to[1] - from[1]).abs() > (to[0] - from[0]).abs());
                let slope = (to[1 - major] - from[1 - major]) / (to[major] - from[major]);
                let [first, end] = [from[major].min(to[major]), from[major].max(to[major])]
                    .map(|at| (at.ceil() as usize).min(counts[major]));
                for along in first..end {
                    let across = from[1 - major] + slope * (along as f64 - from[major]);
                    for near in [across.floor(), across.ceil()]
                        .into_iter()
                        .filter(|near| (0.0..counts[1 - major] as f64).contains(near))
                    {
                        let [column, row] = if major == 0 {
                            [along, near as usize]
                        } else {
                            [near as usize, along]
                        };
                        let shade = &mut shades[row * counts[0] + column];
                        *shade = (WHITE_INDEX * (near - across).abs()).min(f64::from(*shade)) as u8;
                    }
                }
            }
        }
        self.encode(caption, None, &shades)
    }

    /// Encodes palette indices, row by row from the top, as a PNG image.
    fn encode(self, caption: String, range: Option<[f64; 2]>, shades: &[u8]) -> Result<Image> {
        let counts = [self.count(0), shades.len() / self.count(0)];
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, counts[0] as u32, counts[1] as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(
            (0..u8::MAX)
                .flat_map(colour)
                .chain(SOLID_COLOUR)
                .collect::<Vec<_>>(),
        );
        encoder.set_compression(png::Compression::Fast);
        let written = encoder.write_header().and_then(|mut writer| {
            writer
                .write_image_data(shades)
                .and_then(|()| writer.finish())
        });
        written.map_err(|cause| Error::Failed(format!("cannot draw an image: {cause}")))?;
        Ok(Image {
            caption,
            range,
            size: counts.map(|count| count as f64 / self.full_width as f64),
            data_url: format!("data:image/png;base64,{}", BASE64_STANDARD.encode(bytes)),
        })
    }
}

/// The RGB colour of a palette index, interpolated in the colour map.
fn colour(shade: u8) -> [u8; 3] {
    let position = 2.0 * f64::from(shade) / WHITE_INDEX;
    let stop = (position as usize).min(COLOUR_MAP.len() - 2);
    let [from, to] = [COLOUR_MAP[stop], COLOUR_MAP[stop + 1]].map(|colour| colour.map(f64::from));
    [0, 1, 2].map(|c| (from[c] + (position - stop as f64) * (to[c] - from[c])).round() as u8)
}

/// Rounds to `digits` significant digits.
fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The magnitude at which a symmetric colour scale saturates.
fn saturation_limit(values: &[f64]) -> f64 {
    let mut magnitudes: Vec<f64> = values
        .iter()
        .map(|value| value.abs())
        .filter(|size| size.is_finite())
        .collect();
    let rank = (SATURATION_QUANTILE * magnitudes.len() as f64) as usize;
    let size = (!magnitudes.is_empty())
        .then(|| *magnitudes.select_nth_unstable_by(rank, f64::total_cmp).1);
    size.filter(|&size| size > 0.0)
        .map_or(1.0, |size| rounded(size, 2))
}

/// An SVG file with the images stacked vertically, each under its caption.
pub fn svg(images: &[Image]) -> String {
    let mut body = String::new();
    let mut top = 0.0;
    for Image {
        caption,
        range,
        size,
        data_url,
    } in images
    {
        let [blue, red] = range.unwrap_or_default().map(format_number);
        let [width, height] = size.map(|fraction| (fraction * SVG_WIDTH).round());
        top += CAPTION_HEIGHT;
        body += &format!(
            "<text x='4' y='{}'>{caption}; blue {blue}, red {red}</text>\n\
             <image y='{top}' width='{width}' height='{height}' xlink:href='{data_url}'/>\n",
            top - 9.0
        );
        top += height;
    }
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' xmlns:xlink='http://www.w3.org/1999/xlink' width='{SVG_WIDTH}' \
         height='{top}' viewBox='0 0 {SVG_WIDTH} {top}' font-family='sans-serif' font-size='15'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{body}</svg>\n"
    )
}
