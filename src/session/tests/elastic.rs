//! The elastic bench, judged by what its plant did.

use std::f64::consts::TAU;

use super::*;
use crate::numeric::scalar::wrap_signed;

/// What the plant did in some periods.
#[derive(Debug, Clone, Copy)]
struct Truly {
    /// The largest distance of the crank from its plan, in degrees.
    crank_error: f64,
    /// The same of the motor, as the run reports it.
    following_error: f64,
    shaft_torque: f64,
}

fn bench(overrides: &[&str]) -> Trial {
    let mut trial = Trial::new("elastic-shaft", overrides);
    trial.started();
    trial
}

/// The shaft is there, and the model does not know it.
fn under_a_rigid_model(stiffness: f64, overrides: &[&str]) -> Trial {
    bench(&[&["drive.main.stiffness=", &format!("twin.drive.main.stiffness={stiffness}Nm/rad")], overrides].concat())
}

impl Trial {
    /// Lets `periods` pass, and watches two more.
    fn truly_after(&mut self, periods: u32) -> Truly {
        let first = self.latest().period.unwrap() + periods;
        self.until(|sample| sample.period >= Some(first));
        self.watch(|trial| _ = trial.until(|sample| sample.period >= Some(first + 2)))
    }

    fn watch(&mut self, act: impl FnOnce(&mut Self)) -> Truly {
        self.cycle.io.io.twin.bench.take_peaks(0);
        let from = self.samples.len();
        act(self);
        let samples = &self.samples[from..];
        // The crank's encoder is latched with the plan's instant, and has 0.002 deg of noise.
        let errors = samples
            .iter()
            .filter_map(|sample| Some(sample.readings[1]?.raw * 0.001f64.to_radians() - sample.drives[0]?.planned?));
        Truly {
            crank_error: errors.map(|error| wrap_signed(error, TAU).abs().to_degrees()).fold(0.0, f64::max),
            following_error: peak_error(samples),
            shaft_torque: self.cycle.io.io.twin.bench.take_peaks(0).shaft_torque,
        }
    }
}

/// The references come from a separate simulation of the same drive and plant.
#[test]
fn rigid_plans_load_the_shaft_as_an_independent_simulation_says() {
    for (method, at_60_hz, at_25_hz) in
        [("completion", 1.62, 3.37), ("optimal-peak", 2.06, 3.46), ("optimal-rms", 0.95, 2.03)]
    {
        for (stiffness, reference) in [(155.4, at_60_hz), (27.0, at_25_hz)] {
            let truly = under_a_rigid_model(stiffness, &[&format!("motion.method={method}")]).truly_after(4);
            println!("{method}, {stiffness} Nm/rad: {truly:.3?}, reference {reference} Nm");
            assert!((truly.shaft_torque / reference - 1.0).abs() < 0.15, "{method}, {stiffness}: {truly:?}");
        }
    }
}

#[test]
fn learning_on_the_motor_under_a_rigid_model_leaves_the_crank_off_its_plan() {
    let before = under_a_rigid_model(27.0, &[]).truly_after(4);
    let learnt = under_a_rigid_model(27.0, &["control.feedforward=learning"]).truly_after(30);
    println!("{before:.3?}, learnt {learnt:.3?}");
    assert!((4.0..6.0).contains(&before.crank_error));
    assert!(learnt.following_error < 0.5 && learnt.crank_error > 4.0);
}
