//! The newest word from each device: whether it is there, how old that word is, and what has yet to be recorded.

use std::collections::VecDeque;

use super::Setup;
use super::log::Fault;
use crate::mechanism::Axes;
use crate::signal::device::{DeviceId, DriveState};
use crate::signal::sample::{AxisSample, Reading, Sample, Window};
use crate::text::{ShortString, short};

/// A sensor is lost after this long, or after this many of its readings if that is longer.
/// One lost frame never loses it.
const LEAST_MAX_AGE: f64 = 0.3;
const MISSED_READINGS: f64 = 5.0;
/// A USB adapter delivers a fast sensor's readings in bunches; they are recorded one in each cycle.
const LONGEST_BUNCH: usize = 64;

#[derive(Debug, Clone, Copy, Default)]
struct Presence {
    /// When its last sample arrived.
    heard: Option<f64>,
    max_age: f64,
    blocked: ShortString,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct DriveWord {
    pub state: DriveState,
    pub ready: bool,
    pub sample: AxisSample,
    recorded: bool,
}

pub struct Intake {
    pub drives: Vec<DriveWord>,
    readings: Vec<VecDeque<Reading>>,
    /// The drives, then the sensors.
    presence: Vec<(DeviceId, Presence)>,
}

impl Intake {
    pub fn new(setup: &Setup) -> Self {
        let drives =
            setup.settings.drives.iter().enumerate().map(|(axis, drive)| (DeviceId::Drive(axis), drive.max_age));
        let sensors = setup.channels.iter().zip(&setup.sensors).enumerate().map(|(index, (channel, link))| {
            let usual = LEAST_MAX_AGE.max(MISSED_READINGS * link.interval).max(1.25 * link.interval_after_loss);
            (DeviceId::Sensor(index), channel.max_age.unwrap_or(usual))
        });
        Self {
            drives: vec![DriveWord { recorded: true, ..DriveWord::default() }; setup.links.len()],
            readings: setup.channels.iter().map(|_| VecDeque::with_capacity(LONGEST_BUNCH)).collect(),
            presence: drives
                .chain(sensors)
                .map(|(device, max_age)| (device, Presence { max_age, ..Presence::default() }))
                .collect(),
        }
    }

    fn presence_of(&mut self, device: DeviceId) -> Option<&mut Presence> {
        self.presence.iter_mut().find(|(id, _)| *id == device).map(|(_, presence)| presence)
    }

    pub fn status(&mut self, device: DeviceId, ready: bool, blocked: ShortString) {
        if let DeviceId::Drive(axis) = device {
            self.drives[axis].ready = ready;
        }
        if let Some(presence) = self.presence_of(device) {
            presence.blocked = blocked;
        }
    }

    pub fn feedback(&mut self, axis: usize, state: DriveState, sample: AxisSample) {
        self.drives[axis] = DriveWord { state, sample, recorded: false, ..self.drives[axis] };
        self.presence[axis].1.heard = Some(sample.window.to);
    }

    /// Keeps the drive's newest sample out of the recording.
    pub fn withhold(&mut self, axis: usize) {
        self.drives[axis].recorded = true;
    }

    pub fn reading(&mut self, sensor: usize, reading: Reading) {
        let queue = &mut self.readings[sensor];
        // One latched reading comes in every cycle, so a backlog of them would never shrink.
        if reading.window.latched || queue.len() == LONGEST_BUNCH {
            queue.pop_front();
        }
        queue.push_back(reading);
        self.presence[self.drives.len() + sensor].1.heard = Some(reading.window.to);
    }

    pub fn positions(&self) -> Axes {
        Axes::from_fn(|axis, _| self.drives.get(axis).map_or(0.0, |drive| drive.sample.position))
    }

    /// The drives' positions, if all were measured within `slack` of `window`.
    pub fn positions_near(&self, window: Window, slack: f64) -> Option<Axes> {
        let near = |drive: &DriveWord| {
            (window.to - drive.sample.window.from).abs().max((drive.sample.window.to - window.from).abs()) <= slack
        };
        (!self.drives.is_empty() && self.drives.iter().all(near)).then(|| self.positions())
    }

    /// The first device that is not yet delivering samples.
    pub fn absent(&self) -> Option<DeviceId> {
        let unready = self.drives.iter().position(|drive| !drive.ready).map(DeviceId::Drive);
        unready
            .or_else(|| self.presence.iter().find(|(_, presence)| presence.heard.is_none()).map(|(device, _)| *device))
    }

    /// A fault of `device`, with what the device itself says is in the way.
    pub fn blocked(&mut self, device: DeviceId, what: ShortString) -> Fault {
        match self.presence_of(device).map(|presence| presence.blocked).filter(|blocked| !blocked.is_empty()) {
            Some(blocked) => Fault::of(device, short!("{what}: {blocked}")),
            None => Fault::of(device, what),
        }
    }

    /// The first device whose last sample is too old, drives first.
    pub fn lost(&self, now: f64) -> Option<Fault> {
        self.presence.iter().find_map(|(device, presence)| {
            let age = now - presence.heard?;
            (age > presence.max_age).then(|| {
                Fault::of(
                    *device,
                    short!(
                        "no sample for {:.0} ms, limit {:.0} ms: check its cable and power",
                        1e3 * age,
                        1e3 * presence.max_age
                    ),
                )
            })
        })
    }

    /// The seconds since a drive's last sample.
    pub fn age(&self, axis: usize, now: f64) -> f64 {
        self.presence[axis].1.heard.map_or(f64::INFINITY, |heard| now - heard)
    }

    /// While the loop did not run, no device was asked; that is not their silence.
    pub fn excuse(&mut self, seconds: f64, now: f64) {
        for heard in self.presence.iter_mut().filter_map(|(_, presence)| presence.heard.as_mut()) {
            *heard = (*heard + seconds).min(now);
        }
    }

    /// Every device must be heard anew.
    pub fn forget(&mut self) {
        self.presence.iter_mut().for_each(|(_, presence)| presence.heard = None);
    }

    /// Moves what has arrived into this cycle's sample.
    pub fn record(&mut self, sample: &mut Sample) {
        for (slot, drive) in sample.axes.iter_mut().zip(&mut self.drives) {
            *slot = (!std::mem::replace(&mut drive.recorded, true)).then_some(drive.sample);
        }
        for (slot, queue) in sample.readings.iter_mut().zip(&mut self.readings) {
            *slot = queue.pop_front();
        }
    }
}
