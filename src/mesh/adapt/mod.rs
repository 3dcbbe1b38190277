//! Makes a new mesh of an old mesh's domain, for a metric that is given at the old vertices.

mod metric_field;
mod shape;

pub use metric_field::MetricField;
pub use shape::domain_of_mesh;

use super::Mesh;
use super::generate::Domain;
use super::generate::symmetry::MirrorLine;
use super::generate::triangulate::{Sizing, triangulate};

/// The lines about which a domain is symmetric. `field` sets the tolerance.
pub fn mirror_lines(domain: &Domain, field: &MetricField) -> Vec<MirrorLine> {
    MirrorLine::of_domain(domain, |point| field.metric(point).mean_size())
}

/// A mesh of `domain` for the metric of `field`. It is symmetric about each line that the domain and the metric are
/// symmetric about, if that is wanted.
pub fn remesh(domain: &Domain, field: &MetricField, keeps_symmetry: bool) -> Result<Mesh, String> {
    let mut lines = if keeps_symmetry {
        mirror_lines(domain, field)
    } else {
        Vec::new()
    };
    lines.retain(|line| field.is_symmetric_about(line));
    triangulate(domain, &lines, &field.symmetrised(&lines))
}
