//! Writes the spectra, profiles, plots and report at the end of a run.

use super::field_plots::FieldPlots;
use super::raster::{self, MeshView};
use super::sectional::SectionalForces;
use super::stored_run::StoredRun;
use super::{charts, plot, report};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::store::{names, write_csv};

/// The width and height of a panel in `plots/`, in pixels.
const PANEL_SIZE: (u32, u32) = (820, 330);

/// Writes `spectra.csv`, `profiles/`, `plots/` and `report.html` into the run's folder.
pub fn write_figures(mut run: StoredRun, mesh: &Mesh) -> Result<()> {
    let folder = run.folder.clone();
    write_spectra(&run)?;
    SectionalForces::read(&folder, &run.case)?.write_correlations(&folder)?;
    for (name, profile) in &run.profiles {
        folder.write(
            &format!("{}/{name}.csv", names::PROFILES),
            profile.to_csv(true),
        )?;
    }
    for chart in charts::all(&run) {
        folder.write(
            &names::plot(&chart.name),
            plot::svg(&chart.panels, PANEL_SIZE)?,
        )?;
    }
    let field_plots = FieldPlots::new(&run, MeshView::new(&mesh.points, &mesh.triangles))?;
    if !field_plots.vorticity.is_empty() {
        folder.write(
            &names::plot("vorticity"),
            raster::svg(&field_plots.vorticity),
        )?;
    }
    run.add_default_profiles();
    folder.write(names::REPORT, report::render_run(&run, &field_plots)?)
}

fn write_spectra(run: &StoredRun) -> Result<()> {
    let all = || run.force_spectra.iter().chain(&run.probe_spectra);
    let Some((_, first)) = all().next() else {
        return Ok(());
    };
    // A time series that was lost and restarted is shorter. Its frequency bins differ, so omit it.
    let all = || all().filter(|(_, spectrum)| spectrum.density.len() == first.density.len());
    let header: Vec<&str> = ["frequency"]
        .into_iter()
        .chain(all().map(|(name, _)| &**name))
        .collect();
    let rows = first.bins().enumerate().map(|(bin, (frequency, _))| {
        [frequency]
            .into_iter()
            .chain(all().map(move |(_, spectrum)| spectrum.density[bin]))
    });
    run.folder.write(names::SPECTRA, write_csv(&header, rows))
}
