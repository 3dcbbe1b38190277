//! The uncertainty of each figure and profile of three runs on refined meshes: the grid convergence index (GCI) of
//! Celik et al. (2008) with the order limited to the method's own, plus the statistical error.

use super::profile::Profile;
use super::richardson::extrapolate;
use super::stored_run::StoredRun;
use crate::mesh::Point;
use serde::Serialize;
use std::ops::RangeInclusive;

/// The order of the discretisation in space and time.
const FORMAL_ORDER: f64 = 2.0;
/// The observed orders at which the three runs count as being in the asymptotic range.
const ASYMPTOTIC_ORDERS: RangeInclusive<f64> = 1.0..=3.0;
/// A lower observed order counts as this one, since the extrapolation diverges as the order goes to 0.
const MIN_ORDER: f64 = 0.5;
/// Roache's factors of safety, in the asymptotic range and outside it.
const SAFETY_FACTORS: [f64; 2] = [1.25, 3.0];
/// A profile's discretisation error is the largest within this fraction of the line, since the difference between
/// two runs passes through zero where their errors do not.
const ENVELOPE_FRACTION: f64 = 0.03;

/// The keys of each body's figures in `summary.json`, and those of their confidence intervals.
const BODY_FIGURES: [[&str; 2]; 10] = [
    ["strouhal", "strouhal_confidence"],
    ["cd_mean", "cd_confidence"],
    ["cl_mean", "cl_confidence"],
    ["cd_rms", "cd_rms_confidence"],
    ["cl_rms", "cl_rms_confidence"],
    ["cd_max", "cd_confidence"],
    ["cl_max", "cl_rms_confidence"],
    ["recirculation_length", "recirculation_length_confidence"],
    ["separation_angle", "separation_angle_confidence"],
    ["base_pressure", "base_pressure_confidence"],
];

/// One result of the three runs. What a run lacks is `None`, as is all that depends on it.
#[derive(Serialize)]
pub struct Figure {
    /// The key in `summary.json`, in parts.
    #[serde(skip)]
    pub key: Vec<String>,
    /// The result of the finest run.
    pub value: Option<f64>,
    /// The sum of the next two, as a half-width.
    pub uncertainty: Option<f64>,
    pub discretisation: Option<f64>,
    /// The half-width of the finest run's 95 % confidence interval.
    pub statistical: Option<f64>,
    /// The observed order, if the convergence is monotone.
    pub order: Option<f64>,
    /// Richardson's extrapolation, if the runs are in the asymptotic range.
    pub extrapolated: Option<f64>,
    pub medium: Option<f64>,
    pub coarse: Option<f64>,
}

pub struct ProfileUncertainty {
    pub name: String,
    pub points: Vec<Point>,
    /// Each column's name, its values in the finest run, and their uncertainties.
    pub columns: Vec<(String, Vec<f64>, Vec<f64>)>,
}

pub struct Study {
    /// The representative cell size of each run over that of the finest, finest first.
    pub sizes: [f64; 3],
    pub figures: Vec<Figure>,
    pub profiles: Vec<ProfileUncertainty>,
    /// The finest run's warnings, such as that its averages have not settled.
    pub warnings: serde_json::Value,
}

/// The discretisation error of the finest of three results, with the observed `order` if they converge monotonically.
fn discretisation_error(sizes: [f64; 3], results: [f64; 3], order: Option<f64>) -> f64 {
    let from_level = |level: usize, order: f64| {
        (results[level] - results[0]).abs() / ((sizes[level] / sizes[0]).powf(order) - 1.0)
    };
    // An order above the method's own is chance, so each coarser run gives an estimate at that order too.
    let formal = from_level(1, FORMAL_ORDER).max(from_level(2, FORMAL_ORDER));
    let is_asymptotic = order.is_some_and(|order| ASYMPTOTIC_ORDERS.contains(&order));
    let observed = order.map_or(0.0, |order| from_level(1, order.max(MIN_ORDER)));
    (SAFETY_FACTORS[usize::from(!is_asymptotic)] * formal).max(SAFETY_FACTORS[0] * observed)
}

impl Figure {
    fn new(
        key: &[&str],
        sizes: [f64; 3],
        results: [Option<f64>; 3],
        statistical: Option<f64>,
    ) -> Self {
        let [value, medium, coarse] = results;
        let all = value
            .zip(medium)
            .zip(coarse)
            .map(|((value, medium), coarse)| [value, medium, coarse]);
        let fit = all.and_then(|all| extrapolate(sizes, all));
        let asymptotic = fit
            .as_ref()
            .filter(|fit| ASYMPTOTIC_ORDERS.contains(&fit.order));
        let discretisation =
            all.map(|all| discretisation_error(sizes, all, fit.as_ref().map(|fit| fit.order)));
        Self {
            key: key.iter().map(|&part| part.to_owned()).collect(),
            uncertainty: discretisation.map(|error| error + statistical.unwrap_or(0.0)),
            extrapolated: asymptotic.map(|fit| fit.value),
            order: fit.map(|fit| fit.order),
            value,
            medium,
            coarse,
            discretisation,
            statistical,
        }
    }
}

