//! All that comes before the first step: the set-up of a case, and its initial condition.

mod dry_run;
mod initial_condition;
mod noise;
mod setup;

pub use dry_run::DryRun;
pub use noise::add_noise;
pub use setup::{Setup, length_scale};
