//! The rig's limits in an ODrive. Over ASCII they are written and read back; over CAN that is not possible.
//!
//! A reply names no request, so the axis's own traffic pauses meanwhile. That is done only while the axis is idle:
//! before it is first reported ready, and after a reset, since a restart loses the limits.

use super::ascii::{line, verified};
use super::{Firmware, Settings};
use crate::protocol::lines::Lines;
use crate::protocol::{BusMaster, MotorLimits, Sink, Time};
use crate::signal::device::{Demand, DeviceId, DriveState, Report, Status};
use crate::text::{ShortString, short};
use crate::traffic::Traffic;

/// The replies to the axis's own requests have all come after this silence.
const QUIET: Time = Time::from_millis(20);
const REPLY_TIMEOUT: Time = Time::from_millis(60);
const COASTS: &str = "lets the motor coast when its watchdog trips";

#[derive(Debug, Clone, Copy)]
struct Property {
    name: &'static str,
    /// This is the rig's limit, with the property's sign.
    value: f64,
    is_torque: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Step {
    /// The axis has the line, until it is seen idle.
    Due,
    Quiet {
        until: Time,
    },
    /// `written` tells a reading back from a first reading.
    Reading {
        property: usize,
        written: bool,
        until: Time,
    },
    Done,
}

pub struct LimitWriter {
    axis: Box<dyn BusMaster>,
    drive: usize,
    address: u8,
    /// There are none over CAN.
    properties: Vec<Property>,
    /// These are the magnitudes in force, where they were read.
    in_force: [Option<f64>; 3],
    step: Step,
    lines: Lines,
    /// The axis's first report of being ready waits here.
    held: Option<Status>,
    has_reported: bool,
    was_resetting: bool,
}

/// Watches the axis's reports for the moment to begin.
struct Watcher<'a> {
    sink: &'a mut dyn Sink,
    held: Option<&'a mut Option<Status>>,
    seen: Option<DriveState>,
}

impl Sink for Watcher<'_> {
    fn send(&mut self, traffic: Traffic<'_>) {
        self.sink.send(traffic);
    }

    fn report(&mut self, report: Report) {
        match (report, &mut self.held) {
            (Report::Status(_, status), Some(held)) if status.ready => return **held = Some(status),
            (Report::Feedback(_, feedback), _) => self.seen = Some(feedback.state),
            _ => {}
        }
        self.sink.report(report);
    }
}

impl LimitWriter {
    /// `limits` is `None` over CAN.
    pub fn new(axis: Box<dyn BusMaster>, drive: usize, settings: Settings, limits: Option<MotorLimits>) -> Self {
        let properties = limits.map_or(Vec::new(), |limits| {
            let speed = Property {
                name: "controller.config.vel_limit",
                value: limits.drive_speed() / std::f64::consts::TAU,
                is_torque: false,
            };
            let torque = |name, sign: f64| Property { name, value: sign * limits.torque, is_torque: true };
            match settings.firmware {
                Firmware::V05 => vec![speed, torque("motor.config.torque_lim", 1.0)],
                Firmware::V06 => {
                    vec![speed, torque("config.torque_soft_max", 1.0), torque("config.torque_soft_min", -1.0)]
                }
            }
        });
        Self {
            axis,
            drive,
            address: settings.address,
            properties,
            in_force: [None; 3],
            step: Step::Due,
            lines: Lines::default(),
            held: None,
            has_reported: false,
            was_resetting: false,
        }
    }

    fn say(&self, text: std::fmt::Arguments, sink: &mut dyn Sink) {
        sink.send(Traffic::Bytes(line(text, true, "\n").as_bytes()));
    }

    fn read(&mut self, now: Time, property: usize, written: bool, sink: &mut dyn Sink) {
        let Some(Property { name, .. }) = self.properties.get(property) else { return self.finish(sink) };
        self.say(format_args!("r axis{}.{name}", self.address), sink);
        self.step = Step::Reading { property, written, until: now + REPLY_TIMEOUT };
    }

    /// Lowers a limit that is above the rig's. It never raises one.
    fn answered(&mut self, now: Time, value: Option<f64>, sink: &mut dyn Sink) {
        let Step::Reading { property, written, .. } = self.step else { return };
        let Property { name, value: wanted, .. } = self.properties[property];
        self.in_force[property] = value.map(f64::abs);
        if !written && value.is_some_and(|value| value.abs() > 1.001 * wanted.abs()) {
            self.say(format_args!("w axis{}.{name} {wanted:.5}", self.address), sink);
            self.read(now, property, true, sink);
        } else {
            self.read(now, property + 1, false, sink);
        }
    }

