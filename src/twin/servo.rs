//! A drive's own controller: a P position loop with speed feed-forward, a PI speed loop, and a torque lag.

use super::devices::{Parameters, Servo};
use super::settings::Drive;

/// The reported torque is averaged over at most this many steps.
const LONGEST_MEAN: usize = 100;
const RING: usize = LONGEST_MEAN.next_power_of_two();

#[derive(Debug, Clone)]
pub struct Cascade {
    settings: Drive,
    pub parameters: Parameters,
    speed_gain: f64,
    /// The share of the way to its command that the torque goes in one step.
    lag: f64,
    command: Servo,
    /// When and where the set point began its way to the present target.
    segment: (f64, f64),
    integral: f64,
    torque: f64,
    /// The mean torque of each of the last steps, in a ring.
    recent: [f64; RING],
    steps: usize,
    /// The steps since the last command, and between the last two that came cyclically.
    since_command: usize,
    cycle: usize,
}

impl Cascade {
    pub fn new(settings: Drive, speed_gain: f64, step: f64) -> Self {
        let lag = 1.0 - (-step / settings.torque_lag).exp();
        Self {
            settings,
            parameters: Parameters::default(),
            speed_gain,
            lag,
            command: Servo::Off,
            segment: (0.0, 0.0),
            integral: 0.0,
            torque: 0.0,
            recent: [0.0; RING],
            steps: 0,
            since_command: 0,
            cycle: 1,
        }
    }

    pub fn steer(&mut self, command: Servo, time: f64, position: f64) {
        let from = self.set_point(time).map_or(position, |(set_point, _)| set_point);
        self.segment = (time, from);
        self.command = command;
        if let steps @ 1..=LONGEST_MEAN = std::mem::take(&mut self.since_command) {
            self.cycle = steps;
        }
    }

    /// When the set point reaches its target, in position mode.
    pub fn segment_end(&self) -> Option<f64> {
        match self.command {
            Servo::Position { over, .. } => Some(self.segment.0 + over),
            _ => None,
        }
    }

    pub fn is_braked(&self) -> bool {
        self.command == Servo::Off && self.settings.brake
    }

    /// As the drive reports it: the mean over a cycle. The torque ripples in step with the set points, so its value
    /// at each SYNC always errs to the same side. Some drives report that value all the same.
    pub fn torque(&self) -> f64 {
        if self.settings.reports_instant_torque {
            return self.torque;
        }
        (0..self.cycle).map(|back| self.recent[self.steps.wrapping_sub(back) % RING]).sum::<f64>() / self.cycle as f64
    }

    fn set_point(&self, time: f64) -> Option<(f64, f64)> {
        let Servo::Position { target, over, .. } = self.command else { return None };
        let (start, from) = self.segment;
        let elapsed = (time - start).max(0.0);
        let speed = (target - from) / over;
        Some(if elapsed < over && !self.parameters.holds_steps {
            (from + speed * elapsed, speed)
        } else {
            (target, 0.0)
        })
    }

    /// The mean torque over one step, from the motor's position and speed at `time`.
    pub fn step(&mut self, time: f64, step: f64, position: f64, speed: f64) -> f64 {
        let wanted = match (self.command, self.set_point(time)) {
            (Servo::Position { torque, .. }, Some((set_point, set_speed))) => {
                let Parameters { derives_speed, speed_offset, .. } = self.parameters;
                let feedforward = if derives_speed { set_speed } else { 0.0 } + speed_offset;
                self.speed_loop(feedforward + self.settings.position_gain * (set_point - position), speed, torque, step)
            }
            (Servo::Velocity { speed: set_speed, torque }, _) => self.speed_loop(set_speed, speed, torque, step),
            (Servo::Brake, _) => self.speed_loop(0.0, speed, 0.0, step),
            (Servo::Torque(torque), _) => self.within_limits(torque, speed),
            _ => {
                self.integral = 0.0;
                0.0
            }
        };
        let before = self.torque;
        self.torque += self.lag * (wanted - before);
        self.since_command += 1;
        self.steps = self.steps.wrapping_add(1);
        let mean = 0.5 * (before + self.torque);
        self.recent[self.steps % RING] = mean;
        mean
    }

    /// Near the drive's speed limit, the torque that would speed the motor up is tapered to zero.
    fn within_limits(&self, torque: f64, speed: f64) -> f64 {
        let (most, gain) = (self.settings.max_torque.min(self.parameters.max_torque), 2.0 * self.speed_gain);
        let top = self.parameters.max_speed;
        torque.min(gain * (top - speed)).max(gain * (-top - speed)).clamp(-most, most)
    }

    #[inline]
    fn speed_loop(&mut self, set_speed: f64, speed: f64, feedforward: f64, step: f64) -> f64 {
        let error = set_speed.clamp(-self.parameters.max_speed, self.parameters.max_speed) - speed;
        let wanted = self.speed_gain * error + self.integral + feedforward;
        // The integral rests while the torque is at its limit, so that it does not wind up.
        let allowed = self.within_limits(wanted, speed);
        if allowed == wanted {
            self.integral += self.speed_gain * error * step / self.settings.integral_time;
        }
        allowed
    }
}
