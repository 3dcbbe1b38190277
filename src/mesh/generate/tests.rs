//! Tests of the mesh generator and of the outlines of bodies.

use super::outline::{ellipse, naca, rectangle, transformed};
use super::*;
use crate::mesh::{Quality, centroid, distance, signed_area};
use crate::testing::seeded;
use proptest::prelude::*;
use std::f64::consts::PI;

/// The number of points on a curved outline.
const POINTS: u32 = 4096;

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
        outline: box_outline([[-4.0, bottom], [9.0, 4.0]], |_| CurveKind::Plain),
        periodic_pairs: Vec::new(),
        bodies: outlines.into_iter().zip(0..).map(body).collect(),
        viscous_length: 1.0 / reynolds,
        resolution,
        max_size: None,
        first_layer: None,
        wake_direction: [1.0, 0.0],
        wake_length: None,
        regions: Vec::new(),
        keeps_symmetry: true,
    }
}

/// A polygon without bodies, whose sides are walls where `is_wall` says so.
fn polygon_input(corners: &[Point], is_wall: impl Fn(usize) -> bool) -> MesherInput {
    let side = |index: usize| Piece {
        group: format!("side{index}"),
        points: vec![corners[index], corners[(index + 1) % corners.len()]],
        kind: if is_wall(index) {
            CurveKind::Wall
        } else {
            CurveKind::Plain
        },
    };
    MesherInput {
        outline: (0..corners.len()).map(side).collect(),
        ..mesher_input(Vec::new(), 0.0, 200.0, 1.0)
    }
}

fn circle(diameter: f64, at: Point) -> Vec<Point> {
    transformed(ellipse([1.0; 2], POINTS), diameter, 0.0, at)
}

/// The corners of a polygon that goes clockwise round the origin, at these radii.
fn star(radii: &[f64]) -> Vec<Point> {
    let corner = |(index, radius): (usize, &f64)| {
        let angle = -2.0 * PI * index as f64 / radii.len() as f64;
        [radius * angle.cos(), radius * angle.sin()]
    };
    radii.iter().enumerate().map(corner).collect()
}

/// The mean edge length of the triangles whose centroids lie within `radius` of a point.
fn size_near(mesh: &Mesh, point: Point, radius: f64) -> f64 {
    let near: Vec<f64> = mesh
        .triangles
        .iter()
        .map(|corners| corners.map(|vertex| mesh.points[vertex as usize]))
        .filter(|corners| distance(centroid(corners), point) < radius)
        .map(|[a, b, c]| (distance(a, b) + distance(b, c) + distance(c, a)) / 3.0)
        .collect();
    near.iter().sum::<f64>() / near.len() as f64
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
                vec![ellipse([1.0; 2], POINTS)],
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
        let outline = naca(digits, POINTS).unwrap();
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
        assert!(naca(digits, POINTS).is_none(), "{digits}");
    }
}

#[test]
fn bodies_that_do_not_fit_are_refused() {
    for (outlines, words) in [
        (
            vec![circle(1.0, [0.0; 2]), circle(1.0, [0.9, 0.0])],
            "touches another",
        ),
        (
            vec![circle(2.0, [0.0; 2]), circle(0.5, [0.0; 2])],
            "inside another",
        ),
        (vec![circle(1.0, [8.499, 0.0])], "reaches a side"),
        (vec![circle(1.0, [0.0, -3.5])], "only touches"),
        (vec![circle(1.0, [0.0, -9.0])], "lies outside"),
        (vec![circle(9.0, [2.0, 0.0])], "separate parts"),
        (vec![circle(1e-9, [0.0; 2])], "check the units"),
    ] {
        let (_, problem) = Mesher::new(&mesher_input(outlines, -4.0, 100.0, 1.0))
            .err()
            .unwrap();
        assert!(problem.contains(words), "{problem}");
    }
}

#[test]
fn a_symmetric_geometry_gets_a_symmetric_mesh() {
    for resolution in [0.4, 1.0] {
        let bodies = vec![
            circle(1.0, [0.0; 2]),
            circle(0.5, [3.0, 1.0]),
            circle(0.5, [3.0, -1.0]),
        ];
        let mesh = mesh(&mesher_input(bodies, -4.0, 100.0, resolution));
        let centroids = |sign: f64| {
            let key = |corners: &[u32; 3]| {
                let [x, y] = centroid(&corners.map(|vertex| mesh.points[vertex as usize]));
                [x, sign * y].map(|coordinate| (1e8 * coordinate).round() as i64)
            };
            mesh.triangles
                .iter()
                .map(key)
                .collect::<std::collections::BTreeSet<_>>()
        };
        assert!(centroids(1.0) == centroids(-1.0));
    }
}

