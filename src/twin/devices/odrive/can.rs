//! The emulated ODrive's side of CANSimple.

use super::{Axis, SUPPLY_VOLTS, mode_of};
use crate::protocol::Time;
use crate::protocol::odrive::can::*;
use crate::protocol::odrive::{Command, Firmware, PASS_THROUGH, Settings};
use crate::signal::device::DeviceId;
use crate::traffic::Traffic;
use crate::twin::devices::{DeviceFault, EmulatedBus, Out, Parameters, Physics};

const HEARTBEAT_INTERVAL: Time = Time::from_millis(100);

pub struct OverCan {
    axis: Axis,
    next_heartbeat: Time,
}

impl OverCan {
    pub fn new(axis: usize, settings: Settings, limits: Parameters, cycle: Time) -> Self {
        Self { axis: Axis::new(axis, settings, limits, cycle, Some(settings.watchdog)), next_heartbeat: Time::ZERO }
    }

    fn answer(&self, command: u32, physics: &mut dyn Physics) -> Option<[u32; 2]> {
        let settings = &self.axis.settings;
        let values = match (command, settings.torque_source()) {
            (VERSION, _) if settings.firmware == Firmware::V06 => return Some([2, u32::from_le_bytes([0, 6, 9, 0])]),
            (ESTIMATES, _) if settings.firmware == Firmware::V05 && !self.axis.has_been_closed => [0.0; 2],
            (ESTIMATES, _) => self.axis.estimates(physics),
            (SUPPLY, _) => [SUPPLY_VOLTS, 0.0],
            (ERRORS, _) => [0.0; 2],
            (_, Some((source, factor))) if command == source => {
                [(physics.motor(self.axis.axis).torque / factor) as f32; 2]
            }
            _ => return None,
        };
        Some(values.map(f32::to_bits))
    }

    fn command(&self, id: u32, [first, second]: [u32; 2], length: usize) -> Option<Command> {
        let scaled =
            |word: u32, which: usize| (f64::from(word as i16) / self.axis.settings.feedforward_scales[which]) as f32;
        let value = f32::from_bits(first);
        Some(match (id, length) {
            (SET_STATE, 4..) => Command::State(u8::try_from(first).ok()?),
            (SET_MODE, 8) if second == PASS_THROUGH => Command::Mode(mode_of(first)?),
            (SET_POSITION, 8) => {
                Command::Position { turns: value, speed: scaled(second, 0), torque: scaled(second >> 16, 1) }
            }
            (SET_VELOCITY, 8) => Command::Velocity { speed: value, torque: f32::from_bits(second) },
            (SET_TORQUE, 4..) => Command::Torque(value),
            (EMERGENCY_STOP, _) => Command::EmergencyStop,
            (CLEAR_ERRORS, _) => Command::ClearErrors,
            _ => return None,
        })
    }
}

impl EmulatedBus for OverCan {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, physics: &mut dyn Physics, send: Out) {
        let (Traffic::Frame(received), node) = (traffic, self.axis.settings.address) else { return };
        let Some((id, words)) =
            fields(node, &received).filter(|_| self.axis.presence.answers(now) && !received.extended)
        else {
            return;
        };
        if self.axis.settings.firmware == Firmware::V05 {
            self.axis.fed = now;
        }
        if received.remote {
            self.answer(id, physics).into_iter().for_each(|words| send(Traffic::Frame(frame(node, id, words))));
        } else if let Some(command) = self.command(id, words, received.data().len()) {
            self.axis.obey(now, command, physics);
        }
    }

    fn deadline(&self) -> Option<Time> {
        Some(self.next_heartbeat.min(self.axis.deadline().unwrap_or(Time::MAX)))
    }

    fn wake(&mut self, now: Time, physics: &mut dyn Physics, send: Out) {
        self.axis.wake(now, physics);
        if now >= self.next_heartbeat {
            self.next_heartbeat = now + HEARTBEAT_INTERVAL;
            if self.axis.presence.answers(now) {
                send(Traffic::Frame(frame(
                    self.axis.settings.address,
                    HEARTBEAT,
                    [self.axis.error, self.axis.state.into()],
                )));
            }
        }
    }

    fn inject(&mut self, now: Time, device: DeviceId, fault: DeviceFault, physics: &mut dyn Physics, _send: Out) {
        self.axis.inject(now, device, fault, self.axis.watchdog, physics);
    }
}
