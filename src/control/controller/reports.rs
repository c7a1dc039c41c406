//! What the devices report, checked as it arrives.

use super::{Controller, State};
use crate::control::log::{ControlEvent, Fault, Reaction};
use crate::control::master::Jump;
use crate::control::settings::Master;
use crate::mechanism::Travel;
use crate::signal::channel::Measurand;
use crate::signal::channel::products::Products;
use crate::signal::device::{DeviceId, DriveState, Feedback, Report};
use crate::signal::sample::{AxisSample, EventKind, Reading};
use crate::text::{ShortString, short};

/// How far apart in time a reading and the drives' positions may be, to be checked against each other.
const SIMULTANEOUS: f64 = 0.03;
/// How long after its passing a product may be reported, at the planned speed.
const LATEST_PRODUCT: f64 = 0.5;

impl Controller {
    pub fn report(&mut self, report: Report) {
        match report {
            Report::Feedback(axis, feedback) => {
                if let Err(cause) = self.feedback(axis, &feedback) {
                    self.fail(Fault::of(DeviceId::Drive(axis), cause));
                }
            }
            Report::Reading(sensor, reading) => self.reading(sensor, reading),
            Report::Status(device, status) => {
                self.intake.status(device, status.ready, status.blocked);
                self.log.add(ControlEvent::Status(device, status));
            }
            Report::Warning(device, text) => self.log.add(ControlEvent::Event(EventKind::Warning, Some(device), text)),
            Report::Fault(device, cause) => {
                let carries_no_drive =
                    matches!(device, DeviceId::Bus(bus) if self.setup.links.iter().all(|link| link.bus != bus));
                let fault = Fault::of(device, cause);
                self.fail(if carries_no_drive { Fault { reaction: Reaction::Ramp, ..fault } } else { fault });
            }
        }
    }

    fn feedback(&mut self, axis: usize, feedback: &Feedback) -> Result<(), ShortString> {
        let drive = &self.setup.settings.drives[axis];
        let position = drive.coupling.input_angle(feedback.position);
        // Late feedback may be of any cycle since the one that it names, so it is held against the nearest.
        let last = if feedback.window.latched { feedback.cycle } else { self.cycle.max(feedback.cycle) };
        let cycle = self.tracker.nearest(axis, position, feedback.cycle..=last).unwrap_or(feedback.cycle);
        let planned = self.tracker.planned(cycle).filter(|_| self.state == State::Enabled);
        let sample = AxisSample {
            window: feedback.window,
            position,
            planned: planned.filter(|plan| !plan.pushed).map(|plan| plan.position[axis]),
            torque: feedback.torque.map(|torque| torque * drive.coupling.ratio.signum()),
            planned_torque: planned.map(|plan| plan.torque[axis]).filter(|torque| torque.is_finite()),
        };
        if !sample.position.is_finite() {
            return Err(short!("its position is not a number"));
        }
        self.intake.feedback(axis, feedback.state, sample);
        let (supervisor, limits) = (&mut self.supervisors[axis], &self.setup.machine.axes[axis]);
        if feedback.unlocated {
            self.intake.withhold(axis);
        } else {
            supervisor.observe(cycle, &sample, self.setup.settings.cycle, drive);
        }
        match (self.state, feedback.state) {
            (State::Resetting, _) => Ok(()),
            (_, DriveState::Fault) => {
                Err(self.intake.blocked(DeviceId::Drive(axis), short!("the drive is in its fault state")).cause)
            }
            (State::Enabled, DriveState::Enabled) => {
                let endless = self.setup.machine.mechanism.inputs()[axis].travel == Travel::Endless;
                supervisor.check_position(&sample, limits, endless && limits.limits.position.0.is_infinite())?;
                supervisor.check_load(&sample, limits)?;
                self.tracker.observe(axis, cycle, sample.position, &self.setup, &mut self.log);
                Ok(())
            }
            (State::Enabled, _) | (State::Homing { .. }, DriveState::Disabled | DriveState::QuickStop) => Err(self
                .intake
                .blocked(DeviceId::Drive(axis), short!("the drive left its enabled state unasked"))
                .cause),
            (State::Homing { .. }, _) => supervisor.check_load(&sample, limits),
            _ => Ok(()),
        }
    }

    fn reading(&mut self, sensor: usize, reading: Reading) {
        if let Some(Err(cause)) = self.wraps[sensor].as_mut().map(|wraps| wraps.check(reading)) {
            return self.fail(Fault::of(DeviceId::Sensor(sensor), cause));
        }
        self.intake.reading(sensor, reading);
        let channel = &self.setup.channels[sensor];
        let value = channel.value(reading.raw);
        match (channel.measures, self.setup.settings.master, &mut self.master) {
            (Measurand::Interlock, ..) => {
                self.open_interlocks[sensor] = value < 0.5 || value.is_nan();
                if self.is_powered() {
                    self.check_interlocks();
                }
            }
            (Measurand::Master, Some(Master::Sensor { sensor: followed, length, .. }), Some(observer))
                if followed == sensor =>
            {
                if let Err(Jump(periods)) = observer.read(reading.window, value / length)
                    && self.state == State::Enabled
                    && self.pilot.follows_master()
                {
                    let cause = short!("the master jumped by {periods:.3} periods, or stopped dead: check its sensor");
                    self.fail(Fault::of(DeviceId::Sensor(sensor), cause));
                }
            }
            (Measurand::Product, Some(Master::Sensor { products: Some(products), length, .. }), Some(observer))
                if products.sensor == sensor =>
            {
                let belt = observer.settled().map(|periods| periods.position * length);
                self.product(&products, value, belt, length);
            }
            _ => {
                let slack = SIMULTANEOUS + 2.0 * self.setup.settings.cycle;
                let inputs = self.intake.positions_near(reading.window, slack).filter(|_| self.state == State::Enabled);
                if let Err(cause) =
                    self.plausibility[sensor].check(channel, value, inputs, &*self.setup.machine.mechanism)
                {
                    self.fail(Fault::of(DeviceId::Sensor(sensor), cause));
                }
            }
        }
    }

    /// The first reading is of a product that may have passed long ago.
    fn product(&mut self, products: &Products, latched: f64, belt: Option<f64>, length: f64) {
        let last = *self.product.get_or_insert(latched);
        if !products.is_another(last, latched) {
            return;
        }
        self.product = Some(latched);
        let (Some(belt), State::Enabled) = (belt, self.state) else { return };
        let (device, speed) = (DeviceId::Sensor(products.sensor), products.speed.abs());
        if !(-SIMULTANEOUS..=LATEST_PRODUCT).contains(&((belt - latched) / speed)) {
            let cause = short!(
                "it latched {:.1} mm while the belt is at {:.1} mm: it must have the master's scale and zero",
                1e3 * latched,
                1e3 * belt
            );
            self.fail(Fault { reaction: Reaction::Ramp, ..Fault::of(device, cause) });
        } else if let Err(skipped) = self.pilot.offer(latched / length) {
            self.log.add(ControlEvent::Event(EventKind::Warning, Some(device), skipped));
        }
    }

    pub(super) fn check_interlocks(&mut self) {
        if let Some(sensor) = self.open_interlocks.iter().position(|open| *open) {
            self.fail(Fault {
                device: Some(DeviceId::Sensor(sensor)),
                cause: short!("the interlock is open"),
                reaction: Reaction::QuickStop,
            });
        }
    }
}
