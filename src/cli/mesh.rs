//! `spanwise mesh`: describes a mesh file, or writes a case's mesh.

use super::case::CaseArguments;
use super::console::{note, print};
use super::files::write_new;
use crate::error::{Result, format_number, format_point};
use crate::mesh::{self, Mesh, Quality, Worst};
use crate::store::check_is_not_input;
use serde_json::{Map, Value, json};
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a mesh's size, quality, regions and boundary groups
    Info {
        /// A mesh file in the format of Gmsh, SU2, FreeFem, Medit, Gambit, Fluent or Salome (UNV)
        file: PathBuf,
        /// Read only the cells of this region; the option may be repeated
        #[arg(long, value_name = "NAME")]
        region: Vec<String>,
        /// Print the description as JSON
        #[arg(long)]
        json: bool,
    },
    /// Write a case's mesh in Gmsh's format, or draw it if the file's name ends in .svg
    #[command(
        after_help = "Example:\n  spanwise mesh write case.toml fine.msh --set mesh.resolution=2"
    )]
    Write {
        #[command(flatten)]
        case: CaseArguments,
        /// The file to write
        file: PathBuf,
        /// Replace the file if it exists
        #[arg(long)]
        overwrite: bool,
    },
}

pub fn execute(command: Command) -> Result<()> {
    match command {
        Command::Info { file, region, json } => describe(&file, &region, json),
        Command::Write {
            case,
            file,
            overwrite,
        } => {
            let case = case.load()?;
            check_is_not_input(&file, &case.input_files())?;
            let mesh = case.mesh()?;
            mesh.notices.iter().for_each(note);
            let is_drawing = file
                .extension()
                .is_some_and(|ending| ending.eq_ignore_ascii_case("svg"));
            write_new(
                &file,
                &if is_drawing {
                    mesh::as_svg(&mesh)
                } else {
                    mesh::as_gmsh(&mesh)
                },
                overwrite,
            )?;
            print(format!(
                "Wrote {} nodes to {}\n",
                mesh.points.len(),
                file.display()
            ))
        }
    }
}

fn describe(file: &Path, region: &[String], json: bool) -> Result<()> {
    let mesh = mesh::read(file, &region.iter().map(String::as_str).collect::<Vec<_>>())?;
    let quality = Quality::of(&mesh);
    mesh.notices.iter().chain(&quality.warning()).for_each(note);
    if let count @ 1.. = mesh.ungrouped_edges().len() {
        note(format!(
            "{count} boundary edges are in no group. {}. {}",
            mesh::HOW_TO_NAME_EDGES,
            mesh::HOW_TO_PICK_EDGES
        ));
    }
    print(if json {
        as_json(&mesh, &quality)
    } else {
        as_text(&mesh, &quality)
    })
}

fn as_json(mesh: &Mesh, quality: &Quality) -> String {
    let edges = |group: &mesh::Group| {
        (
            group.name.clone(),
            json!(group.edges.len() + group.inner_edges),
        )
    };
    let groups: Map<String, Value> = mesh.groups.iter().map(edges).collect();
    let regions: Map<String, Value> = mesh
        .regions
        .iter()
        .map(|region| (region.name.clone(), json!(region.cells)))
        .collect();
    let info = json!({
        "nodes": mesh.points.len(),
        "triangles": mesh.triangles.len(),
        "area": mesh.area(),
        "groups": groups,
        "regions": regions,
        "quality": quality,
    });
    format!("{info:#}\n")
}

fn as_text(mesh: &Mesh, quality: &Quality) -> String {
    let [low, high] = mesh::bounds(mesh.points.iter().copied()).map(|corner| format_point(&corner));
    let mut text = format!(
        "nodes      {}\ntriangles  {}\narea       {}\nextent     {low} to {high}\ngroups\n",
        mesh.points.len(),
        mesh.triangles.len(),
        format_number(mesh.area()),
    );
    for group in &mesh.groups {
        text += &format!("  {}", group.name);
        if let Some(number) = group
            .number
            .filter(|number| number.to_string() != group.name)
        {
            text += &format!(" (number {number})");
        }
        text += &format!(": {} edges", group.edges.len() + group.inner_edges);
        if group.inner_edges > 0 {
            text += &format!(", {} of them inside the domain", group.inner_edges);
        }
        text += "\n";
    }
    if !mesh.regions.is_empty() {
        text += "regions\n";
    }
    for region in &mesh.regions {
        text += &format!("  {}: {} cells\n", region.name, region.cells);
    }
    for shift in &mesh.translations {
        text += &format!("periodic   by {}\n", format_point(shift));
    }
    text += "quality\n";
    for (name, Worst { value, at }) in [
        ("smallest angle", quality.smallest_angle),
        ("largest angle", quality.largest_angle),
        ("largest aspect ratio", quality.largest_aspect_ratio),
        ("smallest height", quality.smallest_height),
        ("longest edge", quality.longest_edge),
    ] {
        text += &format!(
            "  {name:<22}{:<12} at {}\n",
            format_number(value),
            format_point(&at)
        );
    }
    text
}
