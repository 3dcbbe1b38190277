//! Writes Gmsh files of mapped squares, for shapes that the built-in rectangle cannot make.

use crate::common::Scratch;
use std::f64::consts::TAU;

/// Writes `grid.msh` beside the case. The groups are `left`, `right`, `bottom` and `top` of the unit
/// square that `map` takes to the plane; with `ring`, bottom and top are joined.
pub fn write_grid(
    scratch: &Scratch,
    [columns, rows]: [usize; 2],
    ring: bool,
    map: impl Fn(f64, f64) -> [f64; 2],
) {
    let lines = if ring { rows } else { rows + 1 };
    let tag = |column: usize, row: usize| 1 + row % lines * (columns + 1) + column;
    let mut nodes = Vec::new();
    for row in 0..lines {
        for column in 0..=columns {
            let [x, y] = map(column as f64 / columns as f64, row as f64 / rows as f64);
            nodes.push(format!("{} {x} {y} 0", tag(column, row)));
        }
    }
    let mut elements = Vec::new();
    for row in 0..rows {
        for (group, column) in [(1, 0), (2, columns)] {
            elements.push(format!(
                "1 2 {group} 1 {} {}",
                tag(column, row),
                tag(column, row + 1)
            ));
        }
        for column in 0..columns {
            let low = tag(column, row);
            let high = tag(column + 1, row + 1);
            elements.extend([
                format!("2 2 9 1 {low} {} {high}", low + 1),
                format!("2 2 9 1 {low} {high} {}", high - 1),
            ]);
        }
    }
    if !ring {
        for (group, row) in [(3, 0), (4, rows)] {
            elements.extend((0..columns).map(|column| {
                format!(
                    "1 2 {group} 1 {} {}",
                    tag(column, row),
                    tag(column + 1, row)
                )
            }));
        }
    }
    let elements: Vec<_> = elements
        .iter()
        .zip(1..)
        .map(|(element, tag)| format!("{tag} {element}"))
        .collect();
    let section = |name: &str, lines: &[String]| {
        format!(
            "${name}\n{}\n{}\n$End{name}\n",
            lines.len(),
            lines.join("\n")
        )
    };
    let names: Vec<_> = ["left", "right", "bottom", "top"]
        .iter()
        .zip(1..)
        .map(|(name, tag)| format!("1 {tag} \"{name}\""))
        .collect();
    let text = [
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n".into(),
        section("PhysicalNames", &names),
        section("Nodes", &nodes),
        section("Elements", &elements),
    ];
    std::fs::write(scratch.folder.path().join("grid.msh"), text.concat()).unwrap();
}

/// Writes an annulus as `grid.msh`. `left` is the inner circle and `right` the outer. The radii grow geometrically.
pub fn write_annulus(scratch: &Scratch, cells: [usize; 2], [inner, outer]: [f64; 2]) {
    write_grid(scratch, cells, true, |across, around| {
        let radius = inner * (outer / inner).powf(across);
        [radius * (TAU * around).cos(), radius * (TAU * around).sin()]
    });
}
