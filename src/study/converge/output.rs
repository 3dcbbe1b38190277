//! The files of a convergence study, as docs/convergence.md specifies them.

use super::levels::{LEVELS, Refinement, mesh_name};
use crate::analysis::grid_convergence::Study;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::mesh::centroid;
use crate::simulation::Options;
use crate::store::{Folder, check_is_not_input, escape_formula, names};
use serde_json::{Value, json};
use std::path::PathBuf;

const FORMAT_VERSION: u64 = 1;
const RESULTS: &str = "converge.json";
const TABLE: &str = "converge.csv";
const PROFILES: &str = "converge_profiles.csv";

/// The contents of `converge.json` until the study has finished. A mesh file is identified by its nodes, since
/// no level need run on it.
pub fn header(case: &Case, refinement: Refinement) -> Result<Value> {
    let mut header = json!({ "format_version": FORMAT_VERSION, "refinement": refinement });
    if case.settings.mesh.file.is_some() {
        let mesh = case.mesh()?;
        let [x, y] = centroid(&mesh.points);
        header["source_mesh"] = json!(format!(
            "{} nodes around ({x:.9e}, {y:.9e}), area {:.9e}",
            mesh.points.len(),
            mesh.area()
        ));
    }
    Ok(header)
}

fn existing(folder: &Folder, names: &[String]) -> Vec<PathBuf> {
    names
        .iter()
        .map(|name| folder.file(name))
        .filter(|file| file.symlink_metadata().is_ok())
        .collect()
}

fn result_files(folder: &Folder) -> Vec<PathBuf> {
    existing(folder, &[TABLE, PROFILES, names::REPORT].map(str::to_owned))
}

pub fn discard_results(folder: &Folder, header: &Value) -> Result<()> {
    folder.remove(result_files(folder))?;
    folder.write(RESULTS, format!("{header:#}\n"))
}

/// Creates and locks the study's folder. An earlier study in it is resumed, removed or refused, as the options say.
pub fn prepare_folder(case: &Case, header: &Value, options: &Options) -> Result<Folder> {
    let stored = std::fs::read(options.out.join(RESULTS))
        .ok()
        .and_then(|text| serde_json::from_slice::<Value>(&text).ok());
    let stored = stored.filter(|stored| stored["refinement"].is_object());
    let refuse = |problem| Err(Error::in_file(&options.out, problem));
    match &stored {
        Some(stored) if stored["format_version"].as_u64() > Some(FORMAT_VERSION) => {
            return refuse("a later release wrote this study; upgrade spanwise");
        }
        Some(stored) if options.resume && stored["refinement"] != header["refinement"] => {
            return refuse(
                "this study has another --refine or --ratio; give those that it began with",
            );
        }
        Some(stored) if options.resume && stored["source_mesh"] != header["source_mesh"] => {
            return refuse(
                "this study began with another mesh; give that one, or start a new study",
            );
        }
        Some(_) if !options.resume && !options.overwrite => {
            return refuse(
                "this holds an earlier study; choose another --out, or pass --resume or --overwrite",
            );
        }
        None if options.resume => {
            return refuse(
                "there is no study here to resume; give its folder as --out, or leave out --resume",
            );
        }
        _ => {}
    }
    let folder = Folder::create(&options.out)?;
    if options.resume {
        return Ok(folder);
    }
    let mut outdated = result_files(&folder);
    outdated.extend(
        existing(&folder, &LEVELS.map(mesh_name))
            .into_iter()
            .filter(|_| case.settings.mesh.file.is_some()),
    );
    let runs = LEVELS.map(|level| Folder::read_only(&folder.file(level)));
    outdated.extend(
        runs.iter()
            .filter(|run| run.holds_run())
            .flat_map(Folder::run_files),
    );
    if let (None, Some(file)) = (
        &stored,
        outdated
            .first()
            .or(existing(&folder, &[RESULTS.into()]).first()),
    ) {
        return Err(Error::in_file(
            file,
            "the study needs this name, and no study wrote this file; move it away, or choose another --out",
        ));
    }
    outdated
        .iter()
        .try_for_each(|file| check_is_not_input(file, &case.input_files()))?;
    folder.remove(outdated)?;
    folder.write(RESULTS, format!("{header:#}\n"))?;
    Ok(folder)
}

/// Writes the tables and `converge.json`, and returns the latter.
pub fn write(folder: &Folder, study: &Study, header: &Value) -> Result<Value> {
    let cell = |number: Option<f64>| number.map_or(String::new(), |number| format!("{number:?}"));
    folder.write_with(TABLE, |path| {
        let mut writer = csv::Writer::from_path(path)?;
        writer.write_record([
            "quantity",
            "value",
            "uncertainty",
            "discretisation",
            "statistical",
            "order",
            "extrapolated",
            "medium",
            "coarse",
        ])?;
        for figure in &study.figures {
            let numbers = [
                figure.value,
                figure.uncertainty,
                figure.discretisation,
                figure.statistical,
                figure.order,
                figure.extrapolated,
                figure.medium,
                figure.coarse,
            ];
            writer.write_record([figure.key.join(".")].into_iter().chain(numbers.map(cell)))?;
        }
        csv::Result::Ok(writer.flush()?)
    })?;
    folder.write_with(PROFILES, |path| {
        let mut writer = csv::Writer::from_path(path)?;
        writer.write_record(["profile", "quantity", "x", "y", "value", "uncertainty"])?;
        for profile in &study.profiles {
            for (quantity, values, errors) in &profile.columns {
                for (([x, y], value), error) in profile.points.iter().zip(values).zip(errors) {
                    let numbers = [x, y, value, error].map(|&number| cell(Some(number)));
                    writer.write_record(
                        [&profile.name, quantity]
                            .map(|name| escape_formula(name))
                            .into_iter()
                            .chain(numbers),
                    )?;
                }
            }
        }
        csv::Result::Ok(writer.flush()?)
    })?;
    let mut results = header.clone();
    results["cell_sizes"] = json!(study.sizes);
    results["warnings"] = study.warnings.clone();
    for figure in &study.figures {
        *figure
            .key
            .iter()
            .fold(&mut results, |value, part| &mut value[part]) = json!(figure);
    }
    folder.write(RESULTS, format!("{results:#}\n"))?;
    Ok(results)
}
