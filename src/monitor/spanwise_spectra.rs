//! Spanwise spectra and two-point correlations at the probes, averaged over time.

use super::Monitor;
use super::averaging::Averaging;
use super::checkpoint_io::CheckpointReader;
use super::probes::Probe;
use crate::error::Result;
use crate::flow::Flow;
use crate::parallel::Reduction;
use crate::store::checkpoint::Writer;
use crate::store::{Folder, names, write_csv};

/// The name of the checkpoint array.
const INTEGRALS: &str = "spanwise_integrals";

pub struct SpanwiseSpectra {
    probes: Vec<Probe>,
    /// The present real and imaginary part, for each probe, field (u, v, w, p) and mode.
    modes: Vec<[f64; 2]>,
    /// For each probe, field and mode: the time averaged so far, the running mean, and the time
    /// integral of the squared deviation from that mean.
    integrals: Vec<[f64; 3]>,
    folder: Folder,
}

impl SpanwiseSpectra {
    pub fn new(probes: Vec<Probe>, modes: usize, folder: &Folder) -> Self {
        let len = probes.len() * 4 * modes;
        Self {
            probes,
            modes: vec![[0.0; 2]; len],
            integrals: vec![[0.0; 3]; len],
            folder: folder.clone(),
        }
    }
}

impl Monitor for SpanwiseSpectra {
    fn accumulate(&mut self, flow: &Flow, _averaging: &Averaging) -> Result<()> {
        let modes = flow.discretisation.span.layout.modes;
        let dt = flow.clock.dt();
        for (index, parts) in self.modes.iter_mut().enumerate() {
            let value = self.probes[index / modes / 4].mode(flow, index / modes % 4, index % modes);
            *parts = [value.re, value.im];
        }
        flow.discretisation
            .comm
            .all_reduce(Reduction::Sum, self.modes.as_flattened_mut());
        for (index, ([duration, mean, square], [re, im])) in
            self.integrals.iter_mut().zip(&self.modes).enumerate()
        {
            // West's incremental update of the variance. Only mode 0 has a mean.
            let deviation = re - *mean;
            *duration += dt;
            if index % modes == 0 {
                *mean += deviation * dt / *duration;
            }
            *square += dt * (deviation * (re - *mean) + im * im);
        }
        Ok(())
    }

    fn save(&self, _flow: &Flow, _averaging: &Averaging, writer: &mut Writer) {
        writer.write_array(INTEGRALS, &self.integrals);
    }

    fn restore_statistics(
        &mut self,
        _flow: &Flow,
        _averaging: &Averaging,
        reader: &CheckpointReader,
    ) -> Result<()> {
        if reader.contains(INTEGRALS) {
            self.integrals
                .iter_mut()
                .zip(reader.array(INTEGRALS)?)
                .for_each(|(integral, stored)| *integral = stored);
        }
        Ok(())
    }

    fn write_results(&mut self, flow: &Flow, _averaging: &Averaging) -> Result<()> {
        if self.integrals[0][0] == 0.0 {
            return Ok(());
        }
        let span = &flow.discretisation.span;
        let folder = &self.folder;
        let variances = |integrals: &[[f64; 3]]| -> Vec<f64> {
            integrals
                .iter()
                .enumerate()
                .map(|(mode, [duration, _, square])| {
                    square / duration * if mode == 0 { 1.0 } else { 2.0 }
                })
                .collect()
        };
        let spectra: Vec<Vec<f64>> = self
            .integrals
            .chunks(span.layout.modes)
            .map(variances)
            .collect();
        let header = |first: &str| {
            [first.to_owned()]
                .into_iter()
                .chain(super::probes::columns(self.probes.len()))
                .collect::<Vec<_>>()
        };

        let rows = span.wavenumbers().iter().enumerate().map(|(mode, &k)| {
            [k].into_iter()
                .chain(spectra.iter().map(move |spectrum| spectrum[mode]))
        });
        folder.write(
            names::SPANWISE_SPECTRA,
            write_csv(&header("wavenumber"), rows),
        )?;
        // The correlation is the cosine transform of the spectrum (Wiener-Khinchin theorem).
        let rows = (0..=span.planes / 2).map(|plane| {
            let z = plane as f64 * span.spacing();
            let correlation = move |spectrum: &Vec<f64>| {
                spectrum
                    .iter()
                    .zip(span.wavenumbers())
                    .map(|(variance, k)| variance * (k * z).cos())
                    .sum::<f64>()
                    / spectrum.iter().sum::<f64>()
            };
            [z].into_iter().chain(spectra.iter().map(correlation))
        });
        folder.write(names::CORRELATIONS, write_csv(&header("separation"), rows))
    }
}
