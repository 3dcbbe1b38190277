//! The statistics of several runs as one CSV table.

use super::common::BODY_STATISTICS;
use super::comparison::labels;
use crate::analysis::stored_run::StoredRun;
use crate::store::escape_formula;

/// The keys of `summary.json` that describe a run's size and its averaging window.
const RUN_KEYS: [&str; 6] = [
    "nodes",
    "triangles",
    "planes",
    "step",
    "statistics_start",
    "time",
];

/// A row for each run and body, or one for a run without bodies. An absent value leaves its cell empty.
pub fn render_table(runs: &[StoredRun]) -> String {
    let statistics = || {
        BODY_STATISTICS
            .iter()
            .flat_map(|statistic| [statistic.key, statistic.confidence_key])
    };
    let mut rows = vec![
        ["run", "body", "reynolds"]
            .into_iter()
            .chain(RUN_KEYS)
            .chain(statistics())
            .map(str::to_owned)
            .collect::<Vec<_>>(),
    ];
    for (label, run) in labels(runs).iter().zip(runs) {
        let bodies: Vec<&str> = run.body_names().collect();
        for body in if bodies.is_empty() { vec![""] } else { bodies } {
            let numbers = [Some(run.case.reynolds())]
                .into_iter()
                .chain(RUN_KEYS.map(|key| run.summary[key].as_f64()))
                .chain(statistics().map(|key| run.body_statistic(body, key)));
            let cells =
                numbers.map(|number| number.map_or(String::new(), |number| number.to_string()));
            rows.push(
                [label, body]
                    .map(escape_formula)
                    .into_iter()
                    .chain(cells)
                    .collect(),
            );
        }
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter()
        .try_for_each(|row| writer.write_record(row))
        .expect("the rows have one length");
    crate::text::decode(&writer.into_inner().expect("writing to a Vec cannot fail"))
}
