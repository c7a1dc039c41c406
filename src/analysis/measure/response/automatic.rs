//! Chooses the segment and the window from the first samples, and then averages the rest as they come.

use std::ops::Range;

use super::{Averager, Response, Window, excitation};
use crate::error::{Error, Result};
use crate::numeric::scalar::round_step;
use crate::numeric::statistics::{extent, mean, median, rms};
use crate::text::figure;

/// So many samples are held to choose from. A longer period is not recognised, and is treated as noise.
const HELD: usize = 1 << 18;
const LONGEST_SEGMENT: f64 = 16_384.0;
const SHORTEST_SEGMENT: usize = 64;
/// Noise is cut into at least this many lengths of a segment.
const LEAST_SEGMENTS: f64 = 12.0;

/// What the user has settled.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Choice {
    Nothing,
    /// The input repeats after this time.
    Period(f64),
    /// Hann segments of this duration.
    Segment(f64),
}

pub struct Automatic {
    sample_time: f64,
    choice: Choice,
    /// The input and the output, until the choice is made.
    held: [Vec<f64>; 2],
    /// Where the held samples have gaps.
    gaps: Vec<usize>,
    averager: Option<Averager>,
    previous: Option<[f64; 2]>,
    notes: Vec<String>,
}

impl Automatic {
    pub fn new(sample_time: f64, choice: Choice) -> Self {
        let (held, gaps, notes) = Default::default();
        Self { sample_time, choice, held, gaps, averager: None, previous: None, notes }
    }

    #[inline]
    pub fn push(&mut self, input: f64, output: f64) -> Result<()> {
        match &mut self.averager {
            Some(averager) if averager.takes_differences => {
                if let Some([last_input, last_output]) = self.previous.replace([input, output]) {
                    averager.push(input - last_input, output - last_output);
                }
            }
            Some(averager) => averager.push(input, output),
            None => {
                self.held[0].push(input);
                self.held[1].push(output);
                if self.held[0].len() == HELD {
                    self.begin_or_wait()?;
                }
            }
        }
        Ok(())
    }

    /// No segment is to span this place.
    pub fn interrupt(&mut self) {
        self.previous = None;
        match &mut self.averager {
            Some(averager) => averager.interrupt(),
            None => self.gaps.extend(Some(self.held[0].len()).filter(|at| *at > 0)),
        }
    }

    /// `sample_time` is the mean over all samples, which rounded time stamps give better than the first few do.
    pub fn finish(mut self, sample_time: f64) -> Result<Response> {
        if self.averager.is_none() {
            self.begin(true)?;
        }
        let averager = self.averager.filter(|averager| averager.averages() > 0).ok_or_else(|| {
            Error::infeasible("the recording does not hold one whole period or segment without a gap")
                .hint("record for longer, or choose a shorter one")
        })?;
        Ok(Response { notes: self.notes, ..averager.response(sample_time) })
    }

    /// A long rest before the excitation is passed over.
    fn begin_or_wait(&mut self) -> Result<()> {
        let rest = self.held[0].iter().take_while(|value| **value == self.held[0][0]).count();
        if rest < HELD / 2 {
            return self.begin(false);
        }
        self.held.iter_mut().for_each(|samples| drop(samples.drain(..rest)));
        self.gaps = self.gaps.iter().filter_map(|gap| gap.checked_sub(rest)).collect();
        Ok(())
    }

    fn begin(&mut self, is_all: bool) -> Result<()> {
        let [input, output] = std::mem::take(&mut self.held);
        for (samples, name, hint) in [
            (
                &input,
                "input",
                "excite the machine with a multisine, a chirp or noise, and name that column as the input",
            ),
            (&output, "output", "raise the excitation above the friction, and check the sensor and the column"),
        ] {
            let [low, high] = extent(samples.iter().copied());
            if high <= low {
                let cause = if name == "input" { "there is no excitation" } else { "there is no response" };
                return Err(Error::infeasible(format!("{cause}: the {name} never changes")).hint(hint));
            }
        }
        let samples = |duration: f64| (duration / self.sample_time).round() as usize;
        let active = active_part(&input, is_all);
        let (mut averager, used) = match self.choice {
            Choice::Segment(time) | Choice::Period(time) if !(8..=HELD).contains(&samples(time)) => {
                let cause =
                    format!("a segment takes 8 to {HELD} samples, and {} s has {}", figure(time), samples(time));
                return Err(Error::input(cause));
            }
            Choice::Segment(duration) => (Averager::new(samples(duration), Window::Hann), 0..input.len()),
            Choice::Period(period) => self.periodic(samples(period), &input, &output, active),
            Choice::Nothing => match excitation::period(&input[active.clone()]) {
                Some(period) => self.periodic(period, &input, &output, active),
                None => {
                    // A period is often stored with its first sample again at the end.
                    let is_whole = |count: &usize| excitation::is_one_whole_signal(&input[..*count], &output[..*count]);
                    let may_be_whole = is_all && self.gaps.is_empty() && input.len() > 16;
                    match [input.len(), input.len() - 1].into_iter().filter(|_| may_be_whole).find(is_whole) {
                        Some(count) => (one_segment(&output[..count]), 0..count),
                        None => (Averager::new(self.noise_segment(active.len())?, Window::Hann), active),
                    }
                }
            },
        };
        if averager.takes_differences {
            // The first sample has none before it, so its difference is the one a segment later, or else the next.
            let later =
                Some(used.start + averager.segment()).filter(|later| *later < used.end).unwrap_or(used.start + 1);
            let before = |samples: &[f64]| samples[used.start] - (samples[later] - samples[later - 1]);
            self.previous = Some([before(&input), before(&output)]);
            self.notes.push("the output drifts, so both signals were differenced, which leaves their ratio".into());
        }
        averager.interrupt();
        self.averager = Some(averager);
        let gaps = std::mem::take(&mut self.gaps);
        for at in used {
            if gaps.binary_search(&at).is_ok() {
                self.interrupt();
            }
            self.push(input[at], output[at])?;
        }
        Ok(())
    }

