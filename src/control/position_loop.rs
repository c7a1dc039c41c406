//! Our own position loop, for drives in velocity or torque mode. Everything is at the crank.

/// The error's slope is smoothed over about this many cycles, to quieten the encoder's steps.
const SMOOTHING: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default)]
pub struct Tuning {
    pub gain: f64,
    /// The share of the usual damping.
    pub damping: f64,
    /// On the torque.
    pub notch: Option<Notch>,
}

/// A wide notch, as a biquad.
#[derive(Debug, Clone, Copy)]
pub struct Notch {
    numerator: [f64; 3],
    denominator: [f64; 2],
}

impl Notch {
    /// `frequency` is in periods for each cycle. Near half of the sampling rate and beyond, there is none.
    pub fn at(frequency: f64) -> Option<Self> {
        const DAMPING: f64 = 0.7;
        let (sin, cos) = (std::f64::consts::TAU * frequency).sin_cos();
        let scale = (1.0 + DAMPING * sin).recip();
        (frequency < 0.45).then_some(Self {
            numerator: [scale, -2.0 * cos * scale, scale],
            denominator: [-2.0 * cos * scale, (1.0 - DAMPING * sin) * scale],
        })
    }

    fn filter(&self, state: &mut [f64; 2], input: f64) -> f64 {
        let ([b0, b1, b2], [a1, a2]) = (self.numerator, self.denominator);
        let output = b0 * input + state[0];
        *state = [b1 * input - a1 * output + state[1], b2 * input - a2 * output];
        output
    }
}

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
    notch: [f64; 2],
}

impl PositionLoop {
    pub const STATES: usize = 5;

    /// One cycle without limits, on a state of [`Self::STATES`] numbers, for the analysis of its stability.
    pub fn linear_step(state: &mut [f64], cycle_time: f64, error: f64, tuning: &Tuning, inertia: f64) -> f64 {
        let notch = if tuning.notch.is_some() { [state[3], state[4]] } else { [0.0; 2] };
        let mut own =
            Self { error: state[0], cycle: Some(0), slope: state[1], integral: state[2], damping: 0.0, notch };
        own.observe(1, cycle_time, error);
        let torque = own.torque(tuning, inertia, f64::INFINITY);
        state.copy_from_slice(&[own.error, own.slope, own.integral, own.notch[0], own.notch[1]]);
        torque
    }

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
        *self = Self { integral: self.integral, damping: self.damping, notch: self.notch, ..Self::default() };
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

    /// PID with all three poles near `gain`, at the usual damping. The integral never asks for more than `limit`.
    pub fn torque(&mut self, &Tuning { gain, damping, notch }: &Tuning, inertia: f64, limit: f64) -> f64 {
        let integral_gain = damping * inertia * gain.powi(3) / 4.0;
        let most = limit / integral_gain.max(f64::MIN_POSITIVE);
        self.integral = self.integral.max(-most).min(most);
        self.damping = 1.8 * damping * inertia * gain;
        let torque = inertia * gain * (gain * self.error + 1.8 * damping * self.slope) + integral_gain * self.integral;
        notch.map_or(torque, |notch| notch.filter(&mut self.notch, torque))
    }
}
