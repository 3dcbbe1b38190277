//! Van Driest's damping, `1 - exp(-y+ / 25)`, with the friction at the nearest wall, averaged along z.

use crate::case::settings::ConditionKind;
use crate::flow::Problem;
use crate::flow::reaction::Reaction;
use crate::mesh::centre;
use crate::parallel::Reduction;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};

const DAMPING_LENGTH: f64 = 25.0;

pub struct Damping {
    /// For each of the part's triangles: the nearest wall edge's index in `stresses`, and how far it is.
    nearest: Vec<(usize, f64)>,
    /// The owned ends of the wall edges: that index, the node, and `(phi, 1)` along the walls there.
    ends: Vec<(usize, usize, f64)>,
    stresses: Vec<f64>,
}

impl Damping {
    /// `None` without walls.
    pub fn new(problem: &Problem) -> Option<Self> {
        let (mesh, part) = (&problem.space.mesh, &problem.space.local);
        let walls: Vec<usize> = problem
            .conditions
            .edges(|kind| kind == ConditionKind::Wall)
            .collect();
        let line = |(index, &edge)| {
            GeomWithData::new(Line::new(mesh.ends(edge)[0], mesh.ends(edge)[1]), index)
        };
        let lines = RTree::bulk_load(walls.iter().enumerate().map(line).collect());
        let nearest = |&triangle: &u32| {
            let point = centre(&mesh.corners(triangle as usize));
            let line = lines.nearest_neighbor(&point)?;
            Some((
                line.data,
                crate::mesh::distance(point, line.geom().nearest_point(&point)),
            ))
        };
        let (mut ends, mut shares) = (Vec::new(), vec![0.0; part.nodes()]);
        for (index, side) in problem
            .sides
            .iter()
            .filter_map(|side| Some((walls.binary_search(&side.edge).ok()?, side)))
        {
            for (node, share) in side.owned_shares(part.owned) {
                shares[node] += share;
                ends.push((index, node));
            }
        }
        Some(Self {
            nearest: part.triangles.iter().map(nearest).collect::<Option<_>>()?,
            ends: ends
                .into_iter()
                .map(|(index, node)| (index, node, shares[node]))
                .collect(),
            stresses: vec![0.0; walls.len()],
        })
    }

    /// For each of the part's triangles. Collective.
    pub fn factors(
        &mut self,
        problem: &Problem,
        reaction: &Reaction,
    ) -> impl Iterator<Item = (usize, f64)> {
        self.stresses.fill(0.0);
        for &(index, node, share) in &self.ends {
            let [x, y, z] = reaction.at(node, 0).map(|part| part.re);
            self.stresses[index] += 0.5 * x.hypot(y).hypot(z) / share;
        }
        problem.comm.all_reduce(Reduction::Sum, &mut self.stresses);
        problem.space.local.triangles.iter().zip(&self.nearest).map(
            |(&triangle, &(wall, distance))| {
                let y_plus = distance * self.stresses[wall].sqrt() / problem.viscosity;
                (triangle as usize, 1.0 - (-y_plus / DAMPING_LENGTH).exp())
            },
        )
    }
}
