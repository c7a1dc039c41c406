//! The five-bar of a pre-gear: two coaxial cranks, joined by a lever that carries the rollers and by a link.

use std::f64::consts::TAU;

use crate::mechanism::Transfer;
use crate::mechanism::linkage::shorthand::{A, B, B0};
use crate::mechanism::linkage::track::{Plane, Track, dot, unit};
use crate::mechanism::linkage::{Branch, FourBar, Layout};
use crate::mechanism::shape::Point;
use crate::numeric::spline::{Ends, Spline};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Masses {
    /// A uniform bar, as is the link.
    pub lever: f64,
    pub link: f64,
    /// Each of the two; their spin is left out.
    pub roller: f64,
    pub output_crank_inertia: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sizes {
    pub input_crank: f64,
    pub lever: f64,
    pub link: f64,
    pub output_crank: f64,
    /// How far the output crank stands ahead of the driven mechanism's input angle.
    pub phase: f64,
    /// The one on the inner contour, then the one on the outer: on the lever, from its pivot, with x towards the link.
    pub rollers: [Plane; 2],
    pub roller_radius: f64,
    pub masses: Masses,
}

/// The joints in the frame, with their derivatives by the input.
#[derive(Debug, Clone, Copy)]
pub struct Pose {
    /// Where the lever turns on the input crank.
    pub pivot: Track,
    /// Where the link joins the lever.
    pub knee: Track,
    /// Where the link joins the output crank.
    pub pin: Track,
    pub rollers: [Track; 2],
    /// How far the lever turns on the input crank as the output gains on the input by a unit.
    pub leverage: f64,
}

#[derive(Debug, Clone)]
pub struct FiveBar {
    pub sizes: Sizes,
    /// Seen from the input crank the five-bar is a four-bar, which the output crank drives.
    seen_from_input: Layout,
}

impl FiveBar {
    pub fn new(sizes: Sizes) -> Self {
        let four_bar = FourBar {
            crank: sizes.output_crank,
            coupler: sizes.link,
            rocker: sizes.lever,
            rocker_pivot: Point::new(sizes.input_crank, 0.0),
            branch: Branch::Left,
        };
        Self { sizes, seen_from_input: four_bar.layout() }
    }

    /// `lead` is how far the output is ahead of the input.
    pub fn pose(&self, input: f64, lead: Transfer) -> Pose {
        let relative = self.seen_from_input.pose(self.sizes.phase + lead.value);
        let crank = Track::turning(unit(input), 1.0, 0.0);
        let in_frame = |Track { at, first, second }| {
            let second = second * lead.first * lead.first + first * lead.second;
            crank.product(Track { at, first: first * lead.first, second })
        };
        let lever = relative[B] - relative[B0];
        Pose {
            pivot: in_frame(relative[B0]),
            knee: in_frame(relative[B]),
            pin: in_frame(relative[A]),
            rollers: self.sizes.rollers.map(|at| in_frame(relative[B0] + lever.times(at / self.sizes.lever))),
            leverage: lever.rotation().0,
        }
    }

    /// The five-bar's own inertia at the input, and its derivative.
    pub fn inertia(&self, lead: Transfer) -> (f64, f64) {
        let Masses { lever, link, roller, output_crank_inertia } = self.sizes.masses;
        if self.sizes.masses == Masses::default() {
            return (0.0, 0.0);
        }
        let Pose { pivot, knee, pin, rollers, .. } = self.pose(0.0, lead);
        let middle = |a: Track, b: Track| (a + b).times(0.5.into());
        // A uniform bar is a sixth of its mass at each end and the rest in the middle.
        let lumps = [
            (lever / 6.0, pivot),
            (lever * 2.0 / 3.0, middle(pivot, knee)),
            ((lever + link) / 6.0, knee),
            (link * 2.0 / 3.0, middle(knee, pin)),
            (link / 6.0 + output_crank_inertia / self.sizes.output_crank.powi(2), pin),
            (roller, rollers[0]),
            (roller, rollers[1]),
        ];
        lumps.iter().fold((0.0, 0.0), |(inertia, slope), (mass, at)| {
            (inertia + mass * dot(at.first, at.first), slope + 2.0 * mass * dot(at.first, at.second))
        })
    }
}

/// How far the output is ahead of the input, over a turn.
#[derive(Debug, Clone)]
pub struct Lead {
    angle: Spline,
    /// A spline of its own: the torque needs the second derivative, and that of `angle` would be too coarse.
    rate: Spline,
}

impl Lead {
    /// Through samples of input, lead and its derivative, in order, over less than a turn.
    pub fn through(samples: &[[f64; 3]]) -> Option<Self> {
        let [input, angle, rate] = *samples.first()?;
        let closed = || samples.iter().copied().chain([[input + TAU, angle, rate]]);
        let column = |index: usize| closed().map(|sample| sample[index]).collect::<Vec<_>>();
        let spline = |index: usize| Spline::through(&column(0), &column(index), Ends::Periodic);
        Some(Self { angle: spline(1)?, rate: spline(2)? })
    }

    pub fn at(&self, input: f64) -> Transfer {
        let [first, second, _] = self.rate.at(input);
        Transfer { value: self.angle.value(input), first, second }
    }
}
