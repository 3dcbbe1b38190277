//! `spanwise sample`: prints time-averaged quantities along a line.

use super::console::{note, print};
use crate::analysis::profile::Profile;
use crate::case::MAX_PROFILE_POINTS;
use crate::confidence::MIN_BATCHES;
use crate::error::{Error, Result, format_number, format_point};
use crate::mesh::{Point, bounds};
use crate::store::mean::MeanFlow;
use crate::store::{Folder, names};
use clap::builder::RangedU64ValueParser;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The line's first point
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = parse_point)]
    from: Point,
    /// The line's last point
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = parse_point)]
    to: Point,
    /// Sample this many evenly spaced points, including both ends
    #[arg(long, value_name = "N", default_value_t = 201)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_PROFILE_POINTS as u64))]
    points: usize,
    /// Average each point over the whole domain along x, for a periodic channel or pipe
    #[arg(long)]
    along_x: bool,
    /// Print the phase averages in this bin of the lift cycle, numbered from 0
    #[arg(long, value_name = "N")]
    phase: Option<u64>,
    /// Print the turbulent kinetic energy budget
    #[arg(long, conflicts_with = "phase")]
    budget: bool,
    /// Print this scalar's mean, variance and turbulent fluxes
    #[arg(long, value_name = "NAME", conflicts_with_all = ["phase", "budget"])]
    scalar: Option<String>,
    /// Add u_error, v_error and so on: half the width of each 95 % confidence interval
    #[arg(long, conflicts_with_all = ["phase", "budget"])]
    errors: bool,
}

fn parse_point(text: &str) -> Result<Point, &'static str> {
    let number = |text: &str| {
        text.trim()
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
    };
    let point = text
        .split_once(',')
        .and_then(|(x, y)| Some([number(x)?, number(y)?]));
    point.ok_or("write two numbers with a comma between them, such as -2,0.5")
}

pub fn execute(
    Arguments {
        folder,
        from,
        to,
        points,
        along_x,
        phase,
        budget,
        scalar,
        errors,
    }: Arguments,
) -> Result<()> {
    let name = match (phase, scalar) {
        (Some(bin), _) => names::phase(bin),
        (_, Some(name)) => names::scalar_means(&name),
        _ if budget => names::BUDGET.into(),
        _ => names::MEAN.into(),
    };
    let mean = MeanFlow::read(&Folder::open(&folder)?, &name)?;
    note(format!(
        "the averages are taken from time {} to {}",
        format_number(mean.window[0]),
        format_number(mean.window[1])
    ));
    let mut profile = Profile::new(
        &mean,
        [from, if points == 1 { from } else { to }],
        points,
        along_x,
    );
    if errors && !mean.has_cosines {
        note(format!(
            "these averages have no confidence intervals, which need {MIN_BATCHES} batches of whole cycles; the errors are NaN until the run is taken further"
        ));
        profile.set_errors_unknown();
    }
    match profile.points_outside() {
        0 => {}
        outside if outside < points => note(format!(
            "{outside} points are not in the fluid; their values are NaN"
        )),
        _ => {
            let [low, high] = bounds(mean.points).map(|corner| format_point(&corner));
            let problem = format!(
                "no point of the line is in the fluid, which lies between {low} and {high}; move the line"
            );
            return Err(Error::in_file(&folder, problem));
        }
    }
    print(profile.to_csv(errors))
}
