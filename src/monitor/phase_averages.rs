//! Phase averages, in equal bins of the phase of a body's lift. Phase 0 is where the lift crosses
//! its mean upwards.

use super::Monitor;
use super::averages::ReynoldsAverages;
use super::averaging::Averaging;
use super::checkpoint_io::CheckpointReader;
use super::statistics_output::StatisticsFile;
use crate::error::Result;
use crate::flow::{Discretisation, Flow};
use crate::store::checkpoint::Writer;
use crate::store::mean::QUANTITIES;
use crate::store::{Folder, names};

/// Reynolds averages for each bin of the lift's phase.
pub struct PhaseAverages {
    bins: Vec<ReynoldsAverages>,
    folder: Folder,
}

impl PhaseAverages {
    pub fn new(discretisation: &Discretisation, bins: usize, folder: &Folder) -> Self {
        let bins = (0..bins)
            .map(|_| ReynoldsAverages::new(discretisation.space.local.owned, &discretisation.span));
        Self {
            bins: bins.collect(),
            folder: folder.clone(),
        }
    }
}

impl Monitor for PhaseAverages {
    fn accumulate(&mut self, flow: &Flow, averaging: &Averaging) -> Result<()> {
        if let Some(phase) = averaging.phase(flow) {
            let bins = self.bins.len();
            self.bins[(phase * bins as f64).round() as usize % bins].add_step(flow);
        }
        Ok(())
    }

    fn save(&self, flow: &Flow, averaging: &Averaging, writer: &mut Writer) {
        if averaging.schedule.duration() > 0.0 {
            for (bin, averages) in self.bins.iter().enumerate() {
                averages.save(&flow.discretisation, writer, &format!("_of_phase_{bin}"));
            }
        }
    }

    fn restore_statistics(
        &mut self,
        flow: &Flow,
        _averaging: &Averaging,
        reader: &CheckpointReader,
    ) -> Result<()> {
        let mut bins = self.bins.iter_mut().enumerate();
        bins.try_for_each(|(bin, averages)| {
            averages.restore(&flow.discretisation, reader, &format!("_of_phase_{bin}"))
        })
    }

    fn write_results(&mut self, flow: &Flow, averaging: &Averaging) -> Result<()> {
        let filled = (0..)
            .zip(&self.bins)
            .filter(|(_, averages)| averages.duration > 0.0);
        let written = filled.map(|(bin, averages)| {
            let file = StatisticsFile {
                folder: &self.folder,
                name: &names::phase(bin),
                quantities: &QUANTITIES,
                flow,
                averaging,
            };
            file.write(|node| averages.at(node))
        });
        // Every bin is gathered even if writing one fails, because the other ranks carry on.
        written.reduce(Result::and).unwrap_or(Ok(()))
    }
}
