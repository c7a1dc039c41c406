//! A master's position, speed and acceleration, estimated smoothly from its sensor's readings.

use std::f64::consts::TAU;

use crate::motion::quintic::State;
use crate::signal::sample::Window;

/// The longest that one reading's innovation is fed in, in time constants. Fed on through a silence, it would run away.
const FRESH: f64 = 0.5;
/// A reading has jumped if taking it in would add this share of the planned speed.
const JUMP: f64 = 0.5;

/// A third-order tracking filter. Each reading's innovation is fed in over the following cycles, so the
/// estimate has no steps that a drive would have to follow.
pub struct MasterObserver {
    bandwidth: f64,
    interval: f64,
    planned_speed: f64,
    estimate: State,
    innovation: f64,
    /// The seconds for which the innovation is still fed in.
    fresh: f64,
    /// The width of the narrower windows of late.
    usual_width: f64,
    /// The estimate is for this time.
    time: f64,
    /// When the first reading was taken.
    since: Option<f64>,
}

/// By how much a reading missed the estimate, where no motion of the master explains that.
#[derive(Debug)]
pub struct Jump(pub f64);

impl MasterObserver {
    /// `interval` is the time between readings, which limits how quick the filter can be.
    pub fn new(bandwidth_hz: f64, interval: f64, planned_speed: f64) -> Self {
        Self {
            bandwidth: (TAU * bandwidth_hz).min(0.2 / interval),
            interval,
            planned_speed,
            estimate: State::default(),
            innovation: 0.0,
            fresh: 0.0,
            usual_width: 0.0,
            time: 0.0,
            since: None,
        }
    }

    /// After a jump, it starts afresh.
    pub fn read(&mut self, window: Window, position: f64) -> Result<(), Jump> {
        let width = if window.latched { 0.0 } else { window.to - window.from };
        let time = window.from + 0.5 * width;
        if self.since.is_none() {
            self.since = Some(time);
            self.time = time;
            self.estimate = State::at_rest(position);
        }
        // The first windows may be cut short by the start of the run, and a link may slow down for good.
        self.usual_width = self.settled().map_or(width, |_| width.min(1.01 * self.usual_width + 1e-6));
        // A reading that was held up may be of any instant in its window.
        let held_up = width > 2.0 * self.usual_width + 0.5 * self.interval;
        let uncertainty = if held_up { 0.5 * width * self.estimate.speed.abs() } else { 0.0 };
        let miss = position - self.estimate.coasted(time - self.time).position;
        self.innovation = miss - miss.min(uncertainty).max(-uncertainty);
        self.fresh = FRESH / self.bandwidth;
        if self.settled().is_some() && 3.0 * self.bandwidth * self.innovation.abs() > JUMP * self.planned_speed {
            self.restart();
            return Err(Jump(miss));
        }
        Ok(())
    }

    pub fn advance(&mut self, time: f64) {
        let (elapsed, w) = (time - self.time, self.bandwidth);
        // After a late cycle, an old innovation must not be fed in for longer than is stable.
        let span = elapsed.min(0.2 / w).min(self.fresh);
        let (fed, State { position, speed, acceleration }) = (self.innovation * span, self.estimate.coasted(elapsed));
        self.estimate = State::new(position + 3.0 * w * fed, speed + 3.0 * w * w * fed, acceleration + w * w * w * fed);
        self.time = time;
        self.fresh -= span;
    }

    /// The estimate, once the filter has forgotten that it started at rest.
    pub fn settled(&self) -> Option<State> {
        (self.time - self.since? > 14.0 / self.bandwidth).then_some(self.estimate)
    }

    pub fn restart(&mut self) {
        self.since = None;
        self.innovation = 0.0;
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
        let mut observer = MasterObserver::new(8.0, 0.001, 0.8);
        for time in (0..3000).map(|cycle| f64::from(cycle) * 0.001) {
            let window = Window { from: time - 0.001, to: time, latched: true };
            observer.read(window, (truth(window.from).position / 5e-6).round() * 5e-6).unwrap();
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
