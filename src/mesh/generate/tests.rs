//! Tests of the mesh generator and of the outlines of bodies.

use super::outline::{ellipse, naca, rectangle, transformed};
use super::*;
use crate::mesh::{Quality, signed_area};
use crate::testing::seeded;
use proptest::prelude::*;
use std::f64::consts::PI;

fn mesher_input(
    outlines: Vec<Vec<Point>>,
    bottom: f64,
    reynolds: f64,
    resolution: f64,
) -> MesherInput {
    let body = |(outline, index): (_, u32)| Body {
        name: format!("body{index}"),
        outline,
    };
    MesherInput {
        corners: [[-4.0, bottom], [9.0, 4.0]],
        sides: [SideKind::Unrefined; 4],
        bodies: outlines.into_iter().zip(0..).map(body).collect(),
        viscous_length: 1.0 / reynolds,
        resolution,
    }
}

fn mesh(input: &MesherInput) -> Mesh {
    Mesher::new(input).unwrap().mesh().unwrap()
}

fn area(outline: &[Point]) -> f64 {
    -outline
        .windows(2)
        .map(|pair| signed_area([outline[0], pair[0], pair[1]]))
        .sum::<f64>()
}

#[test]
fn the_area_around_whole_and_half_circles_converges_at_second_order() {
    for (bottom, solid) in [(-4.0, PI / 4.0), (0.0, PI / 8.0)] {
        let [coarse, fine] = [0.5, 1.0].map(|resolution| {
            mesh(&mesher_input(
                vec![ellipse([1.0; 2])],
                bottom,
                100.0,
                resolution,
            ))
            .area()
                - (13.0 * (4.0 - bottom) - solid)
        });
        assert!((3.5..4.5).contains(&(coarse / fine)), "{coarse} {fine}");
    }
}

/// The ordinates are those of Abbott and von Doenhoff's tables, whose trailing edge is open by 0.0013.
#[test]
fn sections_have_their_tabulated_shape() {
    let height = |digits, x: f64, sign: f64| {
        let outline = naca(digits).unwrap();
        let side = outline.split_at(outline.len() / 2);
        let side = if sign > 0.0 { side.0 } else { side.1 };
        side.iter()
            .min_by(|a, b| (a[0] - x).abs().total_cmp(&(b[0] - x).abs()))
            .unwrap()[1]
    };
    for (digits, x, sign, tabulated) in [
        ("0012", 0.3, 1.0, 0.06002),
        ("0012", 0.05, -1.0, -0.03555),
        ("2412", 0.4, 1.0, 0.0780),
        ("2412", 0.2, -1.0, -0.0423),
    ] {
        assert!(
            (height(digits, x, sign) - tabulated).abs() < 1e-4,
            "{digits} at {x}"
        );
    }
    for digits in ["012", "00120", "+012", "2012", "2400", "n012"] {
        assert!(naca(digits).is_none(), "{digits}");
    }
}

#[test]
fn bodies_that_do_not_fit_are_refused() {
    let circle = |diameter, at| transformed(ellipse([1.0; 2]), diameter, 0.0, at);
    for (outlines, words) in [
        (
            vec![circle(1.0, [0.0; 2]), circle(1.0, [0.9, 0.0])],
            "touches another",
        ),
        (
            vec![circle(2.0, [0.0; 2]), circle(0.5, [0.0; 2])],
            "inside another",
        ),
        (vec![circle(1.0, [8.6, 0.0])], "reaches a side"),
        (vec![circle(1.0, [0.0, -3.5])], "only touches"),
        (vec![circle(1.0, [0.0, -9.0])], "lies below"),
        (vec![circle(1e-9, [0.0; 2])], "check the units"),
    ] {
        let (_, problem) = Mesher::new(&mesher_input(outlines, -4.0, 100.0, 1.0))
            .err()
            .unwrap();
        assert!(problem.contains(words), "{problem}");
    }
}

fn shape() -> impl Strategy<Value = Vec<Point>> {
    let size = || (0.1..1.0).prop_map(|height| [1.0, height]);
    let star = prop::collection::vec(0.2..0.5, 3..9).prop_map(|radii: Vec<f64>| {
        let corner = |(index, radius): (usize, &f64)| {
            transformed(
                vec![[*radius, 0.0]],
                1.0,
                360.0 * index as f64 / radii.len() as f64,
                [0.0; 2],
            )[0]
        };
        radii.iter().enumerate().map(corner).collect()
    });
    let section = "[0-6][3-6][12][0-4]"
        .prop_map(|digits| transformed(naca(&digits).unwrap(), 1.0, 0.0, [-0.5, 0.0]));
    let shapes = prop_oneof![
        size().prop_map(ellipse),
        size().prop_map(rectangle),
        star,
        section
    ];
    (shapes, -180.0..180.0)
        .prop_map(|(outline, degrees)| transformed(outline, 1.0, degrees, [0.0; 2]))
}

proptest! {
    #![proptest_config(seeded(40))]

    /// Building the mesh has already checked that no triangles overlap.
    #[test]
    fn any_two_bodies_get_sound_triangles(first in shape(), second in shape(), apart in 1.45..3.0, reynolds in 50.0..2000.0, resolution in 0.4..1.0) {
        let solid = area(&first) + area(&second);
        let input = mesher_input(vec![first, transformed(second, 1.0, 0.0, [apart, 0.2])], -4.0, reynolds, resolution);
        let mesh = mesh(&input);
        prop_assert!(mesh.ungrouped_edges().is_empty());
        prop_assert!((13.0 * 8.0 - mesh.area() - solid).abs() < 0.02 * solid);
        let quality = Quality::of(&mesh);
        prop_assert!(quality.largest_angle.value < 140.0, "{} at {:?}", quality.largest_angle.value, quality.largest_angle.at);
        prop_assert!(quality.smallest_angle.value > 5.0, "{} at {:?}", quality.smallest_angle.value, quality.smallest_angle.at);
        let ratio = Mesher::new(&input).unwrap().estimate_nodes(usize::MAX) as f64 / mesh.points.len() as f64;
        prop_assert!((0.7..1.3).contains(&ratio), "{ratio}");
    }

    #[test]
    fn a_body_cut_at_any_height_is_meshed_or_refused(outline in shape(), bottom in -0.5..0.1, resolution in 0.4..1.5) {
        if let Ok(design) = Mesher::new(&mesher_input(vec![outline], bottom, 300.0, resolution)) {
            let mesh = design.mesh().unwrap();
            prop_assert!(mesh.ungrouped_edges().is_empty());
            let worst = Quality::of(&mesh).largest_angle;
            prop_assert!(worst.value < 160.0, "{} at {:?}", worst.value, worst.at);
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_text_gives_a_clockwise_polygon_or_an_error(text in "([-0-4.,e#x]{0,3} [-0-4]{1,2}\n){0,9}") {
        if let Ok(outline) = super::outline_file::parse(&text) {
            prop_assert!(area(&outline.points) > 0.0);
        }
    }
}
