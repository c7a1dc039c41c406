//! The loop of an effort over a position: its energy, the stiffness of its flanks, lost motion and backlash.

use std::ops::RangeInclusive;

use super::Estimate;
use super::series::{noise, turning_points};
use crate::error::{Error, Result};
use crate::numeric::statistics::{extent, mean, rms};

/// A cycle counts if it closes, and reaches the largest stroke, to within this share of that stroke.
const ALIKE: f64 = 0.05;
/// The loop's width is taken at this share of the peak effort on either side of zero, which is clear of the play.
const NEAR_ZERO: f64 = 0.03;

/// The figures are means over the cycles.
#[derive(Debug, Clone, PartialEq)]
pub struct Loop {
    /// The integral of the effort over the position in one cycle: positive if the specimen takes up energy.
    pub energy: Estimate,
    /// The slope of the flanks.
    pub stiffness: Option<f64>,
    /// The width of the loop at zero effort. `None` unless the effort goes both ways, as is the backlash.
    pub lost_motion: Option<f64>,
    /// The gap between the two flanks, each extended to zero effort.
    pub backlash: Option<f64>,
    pub stroke: f64,
    /// The lowest and the highest.
    pub efforts: [f64; 2],
    /// The samples of each cycle that counts.
    pub cycles: Vec<RangeInclusive<usize>>,
    pub notes: Vec<String>,
}

pub fn analyse(position: &[f64], effort: &[f64]) -> Result<Loop> {
    let [low, high] = extent(position.iter().copied());
    if position.len() < 8 || high - low <= if position.len() > 100 { 12.0 * noise(position) } else { 0.0 } {
        return Err(Error::infeasible("the position does not move by more than its noise")
            .hint("load the specimen further, slowly, one way and then the other"));
    }
    let cycles = cycles(position, effort, high - low);
    if cycles.is_empty() {
        return Err(Error::infeasible("the recording holds no closed cycle")
            .hint("go to one end, to the other, and back to where the motion began"));
    }
    let corners = |cycle: &RangeInclusive<usize>| {
        cycle.clone().map(|at| Corner { position: position[at], effort: effort[at] }).collect()
    };
    let outlines: Vec<_> = cycles.iter().map(|cycle| Outline(corners(cycle))).collect();
    let energies: Vec<_> = outlines.iter().map(Outline::energy).collect();
    let (energy, count) = (mean(energies.iter().copied()), energies.len() as f64);
    let flanks: Vec<_> = outlines.iter().filter_map(Outline::flanks).collect();
    let over_cycles = |figure: fn(&Flanks) -> Option<f64>| {
        Some(mean(flanks.iter().filter_map(figure))).filter(|mean| mean.is_finite())
    };
    let mut result = Loop {
        energy: Estimate { value: energy, sd: rms(energies.iter().map(|own| own - energy)) / (count - 1.0).sqrt() },
        stiffness: over_cycles(|flanks| Some(flanks.stiffness)),
        lost_motion: over_cycles(|flanks| flanks.lost_motion),
        backlash: over_cycles(|flanks| flanks.backlash),
        stroke: mean(outlines.iter().map(Outline::stroke)),
        efforts: extent(outlines.iter().flat_map(Outline::efforts)),
        cycles,
        notes: Vec::new(),
    };
    let mut note = |applies: bool, text: &str| result.notes.extend(applies.then(|| text.to_owned()));
    note(
        flanks.is_empty(),
        "the loop has no flank along which the effort grows with the position, so it has no stiffness",
    );
    note(
        flanks.iter().any(|flanks| flanks.lost_motion.is_none()),
        "the effort does not go both ways, so lost motion and backlash do not show: load the specimen both ways",
    );
    note(
        flanks.iter().any(|flanks| flanks.slides),
        "the specimen slides, so the stiffness is that of the flanks after a reversal",
    );
    note(outlines[0].counts_against(), "the effort counts against the position, which turns the sign of the energy");
    Ok(result)
}

