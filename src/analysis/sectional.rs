//! Statistics of the force coefficients in each plane of the span.

use super::signal::Signal;
use crate::case::Case;
use crate::error::Result;
use crate::store::{Columns, Folder, names, write_csv};

/// The contents of `sectional_forces.csv`.
pub struct SectionalForces<'a> {
    table: Columns,
    case: &'a Case,
}

impl<'a> SectionalForces<'a> {
    pub fn read(folder: &Folder, case: &'a Case) -> Result<Self> {
        let table = Columns::read(&folder.file(names::SECTIONAL_FORCES), |_| true)?;
        Ok(Self { table, case })
    }

    /// A body's `cd` or `cl` in each plane, over the statistics window.
    pub fn signals(&self, body: &str, force: &str) -> Option<Vec<Signal>> {
        let window = self.case.settings.statistics_window()?;
        names::sectional_columns(body, force, self.case.span().planes)
            .map(|name| Signal::new(&self.table.time, self.table.column(&name)?, window))
            .collect()
    }

    /// Writes the two-point correlations along the span, if the window has any rows.
    pub fn write_correlations(&self, folder: &Folder) -> Result<()> {
        let mut header = vec!["separation".to_owned()];
        let mut columns = Vec::new();
        for body in &self.case.settings.forces.on {
            for force in ["cd", "cl"] {
                let Some(signals) = self.signals(&body.0, force) else {
                    return Ok(());
                };
                header.push(format!("{}_{force}", body.0));
                columns.push(correlations(&signals));
            }
        }
        let spacing = self.case.span().spacing();
        let Some(first) = columns.first() else {
            return Ok(());
        };
        let rows = (0..first.len()).map(|shift| {
            [shift as f64 * spacing]
                .into_iter()
                .chain(columns.iter().map(move |column| column[shift]))
        });
        folder.write(names::SECTIONAL_CORRELATIONS, write_csv(&header, rows))
    }
}

/// The correlation between planes that are 0, 1, ... up to half the span apart.
fn correlations(planes: &[Signal]) -> Vec<f64> {
    let mean = planes.iter().map(Signal::mean).sum::<f64>() / planes.len() as f64;
    let covariance = |shift: usize| -> f64 {
        let pairs = planes.iter().zip(planes.iter().cycle().skip(shift));
        let samples = pairs.flat_map(|(a, b)| a.values.iter().zip(&b.values));
        samples.map(|(a, b)| (a - mean) * (b - mean)).sum()
    };
    let variance = covariance(0);
    (0..=planes.len() / 2)
        .map(|shift| covariance(shift) / variance)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    /// Oblique shedding, `Cl = 2 + sin(t - z)`, has the correlation `cos(separation)`.
    #[test]
    fn a_travelling_wave_has_a_cosine_correlation() {
        let plane = |plane: u32| Signal {
            values: (0..20)
                .map(|row| 2.0 + (TAU * (f64::from(row) / 10.0 - f64::from(plane) / 8.0)).sin())
                .collect(),
            step: 1.0,
        };
        let found = correlations(&(0..8).map(plane).collect::<Vec<_>>());
        assert_eq!(found.len(), 5);
        for (found, shift) in found.into_iter().zip(0..) {
            assert!((found - (TAU * f64::from(shift) / 8.0).cos()).abs() < 1e-14);
        }
    }
}
