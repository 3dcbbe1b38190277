//! Meshes as other people write them.

use crate::common::{Outcome, Scratch, assert_near, program, project, shared};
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
    let path = project("meshes/cylinder.msh");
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
fn gmsh_files_from_other_projects_match_their_expected_values() {
    let Some(folder) = shared("meshes") else {
        return;
    };
    let expected: Value =
        serde_json::from_slice(&fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let is_gmsh =
        |(_, mesh): &(&String, &Value)| mesh["format"].as_str().unwrap().starts_with("Gmsh");
    for (name, expected) in expected.as_object().unwrap().iter().filter(is_gmsh) {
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
    let tidy = scratch.run(&[]).table("forces.csv");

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
    assert!(tidy.last("1_cd") > 1.0);
    assert_near(
        scratch.run(&[]).table("forces.csv").distance(&tidy),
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
    scratch.attempt(&[]).outcome.expect(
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
        .attempt(&[])
        .outcome
        .expect(2, &["at (9, 0) is not joined to the rest"]);
}
