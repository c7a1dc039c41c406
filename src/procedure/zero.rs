//! Takes a device's zero by command, as the key of the screen does.

use super::command::Command;
use super::context::Context;
use super::interface::{Procedure, Progress, Step};
use crate::error::{Error, Result};
use crate::mechanism::{Axes, Travel};
use crate::rig::Rig;
use crate::signal::channel::Measurand;
use crate::signal::device::DeviceId;
use crate::signal::reply::CommandId;
use crate::signal::sample::Stage;
use crate::units::Dim;

/// The device is read for this many seconds before its zero is taken from their mean.
const AVERAGING_TIME: f64 = 0.6;

/// What a device reads once it is zeroed with the inputs at `input`: what the model predicts, or else zero.
/// The device that defines an input which cannot reach zero takes the nearer end of its range.
pub fn zero_reading(rig: &Rig, device: DeviceId, input: Option<Axes>) -> Result<f64> {
    let origin = |axis: usize| match rig.machine.mechanism.inputs()[axis].travel {
        // The output of a gear or a screw is zero where its input is, even outside the limits.
        _ if !rig.machine.mechanism.repeats_each_turn() => 0.0,
        Travel::Between(low, high) => 0.0_f64.clamp(low, high),
        Travel::Endless => 0.0,
    };
    let sensor = match device {
        DeviceId::Drive(axis) if axis < rig.machine.axis_count() => return Ok(origin(axis)),
        DeviceId::Drive(_) => return Err(Error::input("a load drive needs no zero")),
        DeviceId::Sensor(sensor) => sensor,
        DeviceId::Bus(_) => return Ok(0.0),
    };
    let first_on = |axis| rig.channels.iter().position(|channel| channel.measures == Measurand::Input(axis));
    if rig.channels[sensor].dim == Dim::TEMPERATURE {
        return Err(Error::input("a temperature is not zeroed: correct its `offset` in the rig file"));
    }
    let reading = match (rig.channels[sensor].measures, input) {
        (Measurand::Input(axis), _) if rig.drives.is_empty() && first_on(axis) == Some(sensor) => origin(axis),
        (Measurand::Input(axis), Some(input)) => input[axis],
        (Measurand::Output(index), Some(input)) => rig.machine.mechanism.kinematics(input).output[index],
        (Measurand::Input(_) | Measurand::Output(_), None) if !rig.drives.is_empty() => {
            return Err(Error::input(
                "cannot zero: the crank's angle is not known; some drives give it only once they have been enabled",
            ));
        }
        _ => 0.0,
    };
    match reading.is_finite() {
        true => Ok(reading),
        false => Err(Error::input("cannot zero: the model has no output at the measured input; zero the input first")),
    }
}

/// Zeroes a device once all are connected. No drive is enabled.
pub struct Zero {
    device: DeviceId,
    connected_at: f64,
    /// It takes two readings to show that nothing moves, so a slow sensor is waited for.
    readings: u32,
    sent: Option<CommandId>,
}

impl Zero {
    pub fn new(device: DeviceId) -> Self {
        Self { device, connected_at: 0.0, readings: 0, sent: None }
    }
}

impl Procedure for Zero {
    type Output = ();

    fn observe(&mut self, context: &mut Context) -> Step<()> {
        let sample = context.sample;
        self.readings += match self.device {
            DeviceId::Sensor(sensor) => u32::from(sample.readings[sensor].is_some()),
            _ => 1,
        };
        match self.sent {
            Some(id) if context.is_done(id)? => return Ok(Progress::Done(())),
            None if sample.stage == Stage::Connecting => {
                *self = Self { connected_at: sample.time, ..Self::new(self.device) }
            }
            None if sample.time - self.connected_at > AVERAGING_TIME && self.readings >= 2 => {
                self.sent = Some(context.send(Command::Zero(self.device)));
            }
            _ => {}
        }
        Ok(Progress::Busy)
    }
}
