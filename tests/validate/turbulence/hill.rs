//! The periodic hill at Re 2800, against the DNS of Balakumar (2015).

use super::{curve, published, rms_difference, run_or_resume};
use crate::common::check::Check;
use crate::common::max_abs;
use crate::plot::{Panel, Points, write_plot};

/// The grid lines of the DNS that are nearest to x = 0, 1, 2, 4, 5 and 8.
const STATIONS: [f64; 6] = [0.0, 1.0012, 2.0025, 4.005, 4.995, 7.9988];

pub fn les() -> Vec<Check> {
    let run = run_or_resume("hill");
    let mut checks = vec![Check::between(
        "reattachment",
        run.reattachment(|x, y| y < 2.0 && x < 6.8),
        [5.1, 5.8],
    )];
    let rows = published("hill_re2800_balakumar_profiles", &mut checks);
    // Our profile and the published one at a station, whose column has the number `index`.
    let pair = |x: f64, column: &str, index: usize| -> [Points; 2] {
        let line = run.sample([x, 0.0], [x, 3.035], 1001);
        let mut ours = curve(&line["y"], &line[column]);
        ours.retain(|point| point.1.is_finite());
        [
            ours,
            rows.iter()
                .filter(|row| row[0] == x)
                .map(|row| (row[1], row[index]))
                .collect(),
        ]
    };
    let velocities = STATIONS.map(|x| pair(x, "u", 2));
    let stresses = STATIONS.map(|x| pair(x, "uv", 7));
    if !rows.is_empty() {
        for (x, [ours, theirs]) in STATIONS.iter().zip(&velocities) {
            checks.push(Check::below(
                &format!("rms difference of u at x = {x}"),
                rms_difference(ours, theirs),
                0.04,
            ));
        }
        let [ours, theirs] = [0, 1].map(|side| {
            max_abs(
                stresses
                    .iter()
                    .flat_map(|pair| &pair[side])
                    .map(|point| point.1),
            )
        });
        checks.push(Check::within("peak of u'v'", ours, theirs, 15.0));
    }
    let panel = |title, pairs: [[Points; 2]; 6], scale: f64| {
        let at_station = |(pair, x): ([Points; 2], f64)| {
            pair.map(|points| {
                points
                    .into_iter()
                    .map(|(y, value)| (x + scale * value, y))
                    .collect()
            })
        };
        Panel {
            title,
            x: "x",
            pairs: pairs.into_iter().zip(STATIONS).map(at_station).collect(),
        }
    };
    write_plot(
        "hill",
        &[
            panel("x + u, against y", velocities, 1.0),
            panel("x + 20 uv, against y", stresses, 20.0),
        ],
    );
    checks
}
