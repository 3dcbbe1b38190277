//! The distribution of nodes and modes over ranks, and the scatters that move values between them.

mod dissection;
mod distribution;
pub mod load_balance;
mod scatter;
mod subdomain;

pub use dissection::{Dissection, PartitionFor};
pub use distribution::{Distribution, LocalFront};
pub use scatter::{ScatterMessage, ScatterMode, ScatterPlan, ScatterVectors};
pub use subdomain::{NodeAddress, Subdomain};
