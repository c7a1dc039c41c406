//! After a stall of the loop, waits for fresh feedback and then rejoins the path from the state that it shows.

use super::Controller;
use crate::mechanism::machine::Motion;
use crate::motion::quintic::State;
use crate::signal::device::{Mode, is_stall};
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::text::short;

/// Below this share of its speed limit, a drive can take up its set points again without a jolt.
const GENTLE: f64 = 0.05;
/// A drive in position mode that has less than this share of its speed left is taken to stand at its last set point.
const STOPPED: f64 = 0.5;

#[derive(Debug, Clone, Copy)]
pub(super) struct Stall {
    /// When the source last moved on.
    began: f64,
    /// When the loop first ran again.
    ended: f64,
    /// The first cycle after the stall, or after the last of several.
    first_cycle: u64,
}

impl Controller {
    /// `previous` is the time of the cycle before.
    pub(super) fn notice_stall(&mut self, previous: f64) {
        let gap = self.now - previous;
        if !is_stall(gap, self.setup.settings.cycle) {
            return;
        }
        if let Some(stall) = &mut self.stall {
            stall.first_cycle = self.cycle;
            return;
        }
        let mut axes = self.setup.machine.axes.iter().zip(self.generator.at(0.0).speed.data.0[0]);
        if self.generator.can_resume()
            && axes.any(|(axis, speed)| speed.abs() * axis.gear_ratio > GENTLE * axis.limits.speed)
        {
            self.stall = Some(Stall { began: previous, ended: self.now, first_cycle: self.cycle });
            self.axis_control.suspend(self.cycle, &self.setup);
            let text = short!(
                "the control loop stalled for {:.0} ms, so the motion is taken up anew from where the axes are",
                1e3 * gap
            );
            self.safety.events.warn(None, text);
        }
    }

    /// A speed takes two samples from after the stall.
    pub(super) fn rejoin_when_measured(&mut self, stall: Stall) {
        let is_fresh = self.safety.drives().all(|drive| drive.previous_cycle >= stall.first_cycle);
        if !is_fresh {
            // The drives keep their last set points meanwhile, so this must not last.
            let limit = self.setup.settings.drives.iter().map(|drive| drive.max_age).fold(f64::INFINITY, f64::min);
            if self.now - stall.ended > limit {
                let cause =
                    short!("the control loop stalled, and has had no steady feedback for {:.0} ms since", 1e3 * limit);
                self.safety.trip(Fault::general(FaultCode::Stall, cause, Reaction::QuickStop));
            }
            return;
        }
        self.stall = None;
        self.ramp_down_if_required();
        let stalled = self.now - stall.began;
        match self.generator.resume(&self.found_state(), stalled, &self.setup) {
            Ok(()) => self.axis_control.resume(self.cycle, &self.generator, &self.setup),
            Err(fault) => self.safety.trip(fault),
        }
    }

    /// Where the axes will be at the instant for which the next set point is meant.
    fn found_state(&self) -> Motion {
        let (before, lead_time) = (self.generator.at(0.0), self.axis_control.lead_time(&self.setup));
        let drives = self.safety.drives().zip(&self.setup.links).take(self.setup.machine.axis_count());
        Motion::from_states(drives.enumerate().map(|(input, (drive, link))| {
            // A drive that pulls its axis back to the last set point is disturbed least by going on from there.
            if link.mode == Mode::Position && drive.speed * before.speed[input] <= STOPPED * before.speed[input].powi(2)
            {
                return State::at_rest(self.axis_control.held_position(input));
            }
            State::new(drive.latest.sample.position - self.axis_control.twist(input), drive.speed, 0.0)
                .coasted(self.now - drive.measured_at() + lead_time)
        }))
    }
}
