//! Hands what the devices report to the safety core, the recording and the control.

use super::Controller;
use crate::mechanism::Axes;
use crate::safety::{DriveFeedback, Oscillation};
use crate::signal::channel::Measurand;
use crate::signal::device::{DeviceId, Feedback, Report};
use crate::signal::event::ControlEvent;
use crate::signal::fault::{Fault, FaultCode};
use crate::signal::sample::{DriveSample, Reading, Window};
use crate::text::short;

/// A reading and the drives' positions are checked against each other only if they are this close in time.
const SIMULTANEOUS: f64 = 0.03;

impl Controller {
    pub fn report(&mut self, report: Report) {
        match report {
            Report::Feedback(drive, feedback) => self.feedback(drive, &feedback),
            Report::Reading(..) if self.safety_only => {}
            Report::Reading(sensor, reading) => {
                if let Err(fault) = self.reading(sensor, reading) {
                    self.safety.trip(fault);
                }
            }
            Report::Status(device, status) => {
                self.safety.status(device, &status);
                self.safety.events.add(ControlEvent::Status(device, status));
            }
            Report::Warning(device, text) => self.safety.events.warn(Some(device), text),
            Report::TorqueLimit(drive, torque) => self.safety.own_torque_limit(drive, torque),
            Report::Lag(drive, cause) => self.safety.note_lag(drive, cause),
            Report::Fault(device, cause) => self.safety.device_fault(device, cause),
        }
    }

    fn feedback(&mut self, drive: usize, feedback: &Feedback) {
        let coupling = self.setup.settings.drives[drive].coupling;
        let position = coupling.input_angle(feedback.position);
        // Late feedback may be of any cycle since the one that it names, so it is held against the nearest plan.
        let last = if feedback.window.latched { feedback.cycle } else { self.cycle.max(feedback.cycle) };
        let cycle = self.axis_control.nearest(drive, position, feedback.cycle..=last).unwrap_or(feedback.cycle);
        let planned = self.axis_control.planned(cycle).filter(|_| self.safety.state().follows_set_points());
        let speed = self.tachometers[drive].measure(feedback, self.setup.settings.cycle);
        let sample = DriveSample {
            window: feedback.window,
            position,
            planned: planned.filter(|plan| plan.is_binding).map(|plan| plan.drives[drive].position),
            torque: feedback.torque.map(|torque| torque * coupling.ratio.signum()),
            planned_torque: planned.map(|plan| plan.drives[drive].torque).filter(|torque| torque.is_finite()),
            speed: speed.map(|speed| speed * coupling.ratio.signum()),
        };
        self.safety
            .feedback(drive, &DriveFeedback { cycle, state: feedback.state, sample, unlocated: feedback.unlocated });
        self.inputs.feedback(drive, (position.is_finite() && !feedback.unlocated).then_some(sample));
        if self.safety.state().follows_set_points() && drive < self.setup.input_drives() {
            self.axis_control.observe(drive, cycle, position, &self.setup, &mut self.safety.events);
            self.check_oscillation(drive, feedback.window.to);
        }
    }

    fn check_oscillation(&mut self, drive: usize, time: f64) {
        let Some(swing) = self.axis_control.swing(drive, time, &self.generator, &self.setup) else { return };
        let gain = self.axis_control.gain(drive);
        let oscillation = Oscillation { seen_at: time, frequency: swing.frequency, gain };
        self.safety.note_oscillation(drive, oscillation);
        if swing.is_certain {
            self.safety.trip(Fault::of(FaultCode::Oscillation, DeviceId::Drive(drive), oscillation.describe()));
        }
    }

    fn reading(&mut self, sensor: usize, reading: Reading) -> Result<(), Fault> {
        let device = DeviceId::Sensor(sensor);
        if let Some(wraps) = &mut self.sensor_checks[sensor].wraps {
            wraps.check(reading).map_err(|cause| Fault::of(FaultCode::CountLost, device, cause))?;
        }
        let channel = &self.setup.channels[sensor];
        let value = channel.value(reading.raw);
        if let Some(dropped) = self.inputs.reading(sensor, reading) {
            let text =
                short!("it is faster than the control cycle, so {dropped} reading(s) have not been recorded so far");
            self.safety.events.warn(Some(device), text);
        }
        self.safety.reading(sensor, reading.window.to, value);
        self.stop_limits.check_reading(sensor, value, &mut self.safety);
        let following = self.safety.state().follows_set_points();
        let Window { from, to, latched } = reading.window;
        let cycles =
            self.cycle as f64 + (if latched { from } else { from.midpoint(to) } - self.now) / self.setup.settings.cycle;
        self.axis_control.observe_sensor(sensor, latched, cycles, value, &self.setup);
        match (channel.measures, &mut self.master) {
            (Measurand::Master, Some(master)) => match master.read_position(sensor, reading.window, value) {
                Err(jump) if following && self.generator.follows_master() => Err(jump),
                _ => Ok(()),
            },
            (Measurand::Product, Some(master)) => {
                if let Some(passed) = master.read_product(sensor, value).filter(|_| following)
                    && let Err(skipped) = self.generator.offer_product(passed?)
                {
                    self.safety.events.warn(Some(device), skipped);
                }
                Ok(())
            }
            _ => {
                let inputs = self.inputs_near(reading.window).filter(|_| following);
                let plausibility = &mut self.sensor_checks[sensor].plausibility;
                plausibility.check(device, channel, value, inputs, &*self.setup.machine.mechanism)
            }
        }
    }

    /// The measured inputs, if all were measured close to `window`.
    fn inputs_near(&self, window: Window) -> Option<Axes> {
        let slack = SIMULTANEOUS + 2.0 * self.setup.settings.cycle;
        let is_near = |other: Window| (window.to - other.from).abs().max((other.to - window.from).abs()) <= slack;
        self.safety
            .drives()
            .take(self.setup.input_drives())
            .all(|drive| is_near(drive.latest.sample.window))
            .then(|| self.measured_inputs())
    }
}
