//! Images of a run: its mesh, the vorticity of its last snapshot, its mean flow and its scalars.

use super::interpolation_error::MAX_RELATIVE_ERROR;
use super::raster::{Canvas, Image, MeshView};
use super::resolution::{SubgridActivity, subgrid_activity};
use super::stored_run::StoredRun;
use crate::error::{Result, format_number};
use crate::fem::{Location, Locator};
use crate::mesh::{Point, bounds};
use crate::store::mean::MeanFlow;
use crate::store::snapshot::Snapshot;

/// How far downstream of the bodies the vorticity images extend, in body sizes.
const WAKE_EXTENT: f64 = 20.0;
/// How far downstream of the bodies the images of the near wake extend, in body sizes.
pub const NEAR_WAKE_EXTENT: f64 = 8.0;
/// How far downstream of the bodies the close-up of the mesh extends, in body sizes.
const CLOSE_UP_EXTENT: f64 = 1.6;

/// The name and title of each mean quantity that gets an image.
const MEAN_QUANTITIES: [(&str, &str); 7] = [
    ("u", "Mean u"),
    ("v", "Mean v"),
    ("p", "Mean pressure"),
    ("uu", "u'u'"),
    ("vv", "v'v'"),
    ("ww", "w'w'"),
    ("uv", "u'v'"),
];

/// The images of a run, by section of the report.
#[derive(Default)]
pub struct FieldPlots {
    pub mesh: Vec<Image>,
    pub vorticity: Vec<Image>,
    pub means: Vec<Image>,
    pub resolution: Vec<Image>,
    pub subgrid: Vec<Image>,
    pub scalars: Vec<Image>,
}

impl FieldPlots {
    /// Takes the mesh from the mean flow, or else from the snapshots. The case's mesh is the last
    /// resort, because its file may have changed since the run.
    pub fn from_stored(run: &StoredRun) -> Result<Self> {
        if let Some(mean) = &run.mean {
            Self::new(run, MeshView::new(&mean.points, &mean.triangles))
        } else if let Some(snapshot) = Snapshot::last(&run.folder)? {
            let (points, triangles) = snapshot.plane_mesh()?;
            Self::new(run, MeshView::new(&points, &triangles))
        } else {
            run.case.mesh().map_or(Ok(Self::default()), |mesh| {
                Self::new(run, MeshView::new(&mesh.points, &mesh.triangles))
            })
        }
    }

    pub fn new(run: &StoredRun, mesh_view: MeshView) -> Result<Self> {
        let MeshView { points, triangles } = mesh_view;
        let full_width = image_width(triangles.len());
        let locator = Locator::new(points, triangles);
        let mut boxes = vec![
            bounds(points.iter().copied()),
            run.view_box(points, NEAR_WAKE_EXTENT),
            run.view_box(points, CLOSE_UP_EXTENT),
        ];
        boxes.dedup();
        let mesh = boxes
            .into_iter()
            .map(|corners| Canvas::new(corners, full_width))
            .map(|canvas| canvas.draw_mesh(canvas.extent(), mesh_view));
        let near_wake = Canvas::new(run.view_box(points, NEAR_WAKE_EXTENT), full_width / 2);
        Ok(Self {
            mesh: mesh.collect::<Result<_>>()?,
            scalars: scalars(run, points.len(), near_wake, &locator)?,
            subgrid: subgrid_activity(run)
                .filter(|activity| activity.len() == points.len())
                .map_or(Ok(Vec::new()), |activity| {
                    subgrid(&activity, near_wake, &locator)
                })?,
            resolution: resolution(run, points, &locator, full_width)?,
            vorticity: vorticity(run, points, &locator, full_width)?,
            means: run
                .mean
                .as_ref()
                .filter(|mean| mean.points.len() == points.len())
                .map_or(Ok(Vec::new()), |mean| means(mean, near_wake, &locator))?,
        })
    }
}

/// The width of a full-size image in pixels. A coarse mesh gets fewer, since it has less detail.
pub fn image_width(triangles: usize) -> usize {
    (24 * triangles.isqrt()).clamp(240, 1200)
}

/// Interpolates the vertex values `value` to each location. Locations outside the fluid get NaN.
pub fn interpolated(locations: &[Option<Location>], value: impl Fn(usize) -> f64) -> Vec<f64> {
    locations
        .iter()
        .map(|location| location.map_or(f64::NAN, |at| at.interpolate(&value)))
        .collect()
}

fn means(mean: &MeanFlow, canvas: Canvas, locator: &Locator) -> Result<Vec<Image>> {
    let locations = canvas.locate(locator);
    let image = |(name, title): (&str, &str)| {
        let column = mean.column(name)?;
        let values = interpolated(&locations, |vertex| column[vertex]);
        values
            .iter()
            .any(|value| value.abs() > 0.0)
            .then(|| canvas.draw_symmetric(format!("{title}: {}", canvas.extent()), &values))
    };
    MEAN_QUANTITIES.into_iter().filter_map(image).collect()
}

