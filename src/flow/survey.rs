//! What a sweep sees of the flow on its way.

use super::schedule::Visit;

#[derive(Clone, Copy, Default)]
pub struct Survey {
    /// The largest `CFL / dt`, and where it is.
    pub rate: f64,
    pub triangle: u32,
    pub is_three_dimensional: bool,
}

impl Survey {
    #[inline(always)]
    pub fn see(&mut self, rate: f64, visit: &Visit) {
        if rate > self.rate {
            (self.rate, self.triangle) = (rate, visit.triangle);
        }
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            is_three_dimensional: self.is_three_dimensional || other.is_three_dimensional,
            ..if other.rate > self.rate { other } else { self }
        }
    }
}