#[test]
fn a_body_may_cut_any_side_or_corner() {
    for (at, wetted_share) in [
        ([-4.0, 0.0], 0.5),
        ([9.0, 1.0], 0.5),
        ([2.0, 4.0], 0.5),
        ([9.0, 4.0], 0.25),
        ([-4.0, -4.0], 0.25),
    ] {
        let mesh = mesh(&mesher_input(vec![circle(1.0, at)], -4.0, 100.0, 1.0));
        let solid = 13.0 * 8.0 - mesh.area();
        assert!(
            (solid / (wetted_share * PI / 4.0) - 1.0).abs() < 5e-3,
            "{at:?}: {solid}"
        );
        assert!(mesh.ungrouped_edges().is_empty());
    }
}

#[test]
fn walls_of_the_outline_get_layers_of_the_given_thickness() {
    let mut input = polygon_input(&[[0.0, 0.0], [4.0, 0.0], [4.0, 1.0], [0.0, 1.0]], |side| {
        side == 0
    });
    input.first_layer = Some(0.004);
    input.resolution = 2.0;
    let mesh = mesh(&input);
    let count_at = |y: f64| {
        mesh.points
            .iter()
            .filter(|point| (point[1] - y).abs() < 1e-12)
            .count()
    };
    assert_eq!(count_at(0.002), count_at(0.0));
    assert!(
        mesh.points
            .iter()
            .all(|point| point[1] == 1.0 || point[1] < 0.98)
    );
}

#[test]
fn regions_and_wakes_are_refined_where_they_are_asked_for() {
    let plain = mesher_input(vec![circle(0.5, [0.0; 2])], -4.0, 100.0, 1.0);
    let mut input = plain.clone();
    input.regions.push(RefinedRegion {
        corners: [[5.0, -3.0], [7.0, -2.0]],
        size: 0.05,
    });
    input.wake_direction = [0.0, 1.0];
    let [plain, turned] = [plain, input].map(|input| mesh(&input));
    assert!((size_near(&turned, [6.0, -2.5], 0.4) / 0.05 - 1.0).abs() < 0.1);
    let along = size_near(&plain, [3.0, 0.0], 0.3);
    assert!((size_near(&turned, [0.0, 3.0], 0.3) / along - 1.0).abs() < 0.1);
    assert!(size_near(&turned, [3.0, 0.0], 0.6) > 4.0 * along);
}

fn shape() -> impl Strategy<Value = Vec<Point>> {
    let size = || (0.1..1.0).prop_map(|height| [1.0, height]);
    let star = prop::collection::vec(0.2..0.5, 3..9).prop_map(|radii| star(&radii));
    let section = "[0-6][3-6][12][0-4]"
        .prop_map(|digits| transformed(naca(&digits, POINTS / 8).unwrap(), 1.0, 0.0, [-0.5, 0.0]));
    let shapes = prop_oneof![
        size().prop_map(|size| ellipse(size, POINTS / 8)),
        size().prop_map(rectangle),
        star,
        section
    ];
    (shapes, -180.0..180.0)
        .prop_map(|(outline, degrees)| transformed(outline, 1.0, degrees, [0.0; 2]))
}

proptest! {
    #![proptest_config(seeded(24))]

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
    fn any_simple_polygon_is_filled_either_way_round(radii in prop::collection::vec(1.0..3.0, 4..12), walls: u16, is_reversed: bool) {
        let mut corners = star(&radii);
        let exact = area(&corners);
        if is_reversed {
            corners.reverse();
        }
        let mesh = mesh(&polygon_input(&corners, |side| walls >> side & 1 == 1));
        prop_assert!(mesh.ungrouped_edges().is_empty());
        prop_assert!((mesh.area() / exact - 1.0).abs() < 1e-12);
        let worst = Quality::of(&mesh).largest_angle;
        prop_assert!(worst.value < 150.0, "{} at {:?}", worst.value, worst.at);
    }

    /// Whether the sides cross is found independently, by trying every pair.
    #[test]
    fn any_polygon_is_meshed_unless_it_crosses_itself(corners in prop::collection::vec([0.0..1.0, 0.0..1.0], 4..7)) {
        let side = |index: usize| [corners[index], corners[(index + 1) % corners.len()]];
        let straddles = |[a, b]: [Point; 2], [c, d]: [Point; 2]| signed_area([a, b, c]) * signed_area([a, b, d]) < -1e-14;
        let crosses = (0..corners.len()).any(|i| (0..i).any(|j| straddles(side(i), side(j)) && straddles(side(j), side(i))));
        match Mesher::new(&polygon_input(&corners, |side| side % 2 == 0)) {
            Ok(mesher) => prop_assert!(!crosses && (mesher.mesh().unwrap().area() / area(&corners).abs() - 1.0).abs() < 1e-10),
            Err((_, problem)) => prop_assert!(crosses && problem.contains(" at ("), "{problem}"),
        }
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
