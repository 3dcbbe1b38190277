//! Tests of the mesh readers and the writer, on small valid, damaged and truncated files.

use super::Result;
use crate::mesh::Mesh;
use crate::testing::seeded;
use proptest::prelude::*;

/// A unit square with sparse tags, an unused node, a clockwise and a repeated triangle, a
/// repeated edge, an inner edge, and one number for both a curve and a surface.
const SQUARE_2: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n2\n1 1 \"low wall\"\n2 1 \"fluid\"\n$EndPhysicalNames
$Nodes\n5\n40 0 1 0\n7 0 0 0\n99 5 5 0\n12 1 0 0\n3 1 1 0\n$EndNodes
$Elements\n7\n1 1 2 1 1 7 12\n2 1 2 1 1 12 7\n3 1 2 5 2 12 3\n4 1 2 6 3 7 3
5 2 2 1 1 7 12 3\n6 2 2 1 1 7 40 3\n7 2 2 2 1 7 12 3\n$EndElements\n";

/// The unit square in MSH 4.1, as one quadrilateral.
const SQUARE_4: &str = "$MeshFormat\n4.1 0 8\n$EndMeshFormat
$PhysicalNames\n1\n1 1 \"low wall\"\n$EndPhysicalNames
$Entities\n0 3 1 0\n1 0 0 0 1 0 0 1 -1 0\n2 1 0 0 1 1 0 1 5 0\n3 0 0 0 1 1 0 1 6 0
1 0 0 0 1 1 0 1 1 2 1 2\n$EndEntities
$Nodes\n1 4 1 4\n2 1 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes
$Elements\n4 4 1 4\n1 1 1 1\n1 1 2\n1 2 1 1\n2 2 3\n1 3 1 1\n3 1 3\n2 1 3 1\n4 1 2 3 4\n$EndElements\n";

/// This file and those below hold a 2 by 1 box: a square of two triangles, and a second square in
/// another region. The box's lower side is the group `5`.
const SU2: &str = "% A comment\nNDIME=2\nNPOIN= 6 6\n0 0 0\n1 0 1\n2.0D+00 0 2\n2 1 3\n1 1 4\n0 1 5
NELEM= 3\n5 0 1 4 0\n5\t0\t4\t5\n9 1 2 3 4 2\nNMARK= 1\nMARKER_TAG= 5\nMARKER_ELEMS= 2\n3 0 1\n3 1 2\n";

const FREEFEM: &str = "6 4 2\n0 0 5\n1 0 5\n2 0 5\n2 1 0\n1 1 0\n0 1 0\n1 2 5 7\n1 5 6 7\n2 3 4 8\n2 4 5 8\n1 2 5\n2 3 5\n";

const MEDIT: &str = "# A comment\nMeshVersionFormatted 2\nDimension\n3\nIdentifier\n\"Triangles, 4 of them\"
Edges 2\n1 2 5\n2 3 5\nVertices\n6\n4 0 0 0\n4 1 0 0\n4 2 0 0\n4 2 1 0\n4 1 1 0\n4 0 1 0\nCorners\n1\n1
Tetrahedra\n0\nTriangles\n2\n1 2 5 7\n1 5 6 7\nQuadrilaterals\n1\n2 3 4 5 8\nEnd\n";

const GAMBIT: &str = "  CONTROL INFO 2.4.6\n** GAMBIT NEUTRAL FILE\nbox\n  NUMNP NELEM NGRPS NBSETS NDFCD NDFVL\n7 3 2 2 2 2
ENDOFSECTION\n NODAL COORDINATES 2.4.6\n1 0 0\n2 1 0\n3 2 0\n4 2 1\n5 1 1\n6 0 1\n70 9 9\nENDOFSECTION
ELEMENTS/CELLS 2.4.6\n1 3 3 1 2 5\n2 3 6 1 70 5 70 6 70\n9 2 8 2 70 3 70 4 70 5\n   70\nENDOFSECTION
ELEMENT GROUP 2.4.6\nGROUP: 7 ELEMENTS: 2 MATERIAL: 2 NFLAGS: 1\n fluid\n 0\n 1 2\nENDOFSECTION
ELEMENT GROUP 2.4.6\nGROUP: 8 ELEMENTS: 1 MATERIAL: 2 NFLAGS: 1\n solid\n 0\n 9\nENDOFSECTION
BOUNDARY CONDITIONS 2.4.6\n   5 0.5 2 0 6\n1 3 1\n9 2 1\nENDOFSECTION
BOUNDARY CONDITIONS 2.4.6\n                          wall 2       0       3       0      24\n1\n6\n5\nENDOFSECTION\n";

