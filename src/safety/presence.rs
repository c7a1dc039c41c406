//! Whether each device is still heard.

use super::config::Config;
use crate::signal::device::DeviceId;
use crate::signal::fault::{Fault, FaultCode};
use crate::text::{ShortString, short};

struct Device {
    id: DeviceId,
    /// When its last sample arrived.
    heard: Option<f64>,
    max_age: f64,
    /// What the device says keeps it from being ready or enabled.
    blocked: ShortString,
}

pub struct Presence {
    /// The drives, then the sensors.
    devices: Vec<Device>,
    drives: usize,
}

impl Presence {
    pub fn new(config: &Config) -> Self {
        let device = |id, max_age| Device { id, heard: None, max_age, blocked: ShortString::default() };
        let drives = config.drives.iter().enumerate().map(|(i, drive)| device(DeviceId::Drive(i), drive.max_age));
        let sensors = config.sensors.iter().enumerate().map(|(i, sensor)| device(DeviceId::Sensor(i), sensor.max_age));
        Self { devices: drives.chain(sensors).collect(), drives: config.drives.len() }
    }

    fn index(&self, id: DeviceId) -> Option<usize> {
        match id {
            DeviceId::Drive(drive) => Some(drive),
            DeviceId::Sensor(sensor) => Some(self.drives + sensor),
            DeviceId::Bus(_) => None,
        }
    }

    pub fn hear(&mut self, id: DeviceId, time: f64) {
        if let Some(index) = self.index(id) {
            self.devices[index].heard = Some(time);
        }
    }

    pub fn set_blocked(&mut self, id: DeviceId, blocked: ShortString) {
        if let Some(index) = self.index(id) {
            self.devices[index].blocked = blocked;
        }
    }

    /// A fault of a device, with what the device itself says is in the way.
    pub fn fault(&self, code: FaultCode, id: DeviceId, what: ShortString) -> Fault {
        match self.index(id).map(|index| self.devices[index].blocked).filter(|blocked| !blocked.is_empty()) {
            Some(blocked) => Fault::of(code, id, short!("{what}: {blocked}")),
            None => Fault::of(code, id, what),
        }
    }

    /// The first device that has not yet delivered a sample.
    pub fn unheard(&self) -> Option<DeviceId> {
        self.devices.iter().find(|device| device.heard.is_none()).map(|device| device.id)
    }

    /// The seconds since a drive's last sample.
    pub fn age(&self, drive: usize, now: f64) -> f64 {
        self.devices[drive].heard.map_or(f64::INFINITY, |heard| now - heard)
    }

    /// The first device whose last sample is too old.
    pub fn check(&self, now: f64) -> Result<(), Fault> {
        self.devices.iter().try_for_each(|device| match device.heard.map(|heard| now - heard) {
            Some(age) if age > device.max_age => {
                let (age, limit) = (1e3 * age, 1e3 * device.max_age);
                let sends_in_vain = matches!(device.id, DeviceId::Sensor(_)) && !device.blocked.is_empty();
                let advice = if sends_in_vain { &*device.blocked } else { "check its cable and power" };
                let cause = short!("no sample for {age:.0} ms, limit {limit:.0} ms: {advice}");
                Err(Fault::of(FaultCode::DeviceLost, device.id, cause))
            }
            _ => Ok(()),
        })
    }

    /// The seconds for which the loop has stalled do not count towards the age of any sample.
    pub fn discount_stall(&mut self, seconds: f64, now: f64) {
        for heard in self.devices.iter_mut().filter_map(|device| device.heard.as_mut()) {
            *heard = (*heard + seconds).min(now);
        }
    }

    /// After a reset, every device must be heard anew.
    pub fn forget(&mut self) {
        self.devices.iter_mut().for_each(|device| device.heard = None);
    }
}
