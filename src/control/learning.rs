//! Iterative learning: each period's following error corrects the next period's set points.
//!
//! The correction is added to the position, where a drive's loop passes it on almost unchanged whatever
//! its gains. A zero-phase filter keeps out the frequencies at which it does not. The table is renewed one
//! entry at a time, a little behind the motion, so every cycle costs the same.

use std::f64::consts::PI;

use super::settings::Learning;

const MOST_BINS: usize = 1024;
const WIDEST_FILTER: usize = 24;
/// Seconds over which the correction is withdrawn when the motion no longer repeats.
const FADE: f64 = 0.1;
/// A period whose RMS error is this many times the best so far makes it back off.
const GROWTH: f64 = 1.5;
/// After backing off this often, it gives up until the motion or the mode changes.
const MOST_RETREATS: u8 = 3;

/// The load has become worse once its error or its twist has grown by this share, by this share of the motor's first error,
const LOAD_GROWTH: f64 = 0.25;
/// and by this angle.
const LEAST_LOAD_GROWTH: f64 = 1e-3;

/// Whose error has made it back off.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Retreat {
    Motor,
    /// It gives up at once.
    Load,
}

pub struct Learner {
    settings: Learning,
    limit: f64,
    /// It learns no higher frequency than this, whatever the settings say.
    ceiling: f64,
    /// Zero while nothing is learnt.
    bins: usize,
    correction: Vec<f64>,
    unfiltered: Vec<f64>,
    /// Of the filter, from its middle outwards.
    weights: [f64; WIDEST_FILTER + 1],
    width: usize,
    /// The bins by which the error trails its cause.
    lead: usize,
    gain: f64,
    /// The share of the correction in use.
    applied: f64,
    learning: bool,
    /// The bin being filled, counted on from period to period, and the weighted errors of it and the next.
    bin: Option<usize>,
    sums: [(f64, f64); 2],
    watch: Watch,
    /// The latest following error.
    error: f64,
}

#[derive(Default)]
struct Watch {
    squares: f64,
    bins: usize,
    first: Option<f64>,
    best: f64,
    /// For one period after backing off, the correction is wiped.
    retreating: bool,
    retreats: u8,
    load: Spread,
    first_load: Option<f64>,
    /// Of the load's error less the motor's. It grows with the torque in a shaft that the model may lack.
    twist: Spread,
    first_twist: Option<f64>,
}

/// Of the load's errors about their mean, which the sensor's zero may have caused.
#[derive(Default)]
struct Spread {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Spread {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.sum += value;
        self.squares += value * value;
    }

    fn deviation(&self) -> Option<f64> {
        (self.count >= 16.0).then(|| (self.squares / self.count - (self.sum / self.count).powi(2)).max(0.0).sqrt())
    }
}

impl Learner {
    pub fn new(settings: Learning, limit: f64, ceiling: f64) -> Self {
        Self {
            settings,
            limit,
            ceiling,
            bins: 0,
            correction: vec![0.0; MOST_BINS],
            unfiltered: vec![0.0; MOST_BINS],
            weights: Default::default(),
            width: 0,
            lead: 0,
            gain: 0.0,
            applied: 0.0,
            learning: false,
            bin: None,
            sums: Default::default(),
            watch: Watch::default(),
            error: 0.0,
        }
    }

    /// `period` is none while there is nothing to learn. What was learnt then fades, and is forgotten.
    pub fn step(&mut self, cycle: f64, period: Option<f64>) {
        self.learning &= period.is_some();
        if !self.learning {
            self.applied = (self.applied - cycle / FADE).max(0.0);
            if let (Some(period), 0.0) = (period, self.applied) {
                self.begin(cycle, period);
            }
        }
    }

    pub fn forget(&mut self) {
        self.learning = false;
        self.applied = 0.0;
    }

    fn begin(&mut self, cycle: f64, period: f64) {
        // The filter must be able to reach as far as a low ceiling needs.
        let most = (WIDEST_FILTER as f64 * self.ceiling * period / 0.4) as usize;
        self.bins = ((period / cycle + 1e-6) as usize).min(most.clamp(1, MOST_BINS));
        let per_second = self.bins as f64 / period;
        self.lead = (0.2 / self.settings.bandwidth * per_second).round() as usize;
        self.set_filter((0.4 / self.settings.bandwidth.min(self.ceiling) * per_second).round() as usize);
        self.correction.fill(0.0);
        self.unfiltered.fill(0.0);
        self.gain = self.settings.gain;
        self.bin = None;
        self.sums = Default::default();
        self.watch = Watch::default();
        // A period of a few cycles has no room between learning an entry and using it.
        self.learning = self.bins > 2 * (self.width + self.lead) + 8;
        self.applied = f64::from(self.learning);
    }

    /// A Hann window that reaches `width` bins to either side.
    fn set_filter(&mut self, width: usize) {
        self.width = width.min(self.bins / 8).clamp(2, WIDEST_FILTER);
        for (distance, weight) in self.weights.iter_mut().enumerate().take(self.width) {
            *weight = (1.0 + (PI * distance as f64 / self.width as f64).cos()) / (2 * self.width) as f64;
        }
    }

    pub fn correction(&self, phase: f64) -> f64 {
        if self.applied == 0.0 {
            return 0.0;
        }
        let place = phase * self.bins as f64;
        let (bin, share) = (place as usize, place.fract());
        self.applied
            * (self.correction[bin % self.bins] * (1.0 - share) + self.correction[(bin + 1) % self.bins] * share)
    }

    /// Takes the load's distance from its plan, as an angle of the crank.
    pub fn observe_load(&mut self, error: f64) {
        if self.learning && error.is_finite() {
            self.watch.load.add(error);
            self.watch.twist.add(error - self.error);
        }
    }

