//! Rise time, overshoot and settling time after a step of the input.

use std::ops::Range;

use super::series::{levels, noise, smoothed};
use crate::error::{Error, Result};
use crate::numeric::statistics::{extent, largest, mean, median};
use crate::text::figure;

/// The usual settling band, as a share of the step.
pub const SETTLING_BAND: f64 = 0.02;
const SHORTEST_HOLD: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Figures {
    /// From 10 to 90 % of the output's change.
    pub rise_time: f64,
    /// As a share of the output's change.
    pub overshoot: f64,
    /// From the step until the output stays within the band. `None` if its noise is wider than the band.
    pub settling_time: Option<f64>,
    /// From the step to half of the output's change.
    pub delay: f64,
    /// The output's change over the input's.
    pub gain: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    /// From the first sample at which the input has moved, until the next step.
    pub samples: Range<usize>,
    /// The output before the step, and where it settles.
    pub from: f64,
    pub to: f64,
    pub figures: Figures,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Steps {
    /// The median over the steps.
    pub figures: Figures,
    pub steps: Vec<Step>,
    pub band: f64,
    pub notes: Vec<String>,
}

/// `band` is the settling band, as a share of the output's change.
pub fn analyse(time: &[f64], input: &[f64], output: &[f64], band: f64) -> Result<Steps> {
    let [low, high] = extent(input.iter().copied());
    let tolerance = (0.01 * (high - low)).max(5.0 * noise(input));
    let mut holds = levels(input, tolerance);
    let longest = holds.iter().map(Range::len).max().unwrap_or(0);
    holds.retain(|hold| hold.start == 0 || hold.len() >= SHORTEST_HOLD.max(longest / 50));
    let level = |hold: &Range<usize>| median(input[hold.clone()].iter().copied());
    // A spike on the input splits a hold in two.
    holds.dedup_by(|next, kept| {
        let is_same = (level(next) - level(kept)).abs() <= 2.0 * tolerance;
        kept.end = if is_same { next.end } else { kept.end };
        is_same
    });
    let is_step = |pair: &&[Range<usize>]| {
        2 * (pair[1].start - pair[0].end) < pair[1].len() && (level(&pair[1]) - level(&pair[0])).abs() > 4.0 * tolerance
    };
    let outcomes = holds.windows(2).filter(is_step).map(|pair| {
        let before = &pair[0];
        let from = mean(output[before.end - before.len().div_ceil(5)..before.end].iter().copied());
        one(time, output, before.end..pair[1].end, from, level(&pair[1]) - level(before), band)
    });
    let (mut steps, mut refusals) = (Vec::new(), Vec::new());
    outcomes.for_each(|outcome| outcome.map_or_else(|refusal| refusals.push(refusal), |step| steps.push(step)));
    if steps.is_empty() {
        return Err(refusals.into_iter().next().unwrap_or_else(|| {
            Error::infeasible("the input has no step")
                .hint("record from before the step, and hold the input until the output has settled")
        }));
    }
    let mut notes: Vec<_> = refusals
        .first()
        .map(|first| format!("{} step(s) are left out: {}", refusals.len(), first.message()))
        .into_iter()
        .collect();
    let typical = |figure: fn(&Figures) -> Option<f64>| median(steps.iter().filter_map(|step| figure(&step.figures)));
    let figures = Figures {
        rise_time: typical(|figures| Some(figures.rise_time)),
        overshoot: typical(|figures| Some(figures.overshoot)),
        settling_time: Some(typical(|figures| figures.settling_time)).filter(|time| time.is_finite()),
        delay: typical(|figures| Some(figures.delay)),
        gain: typical(|figures| Some(figures.gain)),
    };
    if figures.settling_time.is_none() {
        notes.push("the noise is wider than the settling band: take a larger step or a wider band".into());
    }
    if figures.rise_time < 3.0 * median(time.windows(2).map(|pair| pair[1] - pair[0])) {
        notes.push("the rise takes fewer than three samples, so its time is rough: sample faster".into());
    }
    if figures.delay == 0.0 {
        notes.push(
            "the output is halfway by the first sample of the step, so the time to 50 % is too short to tell".into(),
        );
    }
    Ok(Steps { figures, steps, band, notes })
}

fn one(time: &[f64], output: &[f64], samples: Range<usize>, from: f64, input_change: f64, band: f64) -> Result<Step> {
    let (began, count) = (time[samples.start], samples.len());
    let tail = &output[samples.end - count.div_ceil(10).max(4)..samples.end];
    let (to, scatter) = (mean(tail.iter().copied()), noise(tail));
    if (to - from).abs()
        <= (6.0 * scatter).max(0.05 * largest(output[samples.clone()].iter().map(|value| value - from)))
    {
        return Err(Error::infeasible(format!("the output does not follow the step at {} s", figure(began)))
            .hint("take a larger step, and check the column of the output"));
    }
    // The sample before the step belongs to the curve, for an output that rises at once.
    let time = &time[samples.start - 1..samples.end];
    let raw: Vec<_> = output[samples.start - 1..samples.end].iter().map(|value| (value - from) / (to - from)).collect();
    // Noise would add to the overshoot and prolong the settling. A mean over less than the rise leaves the shape.
    let scatter = scatter / (to - from).abs();
    let first_above = |share: f64| raw.iter().position(|value| *value >= share).unwrap_or(0);
    let reach = (((scatter / (0.05 * band)).powi(2) / 2.0) as usize).min((first_above(0.9) - first_above(0.3)) / 4);
    let (share, scatter) = (smoothed(&raw, reach), scatter / ((2 * reach + 1) as f64).sqrt());
    let between = |at: usize, level: f64| {
        let part = ((level - share[at]) / (share[at + 1] - share[at])).clamp(0.0, 1.0);
        time[at] + part * (time[at + 1] - time[at])
    };
    let reaches = |level: f64| {
        share.iter().position(|value| *value >= level).map_or(f64::NAN, |at| between(at.max(1) - 1, level))
    };
    let allowed = band.max(5.0 * scatter);
    let last_outside = share[..=count - reach].iter().rposition(|value| (value - 1.0).abs() > allowed).unwrap_or(0);
    let (earlier, later) = raw[raw.len() - 2 * (count / 8).max(1)..].split_at((count / 8).max(1));
    let creep = (mean(later.iter().copied()) - mean(earlier.iter().copied())).abs();
    if 5 * last_outside > 4 * count || creep > 0.25 * allowed {
        return Err(Error::infeasible(format!(
            "the output has not settled {} s after the step",
            figure(time[count] - began)
        ))
        .hint("hold the step for longer, or choose a wider band"));
    }
    let peak = extent(share[..=count - reach].iter().copied())[1] - 1.0;
    let settled = between(last_outside, 1.0 + band.copysign(share[last_outside] - 1.0));
    let figures = Figures {
        rise_time: reaches(0.9) - reaches(0.1),
        overshoot: if peak > (4.5 * scatter).max(creep) { peak } else { 0.0 },
        settling_time: (allowed == band).then(|| (settled - began).max(0.0)),
        delay: (reaches(0.5) - began).max(0.0),
        gain: (to - from) / input_change,
    };
    Ok(Step { samples, from, to, figures })
}
