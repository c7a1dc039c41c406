//! The follower of a disc cam, which flies wherever its spring cannot hold it on the cam.

use std::collections::VecDeque;

use crate::mechanism::cam::DiscCam;
use crate::mechanism::machine::Motion;
use crate::mechanism::{Dynamics, Mechanism, Transfer};

/// In seconds: the longest delay that a sensor may have.
const REMEMBERED: f64 = 1.0;

pub struct Follower {
    cam: DiscCam,
    step: f64,
    /// How far it is above the cam, and how fast that grows.
    gap: f64,
    parting_speed: f64,
    /// The gap after each step, the newest first.
    past: VecDeque<f64>,
}

impl Follower {
    /// `None` for any other mechanism, and for a follower without mass.
    pub fn of(mechanism: &dyn Mechanism, step: f64) -> Option<Self> {
        let cam = mechanism.as_cam().filter(|cam| cam.parts().follower_mass > 0.0)?.clone();
        Some(Self { cam, step, gap: 0.0, parting_speed: 0.0, past: vec![0.0; (REMEMBERED / step) as usize + 2].into() })
    }

    /// Moves on by a step in which the cam has this `motion`. `dynamics` are those with the follower on the cam: its
    /// share is taken out while it flies, and its blow is put in when it lands. It does not bounce.
    pub fn step(&mut self, motion: &Motion, dynamics: &mut Dynamics) {
        let (parts, input) = (self.cam.parts(), motion.position[0]);
        let lift = parts.lift.at(input);
        let force =
            parts.force_on_follower(input, lift.value + self.gap, lift.first * motion.speed[0] + self.parting_speed);
        let parting = force / parts.follower_mass - motion.acceleration_by(lift.first, lift.second);
        if self.gap > 0.0 || parting > 0.0 {
            self.parting_speed += parting * self.step;
            self.gap += self.parting_speed * self.step;
            if self.gap > 0.0 {
                let (carrying, alone) =
                    (parts.load(input, lift), parts.load(input, Transfer { value: lift.value, ..Transfer::default() }));
                dynamics.inertia[0] += alone.inertia - carrying.inertia;
                dynamics.inertia_slope[0][0] += alone.inertia_slope - carrying.inertia_slope;
                dynamics.static_torque[0] += alone.static_torque - carrying.static_torque;
                dynamics.coulomb[0] += alone.coulomb - carrying.coulomb;
                dynamics.viscous[0] += alone.viscous - carrying.viscous;
            } else {
                dynamics.static_torque[0] -= parts.follower_mass * self.parting_speed * lift.first / self.step;
                self.gap = 0.0;
                self.parting_speed = 0.0;
            }
        }
        self.past.pop_back();
        self.past.push_front(self.gap);
    }

    /// How far it was above the cam, so long `ago`.
    pub fn gap(&self, ago: f64) -> f64 {
        self.past[((ago / self.step) as usize).min(self.past.len() - 1)]
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::mechanism::cam::lift_off;

    /// The greatest gap in a turn at this multiple of the lift-off speed, and that of a free oscillation of the spring.
    fn greatest_gaps(factor: f64) -> [f64; 2] {
        let mechanism = crate::testing::rig("disc-cam", &[]).machine.mechanism;
        let (speed, step) = (factor * lift_off::speed(&*mechanism).unwrap().value, 1e-5);
        let (mut follower, mut leaves, mut most) = (Follower::of(&*mechanism, step).unwrap(), None, [0.0f64; 2]);
        // Up to the middle of the dwell at the top, and so through the first flight only.
        for input in (0..).map(|k| f64::from(k) * step * speed).take_while(|input| *input < TAU * 150.0 / 360.0) {
            follower.step(&Motion::of_one(input, speed, 0.0), &mut Dynamics::default());
            let Some(start) = leaves.or((follower.gap(0.0) > 0.0).then_some(input)) else { continue };
            // The mass of 0.5 kg swings on 1 N/mm about a point 20 mm below the base circle.
            let (from, pace) = (mechanism.transfer(start), 2000f64.sqrt());
            let (sin, cos) = (pace * (input - start) / speed).sin_cos();
            let free = (from.value + 0.02) * cos + from.first * speed / pace * sin - 0.02;
            (leaves, most) =
                (Some(start), [most[0].max(follower.gap(0.0)), most[1].max(free - mechanism.transfer(input).value)]);
        }
        most
    }

    #[test]
    fn it_leaves_the_cam_at_the_lift_off_speed_and_then_swings_on_its_spring() {
        assert_eq!(greatest_gaps(0.995)[0], 0.0);
        assert!(greatest_gaps(1.005)[0] > 0.0);
        let [found, free] = greatest_gaps(1.3);
        assert!(free > 1e-3 && (found / free - 1.0).abs() < 0.01, "{found} and {free}");
    }
}
