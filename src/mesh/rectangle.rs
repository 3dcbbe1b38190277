//! The built-in structured mesh of a rectangle, with tanh stretching.

use super::Mesh;
use super::raw::{Cell, NamedSet, RawMesh};

/// Meshes a rectangle. `stretch` clusters the grid lines towards both ends of each direction, and 0
/// spaces them evenly.
pub fn rectangle(
    x: [f64; 2],
    y: [f64; 2],
    cells: [usize; 2],
    stretch: [f64; 2],
) -> Result<Mesh, String> {
    tensor_product_mesh(
        &grid_lines(x, cells[0], stretch[0]),
        &grid_lines(y, cells[1], stretch[1]),
    )
}

/// Meshes a rectangle whose lower side is the axis of a cylindrical geometry. In y the grid lines
/// cluster only towards the outer radius, since the axis has no boundary layer.
pub fn rectangle_on_axis(
    x: [f64; 2],
    [_, radius]: [f64; 2],
    cells: [usize; 2],
    stretch: [f64; 2],
) -> Result<Mesh, String> {
    tensor_product_mesh(
        &grid_lines(x, cells[0], stretch[0]),
        &grid_lines([-radius, radius], 2 * cells[1], stretch[1])[cells[1]..],
    )
}

/// Splits each cell of a tensor-product grid into two triangles, and names the four sides.
fn tensor_product_mesh(xs: &[f64], ys: &[f64]) -> Result<Mesh, String> {
    let [columns, rows] = [xs, ys].map(|lines| lines.len() as u32 - 1);
    let vertex = |column: u32, row: u32| row * (columns + 1) + column;

    let mut raw = RawMesh::default();
    for &y in ys {
        raw.points.extend(xs.iter().map(|&x| [x, y, 0.0]));
    }
    for row in 0..rows {
        for column in 0..columns {
            let low = vertex(column, row);
            let high = vertex(column + 1, row + 1);
            raw.cells
                .extend([[low, low + 1, high], [low, high, high - 1]].map(Cell::Triangle));
        }
    }
    let vertical_edges = |column| {
        (0..rows)
            .map(|row| [vertex(column, row), vertex(column, row + 1)])
            .collect()
    };
    let horizontal_edges = |row| {
        (0..columns)
            .map(|column| [vertex(column, row), vertex(column + 1, row)])
            .collect()
    };
    let sides = [
        ("left", vertical_edges(0)),
        ("right", vertical_edges(columns)),
        ("bottom", horizontal_edges(0)),
        ("top", horizontal_edges(rows)),
    ];
    for (name, members) in sides {
        raw.groups.push(NamedSet {
            name: name.into(),
            number: None,
            members,
        });
    }
    raw.assemble(&[])
}

/// The coordinates of the grid lines in one direction, with symmetric tanh stretching.
fn grid_lines([low, high]: [f64; 2], cells: usize, stretch: f64) -> Vec<f64> {
    let line = |index: usize| {
        let mut fraction = index as f64 / cells as f64;
        if stretch > 1e-8 {
            fraction = 0.5 + 0.5 * (stretch * (2.0 * fraction - 1.0)).tanh() / stretch.tanh();
        }
        low * (1.0 - fraction) + high * fraction
    };
    (0..=cells).map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretching_keeps_the_ends_and_thins_the_outer_cells() {
        let mesh = rectangle([1.0, 3.0], [-1.0, 1.0], [4, 8], [0.0, 2.0]).unwrap();
        assert_eq!((mesh.points.len(), mesh.triangles.len()), (45, 64));
        assert!((mesh.area() - 4.0).abs() < 1e-14);
        assert_eq!(mesh.points[1], [1.5, -1.0]);
        assert!((mesh.points[5][1] + 1.5_f64.tanh() / 2.0_f64.tanh()).abs() < 1e-15);
        let top = mesh.boundary_group("top").unwrap();
        assert!(
            top.edges
                .iter()
                .all(|&edge| mesh.normal(edge) == [0.0, 0.5])
        );
    }
}
