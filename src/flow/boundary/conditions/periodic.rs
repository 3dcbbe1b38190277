//! A periodic side. Each of its vertices is one node with its periodic master, so it needs no
//! constraint and no boundary integral.

use super::BoundaryCondition;

pub struct Periodic;

impl BoundaryCondition for Periodic {
    fn kind(&self) -> &'static str {
        "periodic"
    }

    fn is_periodic(&self) -> bool {
        true
    }
}
