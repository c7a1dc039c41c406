//! The last check before the buses: set points in, demands out.

use std::ops::Deref;

use arrayvec::ArrayVec;

use super::Safety;
use super::stop::StopProgress;
use crate::safety::state::State;
use crate::signal::device::{Demand, DeviceId, SetPoint};
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::signal::sample::MAX_DRIVES;
use crate::text::short;

/// What the controller would like to send to one drive.
#[derive(Debug, Clone, Copy, Default)]
pub struct Target {
    pub set_point: SetPoint,
    /// The drive does not follow the position in this cycle, so that may jump.
    pub ignores_position: bool,
}

/// One demand for each drive. The buses take nothing else, and only [`Safety::gate`] can make it.
#[derive(Debug, Clone)]
pub struct Demands(ArrayVec<Demand, MAX_DRIVES>);

impl Deref for Demands {
    type Target = [Demand];

    fn deref(&self) -> &[Demand] {
        &self.0
    }
}

impl Safety {
    /// `targets` has one entry for each drive while the drives follow set points, and is otherwise ignored.
    pub fn gate(&mut self, targets: &[Target]) -> Demands {
        if self.state.follows_set_points()
            && let Err(fault) =
                (0..self.drives.len()).try_for_each(|drive| self.check_target(drive, targets.get(drive)))
        {
            self.trip(fault);
        }
        Demands((0..self.drives.len()).map(|drive| self.demand(drive, targets)).collect())
    }

    /// Refuses a step from one set point to the next that could only end in a jolt and a following error.
    fn check_target(&mut self, drive: usize, target: Option<&Target>) -> Result<(), Fault> {
        let is_finite = |point: SetPoint| (point.position + point.speed + point.torque).is_finite();
        let Some(target) = target.filter(|target| is_finite(target.set_point)) else {
            let cause = short!("a set point is not a number: the model has no value here");
            return Err(Fault::general(FaultCode::SetPoint, cause, Reaction::QuickStop));
        };
        let (config, position) = (&self.config.drives[drive], target.set_point.position);
        let step = (position - self.drives[drive].last_set_point.replace(position).unwrap_or(position)) / config.ratio;
        let largest = config.max_speed / config.ratio.abs() * self.config.cycle + config.max_following_error;
        if step.abs() > largest && !target.ignores_position {
            let cause = short!("its set point would jump by {:.1} {}", config.unit.of(step), config.unit.symbol);
            return Err(Fault::of(FaultCode::SetPoint, DeviceId::Drive(drive), cause));
        }
        Ok(())
    }

    fn demand(&self, drive: usize, targets: &[Target]) -> Demand {
        match self.state {
            State::QuickStop | State::Faulted if self.drives[drive].stop != StopProgress::Usual => Demand::Withhold,
            State::Connecting | State::Disabled | State::Faulted => Demand::Disable,
            State::Resetting => Demand::Reset,
            State::Homing { drive: homing } if homing == drive => Demand::Home,
            State::Enabling | State::Homing { .. } => Demand::Enable,
            State::QuickStop => self.drives[drive].load.map_or(Demand::QuickStop, |load| self.load_in_quick_stop(load)),
            State::Holding | State::Moving | State::RampStop { .. } => {
                let (point, config) = (targets[drive].set_point, &self.config.drives[drive]);
                Demand::Follow(SetPoint {
                    position: point.position,
                    speed: point.speed.clamp(-config.max_speed, config.max_speed),
                    torque: point.torque.clamp(-config.max_torque, config.max_torque) * self.load_share(drive),
                })
            }
        }
    }
}
