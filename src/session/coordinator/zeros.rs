//! Taking a device's zero where the rig stands, and saving it.

use std::sync::Arc;

use super::Coordinator;
use crate::control::ControlCommand;
use crate::error::{Error, Result};
use crate::procedure::zero::zero_reading;
use crate::rig::source::Source;
use crate::signal::channel::Measurand;
use crate::signal::device::DeviceId;
use crate::signal::sample::{EventKind, Stage};
use crate::text::short;
use crate::units::Dim;

impl Coordinator {
    pub(super) fn zero(&mut self, device: DeviceId) -> Result<()> {
        if matches!(device, DeviceId::Sensor(sensor) if self.rig.channels[sensor].measures == Measurand::Interlock) {
            return Err(Error::input("an interlock has no zero"));
        }
        let standing = match (device, self.latest.stage) {
            (_, Stage::Disabled) | (DeviceId::Sensor(_), Stage::Holding) => true,
            (_, stage) => stage == Stage::Running && self.rig.drives.is_empty(),
        };
        if !standing || self.zeroed.is_some() {
            return Err(Error::input("cannot zero now: a drive must be disabled for it, and the rig must stand"));
        }
        let value = self.devices.value(device, self.latest.time).ok_or_else(|| {
            Error::input(
                "cannot zero: there is no reading; some drives give a position only once they have been enabled",
            )
        })?;
        let is_located = |axis| self.devices.value(DeviceId::Drive(axis), self.latest.time).is_some();
        let input = self.recorder.monitor.input().filter(|_| (0..self.rig.drives.len()).all(is_located));
        let follows_input = matches!(device, DeviceId::Sensor(sensor)
            if matches!(self.rig.channels[sensor].measures, Measurand::Input(_) | Measurand::Output(_)));
        let input = match input {
            Some(input) if follows_input => Some(input + self.rest.input_correction(&self.rig)?),
            other => other,
        };
        let shift = zero_reading(&self.rig, device, input)? - (value + self.rest.correction(&self.rig, device)?);
        let (key, dim, zero) = match device {
            DeviceId::Sensor(sensor) => {
                ("offset", self.rig.channels[sensor].dim, self.rig.channels[sensor].offset + shift)
            }
            DeviceId::Drive(axis) => ("zero", Dim::ANGLE, self.rig.control.drives[axis].coupling.zero + shift),
            DeviceId::Bus(_) => return Err(Error::input("a bus has no zero")),
        };
        let unit = dim.shown();
        let assignment = format!("{}.{key}={:.6} {}", self.rig.wiring.name_of(device), unit.of(zero), unit.symbol);
        let rig = self.rig.with(std::slice::from_ref(&assignment))?;
        // The loop gets the value as the rig file has it, rounded.
        let zero = match device {
            DeviceId::Drive(axis) => rig.control.drives[axis].coupling.zero,
            DeviceId::Sensor(sensor) | DeviceId::Bus(sensor) => rig.channels[sensor].offset,
        };
        self.zeros.retain(|earlier| earlier.split('=').next() != assignment.split('=').next());
        self.zeros.push(assignment);
        self.zeroed = Some(Arc::new(rig));
        self.order(ControlCommand::Zero(device, zero));
        if follows_input && !self.homed && (0..self.rig.drives.len()).any(|axis| self.rig.wiring.can_home(axis)) {
            let doubt =
                short!("no homing since connecting: if a drive has lost its home, this zero takes on its error");
            self.log(EventKind::Warning, Some(device), doubt);
        }
        Ok(())
    }

    /// A run folder has one rig, so a new zero starts a new one.
    pub(super) fn finish_zeroing(&mut self) {
        let Some(rig) = self.zeroed.take() else { return };
        self.rig = rig;
        match self.begin_anew() {
            Ok(()) => {
                self.log(EventKind::Note, None, short!("zeroed: {}", self.zeros.last().map_or("", String::as_str)))
            }
            Err(error) => self.fail(short!("the recording failed: {error}")),
        }
    }

    pub(super) fn save_zeros(&mut self) -> Result<()> {
        if self.simulated || self.zeros.is_empty() || self.zeroed.is_some() {
            return Err(Error::input("no new zero has been taken on real devices, so the rig file stays as it is"));
        }
        let path = self.rig.source.path().to_owned();
        crate::record::refuse_change(&path)?;
        Source::amend(&path, &self.zeros)?;
        self.zeros.clear();
        self.log(EventKind::Note, None, short!("zeros saved in {}", path.display()));
        Ok(())
    }
}
