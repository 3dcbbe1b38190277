//! The direction of the oncoming stream, and the axes of drag and lift.

use super::settings::{ConditionKind, ForcesTable, Geometry, Settings};
use crate::mesh::{Point, distance, length};

/// Axes in the x-y plane: one along a direction, and one a right angle anticlockwise from it.
#[derive(Clone, Copy, PartialEq)]
pub struct StreamAxes {
    /// The unit vector of the first axis.
    pub direction: Point,
}

impl StreamAxes {
    pub const ALONG_X: Self = Self {
        direction: [1.0, 0.0],
    };

    pub fn along(vector: Point) -> Self {
        Self {
            direction: vector.map(|component| component / length(vector)),
        }
    }

    /// The components of a vector along these axes.
    pub fn components(self, [x, y]: Point) -> Point {
        let [cos, sin] = self.direction;
        [cos * x + sin * y, cos * y - sin * x]
    }

    /// The vector that has these components along these axes.
    pub fn vector(self, [along, across]: Point) -> Point {
        let [cos, sin] = self.direction;
        [cos * along - sin * across, sin * along + cos * across]
    }
}

impl ForcesTable {
    pub fn drag_axes(&self) -> StreamAxes {
        self.direction.map_or(StreamAxes::ALONG_X, |direction| {
            StreamAxes::along(direction.numbers())
        })
    }
}

impl Settings {
    /// The axes in which the wake is analysed: those of `forces.direction`, or else of the uniform inflow
    /// if the case has one, or else x and y.
    pub fn stream_axes(&self) -> StreamAxes {
        match self.forces.direction {
            Some(_) => self.forces.drag_axes(),
            None => self.uniform_inflow().unwrap_or(StreamAxes::ALONG_X),
        }
    }

    /// The stream's axes as seen from those of drag and lift, which give the force across the stream.
    pub fn stream_in_drag_axes(&self) -> StreamAxes {
        match self.forces.direction {
            Some(_) => StreamAxes::ALONG_X,
            None => self.stream_axes(),
        }
    }

    /// The direction that all constant boundary velocities share, in a Cartesian domain that fluid can leave.
    fn uniform_inflow(&self) -> Option<StreamAxes> {
        let conditions = || self.boundary.values();
        let is_open = conditions().any(|condition| {
            matches!(
                condition.kind,
                ConditionKind::Outflow | ConditionKind::Farfield
            )
        });
        let constants = conditions().filter_map(|condition| {
            let [u, v, _] = &condition.value.as_ref()?.0;
            Some([u.constant()?, v.constant()?])
        });
        let mut streams = constants
            .filter(|&velocity| length(velocity) > 0.0)
            .map(StreamAxes::along);
        let first = streams.next()?;
        let agree = streams.all(|other| distance(other.direction, first.direction) < 1e-3);
        (is_open && agree && self.flow.geometry == Geometry::Planar).then_some(first)
    }
}