/// The discretisation error at each point of a profile's column. Its order is that of the rms differences.
fn errors_along(sizes: [f64; 3], columns: [&[f64]; 3]) -> Vec<f64> {
    let count = columns[0].len();
    let results = |point: usize| columns.map(|column| column[point]);
    let complete = || {
        (0..count)
            .map(results)
            .filter(|results| results.iter().all(|value| value.is_finite()))
    };
    let [near, far] = [0, 1].map(|level| {
        complete()
            .map(|results| (results[level + 1] - results[level]).powi(2))
            .sum::<f64>()
            .sqrt()
    });
    let correlation = complete()
        .map(|[fine, medium, coarse]| (medium - fine) * (coarse - medium))
        .sum::<f64>()
        / (near * far);
    let order = extrapolate(sizes, [0.0, near, near + far])
        .map(|fit| fit.order)
        .filter(|_| correlation > 0.5);
    let errors: Vec<f64> = (0..count)
        .map(|point| discretisation_error(sizes, results(point), order))
        .collect();
    let reach = (ENVELOPE_FRACTION * count as f64) as usize;
    // The maximum passes over NaN, which a point outside one of the meshes has.
    (0..count)
        .map(|point| {
            errors[point.saturating_sub(reach)..count.min(point + reach + 1)]
                .iter()
                .fold(f64::NAN, |a, &b| a.max(b))
        })
        .collect()
}

impl Study {
    /// `runs` go from the finest to the coarsest.
    pub fn new(runs: [&StoredRun; 3]) -> Self {
        let fine = runs[0];
        let sizes = runs
            .map(|run| (fine.summary_number("triangles") / run.summary_number("triangles")).sqrt());
        let from_summary = |key: &[&str], confidence: &[&str]| {
            let number = |run: &StoredRun, key: &[&str]| {
                key.iter()
                    .fold(&run.summary, |value, part| &value[*part])
                    .as_f64()
            };
            Figure::new(
                key,
                sizes,
                runs.map(|run| number(run, key)),
                number(fine, confidence),
            )
        };
        let mut figures = Vec::new();
        for body in fine.body_names() {
            figures.extend(BODY_FIGURES.map(|[key, confidence]| {
                from_summary(&["forces", body, key], &["forces", body, confidence])
            }));
        }
        for (name, scalar) in &fine.case.settings.scalars {
            figures.push(from_summary(
                &["scalars", name, "mean"],
                &["scalars", name, "mean_confidence"],
            ));
            figures.extend(scalar.boundary.keys().map(|group| {
                from_summary(
                    &["scalars", name, "nusselt", group],
                    &["scalars", name, "nusselt_confidence", group],
                )
            }));
        }
        let energy = fine
            .signal(&fine.energy, &fine.energy.sums_from(0))
            .map(|signal| super::time_average::TimeAverage::default().mean(&signal));
        figures.push(Figure::new(
            &["kinetic_energy"],
            sizes,
            runs.map(|run| Some(run.modal_energies().iter().sum())),
            energy.and_then(|mean| mean.half_width),
        ));
        let profiles = (0..fine.profiles.len())
            .filter_map(|index| Self::profile(runs, sizes, index))
            .collect();
        Self {
            sizes,
            figures,
            profiles,
            warnings: fine.summary["warnings"].clone(),
        }
    }

    /// The runs have the same profiles in the same order.
    fn profile(runs: [&StoredRun; 3], sizes: [f64; 3], index: usize) -> Option<ProfileUncertainty> {
        let [(name, fine), (_, medium), (_, coarse)] = [
            runs[0].profiles.get(index)?,
            runs[1].profiles.get(index)?,
            runs[2].profiles.get(index)?,
        ];
        fn values<'a>(profile: &'a Profile, column: &str) -> Option<&'a [f64]> {
            profile
                .columns
                .iter()
                .find(|(name, _)| name == column)
                .map(|(_, values)| &values[..])
        }
        let column = |(column, own): &(String, Vec<f64>)| {
            let mut errors = errors_along(
                sizes,
                [own, values(medium, column)?, values(coarse, column)?],
            );
            errors
                .iter_mut()
                .zip(fine.errors_of(column).unwrap_or_default())
                .for_each(|(error, statistical)| *error += statistical);
            Some((column.clone(), own.clone(), errors))
        };
        Some(ProfileUncertainty {
            name: name.clone(),
            points: fine.points.clone(),
            columns: fine.columns.iter().filter_map(column).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    /// The first column of table 1 in Celik et al. (2008).
    #[test]
    fn the_published_example_is_reproduced() {
        let figure = Figure::new(&[], [1.0, 1.5, 2.0], [6.063, 5.972, 5.863].map(Some), None);
        assert!(
            (figure.order.unwrap() - 1.53).abs() < 0.01
                && (figure.extrapolated.unwrap() - 6.1685).abs() < 1e-3
        );
        assert!((figure.uncertainty.unwrap() / 6.063 - 0.022).abs() < 5e-4);
    }

    #[test]
    fn a_missing_result_gives_no_uncertainty_and_the_statistical_error_adds() {
        assert_eq!(
            Figure::new(
                &[],
                [1.0, 1.5, 2.0],
                [Some(1.0), Some(1.0), None],
                Some(0.1)
            )
            .uncertainty,
            None
        );
        assert_eq!(
            Figure::new(&[], [1.0, 1.5, 2.0], [Some(1.0); 3], Some(0.1)).uncertainty,
            Some(0.1)
        );
    }

    proptest! {
        #![proptest_config(seeded(500))]

        /// The synthetic discretisation error has terms of second and third order, whose signs may differ, so that the convergence need not be monotone.
        #[test]
        fn the_interval_covers_the_limit(second in -1.0..1.0_f64, third in -0.25..0.25_f64) {
            let sizes = [1.0, 2_f64.sqrt(), 2.0];
            let results = sizes.map(|size: f64| second * size.powi(2) + third * second.abs() * size.powi(3));
            let figure = Figure::new(&[], sizes, results.map(Some), None);
            prop_assert!(figure.uncertainty.unwrap() >= results[0].abs(), "{results:?}");
        }
    }
}
