//! How far a crank on an elastic shaft would lie from its prediction, if one thing differed from the model.
//!
//! Each difference forces the crank's vibration about the predicted motion. With the deviation scaled by the root of the
//! load's inertia, that vibration is a plain damped oscillator, which is solved exactly from one sample to the next.

use std::array;
use std::collections::VecDeque;

use super::variants::{VARIANTS, Variant, VariantModel};
use crate::mechanism::Load;
use crate::mechanism::elastic::Crank;
use crate::mechanism::shaft::Shaft;
use crate::numeric::scalar::direction;

/// Errors of the transmission are followed up to this order, of the crank and of the motor.
pub const ORDERS: usize = 2;
const COUNT: usize = 8 + 4 * ORDERS;
/// A reading may be judged this many samples late.
const KEPT: usize = 64;
/// The solution holds for an oscillator that swings, so its damping ratio is capped.
const MOST_DAMPING: f64 = 0.9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Difference {
    CoulombFriction,
    ViscousFriction,
    Inertia,
    /// These two are shares: of the inertia that varies over the travel, and of the torque at rest.
    MovingMass,
    StaticLoad,
    /// The mechanism stands further on than the model has it. This is only what that does to the twist.
    Zero,
    Compliance,
    Backlash,
    /// `part` is 0 for the sine of the angle, and 1 for the cosine.
    Wave {
        of_motor: bool,
        order: usize,
        part: usize,
    },
    /// By its place in [`VARIANTS`].
    Variant(usize),
}

impl Difference {
    /// This one, and the variants that have it at a finite size.
    pub fn with_variants(self) -> impl Iterator<Item = Self> {
        let has_it = move |at: &usize| match VARIANTS[*at] {
            Variant::Play(_) => self == Self::Backlash,
            Variant::Friction(_) => self == Self::CoulombFriction,
            Variant::Inertia(_) => self == Self::Inertia,
            Variant::MovingMass(_) => self == Self::MovingMass,
        };
        std::iter::once(self).chain((0..VARIANTS.len()).filter(has_it).map(Self::Variant))
    }
}

/// The crank's deviation for one unit of each difference.
#[derive(Debug, Clone, Copy)]
pub struct Sensitivities([f32; COUNT + VARIANTS.len()]);

impl Default for Sensitivities {
    fn default() -> Self {
        Self([0.0; COUNT + VARIANTS.len()])
    }
}

impl Sensitivities {
    pub fn to(&self, difference: Difference) -> f64 {
        let index = match difference {
            Difference::CoulombFriction => 0,
            Difference::ViscousFriction => 1,
            Difference::Inertia => 2,
            Difference::MovingMass => 3,
            Difference::StaticLoad => 4,
            Difference::Zero => 5,
            Difference::Compliance => 6,
            Difference::Backlash => 7,
            Difference::Wave { of_motor, order, part } => 8 + 2 * (ORDERS * usize::from(of_motor) + order - 1) + part,
            Difference::Variant(at) => COUNT + at,
        };
        self.0[index].into()
    }
}

/// The predicted motion at one sample. All is at the crank.
pub struct Predicted {
    pub time: f64,
    pub motor: f64,
    pub crank: Crank,
    /// Without the motor.
    pub load: Load,
    /// The derivative of the load's torque by the crank's angle.
    pub torque_slope: f64,
}

#[derive(Debug, Clone)]
pub struct SensitivityModel {
    shaft: Shaft,
    gear_ratio: f64,
    least_inertia: f64,
    /// These three are scaled: where each deviation would rest, where it is, and its rate.
    rest: [f64; COUNT],
    deviation: [f64; COUNT],
    rate: [f64; COUNT],
    /// Of the load and the crank, at the last sample.
    inertia: f64,
    speed: f64,
    recent: VecDeque<(f64, Sensitivities)>,
    pub variants: Option<VariantModel>,
}

impl SensitivityModel {
    pub fn new(shaft: Shaft, gear_ratio: f64, least_inertia: f64, variants: Option<VariantModel>) -> Self {
        let ([rest, deviation, rate], recent) = ([[0.0; COUNT]; 3], VecDeque::with_capacity(KEPT));
        Self { shaft, gear_ratio, least_inertia, rest, deviation, rate, inertia: 0.0, speed: 0.0, recent, variants }
    }

    /// `ringing` is the time since the last sample, unless the twist counts as static.
    pub fn push(&mut self, now: &Predicted, ringing: Option<f64>) {
        let scale = now.load.inertia.sqrt();
        let rest = self.static_deviations(now).map(|deviation| scale * deviation);
        match ringing.filter(|_| self.deviation.iter().sum::<f64>().is_finite()) {
            Some(elapsed) => self.swing(now, &rest, elapsed),
            None => (self.deviation, self.rate) = (rest, [0.0; COUNT]),
        }
        (self.rest, self.inertia, self.speed) = (rest, now.load.inertia, now.crank.speed);
        if self.recent.len() == KEPT {
            self.recent.pop_front();
        }
        let (per_scale, mut all) = (scale.recip(), Sensitivities::default());
        all.0.iter_mut().zip(&self.deviation).for_each(|(kept, scaled)| *kept = (per_scale * scaled) as f32);
        if let Some(variants) = &mut self.variants {
            variants.take_load(now.load, ringing.is_some());
            all.0[COUNT..].iter_mut().zip(variants.deviations()).for_each(|(kept, deviation)| *kept = deviation as f32);
        }
        self.recent.push_back((now.time, all));
    }

