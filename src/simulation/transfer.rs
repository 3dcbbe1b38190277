//! Solution transfer for `--from`: interpolates another run's checkpoint, which may have a
//! different mesh and different Fourier modes, to give the initial fields.

use super::checkpoint::{Checkpoint, VALUES, entries, row_len, scalar_array_name};
use crate::case::Case;
use crate::error::{Error, Result, format_number};
use crate::fem::Locator;
use crate::flow::{Discretisation, Setup, State};
use crate::fourier::{Field, Span};
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// One entry of the interpolation matrix from the source mesh's vertices to the owned nodes.
struct InterpolationWeight {
    vertex: usize,
    node: usize,
    weight: f64,
}

/// The initial state, interpolated from `source`. Collective.
pub fn transfer(
    case: &Case,
    source: &Checkpoint,
    setup: &Setup,
    notices: &mut Vec<String>,
) -> Result<State> {
    let discretisation = &setup.discretisation;
    let from = source.case.span();
    let to = &discretisation.span;
    let path = source.reader.path();
    if from.is_cylindrical != to.is_cylindrical {
        return Err(case.error(
            &["flow", "geometry"],
            format!(
                "{} has a different flow.geometry; --from needs a run with the same one",
                path.display()
            ),
        ));
    }
    notices.push(format!(
        "starting at time 0 from the flow at time {} in {}",
        format_number(source.header.time_state.time),
        path.display()
    ));
    let mut weights: Vec<InterpolationWeight> = if source.has_mesh(&discretisation.space.mesh) {
        let vertices = &discretisation.space.local.vertices[..discretisation.space.local.owned];
        vertices
            .iter()
            .zip(0..)
            .map(|(&vertex, node)| InterpolationWeight {
                vertex: vertex as usize,
                node,
                weight: 1.0,
            })
            .collect()
    } else {
        interpolation_weights(source, discretisation, notices)?
    };

    // The checkpoint's rows arrive in the order of its vertices.
    weights.sort_by_key(|entry| entry.vertex);
    let span_repeats = span_repeats(&from, to, notices);

    // Interpolates the first `fields.len()` of the `stored` fields in the array `name`.
    let load = |name: &str, stored: usize, fields: &mut [Field]| {
        let mut pending = weights.iter().peekable();
        source
            .reader
            .for_each_row(name, row_len(stored, from.layout.modes), |vertex, row| {
                while let Some(&InterpolationWeight { node, weight, .. }) =
                    pending.next_if(|entry| entry.vertex == vertex)
                {
                    let kept =
                        entries(row, from.layout.modes).take(fields.len() * from.layout.modes);
                    for (field, mode, value) in kept
                        .filter(|(_, mode, _)| mode.saturating_mul(span_repeats) < to.layout.modes)
                    {
                        fields[field].add_to_mode(node, mode * span_repeats, weight * value);
                    }
                }
            })
    };
    let mut values = discretisation.new_fields();
    let mut scalars = Vec::new();
    load(VALUES, 4, &mut values)?;
    for name in case.settings.scalars.keys() {
        if source.case.settings.scalars.contains_key(name) {
            let mut field = discretisation.new_field();
            load(
                &scalar_array_name(name),
                2,
                std::slice::from_mut(&mut field),
            )?;
            scalars.push(Some(field));
        } else {
            notices.push(format!(
                "that run has no scalar {name}, so it starts as the case says"
            ));
            scalars.push(None);
        }
    }
    setup.state_from_fields(case, values, scalars)
}

/// How many times the source's span is repeated along the new span: their ratio if it is a whole
/// number, and otherwise 1, which stretches the flow.
fn span_repeats(from: &Span, to: &Span, notices: &mut Vec<String>) -> usize {
    if from.planes != to.planes {
        let what = if from.planes < to.planes {
            "the new modes start empty"
        } else {
            "the higher modes are dropped"
        };
        notices.push(format!(
            "from {} planes to {}: {what}",
            from.planes, to.planes
        ));
    }
    let ratio = to.length / from.length;
    // The tolerance admits a length that was typed to four digits.
    let is_whole = (ratio - ratio.round()).abs() < 1e-3 * ratio;
    if from.is_2d() || to.is_2d() || (is_whole && ratio < 1.5) {
        return 1;
    }
    let how = if is_whole { "repeated" } else { "stretched" };
    notices.push(format!(
        "the flow is {how} along z, from a span of {} to {}",
        format_number(from.length),
        format_number(to.length)
    ));
    if is_whole { ratio.round() as usize } else { 1 }
}

/// Linear interpolation weights from a different mesh. A node outside that mesh takes the values of
/// its nearest vertex. Collective.
fn interpolation_weights(
    source: &Checkpoint,
    discretisation: &Discretisation,
    notices: &mut Vec<String>,
) -> Result<Vec<InterpolationWeight>> {
    let space = &discretisation.space;
    let locator = Locator::new(&source.points, &source.triangles);
    let mut weights = Vec::new();
    let mut outside = Vec::new();
    for node in 0..space.local.owned {
        match locator.locate(space.point(node)) {
            Some(at) => weights.extend(at.vertices.into_iter().zip(at.weights).map(
                |(vertex, weight)| InterpolationWeight {
                    vertex: vertex as usize,
                    node,
                    weight,
                },
            )),
            None => outside.push(node),
        }
    }
    let [missed, nodes] = discretisation
        .comm
        .sum([outside.len() as f64, space.local.owned as f64]);
    if missed == nodes {
        let message =
            "its mesh and the case's have no place in common; check their units and their origin";
        return Err(Error::in_file(&source.reader.path(), message));
    }
    let vertices = RTree::bulk_load(
        source
            .points
            .iter()
            .zip(0..)
            .map(|(&point, vertex)| GeomWithData::new(point, vertex))
            .collect(),
    );
    weights.extend(outside.into_iter().filter_map(|node| {
        let nearest = vertices.nearest_neighbor(&space.point(node))?;
        Some(InterpolationWeight {
            vertex: nearest.data,
            node,
            weight: 1.0,
        })
    }));
    notices.push(format!(
        "interpolated from another mesh, of {} nodes; {missed} nodes lie outside it and take the nearest one's values",
        source.points.len()
    ));
    Ok(weights)
}
