//! Meshes as other people write them.

use crate::common::reference::shared_path;
use crate::common::{Outcome, Scratch, assert_near, program, project_path};
use crate::grids::write_annulus;
use serde_json::Value;
use std::fs;
use std::path::Path;

fn info(path: &Path) -> Value {
    serde_json::from_str(
        &Outcome::of(program().args(["mesh", "info", "--json"]).arg(path))
            .expect(0, &[])
            .stdout,
    )
    .unwrap()
}

#[test]
fn the_shipped_mesh_is_the_domain_it_claims_to_be() {
    let path = project_path("meshes/cylinder.msh");
    assert_near(
        info(&path)["area"].as_f64().unwrap(),
        400.0 - std::f64::consts::FRAC_PI_4,
        2e-3,
    );
    let text = Outcome::of(program().args(["mesh", "info"]).arg(path)).stdout;
    assert!(
        text.contains("(-5, -10) to (15, 10)") && text.contains("cylinder (number 4): 64 edges"),
        "{text}"
    );
}

#[test]
#[ignore = "needs ../shared/meshes"]
fn files_from_other_projects_match_their_expected_values() {
    let folder = shared_path("meshes");
    let expected: Value =
        serde_json::from_slice(&fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let expected = expected.as_object().unwrap();
    assert!(!expected.is_empty());
    for (name, expected) in expected {
        let found = info(&folder.join(name));
        for key in ["nodes", "triangles", "groups"] {
            assert_eq!(found[key], expected[key], "{name}");
        }
        assert_near(
            found["area"].as_f64().unwrap() / expected["area"].as_f64().unwrap(),
            1.0,
            1e-10,
        );
    }
}

/// A cylinder mesh in `../shared/meshes`. Lists of boundary groups are separated by spaces.
struct CylinderMesh {
    file: &'static str,
    body: &'static str,
    other_walls: &'static str,
    inflows: &'static str,
    outflow: &'static str,
    diameter: f64,
    /// A further line that the case file needs.
    extra_setting: &'static str,
}

#[test]
#[ignore = "needs ../shared/meshes"]
fn each_cylinder_mesh_from_other_projects_runs() {
    let folder = shared_path("meshes");
    for CylinderMesh {
        file,
        body,
        other_walls,
        inflows,
        outflow,
        diameter,
        extra_setting,
    } in [
        CylinderMesh {
            file: "cylinder_order2_mixed_v22.msh",
            body: "wall",
            other_walls: "",
            inflows: "inlet",
            outflow: "outlet",
            diameter: 1.0,
            extra_setting: "",
        },
        CylinderMesh {
            file: "cylinder_channel_numbered_v22.msh",
            body: "4",
            other_walls: "1 5 6",
            inflows: "3",
            outflow: "2",
            diameter: 0.1,
            extra_setting: "",
        },
        CylinderMesh {
            file: "cylinder_repeated_edges_v22.msh",
            body: "5",
            other_walls: "",
            inflows: "1 3 4",
            outflow: "2",
            diameter: 500.0,
            extra_setting: "",
        },
        CylinderMesh {
            file: "pinball_three_cylinders_v41.msh",
            body: "Cyl1",
            other_walls: "Cyl2 Cyl3",
            inflows: "Inlet Freestream",
            outflow: "Outlet",
            diameter: 1.0,
            extra_setting: "",
        },
        CylinderMesh {
            file: "cylinder_flag_two_regions_v41.msh",
            body: "cylinder",
            other_walls: "noSlip interface",
            inflows: "inlet",
            outflow: "outlet",
            diameter: 0.1,
            extra_setting: "mesh.region = 'fluid'",
        },
        CylinderMesh {
            file: "cylinder_mixed.su2",
            body: "Cylinder",
            other_walls: "",
            inflows: "Farfield",
            outflow: "",
            diameter: 1.0,
            extra_setting: "",
        },
        CylinderMesh {
            file: "cylinder_channel_gambit.neu",
            body: "Cylinder",
            other_walls: "Wall",
            inflows: "Inflow",
            outflow: "Outflow",
            diameter: 0.1,
            extra_setting: "",
        },
        // This mesh has half a cylinder.
        CylinderMesh {
            file: "cylinder_no_boundaries_binary_v41.msh",
            body: "body",
            other_walls: "",
            inflows: "far",
            outflow: "",
            diameter: 1.0,
            extra_setting: "mesh.groups = { body = 'hypot(x, y) < 1.1', far = 'hypot(x, y) > 1.1' }",
        },
    ] {
        let conditions = [
            (body, "'wall'"),
            (other_walls, "'wall'"),
            (inflows, "'farfield', value = [1, 0]"),
            (outflow, "'outflow'"),
        ];
        let lines = conditions.iter().flat_map(|(groups, kind)| {
            groups
                .split_whitespace()
                .map(move |group| format!("{group} = {{ type = {kind} }}\n"))
        });
        let scratch = Scratch::new(&format!(
            "mesh.file = {:?}\n{extra_setting}\nflow.viscosity = {}\ntime.end = {}\ninitial.velocity = [1, 0]
            forces = {{ on = ['{body}'], length = {diameter} }}\n[boundary]\n{}",
            folder.join(file),
            diameter / 20.0,
            diameter / 2.0,
            lines.collect::<String>()
        ));
        let drag = scratch
            .run(&[])
            .table("forces.csv")
            .last(&format!("{body}_cd"));
        assert!((1.0..10.0).contains(&drag), "{file}: {drag}");
    }
}

/// Gmsh wrote the fixtures from `box.geo` beside them, with the command in its head.
#[test]
fn one_geometry_reads_alike_in_all_of_gmshs_forms() {
    let folder = project_path("tests/fixtures/meshes");
    let plain = info(&folder.join("box-41.msh"));
    assert_near(plain["area"].as_f64().unwrap(), 2.0, 1e-14);
    for name in crate::common::restart::files_in(&folder)
        .iter()
        .filter(|name| !name.ends_with(".geo"))
    {
        let found = info(&folder.join(name));
        let sizes = |mesh: &Value| {
            let mut edges: Vec<_> = mesh["groups"]
                .as_object()
                .unwrap()
                .values()
                .map(Value::as_u64)
                .collect();
            edges.sort_unstable();
            (mesh["nodes"].clone(), mesh["triangles"].clone(), edges)
        };
        assert_eq!(sizes(&found), sizes(&plain), "{name}");
        assert_near(found["area"].as_f64().unwrap(), 2.0, 1e-12);
    }
}

#[test]
fn sides_that_the_mesh_calls_periodic_need_no_condition() {
    let scratch = Scratch::new(
        "flow = { viscosity = 1, force = [1, 0] }\ntime = { end = 0.1, step = 0.01 }\nboundary.walls.type = 'wall'",
    );
    for name in ["box-41.msh", "box-41-binary.msh", "box-22-binary.msh"] {
        let mesh = format!(
            "mesh.file={}",
            project_path("tests/fixtures/meshes").join(name).display()
        );
        let implied = scratch.run(&[&mesh]);
        let explicit = scratch.run(&[&mesh, "boundary.left={type='periodic', with='right'}"]);
        implied
            .outcome
            .expect(0, &["are periodic, as the mesh file says"]);
        assert!(explicit.table("energy.csv").last("e0") > 1e-3);
        assert_eq!(
            implied
                .table("energy.csv")
                .max_difference(&explicit.table("energy.csv")),
            0.0
        );
    }
}

#[test]
fn a_far_field_on_named_edges_equals_an_inflow_and_an_outflow() {
    let scratch = Scratch::new(RING);
    write_annulus(&scratch, [12, 24], [0.5, 5.0]);
    let far = scratch.run(&["boundary.right.type=farfield"]);
    far.outcome.expect(
        0,
        &["gives the velocity on 12 edges, and is an outflow on 12"],
    );
    scratch
        .try_run(&["mesh.groups.back='x > 0'"])
        .outcome
        .expect(2, &["in one of the mesh's groups already"]);

    edit(&scratch, "Elements", |elements| {
        elements
            .into_iter()
            .filter(|element| element[1..4] != ["1", "2", "2"])
            .collect()
    });
    let split = [
        "mesh.groups={right='x < 0', back='x > 0 and hypot(x, y) > 1'}",
        "boundary.back.type=outflow",
    ];
    assert_eq!(
        scratch
            .run(&split)
            .table("forces.csv")
            .max_difference(&far.table("forces.csv")),
        0.0
    );
    scratch
        .try_run(&["mesh.groups.right='x < -9'"])
        .outcome
        .expect(2, &["none of the 24 edges", "(-5, -5) and (5, 5)"]);
    scratch
        .try_run(&["mesh.groups.right='x + 5'"])
        .outcome
        .expect(2, &["give a condition on x and y"]);
}

const RING: &str = "mesh.file = 'grid.msh'
    flow.reynolds = 40
    time = { end = 0.5, step = 0.02 }
    initial = { velocity = [1, 0], noise = 0.01 }
    forces.on = [1]
    boundary.1.type = 'wall'
    boundary.right = { type = 'velocity', value = [1, 0] }";

/// Rewrites the lines of a section of `grid.msh`.
fn edit(scratch: &Scratch, section: &str, change: impl Fn(Vec<Vec<String>>) -> Vec<Vec<String>>) {
    let path = scratch.folder.path().join("grid.msh");
    let text = fs::read_to_string(&path).unwrap();
    let (before, rest) = text.split_once(&format!("${section}\n")).unwrap();
    let (body, after) = rest.split_once("$End").unwrap();
    let lines = change(
        body.lines()
            .skip(1)
            .map(|line| line.split(' ').map(str::to_owned).collect())
            .collect(),
    );
    let body: String = lines.iter().map(|words| words.join(" ") + "\n").collect();
    fs::write(
        path,
        format!("{before}${section}\n{}\n{body}$End{after}", lines.len()),
    )
    .unwrap();
}

#[test]
fn numbering_orientation_and_repeats_do_not_change_the_forces() {
    let scratch = Scratch::new(RING);
    write_annulus(&scratch, [12, 24], [0.5, 5.0]);
    let original = scratch.run(&[]).table("forces.csv");

    let shuffle =
        |tag: &mut String| *tag = (tag.parse::<u64>().unwrap() * 7919 % 10007).to_string();
    edit(&scratch, "Nodes", |mut nodes| {
        nodes.iter_mut().for_each(|node| shuffle(&mut node[0]));
        nodes.push(["20000", "0", "0", "0"].map(str::to_owned).into());
        nodes.sort();
        nodes
    });
    edit(&scratch, "Elements", |mut elements| {
        for (index, element) in elements.iter_mut().enumerate() {
            element[5..].iter_mut().for_each(shuffle);
            element.swap(5, 5 + index % 2);
        }
        elements.extend_from_within(..100);
        elements.into_iter().rev().collect()
    });
    assert!(original.last("1_cd") > 1.0);
    assert_near(
        scratch
            .run(&[])
            .table("forces.csv")
            .max_difference(&original),
        0.0,
        1e-10,
    );
}

#[test]
fn edges_without_a_group_and_loose_pieces_are_explained() {
    let scratch = Scratch::new(RING);
    write_annulus(&scratch, [3, 8], [0.5, 5.0]);
    let words = |line: &str| line.split(' ').map(str::to_owned).collect::<Vec<_>>();
    edit(&scratch, "Nodes", |nodes| {
        [
            nodes,
            ["101 9 0 0", "102 10 0 0", "103 9 1 0"].map(words).into(),
        ]
        .concat()
    });
    edit(&scratch, "Elements", |elements| {
        [elements, vec![words("200 2 0 101 102 103")]].concat()
    });
    scratch.try_run(&[]).outcome.expect(
        2,
        &[
            "3 boundary edges are in no group",
            "(9, 0) to (10, 0)",
            "Physical Curve",
        ],
    );
    let edges = [
        "201 1 1 1 101 102",
        "202 1 1 1 102 103",
        "203 1 1 1 103 101",
    ];
    edit(&scratch, "Elements", |elements| {
        [elements, edges.map(words).into()].concat()
    });
    scratch
        .try_run(&[])
        .outcome
        .expect(2, &["at (9, 0) is not joined to the rest"]);
}