    /// In the order of [`Sensitivities::to`].
    fn static_deviations(&self, &Predicted { motor, crank, ref load, torque_slope, .. }: &Predicted) -> [f64; COUNT] {
        let (Crank { speed, acceleration, .. }, twist) = (crank, motor - crank.position);
        let moving = (load.inertia - self.least_inertia) * acceleration + 0.5 * load.inertia_slope * speed * speed;
        let torques = [direction(speed), speed, acceleration, moving, load.static_torque, torque_slope];
        let mut all = [0.0; COUNT];
        all[..6].copy_from_slice(&torques.map(|torque| -torque / self.shaft.stiffness));
        all[6..8].copy_from_slice(&[-self.shaft.stiffness * twist, -0.5 * direction(twist)]);
        for (waves, angle) in all[8..].chunks_exact_mut(2 * ORDERS).zip([motor, self.gear_ratio * motor]) {
            let (sin, cos) = angle.sin_cos();
            waves.copy_from_slice(&[sin, cos, 2.0 * sin * cos, cos * cos - sin * sin]);
        }
        all
    }

    /// Meanwhile the places of rest move evenly to `rest`.
    fn swing(&mut self, Predicted { crank, load, .. }: &Predicted, rest: &[f64; COUNT], elapsed: f64) {
        if crank.speed == 0.0 && self.speed == 0.0 && load.coulomb > 0.0 {
            return self.rate.fill(0.0);
        }
        let inertia = load.inertia.midpoint(self.inertia);
        let square = self.shaft.stiffness / inertia;
        let decay = (0.5 * (self.shaft.damping + load.viscous) / inertia).min(MOST_DAMPING * square.sqrt());
        let frequency = (square - decay * decay).sqrt();
        let ((sin, cos), left) = ((frequency * elapsed).sin_cos(), (-decay * elapsed).exp());
        let (cos, sin, per_second) = (left * cos, left * sin / frequency, elapsed.recip());
        // Where the crank turns back, dry friction takes a share of any extra speed.
        let is_reversed = direction(crank.speed) != direction(self.speed) && load.coulomb > 0.0;
        let push = inertia * crank.acceleration.abs();
        let kept = if is_reversed { push / (push + 2.0 * load.coulomb) } else { 1.0 };
        for (at, rest) in rest.iter().enumerate() {
            let drift = (rest - self.rest[at]) * per_second;
            let (offset, rate) = (self.deviation[at] - self.rest[at], self.rate[at] - drift);
            self.deviation[at] = rest + offset * (cos + decay * sin) + rate * sin;
            self.rate[at] = kept * (drift + rate * (cos - decay * sin) - offset * square * sin);
        }
    }

    /// Between the samples around `time`, or at the nearest that is kept.
    pub fn at(&self, time: f64) -> Sensitivities {
        let later = self.recent.partition_point(|(then, _)| *then <= time);
        match (self.recent.get(later.wrapping_sub(1)), self.recent.get(later)) {
            (Some((before, from)), Some((after, to))) => {
                let share = ((time - before) / (after - before)) as f32;
                Sensitivities(array::from_fn(|at| from.0[at] + share * (to.0[at] - from.0[at])))
            }
            (earlier, later) => earlier.or(later).map(|(_, nearest)| *nearest).unwrap_or_default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Complex;

    use super::*;

    #[test]
    fn an_error_of_the_gear_is_magnified_as_by_a_damped_oscillator() {
        let (shaft, inertia, speed) = (Shaft { stiffness: 30.0, damping: 0.03 }, 0.003, 14.0);
        let mut model = SensitivityModel::new(shaft, 3.0, inertia, None);
        let load = Load { inertia, ..Load::default() };
        for time in (0..4000).map(|cycle| 1e-3 * f64::from(cycle)) {
            let crank = Crank { position: speed * time, speed, acceleration: 0.0 };
            model.push(
                &Predicted { time, motor: crank.position, crank, load, torque_slope: 0.0 },
                Some(1e-3).filter(|_| time > 0.0),
            );
        }
        let (rate, time) = (6.0 * speed, 3.99);
        let spring = Complex::new(shaft.stiffness, shaft.damping * rate);
        let expected = spring / (spring - inertia * rate * rate) * Complex::cis(rate * time);
        let [sine, cosine] = [0, 1].map(|part| model.at(time).to(Difference::Wave { of_motor: true, order: 2, part }));
        assert!(expected.norm() > 3.0 && (Complex::new(cosine, sine) - expected).norm() < 0.02, "{expected}");
    }
}
