//! The longest stretch of the input over which the output stands nearly still.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

use super::{Mechanism, Travel, figures};
use crate::numeric::spline::{Ends, Spline};

/// The usual band, as a share of the stroke.
pub const USUAL_BAND: f64 = 0.01;

const STEPS: usize = 7200;
/// Measured samples are smoothed over this share of the travel, and may leave gaps of half that.
const SMOOTHING: f64 = 1.0 / 18.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dwell {
    /// The input at which it begins.
    pub start: f64,
    /// As an angle of the input.
    pub length: f64,
    /// The output's whole stroke or swing, of which the band is a share.
    pub stroke: f64,
}

impl Dwell {
    /// Any output lingers where it turns back. This tells whether it does so twice as long as a harmonic one would.
    pub fn is_marked(&self, travel: Travel, band: f64) -> bool {
        let (start, end) = travel.span();
        self.length / (end - start) >= 2.0 * (1.0 - 2.0 * band).acos() / PI
    }
}

/// The dwell of the model. `band` is the share of the stroke between the highest and lowest output of the dwell.
/// `None` if the output does not return, or does not move.
pub fn predicted(mechanism: &dyn Mechanism, band: f64) -> Option<Dwell> {
    let travel = mechanism.inputs()[0].travel;
    let single = mechanism.inputs().len() == 1 && figures::advance(mechanism).is_none();
    single.then(|| longest(travel, band, |input| mechanism.transfer(input).value))?
}

/// The same from pairs of input and output, in any order and over any number of turns. Noise is smoothed away first.
/// `None` if they leave a gap, as one of more than 10° in a turn.
pub fn measured(travel: Travel, samples: impl IntoIterator<Item = (f64, f64)>, band: f64) -> Option<Dwell> {
    let (start, end) = travel.span();
    let bins = STEPS / 10;
    let mut sums = vec![(0.0, 0.0, 0.0); bins];
    for (input, output) in samples.into_iter().filter(|(input, output)| (input + output).is_finite()) {
        let input = travel.fold(input);
        let sum = &mut sums[(((input - start) / (end - start) * bins as f64) as usize).min(bins - 1)];
        *sum = (sum.0 + input, sum.1 + output, sum.2 + 1.0);
    }
    let (mut x, mut y): (Vec<f64>, Vec<f64>) =
        sums.into_iter().filter(|sum| sum.2 > 0.0).map(|(x, y, count)| (x / count, y / count)).unzip();
    let (ends, edges) = if travel == Travel::Endless {
        x.push(x.first()? + TAU);
        y.push(y[0]);
        (Ends::Periodic, [0.0; 2])
    } else {
        (Ends::Open, [x.first()? - start, end - x.last()?])
    };
    let wavelength = SMOOTHING * (end - start);
    if x.windows(2).map(|pair| pair[1] - pair[0]).chain(edges).any(|gap| gap > wavelength / 2.0) {
        return None;
    }
    let curve = Spline::smoothed(&x, &y, ends, wavelength)?;
    longest(travel, band, |input| curve.value(input))
}

fn longest(travel: Travel, band: f64, output: impl Fn(f64) -> f64) -> Option<Dwell> {
    let mut values: Vec<f64> = travel.steps(STEPS).map(output).collect();
    let stroke = values.iter().copied().reduce(f64::max)? - values.iter().copied().reduce(f64::min)?;
    if travel == Travel::Endless {
        values.extend_from_within(1..STEPS);
    }
    let (first, count) = longest_window(&values, band * stroke);
    let (start, end) = travel.span();
    let step = (end - start) / STEPS as f64;
    let start = travel.fold(start + step * first as f64);
    (stroke > 0.0).then_some(Dwell { start, length: step * count.min(STEPS) as f64, stroke })
}

/// The first index and the number of steps of the longest run whose values lie within `width` of each other.
fn longest_window(values: &[f64], width: f64) -> (usize, usize) {
    let (mut highs, mut lows) = (VecDeque::<usize>::new(), VecDeque::<usize>::new());
    let (mut first, mut best) = (0, (0, 0));
    for (last, &value) in values.iter().enumerate() {
        for (queue, sign) in [(&mut highs, 1.0), (&mut lows, -1.0)] {
            while queue.back().is_some_and(|&i| sign * values[i] <= sign * value) {
                queue.pop_back();
            }
            queue.push_back(last);
        }
        while values[highs[0]] - values[lows[0]] > width {
            let oldest = if highs[0] < lows[0] { &mut highs } else { &mut lows };
            first = oldest[0] + 1;
            oldest.pop_front();
        }
        if last - first > best.1 {
            best = (first, last - first);
        }
    }
    best
}
