//! All that depends on the finite element, the linear (P1) triangle.
//!
//! `phi_i` is the basis function of node i. `(a, b)` is the integral of `a b` over the plane, which
//! in cylindrical geometry has the radius r as its weight.

pub mod convection;
pub mod eddy_viscosity;
mod element;
pub mod hessian;
mod locate;
pub mod model_operator;
mod nodal_averages;
mod operators;
pub mod scalar_transport;
mod side;
mod space;
mod spanwise_mass;
mod triangle;

pub use element::Element;
pub use locate::{Location, Locator};
pub use nodal_averages::NodalAverages;
pub use operators::{OperatorEntry, Operators};
pub use side::Side;
pub use space::Space;
pub use spanwise_mass::SpanwiseMass;
pub use triangle::{Triangle, mass_entries};
