//! An elastic shaft between the measured motor and its load. A rigid model would take the load's swing for more mass.

use std::f64::consts::TAU;

use super::equations::Equations;
use super::model::Model;
use super::signals::{Signals, State};
use crate::text::significant;

/// The compliance is searched for in so many samples.
const MOST_SAMPLES: usize = 8000;
const LEAST_ROWS: usize = 30;
/// The shaft must bring the residual down to this share.
const IMPROVEMENT: f64 = 0.8;
/// The load's frequency on the shaft is looked for from the first to the second of these times the cutoff.
const SEARCHED: [f64; 2] = [0.5, 4.5];
const STEPS: i32 = 9;

#[derive(Debug, Clone, Copy)]
pub struct Shaft {
    compliance: f64,
    /// The inertia ahead of the shaft; zero if it is not known.
    motor: f64,
    /// Of the motion after the effort.
    delay: f64,
}

impl Shaft {
    /// `None` if a rigid machine explains the recording about as well.
    pub fn find(signals: &Signals, model: &Model, motor: f64, given_delay: Option<f64>) -> Option<Self> {
        let signals = Some(signals.head(MOST_SAMPLES)).filter(Signals::has_acceleration)?;
        let solve = |signals: &Signals, delay: f64, moves_delay: bool| {
            let equations = Equations::new(signals, model).ok()?;
            let plain = equations.solve(delay, None).ok()?;
            let moved = (moves_delay && given_delay.is_none()).then(|| equations.with_delay(&plain).ok().flatten());
            Some(moved.flatten().unwrap_or(plain))
        };
        let rigid = solve(&signals, given_delay.unwrap_or(0.0), true)
            .filter(|rigid| rigid.fit.degrees_of_freedom() >= LEAST_ROWS)?;
        let middle = signals.states[signals.states.len() / 2].position;
        let changes = model.terms.iter().zip(rigid.changes(model.terms.len()));
        let inertia = model.known(middle).inertia
            + changes.map(|(term, change)| change * model.unit_load(term, middle).inertia).sum::<f64>();
        let load = Some((inertia - motor).max(0.2 * inertia)).filter(|load| *load > 0.0)?;
        let stiffest = 1.0 / (load * (TAU * SEARCHED[1] * signals.cutoff / signals.step).powi(2));
        let mut ratio = (SEARCHED[1] / SEARCHED[0]).powf(2.0 / f64::from(STEPS));
        let residual = |shaft: &Self| {
            solve(&shaft.twist(signals.clone()), shaft.delay, false).map_or(f64::INFINITY, |fit| fit.fit.residual_sd())
        };
        let best = |shafts: &mut dyn Iterator<Item = Self>| {
            shafts.map(|shaft| (shaft, residual(&shaft))).min_by(|a, b| a.1.total_cmp(&b.1))
        };
        let start = Self { compliance: stiffest, motor, delay: rigid.delay };
        let (mut shaft, _) = best(&mut (0..=STEPS).map(|step| start.scaled(ratio.powi(step))))
            .filter(|(_, left)| *left < 0.95 * rigid.fit.residual_sd())?;
        for _ in 0..5 {
            ratio = ratio.sqrt();
            shaft.delay = solve(&shaft.twist(signals.clone()), shaft.delay, true)?.delay;
            shaft = best(&mut [1.0 / ratio, 1.0, ratio].into_iter().map(|scale| shaft.scaled(scale)))?.0;
        }
        (shaft.compliance > stiffest && residual(&shaft) < IMPROVEMENT * rigid.fit.residual_sd()).then_some(shaft)
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { compliance: factor * self.compliance, ..self }
    }

    /// From the motor's motion to the load's, which lags by the twist.
    pub fn twist(&self, mut signals: Signals) -> Signals {
        let mut twist = signals.effort_before(self.delay);
        for (twist, state) in twist.iter_mut().zip(&signals.states) {
            *twist = self.compliance * (*twist - self.motor * state.acceleration);
        }
        let twists = signals.derivatives(&twist);
        for (state, twist) in signals.states.iter_mut().zip(&twists) {
            state.position -= twist.position;
            state.speed -= twist.speed;
            state.acceleration -= twist.acceleration;
        }
        keep_direction(&mut signals.states);
        signals.motor_effort = twists.iter().map(|twist| self.motor * twist.acceleration).collect();
        signals
    }

    /// In Hz, with the motor free, given the whole `inertia`. Without the motor's inertia it is only rough.
    pub fn resonance(&self, inertia: f64) -> f64 {
        let swinging = if (0.0..inertia).contains(&self.motor) && self.motor > 0.0 {
            self.motor * (1.0 - self.motor / inertia)
        } else {
            inertia / 4.0
        };
        1.0 / (TAU * (self.compliance * swinging).sqrt())
    }

    pub fn warning(&self, inertia: f64) -> String {
        format!(
            "the machine is elastic, with a resonance of roughly {} Hz; its twist is allowed for, but a slower motion gives \
             surer masses, and `mechrig measure response` gives the stiffness",
            significant(self.resonance(inertia), 2)
        )
    }
}

/// In a dwell, the errors of the twist make the load seem to run backwards a little. That must not pass for a
/// reversal, which would tell Coulomb friction from a constant load.
fn keep_direction(states: &mut [State]) {
    let travel = |sign: f64| states.iter().map(|state| (sign * state.speed).max(0.0)).sum::<f64>();
    if let Some(sign) = [1.0, -1.0].into_iter().find(|sign| travel(-sign) < 0.05 * travel(*sign)) {
        states.iter_mut().for_each(|state| state.speed = sign * (sign * state.speed).max(f64::MIN_POSITIVE));
    }
}
