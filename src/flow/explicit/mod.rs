//! The explicit terms, formed pseudo-spectrally: convection, SUPG, the body force and the subgrid stress.
//!
//! A front sweeps over the triangles. A node is transformed to the planes when the front reaches it, and
//! back to modes when the front leaves it, so values on planes exist only along the front and stay in the
//! cache. [`sweep`] is that loop, and the flow and the scalars each give it their [`SweepKernel`].

mod body_force;
mod convection_2d;
mod front;
mod momentum;
mod prefetcher;
mod schedule;
mod subgrid_stress;
mod sweep;
mod terms;
#[cfg(test)]
mod tests;

pub use front::{Front, RhsWriter};
pub use prefetcher::Prefetcher;
pub use schedule::{FrontNode, Schedule, TriangleBatch};
pub use sweep::{CflPeak, SweepKernel, sweep};
pub use terms::{ExplicitTerms, StageData, Supg, SweepDiagnostics};