/// The closed cycles of the largest stroke. So a first loading, and a motion that fades in or out, are left out.
fn cycles(position: &[f64], effort: &[f64], range: f64) -> Vec<RangeInclusive<usize>> {
    let turning = turning_points(position, 0.1 * range);
    let apart = |a: usize, b: usize| (position[a] - position[b]).abs();
    let closed = |three: &&[usize]| apart(three[0], three[2]) <= ALIKE * apart(three[0], three[1]);
    let largest = turning.windows(3).filter(closed).map(|three| apart(three[0], three[1])).fold(0.7 * range, f64::max);
    let from = |first: usize| -> Vec<_> {
        let all = turning.windows(3).skip(first).step_by(2).filter(closed);
        all.filter(|three| apart(three[0], three[1]) >= (1.0 - ALIKE) * largest)
            .map(|three| three[0]..=three[2])
            .collect()
    };
    let (even, odd) = (from(0), from(1));
    let between_ends = if even.len() > odd.len() { even } else { odd };
    if !between_ends.is_empty() || turning.len() < 4 {
        return between_ends;
    }
    // A single cycle may begin in the middle. It ends where the position, or failing that the effort, is back.
    let (start, last_leg) = (turning[0], turning[2]..position.len());
    let direction = (position[turning[1]] - position[start]).signum();
    let [low, high] = extent(effort.iter().copied());
    let end = last_leg.clone().find(|&at| direction * (position[at] - position[start]) >= 0.0);
    let last = position.len() - 1;
    let is_back = apart(start, last) <= ALIKE * range || (effort[last] - effort[0]).abs() <= ALIKE * (high - low);
    let end = end.or((is_back && turning.len() == 4).then_some(last));
    end.filter(|_| apart(turning[1], turning[2]) >= (1.0 - ALIKE) * range).map(|end| start..=end).into_iter().collect()
}

#[derive(Clone, Copy)]
struct Corner {
    position: f64,
    effort: f64,
}

/// One cycle, as a closed polygon.
struct Outline(Vec<Corner>);

struct Flanks {
    stiffness: f64,
    lost_motion: Option<f64>,
    backlash: Option<f64>,
    slides: bool,
}

impl Outline {
    fn stroke(&self) -> f64 {
        let [low, high] = extent(self.0.iter().map(|corner| corner.position));
        high - low
    }

    fn efforts(&self) -> [f64; 2] {
        extent(self.0.iter().map(|corner| corner.effort))
    }

    fn energy(&self) -> f64 {
        let next = self.0.iter().cycle().skip(1);
        self.0.iter().zip(next).map(|(a, b)| a.effort.midpoint(b.effort) * (b.position - a.position)).sum()
    }

    /// Whether friction, and not a spring, shapes the loop.
    fn slides(&self) -> bool {
        let [low, high] = self.efforts();
        self.energy().abs() > 0.4 * self.stroke() * (high - low)
    }

    fn counts_against(&self) -> bool {
        let middle = mean(self.0.iter().map(|corner| corner.position));
        let slope: f64 = self.0.iter().map(|corner| (corner.position - middle) * corner.effort).sum();
        let [low, high] = self.efforts();
        let takes_up_energy = self.energy() > 0.01 * self.stroke() * (high - low);
        !takes_up_energy && (self.slides() || slope < 0.0)
    }

    /// The rising and the falling branch, each from the lowest position to the highest.
    fn branches(&self, sign: f64) -> [Vec<Corner>; 2] {
        let mut corners: Vec<_> =
            self.0.iter().map(|corner| Corner { effort: sign * corner.effort, ..*corner }).collect();
        let by_position = |corners: &[Corner], sign: f64| {
            (0..corners.len())
                .max_by(|a, b| (sign * corners[*a].position).total_cmp(&(sign * corners[*b].position)))
                .unwrap_or(0)
        };
        let lowest = by_position(&corners, -1.0);
        corners.rotate_left(lowest);
        let highest = by_position(&corners, 1.0);
        corners.push(corners[0]);
        [corners[..=highest].to_vec(), corners[highest..].iter().rev().copied().collect()]
    }

