//! Drives a run step by step, and watches a point in the wake.
//!
//!     spanwise init square wake
//!     cargo run --release --example step_by_step wake/case.toml wake/run

use spanwise::{Case, Error, Options, Simulation};

const END: f64 = 40.0;

fn main() -> Result<(), Error> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [case, out] = &arguments[..] else {
        return Err(Error::Input(
            "give a case file and a folder for the results".into(),
        ));
    };
    let case = Case::load(case, &[&format!("time.end={END}"), "statistics.start=20"])?;
    let mut simulation = Simulation::new(&case, &Options::new(out))?;

    let mut last = 0.0;
    while simulation.time() < END - 1e-9 {
        simulation.advance(1)?;
        let [_, v, _, _] = simulation.probe([3.0, 0.0, 0.0])?;
        if last < 0.0 && v >= 0.0 {
            println!("v rises through zero at time {:.2}", simulation.time());
        }
        last = v;
    }
    for (body, forces) in simulation.finish()?.forces {
        println!(
            "{body}: St {:?}, mean Cd {:?}",
            forces.strouhal, forces.cd_mean
        );
    }
    Ok(())
}
