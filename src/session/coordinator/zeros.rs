//! Taking a device's zero where the rig stands, and saving it.

use std::sync::Arc;

use super::Coordinator;
use super::commands::refusal;
use crate::control::ControlCommand;
use crate::procedure::zero::zero_reading;
use crate::rig::Rig;
use crate::rig::source::Source;
use crate::signal::channel::Measurand;
use crate::signal::device::DeviceId;
use crate::signal::fault::FaultCode;
use crate::signal::reply::{CommandId, Refusal, RefusalCode};
use crate::signal::sample::{EventKind, Stage};
use crate::text::short;
use crate::units::Dim;

/// A zero that the loop has yet to confirm.
pub(super) struct PendingZero {
    id: CommandId,
    /// As for `--set`.
    assignment: String,
    rig: Arc<Rig>,
}

impl Coordinator {
    pub(super) fn zero(&mut self, id: CommandId, device: DeviceId) -> Result<ControlCommand, Refusal> {
        if matches!(device, DeviceId::Sensor(sensor) if self.rig.channels[sensor].measures == Measurand::Interlock) {
            return Err(Refusal::because(RefusalCode::Invalid, "an interlock has no zero"));
        }
        let standing = match (device, self.latest.stage) {
            (_, Stage::Disabled) | (DeviceId::Sensor(_), Stage::Holding) => true,
            (_, stage) => stage == Stage::Running && self.rig.drives.is_empty(),
        };
        if !standing || self.pending_zero.is_some() {
            let cause = "cannot zero now: a drive must be disabled for it, and the rig must stand";
            return Err(Refusal::because(RefusalCode::Moving, cause));
        }
        let value = self.devices.value(device, self.latest.time).ok_or_else(|| {
            Refusal::because(
                RefusalCode::NoReading,
                "cannot zero: there is no reading; some drives give a position only once they have been enabled",
            )
        })?;
        let is_located = |axis| self.devices.value(DeviceId::Drive(axis), self.latest.time).is_some();
        let input = self.recorder.monitor.input().filter(|_| (0..self.rig.input_drives().len()).all(is_located));
        let follows_input = matches!(device, DeviceId::Sensor(sensor)
            if matches!(self.rig.channels[sensor].measures, Measurand::Input(_) | Measurand::Output(_)));
        let input = match input {
            Some(input) if follows_input => Some(input + self.standstill.input_correction(&self.rig)?),
            other => other,
        };
        let unknown = if input.is_none() { RefusalCode::NoReading } else { RefusalCode::Unreachable };
        let wanted = zero_reading(&self.rig, device, input).map_err(refusal(unknown))?;
        let shift = wanted - (value + self.standstill.correction(&self.rig, device)?);
        let (key, dim, zero) = match device {
            DeviceId::Sensor(sensor) => {
                ("offset", self.rig.channels[sensor].dim, self.rig.channels[sensor].offset + shift)
            }
            DeviceId::Drive(axis) => ("zero", Dim::ANGLE, self.rig.control.drives[axis].coupling.zero + shift),
            DeviceId::Bus(_) => return Err(Refusal::because(RefusalCode::Invalid, "a bus has no zero")),
        };
        let unit = dim.shown();
        let assignment = format!("{}.{key}={:.6} {}", self.rig.wiring.name_of(device), unit.of(zero), unit.symbol);
        let rig = self.rig.with(std::slice::from_ref(&assignment)).map_err(refusal(RefusalCode::Invalid))?;
        // The loop gets the value as the rig file has it, rounded.
        let zero = match device {
            DeviceId::Drive(axis) => rig.control.drives[axis].coupling.zero,
            DeviceId::Sensor(sensor) | DeviceId::Bus(sensor) => rig.channels[sensor].offset,
        };
        self.pending_zero = Some(PendingZero { id, assignment, rig: Arc::new(rig) });
        if follows_input && !self.homed && (0..self.rig.drives.len()).any(|axis| self.rig.wiring.can_home(axis)) {
            let doubt =
                short!("no homing since connecting: if a drive has lost its home, this zero takes on its error");
            self.log(EventKind::Warning, Some(device), doubt);
        }
        Ok(ControlCommand::Zero(device, zero))
    }

    /// The command `id` has had its last reply. A run folder has one rig, so a new zero starts a new folder.
    pub(super) fn finish_zeroing(&mut self, id: CommandId, is_done: bool) {
        let zero = self.pending_zero.take_if(|zero| zero.id == id);
        let Some(PendingZero { assignment, rig, .. }) = zero.filter(|_| is_done) else { return };
        self.rig = rig;
        match self.begin_anew() {
            Ok(()) => self.log(EventKind::Note, None, short!("zeroed: {assignment}")),
            Err(error) => self.fail(FaultCode::Recording, short!("the recording failed: {error}")),
        }
        self.zeros.retain(|earlier| earlier.split('=').next() != assignment.split('=').next());
        self.zeros.push(assignment);
    }

    pub(super) fn save_zeros(&mut self) -> Result<(), Refusal> {
        if self.simulated || self.zeros.is_empty() || self.pending_zero.is_some() {
            let cause = "no new zero has been taken on real devices, so the rig file stays as it is";
            return Err(Refusal::because(RefusalCode::Invalid, cause));
        }
        let path = self.rig.source.path().to_owned();
        crate::record::refuse_change(&path)
            .and_then(|()| Source::amend(&path, &self.zeros))
            .map_err(refusal(RefusalCode::Storage))?;
        self.zeros.clear();
        self.log(EventKind::Note, None, short!("zeros saved in {}", path.display()));
        Ok(())
    }
}
