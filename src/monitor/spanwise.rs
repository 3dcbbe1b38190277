//! Spectra and two-point correlations along z at the probes, averaged over time.

use super::archive::Archive;
use super::{Monitor, Output, Probe};
use crate::error::Result;
use crate::flow::Flow;
use crate::parallel::Reduction;
use crate::store::checkpoint::Writer;
use crate::store::{names, write_csv};

const INTEGRALS: &str = "spanwise_integrals";

pub struct Spanwise {
    probes: Vec<Probe>,
    /// For each probe, field and mode: its two parts now.
    modes: Vec<[f64; 2]>,
    /// Likewise: the time averaged so far, the mean, and the integral of the squared deviation from it.
    integrals: Vec<[f64; 3]>,
    output: Output,
}

impl Spanwise {
    pub fn new(probes: Vec<Probe>, modes: usize, output: Output) -> Self {
        let len = probes.len() * 4 * modes;
        Self {
            probes,
            modes: vec![[0.0; 2]; len],
            integrals: vec![[0.0; 3]; len],
            output,
        }
    }
}

impl Monitor for Spanwise {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if !self.output.window.holds(flow.time()) {
            return Ok(());
        }
        let (modes, step) = (flow.problem.span.layout.modes, flow.problem.step);
        for (index, parts) in self.modes.iter_mut().enumerate() {
            let value = self.probes[index / modes / 4].mode(flow, index / modes % 4, index % modes);
            *parts = [value.re, value.im];
        }
        flow.problem
            .comm
            .all_reduce(Reduction::Sum, self.modes.as_flattened_mut());
        for (index, ([duration, mean, square], [re, im])) in
            self.integrals.iter_mut().zip(&self.modes).enumerate()
        {
            // About the mean so far, by West's update. The other modes have none.
            let deviation = re - *mean;
            *duration += step;
            if index % modes == 0 {
                *mean += deviation * step / *duration;
            }
            *square += step * (deviation * (re - *mean) + im * im);
        }
        Ok(())
    }

    fn save(&self, _flow: &Flow, writer: &mut Writer) {
        writer.array(INTEGRALS, &self.integrals);
    }

    fn restore(&mut self, _flow: &Flow, archive: &Archive) -> Result<()> {
        if archive.has(INTEGRALS) {
            self.integrals
                .iter_mut()
                .zip(archive.array(INTEGRALS)?)
                .for_each(|(own, stored)| *own = stored);
        }
        Ok(())
    }

    fn conclude(&mut self, flow: &Flow) -> Result<()> {
        if self.integrals[0][0] == 0.0 {
            return Ok(());
        }
        let (span, folder) = (&flow.problem.span, &self.output.folder);
        let variances = |line: &[[f64; 3]]| -> Vec<f64> {
            line.iter()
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
        folder.write(names::SPANWISE, write_csv(&header("wavenumber"), rows))?;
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
