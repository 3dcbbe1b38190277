//! Reads the last instantaneous velocity of a run on a few planes, from its checkpoint or else its snapshot.

use super::Folder;
use super::checkpoint::{Reader, row_blocks};
use super::snapshot::Snapshot;
use crate::error::Result;
use crate::fourier::Complex;
use crate::mesh::{Point, vertex_indices_in_range};
use std::f64::consts::TAU;

/// The number of planes that are taken from a 3D checkpoint.
const PLANES: usize = 8;

pub struct InstantVelocity {
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
    /// For each plane, u, v and w at each vertex.
    pub planes: Vec<Vec<[f64; 3]>>,
}

impl InstantVelocity {
    /// `None` if the run has neither an intact checkpoint after its start nor a snapshot.
    pub fn last(folder: &Folder) -> Result<Option<Self>> {
        let has_stepped = folder
            .checkpoint_steps()
            .last()
            .is_some_and(|&steps| steps > 0);
        let reader = has_stepped
            .then(|| Reader::latest(folder).ok()?.reader)
            .flatten();
        match reader.and_then(|reader| Self::from_checkpoint(&reader)) {
            Some(instant) => Ok(Some(instant)),
            None => Snapshot::last(folder)?
                .map(|snapshot| Self::from_snapshot(&snapshot))
                .transpose(),
        }
    }

    fn from_checkpoint(reader: &Reader) -> Option<Self> {
        let whole = |name| reader.read_rows(name, 0..reader.shape(name)?[0]).ok();
        let points = whole("points")?.as_chunks().0.to_vec();
        let triangles: Vec<_> = whole("triangles")?
            .as_chunks()
            .0
            .iter()
            .map(|corners| corners.map(|vertex| vertex as u32))
            .collect();
        let shape @ [_, width] = reader
            .shape("values")
            .filter(|&[rows, width]| rows == points.len() && width >= 8)?;
        let modes = width / 8;
        let mut planes = vec![Vec::new(); if modes > 1 { PLANES } else { 1 }];
        // The factor of each mode on each plane, whose real part is the mode's contribution.
        let factor = |plane: usize, mode: usize| {
            Complex::from_polar(
                if mode > 0 { 2.0 } else { 1.0 },
                TAU * (plane * mode) as f64 / PLANES as f64,
            )
        };
        let factors: Vec<Vec<Complex>> = (0..planes.len())
            .map(|plane| (0..modes).map(|mode| factor(plane, mode)).collect())
            .collect();
        for rows in row_blocks(shape) {
            for row in reader.read_rows("values", rows).ok()?.chunks(width) {
                for (plane, factors) in planes.iter_mut().zip(&factors) {
                    let component = |c: usize| {
                        row[2 * modes * c..]
                            .as_chunks()
                            .0
                            .iter()
                            .zip(factors)
                            .map(|(&[re, im], factor)| re * factor.re - im * factor.im)
                            .sum()
                    };
                    plane.push([0, 1, 2].map(component));
                }
            }
        }
        vertex_indices_in_range(&triangles, &points).then_some(Self {
            points,
            triangles,
            planes,
        })
    }

    /// Takes the first plane, on which a cylindrical run's components equal the snapshot's Cartesian ones.
    fn from_snapshot(snapshot: &Snapshot) -> Result<Self> {
        let (points, triangles) = snapshot.plane_mesh()?;
        let velocity = snapshot.velocity(points.len())?;
        let planes = vec![
            velocity
                .as_chunks()
                .0
                .iter()
                .step_by(snapshot.layers)
                .copied()
                .collect(),
        ];
        Ok(Self {
            points,
            triangles,
            planes,
        })
    }
}