    fn flanks(&self) -> Option<Flanks> {
        let sign = if self.counts_against() { -1.0 } else { 1.0 };
        let ([low, high], branches) = (extent(self.efforts().map(|effort| sign * effort)), self.branches(sign));
        let (height, slides) = (self.energy().abs() / self.stroke(), self.slides());
        let goes_both_ways = low.min(-high) * 0.2 > low.max(-high);
        // After a reversal, friction holds the position while the effort falls by the height of the loop.
        let levels = |from: f64, peak: f64| match slides {
            true if goes_both_ways => [0.15, 0.6].map(|share| share * 0.5 * height * peak.signum()),
            true => [-0.3, 0.3].map(|share| low.midpoint(high) + share * height),
            false => {
                let top = (1.0 - 1.3 * height / (peak - from).abs()).clamp(0.5, 0.9);
                [0.55 * top, top].map(|share| from + share * (peak - from))
            }
        };
        let sides = match goes_both_ways {
            true => vec![levels(0.0, high), levels(0.0, low)],
            false if high > -low => vec![levels(low, high)],
            false => vec![levels(high, low)],
        };
        let lines: Vec<_> =
            sides.iter().map(|side| branches.each_ref().map(|branch| Flank::of(branch, *side))).collect();
        let compliance = mean(lines.iter().flatten().map(|flank| flank.compliance));
        let spring: f64 = branches.iter().map(|branch| branch[branch.len() - 1].effort - branch[0].effort).sum();
        if spring <= 0.0 && !slides {
            return None;
        }
        let near = NEAR_ZERO * high.min(-low);
        let width = position_at(&branches[0], near) - position_at(&branches[1], -near);
        let other_width = position_at(&branches[1], near) - position_at(&branches[0], -near);
        let lost_motion = goes_both_ways.then(|| (width.max(other_width) - 2.0 * near * compliance).max(0.0));
        // A spring that stiffens with the load has such a gap too, but no play can exceed the lost motion.
        let gap = || mean((0..2).map(|branch| lines[0][branch].at_zero - lines[1][branch].at_zero));
        let backlash = lost_motion.map(|lost_motion| gap().min(lost_motion).max(0.0));
        (compliance * (high - low) > 1e-6 * self.stroke()).then_some(Flanks {
            stiffness: 1.0 / compliance,
            lost_motion,
            backlash,
            slides,
        })
    }
}

/// A straight line of the position over the effort.
struct Flank {
    compliance: f64,
    at_zero: f64,
}

impl Flank {
    fn of(branch: &[Corner], [from, to]: [f64; 2]) -> Self {
        let (middle, half) = (from.midpoint(to), (to - from) / 2.0);
        let points = [-1.0, -0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75, 1.0]
            .map(|x| (x * half, position_at(branch, middle + x * half)));
        let compliance = mean(points.map(|(x, position)| x * position)) / mean(points.map(|(x, _)| x * x));
        Self { compliance, at_zero: mean(points.map(|(_, position)| position)) - compliance * middle }
    }
}

/// Where a branch passes an effort. It adds up the travel below that effort, so noise and ripple cannot mislead it.
fn position_at(branch: &[Corner], effort: f64) -> f64 {
    let below = |pair: &[Corner]| {
        let (low, high) = (pair[0].effort.min(pair[1].effort), pair[0].effort.max(pair[1].effort));
        let share = if high > low { ((effort - low) / (high - low)).clamp(0.0, 1.0) } else { f64::from(low < effort) };
        share * (pair[1].position - pair[0].position)
    };
    branch[0].position + branch.windows(2).map(below).sum::<f64>()
}
