//! The emulated ODrive's side of the ASCII protocol.

use std::f64::consts::TAU;

use arrayvec::ArrayVec;

use super::{Axis, SUPPLY_VOLTS, mode_of};
use crate::protocol::Time;
use crate::protocol::lines::Lines;
use crate::protocol::odrive::ascii::{line, verified};
use crate::protocol::odrive::{Command, Firmware, Settings};
use crate::signal::device::{DeviceId, Mode};
use crate::text::{ShortString, short};
use crate::traffic::Traffic;
use crate::twin::devices::{DeviceFault, EmulatedBus, Out, Parameters, Physics};

pub struct OverAscii {
    lines: Lines,
    console: Console,
}

struct Console {
    axis: Axis,
    watchdog_timeout: Time,
}

impl OverAscii {
    pub fn new(axis: usize, settings: Settings, limits: Parameters, cycle: Time) -> Self {
        let console = Console { axis: Axis::new(axis, settings, limits, cycle, None), watchdog_timeout: Time::ZERO };
        Self { lines: Lines::default(), console }
    }
}

/// The reply, if there is one; or the complaint.
type Outcome = Result<Option<ShortString>, &'static str>;

impl Console {
    fn property<'a>(&self, name: &'a str) -> Result<&'a str, &'static str> {
        let (axis, property) =
            name.strip_prefix("axis").and_then(|rest| rest.split_once('.')).ok_or("invalid property")?;
        if axis.parse() == Ok(self.axis.settings.address) { Ok(property) } else { Err("invalid property") }
    }

    /// Returns the sign of a property that limits the torque. The emulator has one limit for both senses.
    fn torque_sign(&self, property: &str) -> Result<f64, &'static str> {
        match (self.axis.settings.firmware, property) {
            (Firmware::V05, "motor.config.torque_lim") | (Firmware::V06, "config.torque_soft_max") => Ok(1.0),
            (Firmware::V06, "config.torque_soft_min") => Ok(-1.0),
            _ => Err("invalid property"),
        }
    }

    fn read(&self, name: &str) -> Outcome {
        let value = match name {
            "vbus_voltage" => short!("{SUPPLY_VOLTS:.6}"),
            "serial_number" => short!("35563278839886"),
            _ => match self.property(name)? {
                "current_state" => ShortString::new(self.axis.state),
                "config.enable_watchdog" => ShortString::new(u8::from(self.axis.watchdog.is_some())),
                property if property == self.axis.settings.firmware.error_property() => {
                    ShortString::new(self.axis.error)
                }
                "controller.config.vel_limit" => short!("{:.6}", self.axis.limits.max_speed / TAU),
                property => short!("{:.6}", self.torque_sign(property)? * self.axis.limits.max_torque),
            },
        };
        // Firmware 0.5 prints a property into a buffer that holds nine characters.
        Ok(Some(if self.axis.settings.firmware == Firmware::V05 { short!("{value:.9}") } else { value }))
    }

    fn write(&mut self, now: Time, name: &str, value: &str, physics: &mut dyn Physics) -> Outcome {
        let value = value.parse::<f64>().ok().filter(|value| value.abs() <= 1e6).ok_or("invalid value")?;
        match self.property(name)? {
            property if self.torque_sign(property).is_ok() => self.axis.limits.max_torque = value.abs(),
            _ if value < 0.0 => return Err("invalid value"),
            "controller.config.vel_limit" => self.axis.limits.max_speed = value * TAU,
            "requested_state" => self.axis.obey(now, Command::State(value as u8), physics),
            "controller.config.control_mode" => {
                self.axis.obey(now, Command::Mode(mode_of(value as u32).ok_or("invalid value")?), physics)
            }
            "controller.config.input_mode" => {}
            "config.watchdog_timeout" => self.watchdog_timeout = Time::from_secs_f64(value),
            "config.enable_watchdog" => self.axis.watchdog = (value != 0.0).then_some(self.watchdog_timeout),
            _ => return Err("invalid property"),
        }
        Ok(None)
    }

    /// A feed-forward that is left out keeps its value.
    fn motion(&mut self, now: Time, letter: &str, values: &[f32], physics: &mut dyn Physics) -> Outcome {
        let or = |place: usize, old: f32| values.get(place).copied().unwrap_or(old);
        let (mode, command) = match (letter, values) {
            ("f", []) => {
                let [turns, speed] = self.axis.estimates(physics);
                return Ok(Some(short!("{turns:.6} {speed:.6}")));
            }
            ("u", []) => {
                self.axis.fed = now;
                return Ok(None);
            }
            ("p", &[turns, ..]) => (
                Mode::Position,
                Command::Position { turns, speed: or(1, self.axis.speed), torque: or(2, self.axis.torque) },
            ),
            ("v", &[speed, ..]) => (Mode::Velocity, Command::Velocity { speed, torque: or(1, self.axis.torque) }),
            ("c", &[torque]) => (Mode::Torque, Command::Torque(torque)),
            _ => return Err("invalid command format"),
        };
        if !self.axis.ignores_commands {
            self.axis.mode = mode;
        }
        self.axis.obey(now, command, physics);
        Ok(None)
    }

    fn execute(&mut self, now: Time, text: &str, physics: &mut dyn Physics) -> Outcome {
        let words: ArrayVec<&str, 5> = text.split_whitespace().take(5).collect();
        match words[..] {
            [] => Ok(None),
            ["sc"] => {
                self.axis.obey(now, Command::ClearErrors, physics);
                Ok(None)
            }
            ["r", name] => self.read(name),
            ["w", name, value] => self.write(now, name, value, physics),
            [letter @ ("f" | "u" | "p" | "v" | "c"), axis, ref values @ ..] => {
                if axis.parse() != Ok(self.axis.settings.address) {
                    return Err("invalid motor");
                }
                let values: Result<ArrayVec<f32, 3>, _> = values.iter().map(|value| value.parse()).collect();
                self.motion(now, letter, &values.map_err(|_| "invalid command format")?, physics)
            }
            _ => Err("unknown command"),
        }
    }
}

impl EmulatedBus for OverAscii {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, physics: &mut dyn Physics, send: Out) {
        let (Traffic::Bytes(bytes), true) = (traffic, self.console.axis.presence.answers(now)) else { return };
        self.lines.feed(bytes, b"\r\n", |request, _| {
            let Some((request, text)) = request.ok().and_then(|request| Some((request, verified(request)?))) else {
                return;
            };
            if let Some(reply) =
                self.console.execute(now, text, physics).unwrap_or_else(|complaint| Some(ShortString::new(complaint)))
            {
                send(Traffic::Bytes(line(format_args!("{reply}"), request.contains(&b'*'), "\r\n").as_bytes()));
            }
        });
    }

    fn deadline(&self) -> Option<Time> {
        self.console.axis.deadline()
    }

    fn wake(&mut self, now: Time, physics: &mut dyn Physics, _send: Out) {
        self.console.axis.wake(now, physics);
    }

    fn inject(&mut self, now: Time, device: DeviceId, fault: DeviceFault, physics: &mut dyn Physics, _send: Out) {
        self.console.axis.inject(now, device, fault, None, physics);
    }
}