    /// Takes the following error at `phase`. Says whether that made it back off.
    pub fn observe(&mut self, phase: f64, error: f64) -> Option<Retreat> {
        if !self.learning {
            return None;
        }
        self.error = error;
        let place = phase * self.bins as f64;
        // Two periods ahead, so that looking back never passes zero.
        let mut bin = self.bin.unwrap_or(place as usize + 2 * self.bins);
        let passed = (place as usize + self.bins - bin % self.bins) % self.bins;
        // A master that turns back, or a long gap in the feedback, teaches nothing.
        if passed > self.bins / 4 {
            self.bin = None;
            self.sums = Default::default();
            return None;
        }
        let mut backed_off = None;
        for _ in 0..passed {
            let (sum, weight) = self.sums[0];
            backed_off = self.learn(bin, if weight > 1e-6 { sum / weight } else { error }).or(backed_off);
            (bin, self.sums) = (bin + 1, [self.sums[1], (0.0, 0.0)]);
        }
        for ((sum, weight), share) in self.sums.iter_mut().zip([1.0 - place.fract(), place.fract()]) {
            (*sum, *weight) = (*sum + share * error, *weight + share);
        }
        self.bin = Some(bin);
        backed_off
    }

    fn learn(&mut self, bin: usize, error: f64) -> Option<Retreat> {
        let (bins, cause) = (self.bins, bin - self.lead);
        self.unfiltered[cause % bins] =
            if self.watch.retreating { 0.0 } else { self.correction[cause % bins] - self.gain * error };
        let middle = cause - self.width;
        let sides = (1..self.width).map(|distance| {
            self.weights[distance]
                * (self.unfiltered[(middle - distance) % bins] + self.unfiltered[(middle + distance) % bins])
        });
        let filtered = self.weights[0] * self.unfiltered[middle % bins] + sides.sum::<f64>();
        self.correction[middle % bins] = filtered.clamp(-self.limit, self.limit);
        self.watch_error(error)
    }

    fn watch_error(&mut self, error: f64) -> Option<Retreat> {
        let watch = &mut self.watch;
        (watch.squares, watch.bins) = (watch.squares + error * error, watch.bins + 1);
        if watch.bins < self.bins {
            return None;
        }
        let rms = (watch.squares / self.bins as f64).sqrt();
        let first = watch.first.unwrap_or(rms);
        // Far below where it began, the error is noise, and its ups and downs mean nothing.
        let grown = !watch.retreating && watch.first.is_some() && rms > GROWTH * watch.best && rms > 0.3 * first;
        let best = if watch.retreating || watch.first.is_none() { first } else { watch.best.min(rms) };
        let (load, twist) = (watch.load.deviation(), watch.twist.deviation());
        let harms = |(now, before): (f64, f64)| now - before > (LOAD_GROWTH * first.max(before)).max(LEAST_LOAD_GROWTH);
        let has_gained = load.zip(watch.first_load).is_some_and(|(now, before)| now < (1.0 - LOAD_GROWTH) * before);
        let is_worse = load.zip(watch.first_load).is_some_and(harms) || twist.zip(watch.first_twist).is_some_and(harms);
        let harmed = !watch.retreating && self.gain > 0.0 && is_worse && !has_gained;
        *watch = Watch {
            load: Spread::default(),
            twist: Spread::default(),
            first_twist: if watch.first.is_none() { twist } else { watch.first_twist },
            first_load: if watch.first.is_none() { load } else { watch.first_load },
            squares: 0.0,
            bins: 0,
            first: Some(first),
            best,
            retreating: grown || harmed,
            retreats: watch.retreats.saturating_add(grown.into()),
        };
        if harmed {
            self.gain = 0.0;
            self.watch.retreats = MOST_RETREATS;
            return Some(Retreat::Load);
        }
        if grown {
            self.gain = if self.watch.retreats < MOST_RETREATS { 0.5 * self.gain } else { 0.0 };
            self.set_filter(self.width * 3 / 2);
        }
        grown.then_some(Retreat::Motor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    /// Runs periods of 200 cycles on an axis that passes the correction on times `response`.
    fn errors(response: f64, limit: f64, periods: usize) -> (Vec<f64>, usize) {
        let sensor = crate::control::settings::LearningSensor::Motor;
        let settings = Learning { gain: 0.5, bandwidth: 100.0, limit: None, load_bandwidth: 100.0, sensor };
        let mut learner = Learner::new(settings, limit, f64::INFINITY);
        let mut retreats = 0;
        let mut peak = || {
            (0..200).fold(0.0, |peak: f64, cycle| {
                let phase = f64::from(cycle) / 200.0;
                learner.step(0.001, Some(0.2));
                let error = (2.0 * TAU * phase).sin() + response * learner.correction(phase);
                retreats += usize::from(learner.observe(phase, error).is_some());
                peak.max(error.abs())
            })
        };
        ((0..periods).map(|_| peak()).collect(), retreats)
    }

    #[test]
    fn a_repeating_error_is_learnt_away() {
        let (peaks, retreats) = errors(1.0, 10.0, 40);
        assert!(peaks[20..].iter().all(|peak| *peak < 0.02), "{peaks:?}");
        assert_eq!(retreats, 0);
    }

    #[test]
    fn the_correction_stays_within_its_limit() {
        approx::assert_abs_diff_eq!(errors(1.0, 0.25, 20).0[19], 0.75, epsilon = 1e-9);
    }

    #[test]
    fn it_backs_off_on_an_axis_that_it_makes_worse() {
        let (peaks, retreats) = errors(-1.0, 1000.0, 300);
        assert!(retreats == 3 && peaks.iter().all(|peak| *peak < 3.5) && peaks[299] < 1.01, "{peaks:?}");
    }
}
