//! Alt's dead-centre construction, for the crank-rocker and the offset slider-crank.
//!
//! The linkages that meet a task form a family. Its parameter here is the ratio of coupler to crank, not Alt's
//! angle β: in that form one set of equations holds in the special cases too, where β is the same for all of them.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::search::highest;
use crate::mechanism::linkage::{Branch, FourBar, Layout};
use crate::numeric::scalar::root;

const SAME_ANGLE: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Follower {
    Rocker { swing: f64, frame: f64 },
    Slider { stroke: f64 },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Task {
    /// From the outer dead centre to the inner one, anticlockwise.
    pub crank_angle: f64,
    pub follower: Follower,
}

impl Task {
    fn swing(&self) -> f64 {
        match self.follower {
            Follower::Rocker { swing, .. } => swing,
            Follower::Slider { .. } => 0.0,
        }
    }

    /// The crank angles between which a linkage exists. Towards either, the transmission angle goes to zero.
    pub fn crank_angles(&self) -> (f64, f64) {
        (FRAC_PI_2 + self.swing() / 2.0, PI + FRAC_PI_2 + self.swing() / 2.0)
    }

    /// Half the crank's turn, seen from the frame and seen from the follower.
    fn halves(&self) -> [f64; 2] {
        [self.crank_angle, self.crank_angle - self.swing()].map(|angle| angle / 2.0)
    }

    /// The ratio of coupler to crank runs from 1 to this, both excluded. Huge in the special cases.
    fn greatest_ratio(&self) -> f64 {
        self.halves().map(f64::tan).iter().product::<f64>().abs().min(1e6)
    }

    /// A limit that keeps the centric linkage, which gets ever better as its coupler grows, in proportion.
    pub fn usual_ratio_limit(&self) -> f64 {
        if self.swing() == 0.0 { 10.0 } else { (4.0 / (self.swing() / 2.0).sin()).max(10.0) }
    }

    /// The name of the special case that this task is.
    pub fn special_case(&self) -> Option<&'static str> {
        match self.halves().map(|half| (half - FRAC_PI_2).abs() < SAME_ANGLE) {
            [true, _] => Some("centric: both strokes take equally long, and a longer coupler is always better"),
            [_, true] => Some("the crank angle is 180 deg plus the swing: beta and the crank are fixed"),
            _ => None,
        }
    }

    pub fn four_bar(&self, swing: f64, frame: f64, ratio: f64) -> FourBar {
        let [rocker, base] = self.halves().map(|half| half.sin().hypot(ratio * half.cos()));
        let crank = (swing / 2.0).sin();
        FourBar::of([base, crank, ratio * crank, rocker].map(|length| length * frame / base), Branch::Left)
    }

    /// Crank, coupler and offset.
    pub fn slider_crank(&self, stroke: f64, ratio: f64) -> [f64; 3] {
        let (sin, cos) = self.halves()[0].sin_cos();
        let crank = 0.5 * stroke / sin.hypot(ratio * cos);
        [crank, ratio * crank, (1.0 - ratio * ratio) * crank * crank * self.crank_angle.sin() / stroke]
    }

    pub fn layout(&self, ratio: f64) -> Layout {
        match self.follower {
            Follower::Rocker { swing, frame } => self.four_bar(swing, frame, ratio).layout(),
            Follower::Slider { stroke } => {
                let [crank, coupler, offset] = self.slider_crank(stroke, ratio);
                Layout::slider_crank(crank, coupler, offset)
            }
        }
    }

    /// The crank's angle at the outer dead centre.
    pub fn beta(&self, ratio: f64) -> f64 {
        let [half, relative] = self.halves();
        match self.follower {
            Follower::Rocker { .. } => (ratio * relative.cos()).atan2(-relative.sin()).rem_euclid(TAU) - half,
            Follower::Slider { stroke } => {
                let [crank, coupler, offset] = self.slider_crank(stroke, ratio);
                (offset / (crank + coupler)).asin()
            }
        }
    }

    /// The least in a turn.
    pub fn transmission_angle(&self, ratio: f64) -> f64 {
        match self.follower {
            Follower::Rocker { swing, frame } => {
                self.four_bar(swing, frame, ratio).least_transmission_angle().unwrap_or(0.0)
            }
            Follower::Slider { stroke } => {
                let [crank, coupler, offset] = self.slider_crank(stroke, ratio);
                ((crank + offset.abs()) / coupler).min(1.0).acos()
            }
        }
    }

    /// The ratio, up to `limit`, with the best transmission angle.
    pub fn best_ratio(&self, limit: f64) -> f64 {
        highest(|power| self.transmission_angle(power.exp()), 0.0, self.greatest_ratio().min(limit).ln(), 12).exp()
    }

    /// The lowest and the highest β of the family. They are equal where β cannot be chosen.
    pub fn betas(&self) -> [f64; 2] {
        let [a, b] = [1.0, self.greatest_ratio()].map(|ratio| self.beta(ratio));
        if (self.halves()[1] - FRAC_PI_2).abs() < SAME_ANGLE { [a; 2] } else { [a.min(b), a.max(b)] }
    }

    /// The member of the family with this β; where all have it, the best up to `limit`.
    pub fn ratio_for(&self, beta: f64, limit: f64) -> Option<f64> {
        match self.betas() {
            [low, high] if low == high => ((beta - low).abs() < 1e-4).then(|| self.best_ratio(limit)),
            _ => root(|ratio| self.beta(ratio) - beta, 1.0, self.greatest_ratio())
                .filter(|ratio| self.transmission_angle(*ratio) > 1e-4),
        }
    }
}

/// A point of Volmer's chart: the best transmission angle and its β. `None` where there is no crank-rocker.
pub fn volmer(crank_angle: f64, swing: f64) -> Option<[f64; 2]> {
    let task = Task { crank_angle, follower: Follower::Rocker { swing, frame: 1.0 } };
    let (low, high) = task.crank_angles();
    (low < crank_angle && crank_angle < high).then(|| {
        let ratio = task.best_ratio(f64::INFINITY);
        [task.transmission_angle(ratio), task.beta(ratio)]
    })
}
