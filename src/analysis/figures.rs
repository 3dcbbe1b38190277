//! The spectra, profiles, plots and report that a finished run leaves.

use super::stored::StoredRun;
use super::{charts, maps, picture, plot, report};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::store::{names, write_csv};

const PANEL_SIZE: (u32, u32) = (820, 330);

pub fn write_figures(mut run: StoredRun, mesh: &Mesh) -> Result<()> {
    let folder = run.folder.clone();
    write_spectra(&run)?;
    for (name, profile) in &run.profiles {
        folder.write(&format!("{}/{name}.csv", names::PROFILES), profile.to_csv())?;
    }
    for chart in charts::all(&run) {
        folder.write(
            &names::plot(&chart.name),
            plot::svg(&chart.panels, PANEL_SIZE)?,
        )?;
    }
    let maps = maps::Maps::new(&run, (&mesh.points, &mesh.triangles))?;
    if !maps.vorticity.is_empty() {
        folder.write(&names::plot("vorticity"), picture::svg(&maps.vorticity))?;
    }
    run.add_usual_profiles();
    folder.write(names::REPORT, report::of_run(&run, &maps)?)
}

fn write_spectra(run: &StoredRun) -> Result<()> {
    let all = || run.spectra.iter().flatten();
    let Some((_, first)) = all().next() else {
        return Ok(());
    };
    // A table that was lost and began anew has other frequencies.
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
