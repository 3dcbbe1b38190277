//! Writes Gmsh's format 2.2 as text, which most programs read.

use crate::mesh::{Group, Mesh, distance, length, moved};

/// The version of this program's own conventions for the file, which is written in `$Comments`.
const FORMAT_VERSION: u32 = 1;

/// The mesh as an MSH 2.2 file. Reading it back gives the same points and triangles, to the bit and
/// in the same order.
pub fn as_gmsh(mesh: &Mesh) -> String {
    let section = |name: &str, lines: Vec<String>| {
        format!(
            "${name}\n{}\n{}\n$End{name}\n",
            lines.len(),
            lines.join("\n")
        )
    };
    let numbered = |lines: &mut dyn Iterator<Item = String>| {
        lines
            .zip(1..)
            .map(|(line, number)| format!("{number} {line}"))
            .collect()
    };
    // A case may refer to a group by its number, so groups keep their numbers.
    let own_number = |group: &Group| group.number.filter(|&number| number > 0);
    let highest = mesh.groups.iter().filter_map(own_number).max().unwrap_or(0);
    let groups = || {
        let written = mesh.groups.iter().filter(|group| !group.edges.is_empty());
        written.zip(1..).map(|(group, index)| {
            (
                group,
                own_number(group).unwrap_or(highest.saturating_add(index)),
            )
        })
    };
    let fluid_tag = groups()
        .map(|(_, tag)| tag)
        .max()
        .unwrap_or(0)
        .saturating_add(1);
    let names =
        groups().map(|(group, tag)| format!("1 {tag} \"{}\"", group.name.replace('"', "'")));
    let mut points = mesh.points.iter().map(|[x, y]| format!("{x:?} {y:?} 0"));
    let edges = groups().flat_map(|(group, tag)| {
        let ends = group.edges.iter().map(|&edge| mesh.boundary[edge].ends);
        ends.map(move |[from, to]| format!("1 2 {tag} {tag} {} {}", from + 1, to + 1))
    });
    let triangles = mesh
        .triangles
        .iter()
        .map(|[a, b, c]| format!("2 2 {fluid_tag} 1 {} {} {}", a + 1, b + 1, c + 1));
    [
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n".into(),
        section(
            "PhysicalNames",
            names.chain([format!("2 {fluid_tag} \"fluid\"")]).collect(),
        ),
        section("Nodes", numbered(&mut points)),
        section("Elements", numbered(&mut edges.chain(triangles))),
        periodic_section(mesh),
        format!("$Comments\nspanwise_format_version {FORMAT_VERSION}\n$EndComments\n"),
    ]
    .concat()
}

/// The section `$Periodic`, with one pair of nodes for each of the mesh's translations. It is empty without any.
fn periodic_section(mesh: &Mesh) -> String {
    let vertices = || mesh.boundary.iter().map(|edge| edge.ends[0] as usize);
    let link = |&shift| {
        let image_of = |from: usize| {
            vertices().find(|&to| {
                distance(moved(mesh.points[from], 1.0, shift), mesh.points[to])
                    < 1e-7 * length(shift)
            })
        };
        vertices()
            .find_map(|from| Some(format!("1 1 1\n1\n{} {}\n", from + 1, image_of(from)? + 1)))
    };
    match mesh
        .translations
        .iter()
        .filter_map(link)
        .collect::<Vec<_>>()
    {
        links if links.is_empty() => String::new(),
        links => format!(
            "$Periodic\n{}\n{}$EndPeriodic\n",
            links.len(),
            links.concat()
        ),
    }
}
