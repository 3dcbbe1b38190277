//! Reads a run's snapshots as Fourier modes, in batches that fit the memory.

use crate::case::Case;
use crate::error::{Error, Result, format_number};
use crate::fem::mass_entries;
use crate::fourier::{Complex, Fft, Span};
use crate::mesh::Point;
use crate::store::Folder;
use crate::store::snapshot::{self, Snapshot};
use faer::{Mat, MatRef};
use rayon::prelude::*;
use std::ops::Range;

const MIN_SNAPSHOTS: usize = 3;
/// Batches of more snapshots than this make the matrix products no faster.
const MAX_BATCH_SIZE: usize = 24;

/// The snapshots that enter a decomposition, and their mesh.
pub struct SnapshotSet {
    snapshots: Vec<Snapshot>,
    pub span: Span,
    /// The Fourier modes that are read, in increasing order.
    pub fourier: Vec<usize>,
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
}

impl SnapshotSet {
    /// Opens the snapshots from time `start` on. An empty `fourier` selects all Fourier modes.
    pub fn open(
        folder: &Folder,
        case: &Case,
        start: Option<f64>,
        fourier: &[usize],
    ) -> Result<Self> {
        let mut snapshots = folder
            .snapshot_numbers()
            .into_iter()
            .map(|number| Snapshot::open(folder, number))
            .collect::<Result<Vec<_>>>()?;
        let statistics_start = case.settings.statistics_window().map(|window| window.0);
        let start = start.or(statistics_start).unwrap_or(0.0);
        let span = case.span();
        snapshots.retain(|snapshot| snapshot.time >= start);
        let refuse = |problem: String| Err(Error::in_file(folder.path(), problem));
        if snapshots.len() < MIN_SNAPSHOTS {
            return refuse(format!(
                "it has {} snapshots from time {} on, and needs at least {MIN_SNAPSHOTS}; give an earlier --start, or run with output.snapshot_every at about a twentieth of a cycle",
                snapshots.len(),
                format_number(start)
            ));
        }
        if snapshots
            .iter()
            .any(|snapshot| snapshot.layers != snapshot::layers(&span))
        {
            return refuse("its snapshots and its resolved.toml differ in the number of planes; restore resolved.toml as the run wrote it".into());
        }
        let modes = span.layout.modes;
        let mut fourier = fourier.to_vec();
        if fourier.is_empty() {
            fourier.extend(0..modes);
        }
        fourier.sort_unstable();
        fourier.dedup();
        if let Some(mode) = fourier.last().filter(|&&mode| mode >= modes) {
            return refuse(format!(
                "it has no Fourier mode {mode}; give --fourier 0 to {}",
                modes - 1
            ));
        }
        let (points, triangles) = snapshots[0].plane_mesh()?;
        Ok(Self {
            snapshots,
            span,
            fourier,
            points,
            triangles,
        })
    }

    pub fn times(&self) -> Vec<f64> {
        self.snapshots
            .iter()
            .map(|snapshot| snapshot.time)
            .collect()
    }

    /// Splits the snapshots into ranges that fit `memory` bytes.
    fn batches(&self, memory: f64) -> Vec<Range<usize>> {
        let bytes = size_of::<Complex>() * 3 * self.points.len() * self.fourier.len();
        // Two batches are held at once, and half of the memory is left free.
        let size = ((memory / 4.0 / bytes as f64) as usize).clamp(1, MAX_BATCH_SIZE);
        let count = self.snapshots.len();
        (0..count)
            .step_by(size)
            .map(|first| first..count.min(first + size))
            .collect()
    }

    /// A matrix for each Fourier mode, with a column for each snapshot and three rows for each vertex.
    /// The velocity components are Cartesian or cylindrical, as the geometry is.
    fn read(&self, batch: Range<usize>) -> Result<Vec<Mat<Complex>>> {
        let span = &self.span;
        let layers = snapshot::layers(&self.span);
        let mut modes = vec![Mat::zeros(3 * self.points.len(), batch.len()); self.fourier.len()];
        let mut line = vec![0.0; if span.is_2d() { 1 } else { span.planes }];
        let mut transform = Fft::new(span.layout.modes, line.len());
        for (column, snapshot) in self.snapshots[batch].iter().enumerate() {
            let mut velocity = snapshot.velocity(self.points.len())?;
            for (vertex, vectors) in velocity.as_chunks_mut().0.chunks_mut(layers).enumerate() {
                if span.is_cylindrical {
                    // Snapshots hold Cartesian components. Rotating by minus the angle gives cylindrical ones.
                    for (layer, vector) in vectors.iter_mut().enumerate().take(line.len()) {
                        *vector = snapshot::to_cartesian(*vector, -snapshot::layer_z(span, layer));
                    }
                }
                for c in 0..3 {
                    line.iter_mut()
                        .zip(&*vectors)
                        .for_each(|(value, vector)| *value = vector[c]);
                    let spectrum = transform.planes_to_modes(&mut line);
                    for (matrix, &mode) in modes.iter_mut().zip(&self.fourier) {
                        matrix[(3 * vertex + c, column)] = spectrum[mode];
                    }
                }
            }
        }
        Ok(modes)
    }

    /// Multiplies each column by the mass matrix, and divides by the volume.
    fn weighted(&self, columns: MatRef<Complex>) -> Mat<Complex> {
        let mut product = Mat::<Complex>::zeros(columns.nrows(), columns.ncols());
        let mut volume = 0.0;
        for (row, other, mass) in
            mass_entries(&self.points, &self.triangles, self.span.is_cylindrical)
        {
            volume += mass;
            for (column, c) in (0..3 * columns.ncols()).map(|index| (index / 3, index % 3)) {
                product[(3 * row + c, column)] += mass * columns[(3 * other + c, column)];
            }
        }
        product /= volume;
        product
    }

    /// For each Fourier mode, the lower triangle of the snapshots' mass-weighted inner products.
    pub fn correlations(&self, memory: f64) -> Result<Vec<Mat<Complex>>> {
        let batches = self.batches(memory);
        let count = self.snapshots.len();
        let mut correlations = vec![Mat::zeros(count, count); self.fourier.len()];
        for (index, columns) in batches.iter().enumerate() {
            let weighted: Vec<_> = self
                .read(columns.clone())?
                .into_par_iter()
                .map(|batch| self.weighted(batch.as_ref()))
                .collect();
            for rows in &batches[index..] {
                correlations
                    .par_iter_mut()
                    .zip(self.read(rows.clone())?)
                    .zip(&weighted)
                    .for_each(|((correlations, batch), weighted)| {
                        correlations
                            .get_mut(rows.clone(), columns.clone())
                            .copy_from(batch.adjoint() * weighted);
                    });
            }
        }
        Ok(correlations)
    }

    /// For each Fourier mode, the linear combinations of the snapshots given by the columns of `weights`.
    pub fn combinations(&self, weights: &[Mat<Complex>], memory: f64) -> Result<Vec<Mat<Complex>>> {
        let mut sums: Vec<_> = weights
            .iter()
            .map(|weights| Mat::zeros(3 * self.points.len(), weights.ncols()))
            .collect();
        for rows in self.batches(memory) {
            for ((sums, batch), weights) in
                sums.iter_mut().zip(self.read(rows.clone())?).zip(weights)
            {
                *sums += batch * weights.get(rows.clone(), ..);
            }
        }
        Ok(sums)
    }
}
