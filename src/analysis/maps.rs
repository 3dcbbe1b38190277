//! What is pictured of a run: its mesh, its last vorticity, and its means.

use super::picture::{Canvas, Picture, Plane};
use super::stored::StoredRun;
use crate::error::{Result, brief};
use crate::fem::{Location, Locator};
use crate::mesh::bounds;
use crate::store::mean::MeanFlow;
use crate::store::snapshot::Snapshot;

/// How far behind the bodies each kind of picture reaches, in their size.
const WAKE: f64 = 20.0;
pub const NEAR_WAKE: f64 = 8.0;
const CLOSE: f64 = 1.6;

const MEANS: [(&str, &str); 7] = [
    ("u", "Mean u"),
    ("v", "Mean v"),
    ("p", "Mean pressure"),
    ("uu", "u'u'"),
    ("vv", "v'v'"),
    ("ww", "w'w'"),
    ("uv", "u'v'"),
];

#[derive(Default)]
pub struct Maps {
    pub mesh: Vec<Picture>,
    pub vorticity: Vec<Picture>,
    pub means: Vec<Picture>,
    pub scalars: Vec<Picture>,
}

impl Maps {
    /// On whichever copy of the mesh is left. That of the case comes last, since its file may have changed.
    pub fn of_stored(run: &StoredRun) -> Result<Self> {
        if let Some(mean) = &run.mean {
            Self::new(run, (&mean.points, &mean.triangles))
        } else if let Some(snapshot) = Snapshot::last(&run.folder)? {
            let (points, triangles) = snapshot.plane()?;
            Self::new(run, (&points, &triangles))
        } else {
            run.case.mesh().map_or(Ok(Self::default()), |mesh| {
                Self::new(run, (&mesh.points, &mesh.triangles))
            })
        }
    }

    pub fn new(run: &StoredRun, plane @ (points, triangles): Plane) -> Result<Self> {
        let widest = widest(triangles.len());
        let locator = Locator::new(points, triangles);
        let mut frames = vec![
            bounds(points.iter().copied()),
            run.frame(points, NEAR_WAKE),
            run.frame(points, CLOSE),
        ];
        frames.dedup();
        let mesh = frames
            .into_iter()
            .map(|frame| Canvas::new(frame, widest))
            .map(|canvas| canvas.mesh(canvas.extent(), plane));
        let near = Canvas::new(run.frame(points, NEAR_WAKE), widest / 2);
        Ok(Self {
            mesh: mesh.collect::<Result<_>>()?,
            scalars: scalars(run, points.len(), near, &locator)?,
            vorticity: vorticity(run, plane, &locator, widest)?,
            means: run
                .mean
                .as_ref()
                .filter(|mean| mean.points.len() == points.len())
                .map_or(Ok(Vec::new()), |mean| means(mean, near, &locator))?,
        })
    }
}

/// In pixels. A coarse mesh has no detail for more to show.
pub fn widest(triangles: usize) -> usize {
    (24 * triangles.isqrt()).clamp(240, 1200)
}

pub fn interpolated(locations: &[Option<Location>], value: impl Fn(usize) -> f64) -> Vec<f64> {
    locations
        .iter()
        .map(|location| location.map_or(f64::NAN, |at| at.interpolate(&value)))
        .collect()
}

fn means(mean: &MeanFlow, canvas: Canvas, locator: &Locator) -> Result<Vec<Picture>> {
    let (locations, width) = (canvas.locate(locator), mean.quantities.len());
    let picture = |(name, title): (&str, &str)| {
        let index = mean.quantities.iter().position(|&other| other == name)?;
        let values = interpolated(&locations, |vertex| mean.values[vertex * width + index]);
        values
            .iter()
            .any(|value| value.abs() > 0.0)
            .then(|| canvas.field(format!("{title}: {}", canvas.extent()), &values))
    };
    MEANS.into_iter().filter_map(picture).collect()
}

/// At the last snapshot, and their means and variances.
fn scalars(
    run: &StoredRun,
    vertices: usize,
    canvas: Canvas,
    locator: &Locator,
) -> Result<Vec<Picture>> {
    let mut pictures = Vec::new();
    for name in run.case.settings.scalars.keys() {
        let locations = canvas.locate(locator);
        let picture = |title: String, value: &dyn Fn(usize) -> f64| {
            canvas.spread(
                format!("{title}: {}", canvas.extent()),
                &interpolated(&locations, value),
            )
        };
        if let Some(snapshot) = Snapshot::last(&run.folder)? {
            let values = snapshot.scalar(name, vertices)?;
            pictures.push(picture(
                format!("{name} at z = 0 and time {}", brief(snapshot.time)),
                &|vertex| values[vertex],
            )?);
        }
        for (_, mean) in run
            .scalar_means
            .iter()
            .filter(|(of, mean)| of == name && mean.points.len() == vertices)
        {
            for (index, quantity) in mean.quantities.iter().enumerate() {
                let title = match *quantity {
                    "value" => format!("Mean {name}"),
                    "variance" => format!("Variance of {name}"),
                    _ => continue,
                };
                pictures.push(picture(title, &|vertex| {
                    mean.values[vertex * mean.quantities.len() + index]
                })?);
            }
        }
    }
    Ok(pictures)
}

/// In the plane z = 0 and, in 3D, in a cut along the span.
fn vorticity(
    run: &StoredRun,
    (points, _): Plane,
    locator: &Locator,
    widest: usize,
) -> Result<Vec<Picture>> {
    let Some(snapshot) = Snapshot::last(&run.folder)? else {
        return Ok(Vec::new());
    };
    let (span, spanwise) = (run.case.span(), snapshot.spanwise_vorticity(points.len())?);
    let frame @ [low, high] = run.frame(points, WAKE);
    let canvas = Canvas::new(frame, widest);
    let caption = format!(
        "Spanwise vorticity at z = 0 and time {}: {}",
        brief(snapshot.time),
        canvas.extent()
    );
    let in_plane = canvas.field(
        caption,
        &interpolated(&canvas.locate(locator), |vertex| spanwise[vertex]),
    )?;
    if span.is_2d() || snapshot.layers < 2 {
        return Ok(vec![in_plane]);
    }

    let forces = &run.case.settings.forces;
    let radius = if forces.on.is_empty() {
        f64::MAX
    } else {
        forces.length.0 / 2.0
    };
    let (y, length, caption) = if span.is_cylindrical {
        let y = low[1] + radius.min(0.9 * (high[1] - low[1]));
        (
            y,
            span.length * y,
            format!("Axial vorticity at radius {y:.3}, with the angle upwards"),
        )
    } else {
        let y = low[1].midpoint(high[1]);
        (
            y,
            span.length,
            format!("Streamwise vorticity in the x-z plane at y = {y:.3}"),
        )
    };
    let (cut, height): (Vec<_>, _) = (
        canvas.locate_row(locator, y).collect(),
        canvas.pixels_in(length),
    );
    let streamwise = snapshot.streamwise_vorticity(
        cut.iter()
            .flatten()
            .flat_map(|at| at.vertices)
            .map(|vertex| vertex as usize),
    )?;
    let row = |row: usize| {
        let position = (row as f64 + 0.5) / height as f64 * (snapshot.layers - 1) as f64;
        let (below, fraction) = (position as usize, position.fract());
        interpolated(&cut, |vertex| {
            let layers = &streamwise[&vertex];
            (1.0 - fraction) * layers[below] + fraction * layers[below + 1]
        })
    };
    Ok(vec![
        in_plane,
        canvas.field(
            caption,
            &(0..height).rev().flat_map(row).collect::<Vec<_>>(),
        )?,
    ])
}