const FLUENT: &str = "(0 \"A comment :-(\")\n(2 2)\n(10 (0 1 6 0))(13 (0 1 8 0))\n(12 (7 1 2 1 1))(12 (8 3 3 1 0)(3))
(10 (2 4 6 1 2)(2 1 1 1 0 1))\n(10 (1 1 3 1 2)\n(0 0 1 0 2 0))\n(45 (16 wall rest)())\n(39 (7 fluid air 1)((a . #f)))
(13 (5 1 2 3 2)(1 2 1 0\n2 3 3 0))\n(13 (10 3 6 3 0)(2 3 4 3 0 2 4 5 3 0 2 6 5 0 2 2 6 1 2 0))\n(13 (a 7 8 2 2)(1 5 2 1 2 5 1 3))\n";

const UNV: &str = "    -1\n   164\n 1 SI: Meter (newton) 2\n 1.0D+0 1.0D+0 1.0D+0\n    -1\n    -1\n  2411
1 1 1 11\n0 0 0\n2 1 1 11\n1.0D+00 0 0\n3 1 1 11\n2 0 0\n4 1 1 11\n2 1 0\n5 1 1 11\n1 1 0\n6 1 1 11\n0 1 0\n    -1\n    -1\n  2412
1 11 2 1 7 2\n0 1 1\n1 2\n2 11 2 1 7 2\n0 1 1\n2 3\n3 41 2 1 7 3\n1 2 5\n4 41 2 1 7 3\n1 5 6\n5 44 2 1 7 4\n2 3 4 5\n    -1\n    -1\n  2467
1 0 0 0 0 0 0 2\n5\n8 1 0 0 8 2 0 0\n7 0 0 0 0 0 0 2\nfluid\n8 3 0 0 8 4 0 0\n8 0 0 0 0 0 0 1\nsolid\n8 5 0 0\n    -1\n";

/// One hexahedron over the box, as `foamMeshToFluent` writes it. Its side at y = 0 is the zone `low`.
const FLUENT_SLAB: &str = "(2 3)\n(10 (0 1 8 0 3))\n(12 (0 1 1 0 0))\n(13 (0 1 6 0 0))
(10 (1 1 8 1 3)(0 0 0 2 0 0 2 1 0 0 1 0 0 0 0.1 2 0 0.1 2 1 0.1 0 1 0.1))
(13 (a 1 1 3 0)(4 1 2 6 5 1 0))\n(13 (b 2 4 3 0)(4 2 3 7 6 1 0 4 3 4 8 7 1 0 4 4 1 5 8 1 0))\n(13 (c 5 6 4 0)(4 1 4 3 2 1 0 4 5 6 7 8 1 0))
(12 (1 1 1 1 0)(4)())\n(39 (1 fluid fluid-1)())\n(39 (10 wall low)())\n(39 (11 wall rest)())\n(39 (12 pressure-outlet frontAndBack)())\n";

const FROM_MESHIO: &str = "(1 \"meshio 5.3.5\")\n(2 2)\n(10 (0 1 4 0))\n(12 (0 1 2 0))
(10 (1 1 4 1 2)(\n0 0\n2 0\n2 1\n0 1\n))\n(12 (1 0 1 1 1)(\n1 2 3\n1 3 4\n))\n";

const ALL: [&str; 8] = [SQUARE_2, SQUARE_4, SU2, FREEFEM, MEDIT, GAMBIT, FLUENT, UNV];

fn parse(bytes: &[u8]) -> Result<Mesh> {
    super::parse(bytes, &[])
}

fn sizes(mesh: &Mesh) -> (usize, usize, f64) {
    (mesh.points.len(), mesh.triangles.len(), mesh.area())
}

/// [`FLUENT`] with some lists in binary, whose bytes look like brackets and quotes.
fn binary_fluent() -> Vec<u8> {
    let section = |index: u32, header: &str, body: Vec<u8>| {
        [
            format!("({index} ({header})\n(").as_bytes(),
            &body,
            format!(")\nEnd of Binary Section {index})").as_bytes(),
        ]
        .concat()
    };
    let text = FLUENT
        .replace(
            "(10 (2 4 6 1 2)(2 1 1 1 0 1))\n(10 (1 1 3 1 2)\n(0 0 1 0 2 0))",
            "",
        )
        .replace("(13 (5 1 2 3 2)(1 2 1 0\n2 3 3 0))", "");
    [
        text.into_bytes(),
        section(
            2010,
            "2 4 6 1 2",
            [2_f32, 1.0, 1.0, 1.0, 0.0, 1.0]
                .map(f32::to_le_bytes)
                .concat(),
        ),
        section(
            3010,
            "1 1 3 1 2",
            [0_f64, 0.0, 1.0, 0.0, 2.0, 0.0]
                .map(f64::to_le_bytes)
                .concat(),
        ),
        section(
            2013,
            "5 1 2 3 2",
            [1_u32, 2, 1, 0, 2, 3, 3, 0].map(u32::to_le_bytes).concat(),
        ),
        section(2040, "1 2", b"((\"".into()),
    ]
    .concat()
}

#[test]
fn all_formats_give_the_same_box_however_they_are_saved() {
    let mut files = vec![binary_fluent()];
    for text in &ALL[2..] {
        let utf16 = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        files.extend(
            [
                text.replace('\n', "\r\n"),
                text.replace('\n', "\r"),
                text.trim_end().into(),
            ]
            .map(String::into_bytes),
        );
        files.push(utf16);
    }
    for file in files {
        let mesh =
            parse(&file).unwrap_or_else(|problem| panic!("{problem}: {}", file.escape_ascii()));
        assert_eq!(sizes(&mesh), (6, 4, 2.0));
        let normals: Vec<_> = mesh
            .boundary_group("5")
            .unwrap()
            .edges
            .iter()
            .map(|&edge| mesh.normal(edge))
            .collect();
        assert_eq!(normals, [[0.0, -1.0]; 2]);
    }
    for (text, group, edges) in [(GAMBIT, "wall 2", 2), (FLUENT, "rest", 4)] {
        let mesh = parse(text.as_bytes()).unwrap();
        assert_eq!(
            (
                mesh.groups.len(),
                mesh.boundary_group(group).unwrap().edges.len()
            ),
            (2, edges)
        );
    }
    assert!(parse(MEDIT.as_bytes()).unwrap().notices[1].contains("the plane x = 4"));
}

#[test]
fn a_region_is_picked_by_name_or_number() {
    let shifted = SU2
        .replace("% A comment", "IZONE= 2")
        .replace("0 0 0\n1 0 1\n2.0D+00 0 2", "0 2 0\n1 2 1\n2 2 2");
    let zones = format!("NZONE= 2\nIZONE= 1\n{SU2}NPERIODIC= 0\n{shifted}");
    for (text, region, expected) in [
        (FREEFEM, "8", (4, 2, 1.0)),
        (MEDIT, "7", (4, 2, 1.0)),
        (GAMBIT, "solid", (4, 2, 1.0)),
        (FLUENT, "air", (4, 2, 1.0)),
        (SQUARE_2, "2", (3, 1, 0.5)),
        (&zones, "2", (6, 4, 2.0)),
    ] {
        assert_eq!(
            sizes(&super::parse(text.as_bytes(), &[region]).unwrap()),
            expected
        );
        assert!(parse(text.as_bytes()).unwrap().notices[0].contains("mesh.region picks"));
    }
    assert!(
        super::parse(GAMBIT.as_bytes(), &["fuid"])
            .unwrap_err()
            .contains("Did you mean `fluid`?")
    );
}

#[test]
fn cells_that_cover_each_other_are_found_without_a_common_edge() {
    let with_triangle = |corners: &str| {
        let text = FREEFEM
            .replace("6 4 2", "9 5 2")
            .replace("0 1 0\n", &format!("0 1 0\n{corners}\n7 8 9 7\n"));
        parse(text.as_bytes()).map(drop)
    };
    for corners in [
        "0.5 0.1 0\n0.9 0.1 0\n0.9 0.4 0",
        "-9 -1 0\n9 -1 0\n0 9 0",
        "1.5 -1 0\n1.6 -1 0\n1.5 2 0",
        "0 0 0\n1 0 0\n1 1 0",
    ] {
        assert!(
            with_triangle(corners).unwrap_err().contains(" overlap; "),
            "{corners}"
        );
    }
    // The two faces of a thin plate touch, and do not overlap.
    assert_eq!(with_triangle("0 1e-12 0\n1 0 0\n0 -1 0"), Ok(()));
}

#[test]
fn both_versions_give_the_same_clean_square() {
    let windows = format!("\u{feff}{}", SQUARE_4.replace('\n', "\r\n"));
    let oldest = SQUARE_2
        .replace("2.2 0 8", "2 0 8")
        .replace("1 1 \"low", "1 \"low")
        .replace("2 1 \"fluid", "2 \"fluid");
    for text in [SQUARE_2, SQUARE_4, &windows, &oldest] {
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
            "line 14: a node has the coordinate NaN",
        ),
        ("99 5 5 0", "7 5 5 0", "node 7 is defined twice"),
        ("7 40 3", "7 41 3", "line 24: an element uses node 41"),
        ("$Nodes\n5", "$Nodes\n99000000", "found `$EndNodes`"),
        (
            "$Nodes\n5",
            "$Nodes\n1000000000",
            "line 10: the file claims 1000000000 nodes",
        ),
        ("40 0 1 0", "40 2 2 0", "has no area"),
        ("40 0 1 0", "40 2 1 0", "triangles overlap"),
        ("40 0 1 0", "40 0 1 1", "not in one x-y plane"),
        ("5 2 2 1 1", "5 11 2 1 1", "3D cells of a higher order"),
        ("$MeshFormat\n", "Point(1)\n", "not a Gmsh mesh"),
    ] {
        let message = parse(SQUARE_2.replace(from, to).as_bytes()).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
    for (text, from, to, expected) in [
        (SU2, "NDIME=2", "NDIME=4", "line 2: expected 2 or 3"),
        (
            SU2,
            "9 1 2 3 4",
            "9 1 2 3 6",
            "line 13: an element uses node 6",
        ),
        (
            SU2,
            "3 1 2\n",
            "3 1 3\n",
            "(1, 0, 0) to (2, 1, 0) in `5` is no side",
        ),
        (
            SU2,
            "NPOIN= 6",
            "NPOIN= 1000000000",
            "line 3: the file claims",
        ),
        (FREEFEM, "0 0 5", "0 0 0 5", "3D cells"),
        (
            FREEFEM,
            "1 2 5 7",
            "0 2 5 7",
            "line 8: an element uses node 0",
        ),
        (
            FREEFEM,
            "6 4 2",
            "6 4 1",
            "line 13: expected the end of the file",
        ),
        (
            MEDIT,
            "Tetrahedra\n0",
            "TetrahedraP2\n1",
            "line 21: the mesh has 3D cells",
        ),
        (
            MEDIT,
            "Triangles\n2",
            "Triangles\n1",
            "line 26: expected a keyword",
        ),
        (
            GAMBIT,
            "1 3 3 1 2 5",
            "1 6 10 1 2 5 6",
            "line 17: the mesh has 3D cells",
        ),
        (GAMBIT, "9 2 1\n", "9 2 5\n", "element 9 has no side 5"),
        (FLUENT, "(2 3 4 3 0", "(6 3 4 3 0", "a face has 6 corners"),
        (
            FLUENT,
            "1 5 2 1",
            "1 5 2 3",
            "make no triangle or quadrilateral",
        ),
        (
            FLUENT,
            "(0 1 6 0)",
            "(0 1 3b9aca00 0)",
            "claims 1000000000 nodes",
        ),
    ] {
        let message = parse(text.replacen(from, to, 1).as_bytes()).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

/// A file without an end marker that is cut between two sections can only get a warning.
#[test]
fn every_truncation_is_refused_or_warned_of() {
    for text in ALL {
        for len in 0..text.trim_end().len() {
            if let Ok(mesh) = parse(&text.as_bytes()[..len]) {
                assert!(
                    mesh.notices
                        .iter()
                        .any(|notice| notice.contains("check that it is whole")),
                    "{}",
                    &text[..len]
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(10_000))]

    #[test]
    fn a_damaged_file_is_refused_or_gives_a_valid_mesh(
        text in prop::sample::select(&ALL[..]),
        damage in prop::collection::vec((0..1000_usize, prop::sample::select(&b"0123456789-.e \n()\"=$\xff"[..])), 1..4),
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

#[test]
fn a_triangle_may_be_a_quadrilateral_with_any_corner_twice() {
    for (corners, side) in [
        ("1 1 2 5", 2),
        ("1 2 2 5", 1),
        ("1 2 5 5", 1),
        ("1 2 5 1", 1),
        ("2 5 5 1", 4),
    ] {
        let text = GAMBIT
            .replace("1 3 3 1 2 5", &format!("1 2 4 {corners}"))
            .replace("\n1 3 1\n", &format!("\n1 2 {side}\n"));
        let mesh = parse(text.as_bytes()).unwrap();
        assert_eq!(sizes(&mesh), (6, 4, 2.0));
        let edges = &mesh.boundary_group("5").unwrap().edges;
        assert!(
            edges.len() == 2
                && edges
                    .iter()
                    .flat_map(|&edge| mesh.ends(edge))
                    .all(|[_, y]| y == 0.0)
        );
    }
}

#[test]
fn a_written_mesh_keeps_its_groups_numbers() {
    let mesh = parse(
        SQUARE_2
            .replace("2 1 2 1 1 12 7", "2 1 2 9 1 40 7")
            .as_bytes(),
    )
    .unwrap();
    let again = parse(super::as_gmsh(&mesh).as_bytes()).unwrap();
    let numbers = |mesh: &Mesh| -> Vec<_> {
        let groups = mesh.groups.iter().filter(|group| !group.edges.is_empty());
        groups.map(|group| group.number).collect()
    };
    assert_eq!(numbers(&mesh), [1, 5, 9].map(Some));
    assert_eq!(numbers(&again), numbers(&mesh));
}

fn group_sizes(mesh: &Mesh) -> Vec<(&str, usize)> {
    mesh.groups
        .iter()
        .map(|group| (&*group.name, group.edges.len()))
        .collect()
}

#[test]
fn an_extruded_mesh_gives_its_cross_section_with_the_names_of_its_sides() {
    let slab = "0 0 0 2 0 0 2 1 0 0 1 0 0 0 0.1 2 0 0.1 2 1 0.1 0 1 0.1";
    let along_y = "0 0 0 2 0 0 2 0 1 0 0 1 0 0.1 0 2 0.1 0 2 0.1 1 0 0.1 1";
    let wedge = "0 0.96 -0.28 2 0.96 -0.28 2 1.92 -0.56 0 1.92 -0.56 0 0.96 0.28 2 0.96 0.28 2 1.92 0.56 0 1.92 0.56";
    for (points, words) in [(slab, "along z"), (along_y, "along y"), (wedge, "wedge")] {
        let mesh = parse(FLUENT_SLAB.replace(slab, points).as_bytes()).unwrap();
        assert!(
            (mesh.area() - 2.0).abs() < 1e-14 && mesh.notices[0].contains(words),
            "{:?}",
            mesh.notices
        );
        assert_eq!(group_sizes(&mesh), [("low", 1), ("rest", 3)]);
    }
    let sheared = parse(FLUENT_SLAB.replace("2 1 0.1", "2.5 1.5 0.2").as_bytes()).unwrap_err();
    assert!(
        sheared.contains("not extruded") && sheared.contains("(2.5, 1.5, 0.2)"),
        "{sheared}"
    );
}

#[test]
fn cells_are_read_as_meshio_writes_them_for_fluent() {
    assert_eq!(sizes(&parse(FROM_MESHIO.as_bytes()).unwrap()), (4, 2, 2.0));
    let cut = FROM_MESHIO.split("(12 (1").next().unwrap();
    assert!(parse(cut.as_bytes()).unwrap_err().contains("ends too soon"));
}

#[test]
fn a_gambit_boundary_may_have_a_number_after_its_name() {
    for (header, name) in [
        ("Cyl 0.5 1 2", "Cyl"),
        ("Cyl 0.5 2 0 6", "Cyl"),
        ("side 3 1 2 0 6", "side 3"),
    ] {
        let mesh = parse(GAMBIT.replace("5 0.5 2 0 6", header).as_bytes()).unwrap();
        assert_eq!(group_sizes(&mesh)[0], (name, 2));
    }
}

#[test]
fn a_known_format_is_refused_with_its_conversion() {
    for (head, words) in [
        ("FoamFile\n{\n class vectorField;", "foamMeshToFluent"),
        ("<?xml version=\"1.0\"?>\n<NEKTAR>", "NekMesh"),
        ("# vtk DataFile Version 2.0", "meshio convert"),
        ("*Heading\n", "Abaqus"),
        ("$ Created by Gmsh\nGRID    1", "Nastran"),
        ("ISO-10303-21;", "gmsh -2"),
    ] {
        assert!(
            parse(head.as_bytes()).unwrap_err().contains(words),
            "{head}"
        );
    }
}
