//! The drive's following error as its driver sees it: for our position loop, and to tell a missing speed feed-forward.

use crate::signal::device::SetPoint;

/// A set point is reached this many cycles after it was sent.
const LEAD: u64 = 2;
const KEPT: usize = 32;
/// Our position loop does not act on a sample that is more cycles old than this.
const OLDEST_SAMPLE: u64 = 8;
/// The fit forgets this share of its sums with each sample.
const FORGETTING: f64 = 0.02;

#[derive(Clone, Copy)]
struct Sent {
    cycle: u64,
    point: SetPoint,
}

#[derive(Clone, Copy)]
struct Measured {
    cycle: u64,
    position: f64,
    error: f64,
}

/// The sums for fitting the error as the speed times a lag.
#[derive(Default)]
struct Fit {
    error_speed: f64,
    speed_speed: f64,
    error_error: f64,
}

#[derive(Default)]
pub struct Tracking {
    sent: [Option<Sent>; KEPT],
    measured: Option<Measured>,
    fit: Fit,
}

impl Tracking {
    fn sent_in(&self, cycle: Option<u64>) -> Option<SetPoint> {
        let cycle = cycle?;
        self.sent[cycle as usize % KEPT].filter(|sent| sent.cycle == cycle).map(|sent| sent.point)
    }

    pub fn send(&mut self, cycle: u64, point: SetPoint) {
        self.sent[cycle as usize % KEPT] = Some(Sent { cycle, point });
    }

    /// Returns the following error of the last sample, or zero if that is too old.
    pub fn error(&self, cycle: u64) -> f64 {
        self.measured.filter(|measured| cycle <= measured.cycle + OLDEST_SAMPLE).map_or(0.0, |measured| measured.error)
    }

    /// Takes a sample. Returns the lag in seconds if the error is above `threshold` and in proportion to the speed.
    pub fn measure(&mut self, cycle: u64, position: f64, cycle_time: f64, threshold: f64) -> Option<f64> {
        let Some(planned) = self.sent_in(cycle.checked_sub(LEAD)) else {
            self.measured = None;
            self.fit = Fit::default();
            return None;
        };
        let (error, speed, kept) = (planned.position - position, planned.speed, 1.0 - FORGETTING);
        let fit = &mut self.fit;
        fit.error_speed = kept * fit.error_speed + error * speed;
        fit.speed_speed = kept * fit.speed_speed + speed * speed;
        fit.error_error = kept * fit.error_error + error * error;
        let before =
            self.measured.replace(Measured { cycle, position, error }).filter(|before| before.cycle + 1 == cycle)?;
        // The error of a jammed axis grows with the speed too, but that axis does not move.
        let keeps_up = ((position - before.position) / cycle_time / speed - 1.0).abs() < 0.5;
        let is_proportional = fit.error_speed.powi(2) > 0.9 * fit.speed_speed * fit.error_error;
        (error.abs() > threshold && keeps_up && is_proportional).then(|| fit.error_speed / fit.speed_speed)
    }
}
