//! How far each motor is to lead its crank, cycle by cycle. It looks ahead along the generator's motion, so it
//! serves ramps, stops, moves and cams as it does the profile.

use std::collections::VecDeque;

use crate::mechanism::machine::{Machine, Motion};
use crate::mechanism::{Axes, MAX_AXES};
use crate::motion::quintic::State;
use crate::motion::twist::{TwistFilter, interpolated};

/// The feed-forward may look this many seconds beyond the generator's "now", and this many cycles back.
const AHEAD: f64 = 3e-3;
const BACK: usize = 4;

struct Shaft {
    filter: TwistFilter,
    /// From `BACK` cycles ago on.
    twists: VecDeque<f64>,
}

pub struct Twist {
    cycle: f64,
    shafts: [Option<Shaft>; MAX_AXES],
}

impl Twist {
    pub fn new(machine: &Machine, cycle: f64) -> Self {
        let len = BACK + (AHEAD / cycle).ceil() as usize + 2;
        let shaft =
            |axis| Some(Shaft { filter: TwistFilter::new(machine, axis, cycle)?, twists: vec![0.0; len].into() });
        Self { cycle, shafts: std::array::from_fn(shaft) }
    }

    /// Begins at rest, and returns where the cranks stand behind `motors`. Those angles and the twist add up to
    /// `motors` exactly, so the first set point is no step.
    pub fn engage(&mut self, motors: Axes, machine: &Machine) -> Axes {
        let mut cranks = motors;
        for _ in 0..3 {
            let torques = machine.shaft_torque(&Motion { position: cranks, ..Motion::default() }, Axes::zeros());
            for (axis, Shaft { filter, twists }) in self.each_shaft() {
                let twist = filter.settle(torques[axis]);
                twists.iter_mut().for_each(|old| *old = twist);
                cranks[axis] = motors[axis] - twist;
            }
        }
        cranks
    }

    fn each_shaft(&mut self) -> impl Iterator<Item = (usize, &mut Shaft)> {
        self.shafts.iter_mut().enumerate().filter_map(|(axis, shaft)| Some((axis, shaft.as_mut()?)))
    }

    /// Moves on by one cycle. `torque` gives the shafts' torques, so many seconds from now.
    pub fn step(&mut self, torque: impl Fn(f64) -> Axes) {
        let cycle = self.cycle;
        for (axis, Shaft { filter, twists }) in self.each_shaft() {
            let ahead = (twists.len() - 1 - BACK + filter.delay()) as f64 * cycle;
            twists.pop_front();
            twists.push_back(filter.push(torque(ahead)[axis]));
        }
    }

    /// The twist, `ahead` seconds from now. It is zero on a rigid axis.
    pub fn at(&self, ahead: f64) -> Motion {
        Motion::from_states(self.shafts.iter().map(|shaft| {
            shaft.as_ref().map_or(State::default(), |Shaft { twists, .. }| {
                interpolated(|index| twists[index], twists.len(), BACK as f64 + ahead / self.cycle, self.cycle)
            })
        }))
    }
}
