//! A new run's first fields from another run's checkpoint, which may have other modes and another mesh.

use super::checkpoint::{Checkpoint, VALUES, entries, of_scalar, row_len};
use crate::case::Case;
use crate::error::{Error, Result, brief};
use crate::fem::Locator;
use crate::flow::{Problem, State};
use crate::fourier::{Field, Span};
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// A share of a stored vertex's values that an owned node gets: (vertex, node, weight).
type Link = (usize, usize, f64);

/// Collective.
pub fn transfer(
    case: &Case,
    source: &Checkpoint,
    problem: &Problem,
    notices: &mut Vec<String>,
) -> Result<State> {
    let (from, to, path) = (source.case.span(), &problem.span, source.archive.path());
    if from.is_cylindrical != to.is_cylindrical {
        return Err(case.error(
            &["flow", "geometry"],
            format!(
                "{} has the other geometry; start from a run with the same",
                path.display()
            ),
        ));
    }
    notices.push(format!(
        "starting at time 0 from the flow at time {} in {}",
        brief(source.record.moment.time),
        path.display()
    ));
    let mut links: Vec<Link> = if source.is_on(&problem.space.mesh) {
        let vertices = &problem.space.local.vertices[..problem.space.local.owned];
        vertices
            .iter()
            .zip(0..)
            .map(|(&vertex, node)| (vertex as usize, node, 1.0))
            .collect()
    } else {
        interpolation(source, problem, notices)?
    };

    links.sort_by_key(|link| link.0);
    let repeats = repeats(&from, to, notices);

    // The array has `stored` fields, of which the first go to `fields`.
    let load = |name: &str, stored: usize, fields: &mut [Field]| {
        let mut pending = links.iter().peekable();
        source
            .archive
            .for_each_row((name, row_len(stored, from.layout.modes)), |vertex, row| {
                while let Some(&(_, node, weight)) = pending.next_if(|link| link.0 == vertex) {
                    let kept =
                        entries(row, from.layout.modes).take(fields.len() * from.layout.modes);
                    for (field, mode, value) in
                        kept.filter(|(_, mode, _)| mode.saturating_mul(repeats) < to.layout.modes)
                    {
                        fields[field].add_to_mode(node, mode * repeats, weight * value);
                    }
                }
            })
    };
    let (mut values, mut scalars) = (problem.fields(), Vec::new());
    load(VALUES, 4, &mut values)?;
    for name in case.settings.scalars.keys() {
        let mut field = source
            .case
            .settings
            .scalars
            .contains_key(name)
            .then(|| problem.field());
        match field.as_mut_slice() {
            [] => notices.push(format!(
                "that run has no scalar {name}, so it starts as the case says"
            )),
            field => load(&of_scalar(name), 2, field)?,
        }
        scalars.push(field);
    }
    State::borrowed(case, problem, values, scalars)
}

/// How often the stored span fits into the new one, if that is a whole number, and else 1.
fn repeats(from: &Span, to: &Span, notices: &mut Vec<String>) -> usize {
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
    // As near as one that is typed to four digits.
    let whole = (ratio - ratio.round()).abs() < 1e-3 * ratio;
    if from.is_2d() || to.is_2d() || (whole && ratio < 1.5) {
        return 1;
    }
    let how = if whole { "repeated" } else { "stretched" };
    notices.push(format!(
        "the flow is {how} along z, from a span of {} to {}",
        brief(from.length),
        brief(to.length)
    ));
    if whole { ratio.round() as usize } else { 1 }
}

fn interpolation(
    source: &Checkpoint,
    problem: &Problem,
    notices: &mut Vec<String>,
) -> Result<Vec<Link>> {
    let (space, locator) = (
        &problem.space,
        Locator::new(&source.points, &source.triangles),
    );
    let (mut links, mut outside) = (Vec::new(), Vec::new());
    for node in 0..space.local.owned {
        match locator.locate(space.point(node)) {
            Some(at) => links.extend(
                (at.vertices.into_iter().zip(at.weights))
                    .map(|(vertex, weight)| (vertex as usize, node, weight)),
            ),
            None => outside.push(node),
        }
    }
    let [missed, nodes] = problem
        .comm
        .sum([outside.len() as f64, space.local.owned as f64]);
    if missed == nodes {
        let problem =
            "its mesh and the case's have no place in common; check their units and their origin";
        return Err(Error::in_file(&source.archive.path(), problem));
    }
    let vertices = RTree::bulk_load(
        source
            .points
            .iter()
            .zip(0..)
            .map(|(&point, vertex)| GeomWithData::new(point, vertex))
            .collect(),
    );
    links.extend(outside.into_iter().filter_map(|node| {
        Some((
            vertices.nearest_neighbor(&space.point(node))?.data,
            node,
            1.0,
        ))
    }));
    notices.push(format!(
        "interpolated from another mesh, of {} nodes; {missed} nodes lie outside it and take the nearest one's values",
        source.points.len()
    ));
    Ok(links)
}
