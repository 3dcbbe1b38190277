//! Advances a run one time step at a time, and prints when v at a probe in the wake crosses zero.
//!
//!     spanwise init square wake
//!     cargo run --release --example step_by_step wake/case.toml wake/run

use spanwise::{Case, Error, Options, Simulation};

const END_TIME: f64 = 40.0;

fn main() -> Result<(), Error> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [case, out] = &arguments[..] else {
        return Err(Error::Input(
            "give a case file and a folder for the results".into(),
        ));
    };
    let case = Case::load(
        case,
        &[&format!("time.end={END_TIME}"), "statistics.start=20"],
    )?;
    let mut simulation = Simulation::new(&case, &Options::new(out))?;

    let mut previous_v = 0.0;
    while simulation.time() < END_TIME - 1e-9 {
        simulation.advance(1)?;
        let [_, v, _, _] = simulation.probe([3.0, 0.0, 0.0])?;
        if previous_v < 0.0 && v >= 0.0 {
            println!("v rises through zero at time {:.2}", simulation.time());
        }
        previous_v = v;
    }
    for (body, forces) in simulation.finish()?.forces {
        println!(
            "{body}: St {:?}, mean Cd {:?}",
            forces.strouhal, forces.cd_mean
        );
    }
    Ok(())
}
