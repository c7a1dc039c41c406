//! Our own position loop, for drives in velocity or torque mode. Everything is at the crank.

/// The error's slope is smoothed over about this many cycles, to quieten the encoder's steps.
const SMOOTHING: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default)]
pub struct PositionLoop {
    /// The commanded position less the measured one.
    error: f64,
    /// The cycle of that measurement.
    cycle: Option<u64>,
    slope: f64,
    integral: f64,
    /// The torque that the last call of `torque` gave for a unit of slope.
    damping: f64,
}

impl PositionLoop {
    pub fn observe(&mut self, cycle: u64, cycle_time: f64, error: f64) {
        if let Some(last) = self.cycle.filter(|last| *last < cycle) {
            let elapsed = (cycle - last) as f64 * cycle_time;
            self.slope += ((error - self.error) / elapsed - self.slope) / SMOOTHING;
            self.integral += error * elapsed;
        }
        self.error = error;
        self.cycle = Some(cycle);
    }

    /// The plan has been moved to where the axis is. The integral stays, since it carries the load.
    pub fn forget_error(&mut self) {
        *self = Self { integral: self.integral, damping: self.damping, ..Self::default() };
    }

    /// The rate at which the error changes.
    pub fn slope(&self) -> f64 {
        self.slope
    }

    pub fn damping(&self) -> f64 {
        self.damping
    }

    pub fn speed(&self, gain: f64) -> f64 {
        gain * self.error
    }

    /// PID with all three poles near `gain`. The integral never asks for more than `limit`.
    pub fn torque(&mut self, gain: f64, inertia: f64, limit: f64) -> f64 {
        let integral_gain = inertia * gain.powi(3) / 4.0;
        let most = limit / integral_gain.max(f64::MIN_POSITIVE);
        self.integral = self.integral.max(-most).min(most);
        self.damping = 1.8 * inertia * gain;
        inertia * gain * (gain * self.error + 1.8 * self.slope) + integral_gain * self.integral
    }
}
