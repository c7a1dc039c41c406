//! Notices a swing that grows in the position loop that mechrig closes.

/// A swing belongs to the same oscillation if its duration is within this factor of the last one's,
const REGULAR: f64 = 1.8;
/// and its size is at least this share of the last swing in the same direction.
const SUSTAINED: f64 = 0.7;
/// A signal has turned once it has come back by this share of its last swing,
const TURNED: f64 = 0.25;
/// and by this share of a swing that matters.
const NOISE: f64 = 0.003;

#[derive(Debug, Clone, Copy, Default)]
struct Point {
    time: f64,
    value: f64,
}

/// A swing is the way from one extreme to the next, so half of a period.
#[derive(Debug, Clone, Copy, Default)]
pub struct OscillationDetector {
    rising: bool,
    /// The furthest point of the present swing, and where that swing began.
    furthest: Point,
    turned: Point,
    /// The sizes of the last swing and of the one before.
    sizes: [f64; 2],
    duration: f64,
    /// The regular swings in a row, with the size of the first and the time at which it began.
    count: u32,
    first_size: f64,
    began: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Swing {
    pub frequency: f64,
    /// It is enough to stop for. Otherwise it only explains a fault that may follow.
    pub is_certain: bool,
}

impl OscillationDetector {
    /// `value` is the slope of the following error. `significant` gives, for a frequency, the swing of that slope
    /// that matters. It returns a swing that has just ended, if that grows.
    pub fn observe(&mut self, time: f64, value: f64, significant: impl Fn(f64) -> f64) -> Option<Swing> {
        let back = if self.rising { self.furthest.value - value } else { value - self.furthest.value };
        if back < 0.0 {
            self.furthest = Point { time, value };
        }
        let is_recent = time - self.turned.time < 4.0 * self.duration;
        if back <= (NOISE * significant(f64::INFINITY)).max(if is_recent { TURNED * self.sizes[0] } else { 0.0 }) {
            return None;
        }
        self.end_swing();
        self.furthest = Point { time, value };
        let frequency = 0.5 * f64::from(self.count) / (self.turned.time - self.began);
        let (size, growth) = (self.sizes[0] / significant(frequency), self.sizes[0] / self.first_size);
        let grows = self.count >= 4 && size >= 0.5 && growth >= 1.5;
        // A violent one reaches a limit within a few swings, so it must be suspected while it is small.
        let grows_fast = self.count >= 3 && size >= 0.1 && growth >= 2.0 && self.sizes[0] >= 1.3 * self.sizes[1];
        (grows || grows_fast)
            .then_some(Swing { frequency, is_certain: self.count >= 8 && size >= 1.0 && growth >= 3.0 })
    }

    fn end_swing(&mut self) {
        let (size, duration) = ((self.furthest.value - self.turned.value).abs(), self.furthest.time - self.turned.time);
        let is_regular = (1.0 / REGULAR..=REGULAR).contains(&(duration / self.duration));
        if !is_regular || size < SUSTAINED * self.sizes[1] {
            self.count = 0;
            self.first_size = size;
            self.began = self.turned.time;
        }
        self.count += 1;
        self.sizes = [size, self.sizes[0]];
        self.duration = duration;
        self.turned = self.furthest;
        self.rising = !self.rising;
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn first_certain(signal: impl Fn(f64) -> f64) -> Option<(f64, Swing)> {
        let (mut detector, mut random) = (OscillationDetector::default(), fastrand::Rng::with_seed(1));
        (0..2000).map(|cycle| f64::from(cycle) * 0.002).find_map(|time| {
            let swing = detector.observe(time, signal(time) + 0.002 * (random.f64() - 0.5), |_| 1.0)?;
            swing.is_certain.then_some((time, swing))
        })
    }

    #[test]
    fn a_growing_sine_is_found_with_its_frequency_soon_after_it_matters() {
        for (frequency, rate) in [(8.0, 2.0), (31.0, 5.0), (55.0, 20.0)] {
            let (time, swing) =
                first_certain(|time| 0.005 * (rate * time).exp() * (TAU * frequency * time).sin()).unwrap();
            assert!((0.0..2.0 / frequency).contains(&(time - 100f64.ln() / rate)), "{time} s at {frequency} Hz");
            assert!((swing.frequency / frequency - 1.0).abs() < 0.05, "{swing:?}");
        }
    }

    #[test]
    fn ringing_that_dies_away_a_steady_swing_and_a_small_one_are_not() {
        let sine = |time: f64| (TAU * 25.0 * time).sin();
        assert_eq!(first_certain(|time| 3.0 * (-5.0 * (time % 0.4)).exp() * sine(time)), None);
        assert_eq!(first_certain(|time| 3.0 * sine(time)), None);
        assert_eq!(first_certain(|time| 0.1 * time * sine(time)), None);
    }
}