    fn periodic(
        &mut self,
        period: usize,
        input: &[f64],
        output: &[f64],
        active: Range<usize>,
    ) -> (Averager, Range<usize>) {
        let mut averager = Averager::new(period, Window::Rectangular);
        let unsettled =
            unsettled_periods(&input[active.clone()], period).max(unsettled_periods(&output[active.clone()], period));
        if unsettled > 0 {
            self.notes
                .push(format!("the first {unsettled} period(s) are left out, since the response had not settled"));
        }
        let used = active.start + unsettled * period..active.end;
        averager.takes_differences = drifts(&output[used.clone()], period);
        (averager, used)
    }

    /// The longest round duration that leaves enough segments to average.
    fn noise_segment(&self, count: usize) -> Result<usize> {
        let longest = (count as f64 / LEAST_SEGMENTS).min(LONGEST_SEGMENT) * self.sample_time;
        let segment = (1.0 / (round_step(1.0 / longest, 1e-3) * self.sample_time)).round() as usize;
        match count / LEAST_SEGMENTS as usize >= SHORTEST_SEGMENT {
            true => Ok(segment.max(SHORTEST_SEGMENT)),
            false => Err(Error::infeasible(format!("{count} samples are too few for an input that does not repeat"))
                .hint("record at least two whole periods of a multisine, or noise for 200 cycles of the lowest mode")),
        }
    }
}

fn one_segment(output: &[f64]) -> Averager {
    let mut averager = Averager::new(output.len(), Window::Rectangular);
    let steps = output.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
    averager.takes_differences = (output[output.len() - 1] - output[0]).abs() > 3.0 * steps;
    averager
}

/// Without the rest before and after the excitation. A few equal samples are part of a binary signal.
fn active_part(input: &[f64], is_all: bool) -> Range<usize> {
    let [low, high] = extent(input.iter().copied());
    let rest = |samples: &mut dyn Iterator<Item = &f64>, level: f64| {
        let is_off = (level - low).min(high - level) > 0.1 * (high - low);
        let count = samples.take_while(|value| (**value - level).abs() <= 0.02 * (high - low)).count();
        if is_off && count >= 32 { count } else { 0 }
    };
    let start = rest(&mut input.iter(), input[0]);
    let end = input.len() - if is_all { rest(&mut input.iter().rev(), input[input.len() - 1]) } else { 0 };
    if start < end { start..end } else { 0..input.len() }
}

/// How many periods at the start differ from the next far more than the later ones do. Two are always left.
fn unsettled_periods(signal: &[f64], period: usize) -> usize {
    let slopes: Vec<_> = signal.windows(2).map(|pair| pair[1] - pair[0]).chain([0.0]).collect();
    let unsettled = |signal: &[f64]| {
        let periods: Vec<_> = signal.chunks_exact(period).map(|samples| &samples[..period - 1]).collect();
        let change = |pair: &[&[f64]]| spread(&pair[0].iter().zip(pair[1]).map(|(a, b)| a - b).collect::<Vec<_>>());
        let changes: Vec<_> = periods.windows(2).map(change).collect();
        let Some(last) = periods.last().filter(|_| changes.len() >= 2) else { return 0 };
        let bound = (4.0 * median(changes[changes.len() / 2..].iter().copied())).max(0.01 * spread(last));
        changes.iter().take_while(|change| **change > bound).count().min(periods.len() - 2)
    };
    unsettled(signal).max(unsettled(&slopes))
}

fn spread(samples: &[f64]) -> f64 {
    let level = mean(samples.iter().copied());
    rms(samples.iter().map(|value| value - level))
}

/// A ramp leaks into every line, and does so alike in every period, so averaging would not remove it.
fn drifts(output: &[f64], period: usize) -> bool {
    let means: Vec<_> = output.chunks_exact(period).map(|samples| mean(samples.iter().copied())).collect();
    let steps: Vec<_> = means.windows(2).map(|pair| pair[1] - pair[0]).collect();
    !steps.is_empty() && rms(steps) > 0.2 * spread(&output[..period])
}
