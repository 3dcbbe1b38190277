//! Fields and meshes as pixels, in PNG files that a page can embed.

use crate::error::{Error, Result, brief};
use crate::fem::{Location, Locator};
use crate::mesh::Point;
use base64::prelude::{BASE64_STANDARD, Engine};

/// Points, and the triangles between them.
pub type Plane<'a> = (&'a [Point], &'a [[u32; 3]]);

const SVG_WIDTH: f64 = 960.0;
const CAPTION_HEIGHT: f64 = 30.0;
/// A picture's height over its width, at most.
const TALLEST: f64 = 2.0 / 3.0;
/// The colours saturate at this quantile of the magnitude, so that walls do not take the scale.
const SATURATION: f64 = 0.98;

/// Blue, white, red.
pub const RAMP: [[u8; 3]; 5] = [
    [20, 60, 130],
    [90, 160, 210],
    [255; 3],
    [235, 130, 90],
    [150, 20, 35],
];
/// The palette is the ramp, with white here, and then the colour of solids.
const WHITE: f64 = 127.0;
const SOLID: [u8; 3] = [70; 3];

pub struct Picture {
    pub caption: String,
    /// The values of blue and of red. A mesh has none.
    pub range: Option<[f64; 2]>,
    /// Its width and height, as shares of the widest that it may be shown.
    pub size: [f64; 2],
    /// A `data:` address.
    pub source: String,
}

/// Square pixels over a part of the plane.
#[derive(Clone, Copy)]
pub struct Canvas {
    frame: [Point; 2],
    pixel: f64,
    widest: usize,
}

impl Canvas {
    pub fn new(frame @ [low, high]: [Point; 2], widest: usize) -> Self {
        let pixel = (high[0] - low[0]).max((high[1] - low[1]) / TALLEST) / widest as f64;
        Self {
            frame,
            pixel,
            widest,
        }
    }

    pub fn pixels_in(self, length: f64) -> usize {
        ((length / self.pixel).round() as usize).clamp(1, self.widest)
    }

    fn count(self, axis: usize) -> usize {
        self.pixels_in(self.frame[1][axis] - self.frame[0][axis])
    }

    pub fn extent(self) -> String {
        let [low, high] = self
            .frame
            .map(|corner| corner.map(|at| brief(rounded(at, 3))));
        format!(
            "x from {} to {}, y from {} to {}",
            low[0], high[0], low[1], high[1]
        )
    }

    /// `None` is outside the fluid.
    pub fn locate_row(self, locator: &Locator, y: f64) -> impl Iterator<Item = Option<Location>> {
        (0..self.count(0)).map(move |column| {
            locator.locate([self.frame[0][0] + (column as f64 + 0.5) * self.pixel, y])
        })
    }

    /// Rows from the top.
    pub fn locate(self, locator: &Locator) -> Vec<Option<Location>> {
        (0..self.count(1))
            .flat_map(|row| {
                self.locate_row(locator, self.frame[1][1] - (row as f64 + 0.5) * self.pixel)
            })
            .collect()
    }

    /// `values` are rows from the top, with NaN outside the fluid.
    pub fn field(self, caption: String, values: &[f64]) -> Result<Picture> {
        let limit = limit(values);
        self.between(caption, [-limit, limit], values)
    }

    /// Likewise, from the least value to the largest, for a quantity whose zero means nothing.
    pub fn spread(self, caption: String, values: &[f64]) -> Result<Picture> {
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
        self.between(caption, [low, high.max(low + unit)], values)
    }

    fn between(self, caption: String, [low, high]: [f64; 2], values: &[f64]) -> Result<Picture> {
        let shade = |value: &f64| match value.is_nan() {
            true => u8::MAX,
            false => (2.0 * WHITE * ((value - low) / (high - low)).clamp(0.0, 1.0) + 0.5) as u8,
        };
        self.picture(
            caption,
            Some([low, high]),
            &values.iter().map(shade).collect::<Vec<_>>(),
        )
    }

