//! Tasks that name the motion itself: a list of segments and points, or a move from rest to rest.

use std::f64::consts::TAU;

use super::law::Law;
use super::layout::{Demand, Layout, Part};
use super::profile::Knot;
use super::quintic::{Quintic, State};
use super::stroke::{self, Flank, Position, shown};
use crate::error::{Error, Result};
use crate::mechanism::{Mechanism, Travel};
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::statistics::extent;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Input,
    Output,
}

/// A segment or a point.
#[derive(Debug, Clone, PartialEq)]
pub struct Item {
    /// As errors call it.
    pub name: String,
    pub on: Side,
    /// On the output: an input angle close to the one that is meant, where several give the same output.
    pub near: Option<f64>,
    pub part: Part,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Segments {
    /// Of the input in one period; zero if it swings.
    pub turns: u8,
    /// In order of time, within the period, and not overlapping. Never empty.
    pub items: Vec<Item>,
}

/// Out from time zero, and back from half the period.
#[derive(Debug, Clone, PartialEq)]
pub struct RestToRest {
    pub on: Side,
    pub near: Option<f64>,
    pub from: f64,
    pub to: f64,
    /// Of each move.
    pub duration: f64,
    /// For the method `completion`.
    pub law: Law,
}

impl RestToRest {
    /// With `law`, the moves are prescribed; without, they are gaps.
    pub(super) fn layout(&self, period: f64, mechanism: &dyn Mechanism, law: Option<Law>) -> Result<Layout> {
        let (mut from, mut to) = (self.from, self.to);
        if self.on == Side::Output {
            let flank = choose_flank(mechanism, &[from, to], Choice::Nearest(self.near))?;
            (from, to) = (flank.angle_of(mechanism, from), flank.angle_of(mechanism, to));
        }
        let mut parts = Vec::new();
        for (start, from, to) in [(0.0, from, to), (0.5 * period, to, from)] {
            let rest = |time: f64, angle: f64| Knot { time, state: State::at_rest(angle) };
            let moving =
                law.map_or(vec![rest(start, from)], |law| law.knots((start, start + self.duration), (from, to)));
            parts.extend([Part::exact(moving), Part::exact(vec![rest(start + self.duration, to)])]);
        }
        Ok(Layout { period, advance: 0.0, parts })
    }
}

impl Segments {
    pub(super) fn layout(&self, period: f64, mechanism: &dyn Mechanism) -> Result<Layout> {
        if self.turns > 0 {
            stroke::require_endless(mechanism, "a task with `turns`")?;
        }
        let mut layout = Layout { period, advance: TAU * f64::from(self.turns), parts: Vec::new() };
        for item in &self.items {
            let previous = layout.parts.last().map(|part| part.last().state.position);
            let part = match item.on {
                Side::Input => item.part.clone(),
                Side::Output => self.on_input(item, previous, mechanism).map_err(|error| error.context(&item.name))?,
            };
            layout.parts.push(part);
        }
        for index in (0..layout.parts.len()).filter(|&index| !layout.has_gap(index)) {
            self.check_joint(&layout, index)?;
        }
        settle_points(&mut layout);
        Ok(layout)
    }

    fn on_input(&self, item: &Item, previous: Option<f64>, mechanism: &dyn Mechanism) -> Result<Part> {
        let outputs: Vec<_> = item.part.knots.iter().map(|knot| knot.state.position).collect();
        let heading = item.part.knots.iter().map(|knot| knot.state.speed).sum();
        let choice = match (item.near, self.turns) {
            (None, 1..) => Choice::Next { previous, heading, strictly: outputs.len() == 1 },
            (near, _) => Choice::Nearest(near.or(previous)),
        };
        let flank = choose_flank(mechanism, &outputs, choice)?;
        let at_rest = item.part.knots.iter().all(|knot| knot.state == State::at_rest(knot.state.position));
        let invert = |knot: &Knot| {
            let state = match at_rest {
                true => State::at_rest(flank.angle_of(mechanism, knot.state.position)),
                false => flank.invert(mechanism, knot.state)?,
            };
            Ok(Knot { state, ..*knot })
        };
        Ok(Part { knots: item.part.knots.iter().map(invert).collect::<Result<_>>()?, ..item.part })
    }

