//! The distribution of nodes and modes over ranks, and the scatters that move values between them.

mod dissection;
mod distribution;
pub mod load_balance;
mod scatter;
mod subdomain;

pub use dissection::{Dissection, Purpose};
pub use distribution::{Division, LocalFront};
pub use scatter::{ScatterMessage, ScatterMode, ScatterPlan, ScatterVectors};
pub use subdomain::{NodeAddress, Subdomain};
