//! The output rests within a tolerance of a dead centre while the input creeps through it.

use std::f64::consts::TAU;

use super::layout::{Demand, Layout, Part};
use super::profile::{Knot, Profile};
use super::quintic::{Quintic, State};
use super::stroke::{self, Position, shown};
use super::{figures, limits};
use crate::error::{Error, Result};
use crate::mechanism::Mechanism;
use crate::mechanism::machine::Machine;
use crate::numeric::scalar::root;
use crate::numeric::simplex;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DeadCentre {
    Inner,
    Outer,
    Both,
}

/// Time zero is the middle of the dwell; of the inner one, if there are two.
#[derive(Debug, Clone, PartialEq)]
pub struct Dwell {
    pub at: DeadCentre,
    pub duration: f64,
    pub tolerance: f64,
    /// With two dwells: the length of the outer one.
    pub outer_duration: f64,
    /// With two dwells: the time from the end of the inner to the start of the outer one.
    pub rise: f64,
    /// Of the input, as it enters and leaves a dwell. Chosen for the least torque unless given.
    pub edge_speed: Option<f64>,
    pub edge_acceleration: Option<f64>,
}

/// When the input must stay between which angles.
#[derive(Debug, Clone, Copy)]
struct Window {
    times: (f64, f64),
    angles: (f64, f64),
    /// The angles at which it enters and leaves: less far apart, if it would otherwise have to hurry.
    crossed: (f64, f64),
}

impl Window {
    fn new(times: (f64, f64), angles: (f64, f64), period: f64) -> Self {
        let spare = (0.5 * (angles.1 - angles.0 - TAU * (times.1 - times.0) / period)).max(0.0);
        Self { times, angles, crossed: (angles.0 + spare, angles.1 - spare) }
    }

    fn mean_speed(&self) -> f64 {
        (self.crossed.1 - self.crossed.0) / (self.times.1 - self.times.0)
    }
}

/// The speed and acceleration at the edges, where half the window and half the dwell are both one.
type Edges = [f64; 2];

impl Dwell {
    /// With gentle edges, for the methods that shape the dwell themselves.
    pub(super) fn layout(&self, period: f64, mechanism: &dyn Mechanism) -> Result<Layout> {
        let (windows, free) =
            (self.windows(period, mechanism)?, Self { edge_speed: None, edge_acceleration: None, ..*self });
        Ok(free.with_edges(period, &windows, free.first_edges(period, &windows[0])))
    }

    /// What `fill` makes of the layout whose edges need the least torque.
    pub(super) fn best(
        &self,
        period: f64,
        machine: &Machine,
        fill: impl Fn(&Layout) -> Result<Profile>,
    ) -> Result<Profile> {
        let windows = self.windows(period, &*machine.mechanism)?;
        let cost = |edges: Edges| {
            let layout = self.with_edges(period, &windows, edges);
            let creeps_on = layout
                .parts
                .iter()
                .all(|part| crossing(part).all(|state| state.speed >= 0.01 * part.first().state.speed));
            let profile = creeps_on.then(|| fill(&layout).ok())??;
            let figures = figures::measure_with(&profile, machine, 120).ok()?[0];
            let overload = (1.01 * limits::usage(&figures, &machine.axes[0].limits) - 1.0).max(0.0);
            let reversal = (-figures.crank_speed.0 * period / TAU).max(0.0);
            Some((figures.peak_torque + 0.25 * figures.rms_torque) * (1.0 + 10.0 * (overload + reversal)))
        };
        let mut edges = self.first_edges(period, &windows[0]);
        if self.edge_speed.is_none() || self.edge_acceleration.is_none() {
            edges = simplex::minimum(|edges| cost(edges).unwrap_or(f64::INFINITY), edges, [0.5, 3.0], 40);
        }
        let layout = self.with_edges(period, &windows, edges);
        for (part, Window { angles: (low, high), .. }) in layout.parts.iter().zip(windows) {
            if crossing(part).any(|state| state.position < low - 1e-12 || state.position > high + 1e-12) {
                return Err(Error::infeasible("with this edge speed and acceleration the output leaves its tolerance")
                    .hint("lower `edge_speed`, or leave out it and `edge_acceleration` to have them chosen"));
            }
        }
        fill(&layout)
    }