    fn finish(&mut self, sink: &mut dyn Sink) {
        self.step = Step::Done;
        let shares = |is_torque| {
            let of_kind =
                self.properties.iter().zip(self.in_force).filter(move |(property, _)| property.is_torque == is_torque);
            of_kind.map(|(property, own)| {
                (own.unwrap_or(f64::INFINITY), own.unwrap_or(f64::INFINITY) / property.value.abs())
            })
        };
        let lower =
            |is_torque| shares(is_torque).filter(|(_, share)| *share < 0.95).map(|(own, _)| own).reduce(f64::min);
        let holds = |is_torque| !self.properties.is_empty() && shares(is_torque).all(|(_, share)| share < 1.02);
        let (torque, speed) = (lower(true), lower(false));
        let lacking = match (holds(true), holds(false)) {
            (true, true) => short!("{COASTS}"),
            _ if self.properties.is_empty() => {
                short!(
                    "cannot be told the rig's torque and speed limits over CAN, so set them with odrivetool; it {COASTS}"
                )
            }
            (false, true) => short!("takes no torque limit, and {COASTS}"),
            (true, false) => short!("takes no speed limit, and {COASTS}"),
            (false, false) => short!("takes no torque limit and no speed limit, and {COASTS}"),
        };
        torque.into_iter().for_each(|torque| sink.report(Report::TorqueLimit(self.drive, torque)));
        let torque = torque.map(|torque| short!("limits its torque to {torque:.3} Nm, below the rig's limit"));
        let speed =
            speed.map(|speed| short!("limits its speed to {:.0} rpm (vel_limit), below the rig's limit", 60.0 * speed));
        let device = DeviceId::Drive(self.drive);
        if !std::mem::replace(&mut self.has_reported, true) {
            let warn = |text: ShortString| sink.report(Report::Warning(device, short!("the ODrive {text}")));
            [Some(lacking), torque, speed].into_iter().flatten().for_each(warn);
        }
        self.held.take().into_iter().for_each(|status| sink.report(Report::Status(device, status)));
    }

    fn with_axis(&mut self, now: Time, sink: &mut dyn Sink, call: impl FnOnce(&mut dyn BusMaster, &mut dyn Sink)) {
        let held = (self.step != Step::Done && !self.has_reported).then_some(&mut self.held);
        let mut watcher = Watcher { sink, held, seen: None };
        call(&mut *self.axis, &mut watcher);
        match watcher.seen.filter(|_| self.step == Step::Due) {
            Some(_) if self.properties.is_empty() => self.finish(sink),
            Some(DriveState::Disabled) => self.step = Step::Quiet { until: now + QUIET },
            // An axis with an error has no power either, and must be seen so that it can be reset.
            Some(DriveState::Fault) if !self.has_reported => self.step = Step::Quiet { until: now + QUIET },
            _ => {}
        }
    }
}

impl BusMaster for LimitWriter {
    fn cycle(&mut self, now: Time, cycle: u64, demands: &[Demand], sink: &mut dyn Sink) {
        let resets = demands[self.drive] == Demand::Reset;
        if resets && !std::mem::replace(&mut self.was_resetting, true) && self.step == Step::Done {
            self.step = Step::Due;
        }
        self.was_resetting &= resets;
        match self.step {
            Step::Due | Step::Done => {
                return self.with_axis(now, sink, |axis, sink| axis.cycle(now, cycle, demands, sink));
            }
            Step::Quiet { until } if now >= until => self.read(now, 0, false, sink),
            // A late reply would be taken for that of the next property, so none is asked for.
            Step::Reading { property, until, .. } if now >= until => {
                self.in_force[property..].fill(None);
                self.finish(sink);
            }
            Step::Quiet { .. } | Step::Reading { .. } => {}
        }
        // The axis is idle, and its watchdog must not run out meanwhile.
        self.say(format_args!("u {}", self.address), sink);
    }

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        match (self.step, traffic) {
            (Step::Reading { .. }, Traffic::Bytes(bytes)) => {
                let mut lines = std::mem::take(&mut self.lines);
                let mut reply = None;
                lines.feed(bytes, b"\r\n", |line, _| {
                    let text = line.ok().and_then(verified).map(str::trim).filter(|text| !text.is_empty());
                    reply = text.map(|text| text.parse::<f64>().ok().filter(|value| !value.is_nan())).or(reply);
                });
                self.lines = lines;
                reply.into_iter().for_each(|value| self.answered(now, value, sink));
            }
            (Step::Quiet { .. }, _) => {
                self.step = Step::Quiet { until: now + QUIET };
                self.with_axis(now, sink, |axis, sink| axis.receive(now, traffic, sink));
            }
            _ => self.with_axis(now, sink, |axis, sink| axis.receive(now, traffic, sink)),
        }
    }

    fn close(&mut self, now: Time, sink: &mut dyn Sink) {
        self.axis.close(now, sink);
    }
}
