//! A channel over a recording of any length, cut down to a bounded number of steps for plotting.

const MOST_STEPS: usize = 720;
const SHORTEST_STEP: f64 = 1e-3;

/// The values of one step of time. Everything is SI.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    /// The time of the first value.
    pub time: f64,
    pub lowest: f64,
    pub highest: f64,
    sum: f64,
    count: u64,
}

impl Step {
    pub fn mean(&self) -> f64 {
        self.sum / self.count as f64
    }

    fn absorb(&mut self, other: &Step) {
        self.lowest = self.lowest.min(other.lowest);
        self.highest = self.highest.max(other.highest);
        self.sum += other.sum;
        self.count += other.count;
    }
}

/// The steps double in length whenever there are too many. Every value is in one, so no spike is lost.
#[derive(Debug, Clone)]
pub struct TimeSeries {
    length: f64,
    steps: Vec<Step>,
}

impl Default for TimeSeries {
    fn default() -> Self {
        Self { length: SHORTEST_STEP, steps: Vec::new() }
    }
}

impl TimeSeries {
    pub fn push(&mut self, time: f64, value: f64) {
        self.add(Step { time, lowest: value, highest: value, sum: value, count: 1 });
        while self.steps.len() > MOST_STEPS {
            self.length *= 2.0;
            std::mem::take(&mut self.steps).into_iter().for_each(|step| self.add(step));
        }
    }

    fn add(&mut self, step: Step) {
        let number = |step: &Step| (step.time / self.length).floor();
        match self.steps.last_mut().filter(|last| number(last) >= number(&step)) {
            Some(last) => last.absorb(&step),
            None => self.steps.push(step),
        }
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_series_stays_short_and_keeps_its_one_spike() {
        let mut series = TimeSeries::default();
        (0..100_000).for_each(|cycle| series.push(f64::from(cycle) * 1e-3, if cycle == 54_321 { 9.0 } else { 1.0 }));
        let steps = series.steps();
        assert!((MOST_STEPS / 2..=MOST_STEPS).contains(&steps.len()));
        let spikes: Vec<_> = steps.iter().filter(|step| step.highest == 9.0).collect();
        assert!(spikes.len() == 1 && (54.0..54.322).contains(&spikes[0].time) && spikes[0].lowest == 1.0);
        assert_eq!(steps.iter().map(|step| step.sum).sum::<f64>(), 100_008.0);
    }
}
