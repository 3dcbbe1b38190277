use super::parse;
use crate::testing::seeded;
use proptest::prelude::*;

/// A unit square with sparse tags, an unused node, a clockwise and a repeated triangle, a
/// repeated edge, an inner edge, and one number for both a curve and a surface.
const SQUARE_2: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n2\n1 1 \"low wall\"\n2 1 \"fluid\"\n$EndPhysicalNames
$Nodes\n5\n40 0 1 0\n7 0 0 0\n99 5 5 0\n12 1 0 0\n3 1 1 0\n$EndNodes
$Elements\n7\n1 1 2 1 1 7 12\n2 1 2 1 1 12 7\n3 1 2 5 2 12 3\n4 1 2 6 3 7 3
5 2 2 1 1 7 12 3\n6 2 2 1 1 7 40 3\n7 2 2 2 1 7 12 3\n$EndElements\n";

const SQUARE_4: &str = "$MeshFormat\n4.1 0 8\n$EndMeshFormat
$PhysicalNames\n1\n1 1 \"low wall\"\n$EndPhysicalNames
$Entities\n0 3 1 0\n1 0 0 0 1 0 0 1 -1 0\n2 1 0 0 1 1 0 1 5 0\n3 0 0 0 1 1 0 1 6 0
1 0 0 0 1 1 0 1 1 2 1 2\n$EndEntities
$Nodes\n1 4 1 4\n2 1 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes
$Elements\n4 4 1 4\n1 1 1 1\n1 1 2\n1 2 1 1\n2 2 3\n1 3 1 1\n3 1 3\n2 1 3 1\n4 1 2 3 4\n$EndElements\n";

#[test]
fn both_versions_give_the_same_clean_square() {
    let windows = format!("\u{feff}{}", SQUARE_4.replace('\n', "\r\n"));
    for text in [SQUARE_2, SQUARE_4, &windows] {
        let mesh = parse(text.as_bytes()).unwrap();
        assert_eq!(
            (mesh.points.len(), mesh.triangles.len(), mesh.area()),
            (4, 2, 1.0)
        );
        for (key, normal) in [
            ("low wall", [0.0, -1.0]),
            ("1", [0.0, -1.0]),
            ("5", [1.0, 0.0]),
        ] {
            let edges = &mesh.boundary_group(key).unwrap().edges;
            assert_eq!((edges.len(), mesh.normal(edges[0])), (1, normal));
        }
        assert!(
            mesh.boundary_group("6")
                .unwrap_err()
                .contains("inside the domain")
        );
    }
}

#[test]
fn faults_are_named_with_their_place() {
    for (from, to, expected) in [
        ("2.2 0 8", "4.0 0 8", "line 2: MSH version 4"),
        (
            "12 1 0 0",
            "12 1,0 0 0",
            "line 14: expected a number but found `1,0`",
        ),
        (
            "12 1 0 0",
            "12 nan 0 0",
            "node 12 has a coordinate that is not finite",
        ),
        ("99 5 5 0", "7 5 5 0", "node 7 is defined twice"),
        ("7 40 3", "7 41 3", "line 24: an element uses node 41"),
        ("$Nodes\n5", "$Nodes\n1000000000000", "found `$EndNodes`"),
        ("40 0 1 0", "40 2 2 0", "has no area"),
        ("40 0 1 0", "40 2 1 0", "triangles overlap"),
        ("40 0 1 0", "40 0 1 1", "not in one x-y plane"),
        ("5 2 2 1 1", "5 4 2 1 1", "3D cells"),
        ("$MeshFormat\n", "NDIME= 2\n", "not a Gmsh mesh"),
    ] {
        let message = parse(SQUARE_2.replace(from, to).as_bytes()).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn every_truncation_is_refused() {
    for text in [SQUARE_2, SQUARE_4] {
        for len in 0..text.trim_end().len() {
            assert!(parse(&text.as_bytes()[..len]).is_err(), "cut at {len}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_file_is_refused_or_gives_a_valid_mesh(
        text in prop::sample::select(vec![SQUARE_2, SQUARE_4]),
        damage in prop::collection::vec((0..400_usize, prop::sample::select(&b"0123456789-.e \n$\xff"[..])), 1..4),
    ) {
        let mut bytes = text.as_bytes().to_vec();
        for (at, byte) in damage {
            bytes[at % text.len()] = byte;
        }
        if let Ok(mesh) = parse(&bytes) {
            // The divergence theorem holds only if cells and boundary agree.
            let flux = (0..mesh.boundary.len()).map(|edge| {
                let [from, to] = mesh.ends(edge);
                0.5 * (from[0] + to[0]) * mesh.normal(edge)[0]
            });
            prop_assert!((flux.sum::<f64>() / mesh.area() - 1.0).abs() < 1e-9);
        }
    }
}
