//! Two signals at common instants, and those instants on an even grid.

use std::collections::VecDeque;

use crate::error::Result;
use crate::numeric::statistics::median;

/// A signal that falls this many samples behind the other has stopped.
const MOST_WAITING: usize = 100_000;
/// So many steps show the sample time.
const STEPS_TO_JUDGE: usize = 8192;
/// A longer gap, in samples, is not bridged.
const LONGEST_BRIDGED: f64 = 5.5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timed {
    pub time: f64,
    pub value: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pair {
    pub time: f64,
    pub values: [f64; 2],
}

/// Interpolates the first signal at the instants of the second.
#[derive(Default)]
pub struct Pairing {
    first: VecDeque<Timed>,
    second: VecDeque<Timed>,
}

impl Pairing {
    #[inline]
    pub fn push(&mut self, samples: [Option<Timed>; 2], mut take: impl FnMut(Pair) -> Result<()>) -> Result<()> {
        if let ([Some(first), Some(second)], true) = (samples, self.second.is_empty())
            && first.time == second.time
        {
            self.first.clear();
            self.first.push_back(first);
            return take(Pair { time: first.time, values: [first.value, second.value] });
        }
        for (queue, sample) in [&mut self.first, &mut self.second].into_iter().zip(samples) {
            queue.extend(sample);
            if queue.len() > MOST_WAITING {
                queue.pop_front();
            }
        }
        while let Some(&second) =
            self.second.front().filter(|second| self.first.back().is_some_and(|last| last.time >= second.time))
        {
            self.second.pop_front();
            while self.first.get(1).is_some_and(|next| next.time <= second.time) {
                self.first.pop_front();
            }
            let (before, after) = (self.first[0], self.first[1.min(self.first.len() - 1)]);
            if before.time <= second.time {
                let share = if after.time > before.time {
                    (second.time - before.time) / (after.time - before.time)
                } else {
                    0.0
                };
                take(Pair {
                    time: second.time,
                    values: [before.value + share * (after.value - before.value), second.value],
                })?;
            }
        }
        Ok(())
    }
}

/// Samples that are even but for rounded or jittering stamps pass unchanged. Others are interpolated.
#[derive(Default)]
pub struct EvenGrid {
    /// The first samples, until they have shown the step.
    held: Vec<Pair>,
    step: Option<f64>,
    is_uneven: bool,
    previous: Option<Pair>,
    /// The next instant of the grid, for uneven samples.
    next: f64,
    /// The time and the number of steps without the long gaps.
    duration: f64,
    steps: f64,
    filled: usize,
    gaps: usize,
}

/// Takes the sample time, and the next values or `None` for a gap.
pub trait Sink: FnMut(f64, Option<[f64; 2]>) -> Result<()> {}
impl<T: FnMut(f64, Option<[f64; 2]>) -> Result<()>> Sink for T {}

impl EvenGrid {
    #[inline]
    pub fn push(&mut self, pair: Pair, sink: &mut impl Sink) -> Result<()> {
        let Some(step) = self.step else {
            self.held.push(pair);
            return if self.held.len() > STEPS_TO_JUDGE { self.flush(sink) } else { Ok(()) };
        };
        let previous = self.previous.replace(pair);
        let Some(previous) = previous.filter(|previous| pair.time - previous.time <= LONGEST_BRIDGED * step) else {
            self.gaps += usize::from(previous.is_some());
            self.next = pair.time + step;
            return sink(step, None).and_then(|()| sink(step, Some(pair.values)));
        };
        let elapsed = pair.time - previous.time;
        let between =
            |share: f64| Some([0, 1].map(|at| previous.values[at] + share * (pair.values[at] - previous.values[at])));
        if self.is_uneven {
            while self.next <= pair.time && elapsed > 0.0 {
                sink(step, between((self.next - previous.time) / elapsed))?;
                self.next += step;
            }
            return Ok(());
        }
        // A late stamp is followed by an early one, and only a lost sample leaves the grid behind for good.
        let mut missing = 0.0;
        if elapsed > 1.75 * step && pair.time - self.next > 0.75 * step {
            missing = ((pair.time - self.next) / step).min(elapsed / step - 1.0).round();
            for count in 1..=missing as usize {
                sink(step, between(count as f64 / (missing + 1.0)))?;
                self.filled += 1;
            }
        }
        self.next += (missing + 1.0) * step;
        self.next += 0.05 * (pair.time + step - self.next);
        self.duration += elapsed;
        self.steps = self.steps + missing + 1.0;
        sink(step, Some(pair.values))
    }

    /// Call it after the last sample too.
    pub fn flush(&mut self, sink: &mut impl Sink) -> Result<()> {
        let held = std::mem::take(&mut self.held);
        let reach = (held.len() / 8).clamp(1, 32);
        let rough = median(held.windows(reach + 1).map(|run| (run[reach].time - run[0].time) / reach as f64));
        if self.step.is_some() || rough.is_nan() || rough <= 0.0 {
            return Ok(());
        }
        let steps: Vec<_> = held.windows(2).map(|pair| pair[1].time - pair[0].time).collect();
        let usual = median(steps.iter().copied());
        let fits = |step: &&f64| (**step / usual - (**step / usual).round()).abs() < 0.1 && **step > 0.0;
        let short = || steps.iter().filter(|step| **step <= LONGEST_BRIDGED * rough);
        let mean = short().sum::<f64>() / short().count() as f64;
        let on_grid =
            held.windows(reach + 1).filter(|run| (run[reach].time - run[0].time - reach as f64 * mean).abs() < mean);
        let is_even = 50 * on_grid.count() >= 49 * (held.len() - reach);
        let loses_samples = steps.iter().all(|step| fits(&step) || *step > LONGEST_BRIDGED * rough)
            && short().any(|step| *step > 1.75 * usual);
        let whole_steps = || short().map(|step| (step / usual).round()).sum::<f64>();
        let is_rounded = is_even && mean > 1.2 * usual;
        self.step = Some(if loses_samples && !is_rounded { short().sum::<f64>() / whole_steps() } else { mean });
        self.is_uneven = !is_even && !loses_samples;
        held.into_iter().try_for_each(|pair| self.push(pair, sink))
    }

    /// The mean over all samples. `None` if the time never advanced.
    pub fn sample_time(&self) -> Option<f64> {
        if self.duration > 0.0 { Some(self.duration / self.steps) } else { self.step }
    }

    pub fn notes(&self) -> impl Iterator<Item = String> {
        let uneven = self
            .is_uneven
            .then(|| "the samples are uneven, so both signals are interpolated onto an even grid".to_owned());
        let filled = (self.filled > 0).then(|| format!("{} missing sample(s) are interpolated", self.filled));
        let gaps = (self.gaps > 0).then(|| format!("the recording has {} gap(s), and no segment spans one", self.gaps));
        [uneven, filled, gaps].into_iter().flatten()
    }
}
