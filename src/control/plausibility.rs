//! Notices a sensor that stands still, or runs backwards, while the drives move what it measures.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::mechanism::{Axes, Mechanism};
use crate::numeric::scalar::wrap_signed;
use crate::signal::channel::{Channel, Measurand};
use crate::text::{ShortString, short};
use crate::units::Dim;

/// Timing can make one stretch of motion look wrong; it cannot do so to this many in a row.
const STRETCHES: u8 = 4;
/// Nor while the inputs travel this far.
const LEAST_TRAVEL: f64 = FRAC_PI_2;
/// The length of a stretch, in tolerances.
const STRETCH: f64 = 10.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Symptom {
    Frozen,
    Reversed,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Plausibility {
    /// The prediction and the measurement where the present stretch began.
    anchor: Option<(f64, f64)>,
    last_inputs: Axes,
    /// With the number of stretches that have shown it, and how far the inputs have travelled since the first.
    symptom: Option<(Symptom, u8)>,
    travel: f64,
}

impl Plausibility {
    /// `inputs` is none if the drives' position at the time of the reading is not known.
    pub fn check(
        &mut self,
        channel: &Channel,
        measured: f64,
        inputs: Option<Axes>,
        mechanism: &dyn Mechanism,
    ) -> Result<(), ShortString> {
        let (Some(inputs), Some(tolerance)) = (inputs, channel.tolerance) else {
            self.anchor = None;
            return Ok(());
        };
        let predicted = match channel.measures {
            Measurand::Input(axis) => inputs[axis],
            Measurand::Output(index) => mechanism.kinematics(inputs).output[index],
            _ => return Ok(()),
        };
        let step = (inputs - std::mem::replace(&mut self.last_inputs, inputs)).amax();
        self.travel += step;
        // Readings this far apart say nothing of the way between them.
        if step > FRAC_PI_2 || !predicted.is_finite() {
            self.anchor = None;
        }
        let (predicted_then, measured_then) = *self.anchor.get_or_insert((predicted, measured));
        let (expected, mut moved) = (predicted - predicted_then, measured - measured_then);
        if expected.abs() < STRETCH * tolerance {
            return Ok(());
        }
        if channel.dim == Dim::ANGLE {
            moved = wrap_signed(moved, TAU);
        }
        self.anchor = Some((predicted, measured));
        let symptom = match moved / expected {
            ..-0.5 => Some(Symptom::Reversed),
            -0.1..0.1 => Some(Symptom::Frozen),
            _ => None,
        };
        let before = self.symptom.filter(|(earlier, _)| Some(*earlier) == symptom).map_or(0, |(_, count)| count);
        if before == 0 {
            self.travel = 0.0;
        }
        self.symptom = symptom.map(|symptom| (symptom, before.saturating_add(1)));
        let unit = if channel.dim == Dim::ANGLE { ("deg", 1f64.to_radians()) } else { ("mm", 1e-3) };
        match self.symptom.filter(|_| self.travel >= LEAST_TRAVEL) {
            Some((Symptom::Frozen, STRETCHES..)) => Err(short!(
                "the reading is frozen, though it should have moved by {:.2} {}: check the sensor, its coupling and `scale`, then `counts_per_turn`, `gear_ratio` and `branch`",
                expected / unit.1,
                unit.0
            )),
            Some((Symptom::Reversed, STRETCHES..)) => Err(short!(
                "the reading runs backwards: check the sign of its `scale`, and the drive's `reversed` and `zero`"
            )),
            _ => Ok(()),
        }
    }
}