    /// Edges with which the input does not turn back in the dwell.
    fn first_edges(&self, period: f64, window: &Window) -> Edges {
        let mean_speed = window.mean_speed();
        let speed = self.edge_speed.unwrap_or((TAU / period).min(2.0 * mean_speed)) / mean_speed;
        [speed, (3.0 * (speed - 1.0)).max(7.0 * speed - 14.9)]
    }

    fn with_edges(&self, period: f64, windows: &[Window], [speed, acceleration]: Edges) -> Layout {
        let part = |window: &Window| {
            let (Window { times: (start, end), angles, crossed: (low, high) }, mean_speed) =
                (*window, window.mean_speed());
            let speed = self.edge_speed.unwrap_or(speed * mean_speed);
            let acceleration = self.edge_acceleration.unwrap_or(acceleration * mean_speed * 2.0 / (end - start));
            let enters = Knot { time: start, state: State::new(low, speed, -acceleration) };
            let leaves = Knot { time: end, state: State::new(high, speed, acceleration) };
            Part { knots: vec![enters, leaves], demand: Demand::Within(angles.0, angles.1) }
        };
        Layout { period, advance: TAU, parts: windows.iter().map(part).collect() }
    }

    fn windows(&self, period: f64, mechanism: &dyn Mechanism) -> Result<Vec<Window>> {
        let [inner, outer] = inner_and_outer(mechanism)?;
        let stroke = (outer.output - inner.output).abs();
        if 2.0 * self.tolerance >= stroke {
            return Err(Error::infeasible(format!(
                "the tolerance must be less than half the stroke of {}",
                shown(mechanism, stroke)
            )));
        }
        let half = 0.5 * self.duration;
        let first = if self.at == DeadCentre::Outer { outer } else { inner };
        let mut windows = vec![Window::new((-half, half), self.angles_near(mechanism, first), period)];
        if self.at == DeadCentre::Both {
            let ahead = Position { angle: inner.angle + (outer.angle - inner.angle).rem_euclid(TAU), ..outer };
            let times = (half + self.rise, half + self.rise + self.outer_duration);
            windows.push(Window::new(times, self.angles_near(mechanism, ahead), period));
        }
        Ok(windows)
    }

    /// The angles on either side of a dead centre at which the output leaves the tolerance.
    fn angles_near(&self, mechanism: &dyn Mechanism, centre: Position) -> (f64, f64) {
        // A hair inside, so that rounding never puts the edge outside.
        let outside = |angle: f64| (mechanism.transfer(angle).value - centre.output).abs() - 0.999_999 * self.tolerance;
        let edge = |step: f64| {
            let beyond = (1..=720).map(|k| centre.angle + f64::from(k) * step).find(|angle| outside(*angle) > 0.0);
            beyond.and_then(|beyond| root(outside, beyond - step, beyond)).unwrap_or(centre.angle)
        };
        (edge(-TAU / 720.0), edge(TAU / 720.0))
    }
}

fn crossing(part: &Part) -> impl Iterator<Item = State> {
    let (from, to) = (part.knots[0], part.knots[1]);
    let quintic = Quintic::between(from.state, to.state, to.time - from.time);
    (0..=200).map(move |k| quintic.at(quintic.duration() * f64::from(k) / 200.0))
}

/// The two ends of the stroke. The inner one has the driven point nearer to the crank's pivot; on a mechanism that
/// is no linkage, it has the lower output.
pub fn inner_and_outer(mechanism: &dyn Mechanism) -> Result<[Position; 2]> {
    stroke::require_endless(mechanism, "a dwell")?;
    let [lowest, highest] = lowest_and_highest(mechanism)
        .ok_or_else(|| Error::infeasible("the output never turns back, so it has no dead centre to dwell at"))?;
    // Behind a pre-gear, the linkage has the same ends at other angles.
    let linkage = mechanism.inner().map_or(mechanism, |driven| &**driven).as_linkage();
    let reaches = linkage.and_then(|it| Some(lowest_and_highest(it)?.map(|end| it.layout().reach(end.angle))));
    let swapped = reaches.is_some_and(|[low, high]| low > high * (1.0 + 1e-9));
    Ok(if swapped { [highest, lowest] } else { [lowest, highest] })
}

fn lowest_and_highest(mechanism: &dyn Mechanism) -> Option<[Position; 2]> {
    let mut centres = stroke::dead_centres(mechanism);
    centres.sort_by(|a, b| a.output.total_cmp(&b.output));
    if let [lowest, .., highest] = centres[..] { Some([lowest, highest]) } else { None }
}
