//! Notices a sensor that stands still, or runs backwards, while the drives move what it measures.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::mechanism::{Axes, Mechanism};
use crate::numeric::scalar::wrap_signed;
use crate::signal::channel::{Channel, Measurand};
use crate::signal::device::DeviceId;
use crate::signal::fault::{Fault, FaultCode};
use crate::text::short;
use crate::units::Dim;

/// Timing can make one stretch of motion look wrong; it cannot do so to this many in a row.
const STRETCHES: u8 = 4;
/// The inputs must also have travelled this far with the symptom.
const LEAST_TRAVEL: f64 = FRAC_PI_2;
/// The length of a stretch, in tolerances.
const STRETCH: f64 = 10.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Symptom {
    Frozen,
    Reversed,
}

#[derive(Debug, Clone, Copy)]
struct Anchor {
    predicted: f64,
    measured: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Plausibility {
    /// Where the present stretch began.
    anchor: Option<Anchor>,
    last_inputs: Axes,
    symptom: Option<Symptom>,
    /// The stretches in a row that have shown the symptom.
    stretches: u8,
    /// How far the inputs have travelled since the first of them.
    travel: f64,
}

impl Plausibility {
    /// `inputs` is none if the drives' position at the time of the reading is not known.
    pub fn check(
        &mut self,
        device: DeviceId,
        channel: &Channel,
        measured: f64,
        inputs: Option<Axes>,
        mechanism: &dyn Mechanism,
    ) -> Result<(), Fault> {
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
        let anchor = *self.anchor.get_or_insert(Anchor { predicted, measured });
        let (expected, mut moved) = (predicted - anchor.predicted, measured - anchor.measured);
        if expected.abs() < STRETCH * tolerance {
            return Ok(());
        }
        if channel.dim == Dim::ANGLE {
            moved = wrap_signed(moved, TAU);
        }
        self.anchor = Some(Anchor { predicted, measured });
        let symptom = match moved / expected {
            ..-0.5 => Some(Symptom::Reversed),
            -0.1..0.1 => Some(Symptom::Frozen),
            _ => None,
        };
        if symptom.is_none() || symptom != self.symptom {
            self.stretches = 0;
            self.travel = 0.0;
        }
        self.symptom = symptom;
        self.stretches = self.stretches.saturating_add(1);
        let (unit, factor) = if channel.dim == Dim::ANGLE { ("deg", 1f64.to_radians()) } else { ("mm", 1e-3) };
        match symptom.filter(|_| self.travel >= LEAST_TRAVEL && self.stretches >= STRETCHES) {
            Some(Symptom::Frozen) => {
                let cause = short!(
                    "the reading is frozen, though it should have moved by {:.2} {unit}: check the sensor, its coupling and `scale`, then `counts_per_turn`, `gear_ratio` and `branch`",
                    expected / factor
                );
                Err(Fault::of(FaultCode::SensorFrozen, device, cause))
            }
            Some(Symptom::Reversed) => {
                let cause = short!(
                    "the reading runs backwards: check the sign of its `scale`, and the drive's `reversed` and `zero`"
                );
                Err(Fault::of(FaultCode::SensorReversed, device, cause))
            }
            None => Ok(()),
        }
    }
}
