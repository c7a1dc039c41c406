//! Takes a device's zero by command, as the key of the screen does.

use super::command::Command;
use super::{Procedure, Progress};
use crate::error::{Error, Result};
use crate::mechanism::{Axes, Travel};
use crate::rig::Rig;
use crate::signal::channel::Measurand;
use crate::signal::device::DeviceId;
use crate::signal::sample::{Sample, Stage};

/// The readings settle for this many seconds before the zero is taken.
const PAUSE: f64 = 0.6;

/// What a device reads once it is zeroed with the inputs at `input`: what the model predicts, or else zero.
/// The device that defines an input which cannot reach zero takes the nearer end of its range.
pub fn zero_reading(rig: &Rig, device: DeviceId, input: Option<Axes>) -> Result<f64> {
    let origin = |axis: usize| match rig.machine.mechanism.inputs()[axis].travel {
        Travel::Between(low, high) => 0.0_f64.clamp(low, high),
        Travel::Endless => 0.0,
    };
    let sensor = match device {
        DeviceId::Drive(axis) => return Ok(origin(axis)),
        DeviceId::Sensor(sensor) => sensor,
        DeviceId::Bus(_) => return Ok(0.0),
    };
    let first_on = |axis| rig.channels.iter().position(|channel| channel.measures == Measurand::Input(axis));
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
    device: Option<DeviceId>,
    since: f64,
    /// A slow sensor is waited for, since it takes two readings to show that nothing moves.
    readings: u32,
}

impl Zero {
    pub fn new(device: DeviceId) -> Self {
        Self { device: Some(device), since: 0.0, readings: 0 }
    }
}

impl Procedure for Zero {
    fn observe(&mut self, sample: &Sample, commands: &mut Vec<Command>) -> Progress {
        self.readings += match self.device {
            Some(DeviceId::Sensor(sensor)) => u32::from(sample.readings[sensor].is_some()),
            _ => 1,
        };
        if sample.stage == Stage::Connecting {
            (self.since, self.readings) = (sample.time, 0);
        } else if sample.time - self.since > PAUSE && self.readings >= 2 {
            let Some(device) = self.device.take() else { return Progress::Done };
            commands.push(Command::Zero(device));
            self.since = sample.time;
        }
        Progress::Busy
    }
}
