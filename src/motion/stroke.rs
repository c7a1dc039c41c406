//! The flanks of the transfer function between its dead centres, and inverse kinematics on one of them.

use std::f64::consts::TAU;

use super::quintic::State;
use crate::error::{Error, Result};
use crate::mechanism::{Mechanism, Travel};
use crate::numeric::scalar::root;

const STEPS: usize = 360;

/// An input angle with the output there.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Position {
    pub angle: f64,
    pub output: f64,
}

impl Position {
    pub fn at(mechanism: &dyn Mechanism, angle: f64) -> Self {
        Self { angle, output: mechanism.transfer(angle).value }
    }
}

/// A range of the input over which the output moves one way.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Flank {
    pub start: Position,
    pub end: Position,
}

impl Flank {
    /// How far the output moves, with its sign.
    pub fn rise(&self) -> f64 {
        self.end.output - self.start.output
    }

    pub fn middle(&self) -> f64 {
        self.start.output.midpoint(self.end.output)
    }

    /// The input angle that gives `output`; the nearer end if the flank does not reach it.
    pub fn angle_of(&self, mechanism: &dyn Mechanism, output: f64) -> f64 {
        let nearer = if (output - self.middle()) * self.rise() > 0.0 { self.end } else { self.start };
        root(|angle| mechanism.transfer(angle).value - output, self.start.angle, self.end.angle).unwrap_or(nearer.angle)
    }

    /// The motion of the input that gives this motion of the output. Fails at or beyond a dead centre.
    pub fn invert(&self, mechanism: &dyn Mechanism, output: State) -> Result<State> {
        let angle = self.angle_of(mechanism, output.position);
        let transfer = mechanism.transfer(angle);
        let mean_slope = self.rise().abs() / (self.end.angle - self.start.angle);
        let missed = (transfer.value - output.position).abs() > 1e-9 * self.rise().abs();
        if missed || transfer.first.abs() < 1e-4 * mean_slope {
            return Err(Error::infeasible(format!(
                "the output cannot be led through {}: it moves one way only from {} to {}",
                shown(mechanism, output.position),
                shown(mechanism, self.start.output),
                shown(mechanism, self.end.output)
            ))
            .hint("keep the prescribed motion clear of the dead centres"));
        }
        let speed = output.speed / transfer.first;
        Ok(State::new(angle, speed, (output.acceleration - transfer.second * speed * speed) / transfer.first))
    }
}

/// A value of the output with its unit.
pub fn shown(mechanism: &dyn Mechanism, output: f64) -> String {
    mechanism.outputs()[0].dim.shown().text(output)
}

pub fn require_endless(mechanism: &dyn Mechanism, what: &str) -> Result<()> {
    match mechanism.inputs()[0].travel {
        Travel::Endless => Ok(()),
        Travel::Between(..) => Err(Error::infeasible(format!("{what} needs an input that turns fully"))
            .hint("for an input that swings, use the task `rest-to-rest` or `segments`")),
    }
}

/// Where the output turns back, in order of angle.
pub fn dead_centres(mechanism: &dyn Mechanism) -> Vec<Position> {
    let (low, high) = mechanism.inputs()[0].travel.span();
    let step = (high - low) / STEPS as f64;
    // Half a step off, so that a dead centre at zero is found there and not a turn later.
    let offset = if mechanism.inputs()[0].travel == Travel::Endless { -0.5 * step } else { 0.0 };
    let slope = |angle: f64| mechanism.transfer(angle).first;
    let samples: Vec<_> = (0..=STEPS).map(|k| low + offset + k as f64 * step).map(|at| (at, slope(at) > 0.0)).collect();
    let turns = samples.windows(2).filter(|pair| pair[0].1 != pair[1].1);
    turns.map(|pair| Position::at(mechanism, root(slope, pair[0].0, pair[1].0).unwrap_or(pair[0].0))).collect()
}

/// The flanks of one turn, or of the whole travel, in order of angle.
pub fn flanks(mechanism: &dyn Mechanism) -> Vec<Flank> {
    let mut ends = dead_centres(mechanism);
    let at = |angle| Position::at(mechanism, angle);
    match (mechanism.inputs()[0].travel, ends.first()) {
        (Travel::Endless, Some(first)) => ends.push(at(first.angle + TAU)),
        // An output that never turns back is one flank, as long as any task needs it.
        (Travel::Endless, None) if !mechanism.repeats_each_turn() => ends = vec![at(-1e4 * TAU), at(1e4 * TAU)],
        (Travel::Endless, None) => ends = vec![at(-8.0 * TAU), at(8.0 * TAU)],
        (Travel::Between(low, high), _) => ends = [vec![at(low)], ends, vec![at(high)]].concat(),
    }
    ends.windows(2).map(|pair| Flank { start: pair[0], end: pair[1] }).filter(|flank| flank.rise() != 0.0).collect()
}
