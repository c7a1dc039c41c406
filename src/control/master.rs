//! A master's position, speed and acceleration, estimated smoothly from its sensor's readings.

use std::f64::consts::TAU;

use crate::motion::quintic::State;

/// A third-order tracking filter. Each reading's surprise is fed in over the following cycles, so the
/// estimate has no steps that a drive would have to follow.
pub struct Observer {
    bandwidth: f64,
    estimate: State,
    surprise: f64,
    /// The time that the estimate is for, and that of the first reading.
    time: f64,
    since: Option<f64>,
}

impl Observer {
    /// `interval` is the time between readings, which limits how quick the filter can be.
    pub fn new(bandwidth_hz: f64, interval: f64) -> Self {
        Self {
            bandwidth: (TAU * bandwidth_hz).min(0.2 / interval),
            estimate: State::default(),
            surprise: 0.0,
            time: 0.0,
            since: None,
        }
    }

    pub fn read(&mut self, time: f64, position: f64) {
        if self.since.is_none() {
            (self.since, self.time, self.estimate) = (Some(time), time, State::at_rest(position));
        }
        self.surprise = position - self.estimate.coasted(time - self.time).position;
    }

    pub fn advance(&mut self, time: f64) {
        let (elapsed, w) = (time - self.time, self.bandwidth);
        // After a late cycle, an old surprise must not be fed in for longer than is stable.
        let fed = self.surprise * elapsed.min(0.2 / w);
        let State { position, speed, acceleration } = self.estimate.coasted(elapsed);
        self.estimate = State::new(position + 3.0 * w * fed, speed + 3.0 * w * w * fed, acceleration + w * w * w * fed);
        self.time = time;
    }

    /// The estimate, once the filter has forgotten that it started at rest.
    pub fn settled(&self) -> Option<State> {
        (self.time - self.since? > 14.0 / self.bandwidth).then_some(self.estimate)
    }

    pub fn restart(&mut self) {
        (self.since, self.surprise) = (None, 0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_a_drifting_speed_from_coarse_readings() {
        let truth = |t: f64| {
            State::new(0.8 * t + 0.04 * (2.0 * t).sin(), 0.8 + 0.08 * (2.0 * t).cos(), -0.16 * (2.0 * t).sin())
        };
        let mut observer = Observer::new(8.0, 0.001);
        for time in (0..3000).map(|cycle| f64::from(cycle) * 0.001) {
            observer.read(time - 0.001, (truth(time - 0.001).position / 5e-6).round() * 5e-6);
            observer.advance(time);
            if let Some(estimate) = observer.settled().filter(|_| time > 0.5) {
                assert!((estimate.position - truth(time).position).abs() < 1e-5);
                assert!((estimate.speed - truth(time).speed).abs() < 1e-3);
                assert!((estimate.acceleration - truth(time).acceleration).abs() < 0.03);
            }
        }
        assert!(observer.settled().is_some());
    }
}
