//! Tests of the reader of coordinate files.

use super::parse;
use crate::mesh::{Point, length};
use crate::testing::seeded;
use proptest::prelude::*;
use std::f64::consts::TAU;

const WEDGE: [Point; 4] = [[0.5, -0.05], [0.0, 0.0], [0.5, 0.1], [1.0, 0.0]];

/// The points from the one with the lowest y on.
fn canonical(text: &str) -> Vec<Point> {
    let mut points = parse(text)
        .unwrap_or_else(|problem| panic!("{problem}\n{text}"))
        .points;
    let lowest = (0..points.len()).min_by(|&a, &b| points[a][1].total_cmp(&points[b][1]));
    points.rotate_left(lowest.unwrap());
    points
}

#[test]
fn dialects_give_one_polygon_and_say_what_they_leave_out() {
    for (text, notice) in [
        (
            "NACA 63 412\n1.0 0.0\n0.5 0.1\n0.0 0.0\n0.5 -0.05\n1.0 0.0\n",
            "",
        ),
        ("2412 wedge\n5\n1 0\n.5 .1\n0 0\n.5 -.05\n1 0\n", ""),
        (
            "wedge\n 3. 3.\n\n0 0\n.5 .1\n1 0\n\n0 0\n.5 -.05\n1 0\n",
            "",
        ),
        ("0 0\n.5 .1\n1 0\n\n0 0\n.5 -.05\n1 0\n", ""),
        (
            "upper\n0 0\n.5 .1\n1 0\nlower\n0 0\n.5 -.05\n1 0\n",
            "line 5 is skipped",
        ),
        (
            "\"x\";\"y\";\"z\"\n1;0;0\n5e-1;0.1;0 # crest\n0;0;0\n0.5;\u{2212}0.05;0\n;;\n",
            "",
        ),
        ("1;0\n0,5;0,1\n0;0\n0,5;-0,05\n", ""),
        (
            "\"1\",\"0\"\n\"0,5\",\"0,1\"\n\"0\",\"0\"\n\"0,5\",\"-0,05\"\n",
            "",
        ),
        ("(1, 0)\n(0.5, 0.1)\n(0, 0)\n(0.5, -0.05)\n", ""),
        (
            "1.0D+00|0.0D+00\n5.0D-01|1.0d-01\n0|0\n5.0D-01|-5.0D-02\n",
            "",
        ),
        (
            "1mm 0mm 0mm\n0.5mm 0.1 mm 0mm\n0 0 0\n0.5mm -0.05mm 0mm\n",
            "in mm",
        ),
        (
            ",x,y\n0,1,0\n1,.5,.1\n2,0,0\n3,.5,-.05\n",
            "x is column 2, and y is column 3",
        ),
        (
            "1 1 1 0 0\n1 2 .5 .1 0\n1 3 0 0 0\n1 4 .5 -.05 0\n",
            "x is column 3, and y is column 4",
        ),
        ("Y,X\n0,1\n0.1,0.5\n0,0\n-0.05,0.5\n", "x is column 2"),
        ("# y/c x/c\n0 1\n0.1 0.5\n0 0\n-0.05 0.5\n", "x is column 2"),
        (
            "r [mm] z [mm]\n0 1\n0.1 0.5\n0 0\n-0.05 0.5\n",
            "x is column 2",
        ),
        (
            "cp,Points:0,Points:1\n3,1,0\n1,.5,.1\n4,0,0\n1,.5,-.05\n",
            "x is column 2, and y is column 3",
        ),
        ("length,height\n1,0\n.5,.1\n0,0\n.5,-.05\n", "x is column 1"),
        (
            "ISES\n-2 3 -2.5 3\n1 0\n.5 .1\n0 0\n.5 -.05\n1 0\n",
            "line 2 has 4 numbers",
        ),
        (
            "1 0\n.5 .1\n0 0\n.5 -.05\n1 0\nDrawn in 1987, thickness 15 %\n",
            "before line 6",
        ),
        (
            "Chord,1\nX(mm),Y(mm)\n1,0\n.5,.1\n0,0\n.5,-.05\n1,0\n,\nCamber,\n0,0\n1,0\n",
            "before line 9",
        ),
    ] {
        assert_eq!(canonical(text), WEDGE, "{text}");
        let notices = parse(text).unwrap().notices.join("; ");
        assert!(
            notices.contains(notice) && notices.is_empty() == notice.is_empty(),
            "{text}: {notices}"
        );
    }
}

#[test]
fn a_doubtful_row_or_column_is_refused_with_its_line() {
    for (text, words) in [
        ("1.0 0\n0,5 0\n0 1.0\n", "line 2"),
        ("1 0\n0.5 O.1\n0 0\n", "line 2"),
        ("0 O\n1 0\n1 1\n0 1\n", "line 1"),
        ("0 0\n1 0\n1 1\n0 l\n", "line 4"),
        ("0 0\n1 0\n1 1\n0\n", "line 4"),
        ("x,y\nNaN,0\n1,0\n1,1\n0,1\n", "line 2"),
        ("x,y\n,0\n1.0,0\n1,1\n0,1\n", "line 2"),
        ("0 0\n1 0\n1 1\nremark\n0 1\n", "line 4"),
        ("0 0 0\n.5 .1 -.1\n1 0 .01\n", "3 columns vary"),
        ("x,y,z\n0,0,0\n.5,.1,-.1\n1,0,.01\n", "3 columns vary"),
        ("r,theta\n1,0\n1.5,120\n1,240\n", "polar"),
        ("x [m],y [mm]\n0,0\n1,0\n1,1\n", "different units"),
        ("0 0\n1mm 0\n1cm 1mm\n", "line 3"),
        ("0 0\n1 1\n1 0\n0 1\n", "meets itself"),
        ("0 0\n1 0\n2 0\n", "meets itself"),
        ("title\n", "under 3 points"),
    ] {
        let problem = parse(text).err().unwrap_or_default();
        assert!(problem.contains(words), "{text}: {problem}");
    }
}

fn rounded_circle(points: u32, decimals: usize) -> String {
    let row = |index| {
        let (sin, cos) = (TAU * f64::from(index) / f64::from(points)).sin_cos();
        format!("{:.decimals$} {:.decimals$}\n", 0.5 * cos, 0.5 * sin)
    };
    (0..points).map(row).collect()
}

#[test]
fn rounding_makes_no_corners() {
    let points = canonical(&rounded_circle(20_000, 4));
    assert!((100..300).contains(&points.len()), "{}", points.len());
    for edge in points.windows(2) {
        let middle = [0, 1].map(|axis| edge[0][axis].midpoint(edge[1][axis]));
        assert!((length(middle) - 0.5).abs() < 2.2e-4);
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    /// A damaged file is refused, gives a notice, or still has a point for each of its rows.
    #[test]
    fn no_row_is_dropped_in_silence(at in 0..140_usize, text in "[-0-9a-zD.,; \\t\u{b5}]{1,2}") {
        let mut damaged = rounded_circle(12, 3);
        damaged.replace_range(at + 13..=at + 13, &text);
        let rows = damaged.lines().count();
        if let Ok(outline) = parse(&damaged) {
            prop_assert!(outline.points.len() == rows || !outline.notices.is_empty(), "{damaged}");
        }
    }

    #[test]
    fn any_text_is_read_or_refused(text in "([-0-9.,;xyzm#()= \u{b5}\u{3b8}]{0,9}\n){0,9}") {
        prop_assert!(parse(&text).map_or(true, |outline| outline.points.len() >= 3));
    }
}
