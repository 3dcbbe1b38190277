//! `spanwise mesh`

use super::{note, print};
use crate::error::{Result, brief, place};
use crate::mesh::{self, Mesh};
use serde_json::{Map, Value, json};
use std::collections::HashSet;
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a mesh's size and its boundary groups
    Info {
        /// A Gmsh file, version 2.2 or 4.1
        file: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

pub fn execute(Command::Info { file, json }: Command) -> Result<()> {
    let mesh = mesh::read(&file)?;
    mesh.notices.iter().for_each(note);
    let grouped: HashSet<_> = mesh.groups.iter().flat_map(|group| &group.edges).collect();
    if grouped.len() < mesh.boundary.len() {
        let count = mesh.boundary.len() - grouped.len();
        note(format!(
            "{count} boundary edges are in no group. {}",
            mesh::HOW_TO_NAME_EDGES
        ));
    }
    print(if json { as_json(&mesh) } else { as_text(&mesh) })
}

fn as_json(mesh: &Mesh) -> String {
    let edges = |group: &mesh::Group| {
        (
            group.name.clone(),
            json!(group.edges.len() + group.inner_edges),
        )
    };
    let groups: Map<String, Value> = mesh.groups.iter().map(edges).collect();
    let info = json!({ "nodes": mesh.points.len(), "triangles": mesh.triangles.len(), "area": mesh.area(), "groups": groups });
    format!("{info:#}\n")
}

fn as_text(mesh: &Mesh) -> String {
    let [low, high] = mesh::bounds(mesh.points.iter().copied()).map(|corner| place(&corner));
    let mut text = format!(
        "nodes      {}\ntriangles  {}\narea       {}\nextent     {low} to {high}\ngroups\n",
        mesh.points.len(),
        mesh.triangles.len(),
        brief(mesh.area()),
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
    text
}
