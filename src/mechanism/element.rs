//! Springs, process forces and friction.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::machine::Friction;
use super::{Load, Parameter, Transfer};
use crate::numeric::scalar::direction;
use crate::units::Dim;

/// A spring, a process force and friction on one length or angle, `On`. On an angle, read torque for force.
#[derive(Debug, Clone, PartialEq)]
pub struct Element<On> {
    pub name: String,
    pub on: On,
    pub rate: f64,
    /// The reading at which the spring is relaxed.
    pub relaxed: f64,
    /// Positive where it pushes the reading up.
    pub force: f64,
    /// It adds to `force`.
    pub table: Option<Arc<ForceTable>>,
    /// The input angles between which `force` and `table` act; without them, always.
    pub during: Option<[f64; 2]>,
    pub friction: Friction,
}

/// What the rows of a [`ForceTable`] run over.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Over {
    Input,
    Output,
    /// The length or angle that the load acts on.
    Reading,
}

impl Over {
    pub const WORDS: [(&str, Self); 3] = [("input", Self::Input), ("output", Self::Output), ("reading", Self::Reading)];
}

/// Straight lines join the points, since a process force has corners at which a spline would overshoot.
#[derive(Debug, Clone, PartialEq)]
pub struct ForceTable {
    pub over: Over,
    /// Place and force. There are two or more, and the places never fall.
    pub points: Vec<[f64; 2]>,
}

impl ForceTable {
    /// Over the input it repeats with each turn, and is zero outside its points. Otherwise it is level beyond them.
    fn at(&self, place: f64) -> f64 {
        const ROUNDING: f64 = 1e-9;
        let (first, last) = (self.points[0][0], self.points[self.points.len() - 1][0]);
        let is_outside = |place: f64| !(first - ROUNDING..=last + ROUNDING).contains(&place);
        let mut place = place;
        if self.over == Over::Input && is_outside(place) {
            place = first - ROUNDING + (place - first + ROUNDING).rem_euclid(TAU);
            if is_outside(place) {
                return 0.0;
            }
        }
        let after = self.points.partition_point(|point| point[0] <= place).clamp(1, self.points.len() - 1);
        let ([from, low], [to, high]) = (self.points[after - 1], self.points[after]);
        let share = if to > from { ((place - from) / (to - from)).clamp(0.0, 1.0) } else { f64::from(place >= to) };
        low + share * (high - low)
    }
}

/// The key of the force on a length or an angle, and the dimensions of its force, rate and viscous friction.
pub fn effort_on(dim: Dim) -> (&'static str, [Dim; 3]) {
    if dim == Dim::ANGLE {
        ("torque", [Dim::TORQUE, Dim::ANGULAR_STIFFNESS, Dim::ANGULAR_DAMPING])
    } else {
        ("force", [Dim::FORCE, Dim::STIFFNESS, Dim::DAMPING])
    }
}

impl<On> Element<On> {
    /// The force without friction. `output` gives the mechanism's output, which only a table may need.
    #[inline]
    pub fn applied(&self, input: f64, reading: f64, output: impl FnOnce() -> f64) -> f64 {
        let acts = self.during.is_none_or(|[from, to]| (input - from).rem_euclid(TAU) <= to - from);
        let process = match &self.table {
            _ if !acts => 0.0,
            None => self.force,
            Some(table) => {
                let place = match table.over {
                    Over::Input => input,
                    Over::Output => output(),
                    Over::Reading => reading,
                };
                self.force + table.at(place)
            }
        };
        process - self.rate * (reading - self.relaxed)
    }

    /// The force of friction while the reading changes at `speed`.
    pub fn friction_at(&self, speed: f64) -> f64 {
        -self.friction.coulomb * direction(speed) - self.friction.viscous * speed
    }

    #[inline]
    pub fn add_to(&self, load: &mut Load, input: f64, reading: Transfer, output: impl FnOnce() -> f64) {
        load.static_torque -= self.applied(input, reading.value, output) * reading.first;
        load.coulomb += self.friction.coulomb * reading.first.abs();
        load.viscous += self.friction.viscous * reading.first * reading.first;
    }

    /// Its numbers by their keys, for a reading of the dimension `dim`.
    pub fn slots(&mut self, dim: Dim) -> Vec<(&'static str, Dim, &mut f64)> {
        let (effort, [force, rate, damping]) = effort_on(dim);
        vec![
            ("rate", rate, &mut self.rate),
            ("relaxed", dim, &mut self.relaxed),
            (effort, force, &mut self.force),
            ("coulomb", force, &mut self.friction.coulomb),
            ("viscous", damping, &mut self.friction.viscous),
        ]
    }
}

/// What a load acts on in a mechanism that has no named points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Coordinate {
    Input,
    Output,
}

impl Coordinate {
    pub fn dim(self, output: Dim) -> Dim {
        if self == Self::Input { Dim::ANGLE } else { output }
    }
}

/// The loads of such a mechanism.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Loads(pub Vec<Element<Coordinate>>);

impl Loads {
    pub fn add_to(&self, load: &mut Load, input: f64, output: impl FnOnce() -> Transfer) {
        if self.0.is_empty() {
            return;
        }
        let output = output();
        for element in &self.0 {
            let reading = match element.on {
                Coordinate::Input => Transfer { value: input, first: 1.0, second: 0.0 },
                Coordinate::Output => output,
            };
            element.add_to(load, input, reading, || output.value);
        }
    }

    pub fn parameters(&self, output: Dim) -> Vec<Parameter> {
        let mut all = Vec::new();
        for mut element in self.0.iter().cloned() {
            let name = element.name.clone();
            let slots = element.slots(element.on.dim(output)).into_iter();
            all.extend(slots.map(|(key, dim, value)| Parameter {
                key: format!("load.{name}.{key}"),
                dim,
                value: *value,
            }));
        }
        all
    }

    /// `values` are in the order of [`Self::parameters`].
    pub fn assign(&mut self, output: Dim, values: &[f64]) {
        let slots = self.0.iter_mut().flat_map(|element| element.slots(element.on.dim(output)));
        slots.zip(values).for_each(|((.., slot), value)| *slot = *value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_over_the_input_repeats_and_one_over_a_length_is_level_beyond_its_ends() {
        let points = vec![[-1.0, 2.0], [1.0, 4.0], [1.0, 8.0], [2.0, 6.0]];
        let [turning, straight] = [Over::Input, Over::Output].map(|over| ForceTable { over, points: points.clone() });
        for (place, force) in [(0.0, 3.0), (1.5, 7.0), (3.0, 0.0), (TAU - 0.5, 2.5), (-5.0 * TAU, 3.0)] {
            assert!((turning.at(place) - force).abs() < 1e-9, "{place}");
        }
        assert_eq!([-9.0, 0.5, 9.0].map(|place| straight.at(place)), [2.0, 3.5, 6.0]);
    }
}
