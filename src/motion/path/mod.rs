//! A closed path of two outputs, timed within the limits of both drives.

pub mod curve;
#[cfg(test)]
mod tests;
mod timing;
mod walk;

use std::f64::consts::TAU;

use super::Planner;
use super::profile::{Knot, Profile, Track};
use super::quintic::State;
use crate::error::{Error, Result};
use crate::mechanism::machine::{Machine, Motion};
use crate::mechanism::{Axes, Mechanism};
use crate::numeric::scalar::whole_periods;
use curve::Curve;
use timing::Timing;
use walk::{Node, Walker};

/// Pieces that meet at less than this angle (0.01°) are run without a stop between them.
const SMOOTH: f64 = 1.75e-4;

#[derive(Debug, Clone)]
pub struct Piece {
    /// How errors name it.
    pub name: String,
    pub curve: Curve,
    /// How long the tool rests at its end.
    pub dwell: f64,
}

#[derive(Debug, Clone)]
pub struct Path {
    /// Each starts where the last ends, and the last ends where the first starts, or whole turns on.
    pub pieces: Vec<Piece>,
    /// What each output counts towards the length of the path.
    pub weights: Axes,
    /// Inputs on the branch to take.
    pub near: Axes,
    /// Along the path; infinite if only the drives limit it.
    pub speed: f64,
    /// The shortest time from rest to speed.
    pub ramp: f64,
    /// The share of each drive's limits that the plan may take.
    pub usage: f64,
    pub period: Option<f64>,
}

/// Pieces that are run in one go.
struct Stretch {
    nodes: Vec<Node>,
    timing: Timing,
    dwell: f64,
}

impl Path {
    fn stops_between(&self, first: &Piece, second: &Piece) -> bool {
        let heading = |curve: &Curve, at: f64| curve.at(at).first.component_mul(&self.weights).normalize();
        let kink = heading(&first.curve, first.curve.length()) - heading(&second.curve, 0.0);
        first.dwell > 0.0 || kink.norm() > SMOOTH
    }

    fn stretches(&self, machine: &Machine) -> Result<Vec<Stretch>> {
        let runs: Vec<_> = self.pieces.chunk_by(|first, second| !self.stops_between(first, second)).collect();
        let endless = runs.len() == 1 && !self.stops_between(&self.pieces[self.pieces.len() - 1], &self.pieces[0]);
        let mut walker = Walker::new(machine, self.weights, self.near);
        let stretch = |pieces: &[Piece]| {
            let nodes = walker.walk(pieces, !endless)?;
            let timing = Timing::fastest(self, machine, &nodes, endless).map_err(|(node, cause)| {
                Error::infeasible(format!("{}: {cause}", place(&*machine.mechanism, &pieces[node.piece], node.output)))
            })?;
            Ok(Stretch { nodes, timing, dwell: pieces[pieces.len() - 1].dwell })
        };
        runs.into_iter().map(stretch).collect()
    }

    /// Slows every move alike until the path takes the period.
    fn fill_period(&self, stretches: &mut [Stretch]) -> Result<()> {
        let moving: f64 = stretches.iter().map(|stretch| stretch.timing.duration).sum();
        let resting: f64 = stretches.iter().map(|stretch| stretch.dwell).sum();
        let period = self.period.unwrap_or(moving + resting);
        if period < moving + resting {
            let shortest = ((moving + resting) * 1e4).ceil() / 10.0;
            return Err(Error::infeasible(format!(
                "the path takes at least {shortest:.1} ms within {:.0} % of the drives' limits, and the period is {:.1} ms",
                self.usage * 100.0,
                period * 1e3
            ))
            .hint("lengthen or remove `period`, or raise `speed` or `usage`"));
        }
        stretches.iter_mut().for_each(|stretch| stretch.timing.duration *= (period - resting) / moving);
        Ok(())
    }

    /// Names the place where a strand comes closest to going slack, if it does go slack.
    fn check_strands(&self, mechanism: &dyn Mechanism, motions: &[(&Piece, Axes, Motion)]) -> Result<()> {
        let Some(belt) = mechanism.belt() else { return Ok(()) };
        let strands = motions.iter().flat_map(|at| belt.strands(&at.2).into_iter().map(move |strand| (strand, at)));
        match strands.min_by(|a, b| a.0.force.total_cmp(&b.0.force)) {
            Some((strand, (piece, output, _))) if strand.force <= 0.0 => Err(Error::infeasible(format!(
                "{}: the strand {} goes slack, by {:.2} N",
                place(mechanism, piece, *output),
                strand.name,
                strand.force.abs()
            ))
            .hint("raise the belt's pretension, or lower `speed` or `usage`")),
            _ => Ok(()),
        }
    }
}

impl Planner for Path {
    fn profile(&self, machine: &Machine) -> Result<Profile> {
        let mut stretches = self.stretches(machine)?;
        self.fill_period(&mut stretches)?;
        let (mut knots, mut motions) = ([Vec::new(), Vec::new()], Vec::new());
        let mut keep = |time: f64, Motion { position, speed, acceleration }: Motion| {
            for (i, knots) in knots.iter_mut().enumerate() {
                knots.push(Knot { time, state: State::new(position[i], speed[i], acceleration[i]) });
            }
        };
        let (mut start, mut pieces) = (0.0, &self.pieces[..]);
        for Stretch { nodes, timing, dwell } in &stretches {
            for node in nodes {
                let (time, motion) = timing.at(node);
                keep(start + time, motion);
                motions.push((&pieces[node.piece], node.output, motion));
            }
            let last = &nodes[nodes.len() - 1];
            (start, pieces) = (start + timing.duration + dwell, &pieces[last.piece + 1..]);
            keep(start, timing.at(last).1);
        }
        self.check_strands(&*machine.mechanism, &motions)?;
        let profile = Profile::new(knots.iter().map(|knots| Track::through(knots)).collect());
        check_return(&*machine.mechanism, profile.advance())?;
        Ok(profile)
    }
}

/// A path can close while its inputs do not, as one around the sun of the epicyclic does.
/// Only a mechanism that turns as a whole may go on, by whole turns.
fn check_return(mechanism: &dyn Mechanism, advance: Axes) -> Result<()> {
    let turns = if mechanism.turns_as_a_whole() { whole_periods(advance.mean(), TAU) } else { 0.0 };
    let advance = advance.add_scalar(-turns);
    let mut inputs = mechanism.inputs().iter().zip(advance.iter());
    let Some((input, angle)) = inputs.find(|(_, angle)| angle.abs() > 1e-3) else { return Ok(()) };
    let error = format!("the path turns `{}` on by {:.1} deg in every period", input.name, angle.to_degrees());
    Err(Error::infeasible(error).hint("the inputs must return to their start: add the way back to the path"))
}

/// Two outputs with their names and units.
pub fn coordinates(mechanism: &dyn Mechanism, point: Axes) -> String {
    let [first, second] = [0, 1].map(|i| {
        let output = &mechanism.outputs()[i];
        format!("{} = {}", output.name, output.dim.shown().text(point[i]))
    });
    format!("{first}, {second}")
}

fn place(mechanism: &dyn Mechanism, piece: &Piece, point: Axes) -> String {
    format!("{}, at {}", piece.name, coordinates(mechanism, point))
}
