//! Each device's newest value and measured rate, for the devices screen and the warning about a slow sensor.

use super::engine::DeviceView;
use crate::rig::Rig;
use crate::signal::device::{DeviceId, Status};
use crate::signal::sample::Sample;
use crate::text::{ShortString, short};

/// The rate is counted over this many seconds, or over this many readings if they take longer.
const RATE_WINDOW: f64 = 1.0;
const RATE_READINGS: f64 = 10.0;
const SLOW: f64 = 0.75;
/// A silence of this many of its measured intervals is more than readings that come in bunches.
const GAP: f64 = 20.0;
/// A value is of the present for this many seconds beyond two of its intervals.
const PRESENT: f64 = 0.3;

struct Tally {
    view: DeviceView,
    /// `None` for a bus itself.
    bus: Option<DeviceId>,
    /// The seconds between samples that the rig file leads one to expect.
    interval: f64,
    heard: Option<f64>,
    /// Its state has changed since it was last heard, so that state is not merely left over.
    restated: bool,
    /// When the present count began, and how far it is.
    count: Option<(f64, f64)>,
    warned: bool,
}

impl Tally {
    fn is_present(&self, now: f64) -> bool {
        self.heard.is_some_and(|heard| now - heard <= PRESENT + 2.0 * self.interval)
    }

    fn is_silent(&self, now: f64) -> bool {
        self.heard.is_some() && !self.is_present(now) && !self.restated
    }
}

pub struct Devices(Vec<Tally>);

impl Devices {
    pub fn new(rig: &Rig) -> Self {
        let tally = |id| Tally {
            view: DeviceView {
                id,
                name: rig.wiring.name_of(id),
                status: Status::default(),
                raw: None,
                value: None,
                rate: 0.0,
                age: None,
            },
            bus: (!matches!(id, DeviceId::Bus(_))).then(|| DeviceId::Bus(rig.wiring.bus_of(id))),
            interval: if let DeviceId::Sensor(sensor) = id {
                rig.wiring.sample_interval(sensor, rig.cycle()).as_secs_f64()
            } else {
                rig.control.cycle
            },
            heard: None,
            restated: false,
            count: None,
            warned: false,
        };
        Self(rig.devices().map(tally).collect())
    }

    pub fn status(&mut self, device: DeviceId, status: Status) {
        for tally in self.0.iter_mut().filter(|tally| tally.view.id == device) {
            tally.restated |= (status.ready, status.state) != (tally.view.status.ready, tally.view.status.state);
            tally.view.status = status;
        }
    }

    /// Returns a warning, once, for a sensor that delivers fewer readings than it should.
    pub fn observe(&mut self, sample: &Sample, rig: &Rig) -> Option<(DeviceId, ShortString)> {
        let mut warning = None;
        for tally in &mut self.0 {
            let newest = match tally.view.id {
                DeviceId::Drive(axis) => sample.drives[axis].map(|drive| {
                    (
                        rig.control.drives[axis].coupling.motor_angle(drive.position) / std::f64::consts::TAU,
                        drive.position,
                    )
                }),
                DeviceId::Sensor(sensor) => {
                    sample.readings[sensor].map(|reading| (reading.raw, rig.channels[sensor].value(reading.raw)))
                }
                DeviceId::Bus(_) => None,
            };
            if let Some((raw, value)) = newest {
                (tally.view.raw, tally.view.value, tally.heard) = (Some(raw), Some(value), Some(sample.time));
                tally.restated = false;
                tally.count = Some(tally.count.map_or((sample.time, 0.0), |(began, count)| (began, count + 1.0)));
            }
            let Some((began, count)) =
                tally.count.filter(|(began, _)| sample.time - began >= RATE_WINDOW.max(RATE_READINGS * tally.interval))
            else {
                continue;
            };
            let rate = count / (sample.time - began);
            // One that has fallen silent is not slow. Its count begins anew when it is back.
            let goes_on = count > 0.0 && tally.heard.is_some_and(|heard| (sample.time - heard) * rate < GAP);
            (tally.view.rate, tally.count) = if goes_on { (rate, Some((sample.time, 0.0))) } else { (0.0, None) };
            let expected = 1.0 / tally.interval.max(rig.control.cycle);
            if matches!(tally.view.id, DeviceId::Sensor(_))
                && goes_on
                && tally.view.rate < SLOW * expected
                && !std::mem::replace(&mut tally.warned, true)
            {
                let text = short!(
                    "delivers {:.1} Hz, not {expected:.1} Hz; behind a USB adapter, see to its latency timer",
                    tally.view.rate
                );
                warning = Some((tally.view.id, text));
            }
        }
        warning
    }

    /// None if it is not of the present, as from a drive that has lost its position.
    pub fn value(&self, device: DeviceId, now: f64) -> Option<f64> {
        let tally = self.0.iter().find(|tally| tally.view.id == device)?;
        tally.view.value.filter(|_| tally.is_present(now))
    }

    /// The first device that has yet to deliver a sample.
    pub fn unheard(&self) -> Option<DeviceId> {
        self.0
            .iter()
            .find(|tally| tally.heard.is_none() && !matches!(tally.view.id, DeviceId::Bus(_)))
            .map(|tally| tally.view.id)
    }

    /// What the device says keeps it from being ready, if anything.
    pub fn obstacle(&self, id: DeviceId) -> Option<&str> {
        let tally = self.0.iter().find(|tally| tally.view.id == id)?;
        Some(&*tally.view.status.blocked).filter(|blocked| !blocked.is_empty())
    }

    pub fn views(&self, now: f64) -> Vec<DeviceView> {
        let view = |tally: &Tally| {
            let mut view = DeviceView { age: tally.heard.map(|heard| now - heard), ..tally.view.clone() };
            let mut carried = self.0.iter().filter(|other| other.bus == Some(view.id)).peekable();
            let is_silent = match carried.peek() {
                Some(_) => carried.all(|device| device.is_silent(now)),
                None => tally.is_silent(now),
            };
            if view.status.ready && is_silent {
                (view.status.ready, view.status.state) = (false, short!("silent"));
            }
            view
        };
        self.0.iter().map(view).collect()
    }
}