    /// Where one item starts as the last ends, the input must not jump in angle or speed.
    fn check_joint(&self, layout: &Layout, index: usize) -> Result<()> {
        let (ends, starts) = (layout.parts[index].last().state, layout.after(index).state);
        let fastest =
            layout.parts.iter().flat_map(|part| &part.knots).map(|knot| knot.state.speed.abs()).fold(1e-3, f64::max);
        let (angle, speed) = (starts.position - ends.position, starts.speed - ends.speed);
        let jump = if angle.abs() > 1e-6 {
            format!("{:.4} deg", angle.to_degrees())
        } else if speed.abs() > 1e-3 * fastest {
            format!("{speed:.4} rad/s")
        } else {
            return Ok(());
        };
        let names = [index, (index + 1) % self.items.len()].map(|index| &self.items[index].name);
        Err(Error::infeasible(format!(
            "the input jumps by {jump} from the end of {} to the start of {}",
            names[0], names[1]
        ))
        .hint("make the two meet, or leave a gap between them; if the input turns fully, set `turns`"))
    }
}

#[derive(Clone, Copy)]
enum Choice {
    /// The flank on which the input is closest to this angle; without one, the first.
    Nearest(Option<f64>),
    /// The next flank that an input turning forwards comes to, on which the output has this heading.
    Next { previous: Option<f64>, heading: f64, strictly: bool },
}

fn choose_flank(mechanism: &dyn Mechanism, outputs: &[f64], choice: Choice) -> Result<Flank> {
    let (Choice::Nearest(around) | Choice::Next { previous: around, .. }) = choice;
    let mut flanks = stroke::flanks(mechanism);
    if let (Travel::Endless, Some(around)) = (mechanism.inputs()[0].travel, around) {
        let turned = |flank: &Flank, turns: f64| {
            let moved = |end: Position| Position::at(mechanism, end.angle + TAU * (turns + (around / TAU).floor()));
            Flank { start: moved(flank.start), end: moved(flank.end) }
        };
        flanks =
            [-2.0, -1.0, 0.0, 1.0].iter().flat_map(|turns| flanks.iter().map(|flank| turned(flank, *turns))).collect();
    }
    let reaches = |flank: &&Flank| {
        outputs.iter().all(|output| (output - flank.middle()).abs() <= 0.500_000_1 * flank.rise().abs())
    };
    let mut found = flanks.iter().filter(reaches).map(|flank| (flank, flank.angle_of(mechanism, outputs[0])));
    let chosen = match choice {
        Choice::Nearest(None) => found.next(),
        Choice::Nearest(Some(near)) => found.min_by(|a, b| (a.1 - near).abs().total_cmp(&(b.1 - near).abs())),
        Choice::Next { previous, heading, strictly } => found.find(|(flank, angle)| {
            flank.rise() * heading >= 0.0
                && previous.is_none_or(|last| angle - last > if strictly { 1e-6 } else { -1e-6 })
        }),
    };
    chosen.map(|(flank, _)| *flank).ok_or_else(|| {
        let range = |values: &mut dyn Iterator<Item = f64>| {
            let [low, high] = extent(values);
            format!("{} to {}", shown(mechanism, low), shown(mechanism, high))
        };
        Error::infeasible(format!(
            "the output cannot move over {} without passing a dead centre; it reaches {}",
            range(&mut outputs.iter().copied()),
            range(&mut flanks.iter().flat_map(|flank| [flank.start.output, flank.end.output]))
        ))
    })
}

/// Gives the points the speeds and accelerations that they leave open, such that the gaps have the least jerk.
fn settle_points(layout: &mut Layout) {
    let open = |(index, part): (usize, &Part)| {
        let given = if let Demand::Point(given) = part.demand { given } else { [true; 3] };
        [1, 2].into_iter().filter(move |&order| !given[order]).map(move |order| (index, order))
    };
    let unknowns: Vec<_> = layout.parts.iter().enumerate().flat_map(open).collect();
    let unit = |order: usize| State::new(0.0, f64::from(order == 1), f64::from(order == 2));
    let mut jerks = LeastSquares::new(unknowns.len());
    for gap in (0..layout.parts.len()).filter(|&index| layout.has_gap(index)) {
        let (from, to, next) = (layout.parts[gap].last(), layout.after(gap), (gap + 1) % layout.parts.len());
        let duration = to.time - from.time;
        // Gauss's rule with three points is exact for the square of a quintic's jerk.
        for (place, weight) in [(-0.6f64.sqrt(), 5.0), (0.0, 8.0), (0.6f64.sqrt(), 5.0)] {
            let jerk = |from, to| {
                Quintic::between(from, to, duration).jerk(0.5 * duration * (1.0 + place)) * (weight * duration).sqrt()
            };
            let end = |index: usize, (part, order): (usize, usize)| {
                if part == index { unit(order) } else { State::default() }
            };
            let terms: Vec<_> = unknowns.iter().map(|&unknown| jerk(end(gap, unknown), end(next, unknown))).collect();
            jerks.add(&terms, -jerk(from.state, to.state));
        }
    }
    for (&(index, order), change) in unknowns.iter().zip(jerks.solve().map(|fit| fit.coefficients).unwrap_or_default())
    {
        let state = &mut layout.parts[index].knots[0].state;
        *if order == 1 { &mut state.speed } else { &mut state.acceleration } += change;
    }
}
