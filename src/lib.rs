//! A solver of the incompressible Navier-Stokes equations around planar and axisymmetric bodies:
//! SUPG/PSPG-stabilised linear (P1) finite elements in a plane, and Fourier modes across it.
//!
//! Read a [`Case`], run it as a [`Simulation`], and get a [`Summary`] and a folder of results.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod analysis;
mod case;
mod cli;
mod confidence;
mod error;
mod fem;
mod flow;
mod fourier;
mod linalg;
mod mesh;
mod monitor;
mod parallel;
mod simd;
mod simulation;
mod stability;
mod store;
mod study;
#[cfg(test)]
mod testing;
mod text;

pub use case::Case;
pub use error::Error;
pub use simulation::{Options, Simulation};
pub use store::summary::{ForceSummary, Summary};

/// The program's entry point, which is here so that the modules it uses can stay private.
#[doc(hidden)]
pub use cli::main as command_line;