    /// Each edge is shared between the two pixels nearest to it (Wu 1991).
    pub fn mesh(self, caption: String, (points, triangles): Plane) -> Result<Picture> {
        let counts = [0, 1].map(|axis| self.count(axis));
        let mut shades = vec![WHITE as u8; counts[0] * counts[1]];
        let place = |vertex: u32| {
            let [x, y] = points[vertex as usize];
            [x - self.frame[0][0], self.frame[1][1] - y].map(|length| length / self.pixel - 0.5)
        };
        for &[a, b, c] in triangles {
            for [from, to] in [[a, b], [b, c], [c, a]].map(|ends| ends.map(place)) {
                let long = usize::from((to[1] - from[1]).abs() > (to[0] - from[0]).abs());
                let slope = (to[1 - long] - from[1 - long]) / (to[long] - from[long]);
                let [first, end] = [from[long].min(to[long]), from[long].max(to[long])]
                    .map(|at| (at.ceil() as usize).min(counts[long]));
                for along in first..end {
                    let across = from[1 - long] + slope * (along as f64 - from[long]);
                    for near in [across.floor(), across.ceil()]
                        .into_iter()
                        .filter(|near| (0.0..counts[1 - long] as f64).contains(near))
                    {
                        let [column, row] = if long == 0 {
                            [along, near as usize]
                        } else {
                            [near as usize, along]
                        };
                        let shade = &mut shades[row * counts[0] + column];
                        *shade = (WHITE * (near - across).abs()).min(f64::from(*shade)) as u8;
                    }
                }
            }
        }
        self.picture(caption, None, &shades)
    }

    fn picture(self, caption: String, range: Option<[f64; 2]>, shades: &[u8]) -> Result<Picture> {
        let (counts, mut bytes) = ([self.count(0), shades.len() / self.count(0)], Vec::new());
        let mut encoder = png::Encoder::new(&mut bytes, counts[0] as u32, counts[1] as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(
            (0..u8::MAX)
                .flat_map(colour)
                .chain(SOLID)
                .collect::<Vec<_>>(),
        );
        encoder.set_compression(png::Compression::Fast);
        let written = encoder.write_header().and_then(|mut writer| {
            writer
                .write_image_data(shades)
                .and_then(|()| writer.finish())
        });
        written.map_err(|cause| Error::Failed(format!("cannot draw a picture: {cause}")))?;
        Ok(Picture {
            caption,
            range,
            size: counts.map(|count| count as f64 / self.widest as f64),
            source: format!("data:image/png;base64,{}", BASE64_STANDARD.encode(bytes)),
        })
    }
}

fn colour(shade: u8) -> [u8; 3] {
    let position = 2.0 * f64::from(shade) / WHITE;
    let stop = (position as usize).min(RAMP.len() - 2);
    let [from, to] = [RAMP[stop], RAMP[stop + 1]].map(|colour| colour.map(f64::from));
    [0, 1, 2].map(|c| (from[c] + (position - stop as f64) * (to[c] - from[c])).round() as u8)
}

fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

fn limit(values: &[f64]) -> f64 {
    let mut sizes: Vec<f64> = values
        .iter()
        .map(|value| value.abs())
        .filter(|size| size.is_finite())
        .collect();
    let rank = (SATURATION * sizes.len() as f64) as usize;
    let size = (!sizes.is_empty()).then(|| *sizes.select_nth_unstable_by(rank, f64::total_cmp).1);
    size.filter(|&size| size > 0.0)
        .map_or(1.0, |size| rounded(size, 2))
}

/// One above the other.
pub fn svg(pictures: &[Picture]) -> String {
    let (mut body, mut top) = (String::new(), 0.0);
    for Picture {
        caption,
        range,
        size,
        source,
    } in pictures
    {
        let ([blue, red], [width, height]) = (
            range.unwrap_or_default().map(brief),
            size.map(|share| (share * SVG_WIDTH).round()),
        );
        top += CAPTION_HEIGHT;
        body += &format!(
            "<text x='4' y='{}'>{caption}; blue {blue}, red {red}</text>\n\
             <image y='{top}' width='{width}' height='{height}' xlink:href='{source}'/>\n",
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