/// An image of the interpolation error, which is red where the mesh is too coarse.
fn resolution(
    run: &StoredRun,
    points: &[Point],
    locator: &Locator,
    full_width: usize,
) -> Result<Vec<Image>> {
    let Some(errors) = run
        .interpolation_errors()
        .filter(|errors| errors.len() == points.len())
    else {
        return Ok(Vec::new());
    };
    let canvas = Canvas::new(run.view_box(points, WAKE_EXTENT), full_width);
    let limit = 100.0 * MAX_RELATIVE_ERROR;
    let caption = format!(
        "Interpolation error of the velocity, in % of the peak speed. Above {limit} %, in red, a DNS is under-resolved: {}",
        canvas.extent()
    );
    Ok(vec![canvas.draw_in_range(
        caption,
        [0.0, 2.0 * limit],
        &interpolated(&canvas.locate(locator), |vertex| 100.0 * errors[vertex]),
    )?])
}

/// Images of the mean eddy viscosity and of the resolved share of the turbulent kinetic energy.
fn subgrid(activity: &[SubgridActivity], canvas: Canvas, locator: &Locator) -> Result<Vec<Image>> {
    let locations = canvas.locate(locator);
    let ratios = interpolated(&locations, |vertex| activity[vertex].viscosity_ratio);
    let shares = interpolated(&locations, |vertex| activity[vertex].resolved_share);
    let extent = canvas.extent();
    Ok(vec![
        canvas.draw_symmetric(
            format!("Mean eddy viscosity over the molecular viscosity: {extent}"),
            &ratios,
        )?,
        canvas.draw_in_range(
            format!(
                "Resolved share of the turbulent kinetic energy, which should exceed 0.8: {extent}"
            ),
            [0.6, 1.0],
            &shares,
        )?,
    ])
}

/// Images of each scalar in the last snapshot, and of its mean and variance.
fn scalars(
    run: &StoredRun,
    vertices: usize,
    canvas: Canvas,
    locator: &Locator,
) -> Result<Vec<Image>> {
    let mut images = Vec::new();
    for name in run.case.settings.scalars.keys() {
        let locations = canvas.locate(locator);
        let image = |title: String, value: &dyn Fn(usize) -> f64| {
            canvas.draw_min_to_max(
                format!("{title}: {}", canvas.extent()),
                &interpolated(&locations, value),
            )
        };
        if let Some(snapshot) = Snapshot::last(&run.folder)? {
            let values = snapshot.scalar(name, vertices)?;
            images.push(image(
                format!("{name} at z = 0 and time {}", format_number(snapshot.time)),
                &|vertex| values[vertex],
            )?);
        }
        for (_, mean) in run
            .scalar_means
            .iter()
            .filter(|(scalar, mean)| scalar == name && mean.points.len() == vertices)
        {
            for (index, quantity) in mean.quantities.iter().enumerate() {
                let title = match *quantity {
                    "value" => format!("Mean {name}"),
                    "variance" => format!("Variance of {name}"),
                    _ => continue,
                };
                images.push(image(title, &|vertex| mean.row(vertex)[index])?);
            }
        }
    }
    Ok(images)
}

/// Images of the spanwise vorticity at z = 0 and, in 3D, of the streamwise vorticity at constant y.
fn vorticity(
    run: &StoredRun,
    points: &[Point],
    locator: &Locator,
    full_width: usize,
) -> Result<Vec<Image>> {
    let Some(snapshot) = Snapshot::last(&run.folder)? else {
        return Ok(Vec::new());
    };
    let span = run.case.span();
    let spanwise = snapshot.spanwise_vorticity(points.len())?;
    let corners @ [low, high] = run.view_box(points, WAKE_EXTENT);
    let canvas = Canvas::new(corners, full_width);
    let caption = format!(
        "Spanwise vorticity at z = 0 and time {}: {}",
        format_number(snapshot.time),
        canvas.extent()
    );
    let in_plane = canvas.draw_symmetric(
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
            format!("Axial vorticity at radius {y:.3}, with the azimuthal angle upwards"),
        )
    } else {
        let y = low[1].midpoint(high[1]);
        (
            y,
            span.length,
            format!(
                "Streamwise vorticity in the x-z plane at y = {}",
                format_number(y)
            ),
        )
    };
    let slice: Vec<_> = canvas.locate_row(locator, y).collect();
    let height = canvas.pixels_in(length);
    let streamwise = snapshot.streamwise_vorticity(
        slice
            .iter()
            .flatten()
            .flat_map(|at| at.vertices)
            .map(|vertex| vertex as usize),
    )?;
    let row = |row: usize| {
        let position = (row as f64 + 0.5) / height as f64 * (snapshot.layers - 1) as f64;
        let below = position as usize;
        let fraction = position.fract();
        interpolated(&slice, |vertex| {
            let layers = &streamwise[&vertex];
            (1.0 - fraction) * layers[below] + fraction * layers[below + 1]
        })
    };
    Ok(vec![
        in_plane,
        canvas.draw_symmetric(
            caption,
            &(0..height).rev().flat_map(row).collect::<Vec<_>>(),
        )?,
    ])
}
