//! The last half second of a rig that stands: a zero is taken from its mean, and only if nothing moved in it.

use std::collections::VecDeque;

use crate::mechanism::Axes;
use crate::numeric::statistics::{extent, rms};
use crate::rig::Rig;
use crate::signal::channel::Measurand;
use crate::signal::device::DeviceId;
use crate::signal::reply::{Refusal, RefusalCode};
use crate::signal::sample::{MAX_DRIVES, Sample, Stage};
use crate::units::Dim;

const SECONDS: f64 = 0.5;
/// Below these RMS deviations, an angle or a length counts as still. A sensor's own filter can make its noise look like motion.
const STILL_ANGLE: f64 = 0.2f64.to_radians();
const STILL_LENGTH: f64 = 0.2e-3;

/// Times and raw values, which a new zero leaves as they are.
type Readings = VecDeque<(f64, f64)>;

#[derive(Default)]
pub struct StandstillWindow {
    drives: [Readings; MAX_DRIVES],
    sensors: Vec<Readings>,
}

impl StandstillWindow {
    pub fn observe(&mut self, sample: &Sample, rig: &Rig) {
        self.sensors.resize_with(rig.channels.len(), Readings::new);
        if !(matches!(sample.stage, Stage::Disabled | Stage::Holding) || rig.drives.is_empty()) {
            return self.drives.iter_mut().chain(&mut self.sensors).for_each(Readings::clear);
        }
        let motors = rig.control.drives.iter().zip(&sample.drives);
        let motors = motors.map(|(drive, axis)| axis.map(|axis| drive.coupling.motor_angle(axis.position)));
        let raws = sample.readings.iter().map(|reading| reading.map(|reading| reading.raw));
        for (readings, raw) in self.drives.iter_mut().zip(motors).chain(self.sensors.iter_mut().zip(raws)) {
            let Some(raw) = raw else { continue };
            readings.push_back((sample.time, raw));
            // A slow sensor keeps the reading before its newest, which shows whether it has moved.
            while readings.len() > 2 && sample.time - readings[0].0 > SECONDS {
                readings.pop_front();
            }
        }
    }

    /// How far the device's mean lies from its newest value. It is refused if the device has moved.
    pub fn correction(&self, rig: &Rig, device: DeviceId) -> Result<f64, Refusal> {
        let (dim, values): (_, Vec<_>) = match device {
            DeviceId::Drive(axis) => {
                let coupling = &rig.control.drives[axis].coupling;
                (Dim::ANGLE, self.drives[axis].iter().map(|(_, raw)| coupling.input_angle(*raw)).collect())
            }
            DeviceId::Sensor(sensor) => {
                let channel = &rig.channels[sensor];
                (
                    channel.dim,
                    self.sensors.get(sensor).into_iter().flatten().map(|(_, raw)| channel.value(*raw)).collect(),
                )
            }
            DeviceId::Bus(_) => return Ok(0.0),
        };
        let unread = || {
            Refusal::because(
                RefusalCode::NoReading,
                format!("cannot zero: {} has not been read at rest yet", rig.wiring.name_of(device)),
            )
        };
        let newest = values.last().ok_or_else(unread)?;
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let still = match dim {
            Dim::ANGLE => STILL_ANGLE,
            Dim::LENGTH => STILL_LENGTH,
            _ => f64::INFINITY,
        };
        if rms(values.iter().map(|value| value - mean)) > still.max(2.0 * noise(&values)) {
            let [low, high] = extent(values.iter().copied());
            let (name, moved) = (rig.wiring.name_of(device), dim.shown().text(high - low));
            return Err(Refusal::because(
                RefusalCode::Moving,
                format!("cannot zero: {name} has just moved by {moved}; let the rig stand still"),
            ));
        }
        Ok(mean - newest)
    }

    /// The same for the inputs, as their drives or else their first sensors give them.
    pub fn input_correction(&self, rig: &Rig) -> Result<Axes, Refusal> {
        let mut correction = Axes::zeros();
        for axis in 0..rig.machine.axis_count() {
            let sensor = rig.channels.iter().position(|channel| channel.measures == Measurand::Input(axis));
            let origin = if rig.drives.is_empty() { sensor.map(DeviceId::Sensor) } else { Some(DeviceId::Drive(axis)) };
            correction[axis] = origin.map_or(Ok(0.0), |device| self.correction(rig, device))?;
        }
        Ok(correction)
    }
}

/// The standard deviation of white noise, from second differences, to which a steady motion adds nothing.
fn noise(values: &[f64]) -> f64 {
    rms(values.windows(3).map(|three| three[0] - 2.0 * three[1] + three[2])) / 6f64.sqrt()
}
