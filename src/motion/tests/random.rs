//! The optimal methods against `completion` on seeded random tasks.

use fastrand::Rng;

use super::*;
use crate::motion::limits;
use crate::units::RPM;

struct Draw(Rng);

impl Draw {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    fn decades(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn mechanism(&mut self) -> String {
        let crank = self.between(20.0, 80.0);
        let (mass, inertia) = (self.decades(0.1, 10.0), self.decades(50.0, 5000.0));
        let mut text = format!("crank = '{crank} mm'\ncoupler = '{} mm'\n", crank * self.between(2.6, 3.6));
        text += &format!("crank_inertia = '{inertia} kg*mm^2'\n");
        text += &match self.0.bool() {
            true => format!(
                "kind = 'slider-crank'\nslider_mass = '{mass} kg'\noffset = '{} mm'\n",
                crank * self.between(-0.8, 0.8)
            ),
            false => format!(
                "kind = 'parallel-crank'\ncarrier_mass = '{mass} kg'\nbranch = 'left'\nrocker = '{0} mm'\nrocker_pivot = ['{0} mm', '{1} mm']\n",
                3.0 * crank,
                -2.4 * crank
            ),
        };
        if self.0.bool() {
            text += "gravity = ['-6 m/s^2', '-7.8 m/s^2']\n";
        }
        if self.0.bool() {
            let (coulomb, viscous) = (self.between(0.0, 0.5), self.between(0.0, 0.02));
            text += &format!("friction = {{ coulomb = '{coulomb} Nm', viscous = '{viscous} Nm*s/rad' }}\n");
        }
        text
    }

    fn motion(&mut self, stroke: f64) -> String {
        let period = self.decades(0.08, 1.5);
        let tolerance = stroke * self.decades(2e-4, 0.03);
        let task = match self.0.u8(0..8) {
            0..=2 => {
                let (at, dwell) = (["inner", "outer"][self.0.usize(0..2)], period * self.between(0.05, 0.65));
                format!("task = 'dwell'\nat = '{at}'\ndwell = '{dwell} s'\ntolerance = '{tolerance} m'")
            }
            3 => format!(
                "task = 'dwell'\nat = 'both'\ndwell = '{} s'\ntolerance = '{tolerance} m'",
                period * self.between(0.05, 0.3)
            ),
            4 | 5 => {
                let duration = period * self.between(0.15, 0.6);
                let speed = stroke * self.between(0.3, 0.9) / duration * [1.0, -1.0][self.0.usize(0..2)];
                format!("task = 'synchronous'\nduration = '{duration} s'\nspeed = '{speed} m/s'")
            }
            6 => {
                let (from, duration) = (self.between(-3.0, 3.0), period * self.between(0.15, 0.5));
                let travel = if self.0.u8(0..3) == 0 { self.decades(1e-10, 1e-2) } else { self.between(-5.0, 5.0) };
                format!(
                    "task = 'rest-to-rest'\nfrom = '{from} rad'\nto = '{} rad'\nduration = '{duration} s'",
                    from + travel
                )
            }
            _ => {
                let mut point = |share: f64| {
                    format!(
                        "{{ time = '{} s', position = '{} rev' }}",
                        share * period,
                        share + self.between(-0.08, 0.08)
                    )
                };
                format!("task = 'segments'\nturns = 1\npoint = [{}, {}, {}]", point(0.1), point(0.4), point(0.7))
            }
        };
        format!("period = '{period} s'\n{task}")
    }

    /// A limit that `needed` meets: none, a loose one, or a tight one.
    fn limit(&mut self, needed: f64) -> f64 {
        needed * [f64::INFINITY, self.between(1.2, 3.0), self.between(1.01, 1.1)][self.0.usize(0..3)]
    }
}

/// The steepest change of torque while the input moves one way.
fn steepest(profile: &Profile, machine: &Machine, steps: u32) -> f64 {
    let step = profile.period() / f64::from(steps);
    let motions: Vec<_> = (0..=steps).map(|k| profile.at((f64::from(k) + 0.01) * step)).collect();
    let moving = motions.windows(2).filter(|pair| pair[0].speed[0] * pair[1].speed[0] > 0.0);
    moving
        .map(|pair| (machine.motor_torque(&pair[1]) - machine.motor_torque(&pair[0]))[0].abs() / step)
        .fold(0.0, f64::max)
}

/// `None` if the task of this seed does not count, because `completion` reverses in a full turn.
fn contest(seed: u64, with_motor: bool) -> Option<Vec<String>> {
    let mut draw = Draw(Rng::with_seed(seed));
    let (mechanism, gear_ratio, motor_inertia) = (draw.mechanism(), draw.decades(1.0, 8.0), draw.decades(2e-5, 1e-3));
    let stroke = crate::mechanism::figures::stroke(&*setup(&mechanism, DWELL, 1.0, 0.0).1.mechanism).length();
    let motion = draw.motion(stroke);
    let (mut job, mut machine) = setup(&mechanism, &motion, gear_ratio, motor_inertia);
    if with_motor {
        machine.axes[0].gear_efficiency = draw.between(0.6, 1.0);
    }
    let (completion, base) = solved(&job, Method::Completion, &machine);
    if completion.advance()[0] > 0.0 && base.crank_speed.0 < 0.0 {
        return None;
    }
    job.torque_slope = draw.limit(steepest(&completion, &machine, 1000));
    let limits = &mut machine.axes[0].limits;
    (limits.torque, limits.rms_torque) = (draw.limit(base.peak_torque), draw.limit(base.rms_torque));
    limits.speed = draw.limit(base.peak_speed);
    // A curve that is scaled to a move of a few nanoradians is that of no motor.
    if with_motor && base.peak_speed > 1e-6 {
        // Full torque up to a corner speed, then about constant power, all scaled to lie just above the completion.
        let (top, corner) = (base.peak_speed / RPM * draw.between(1.05, 1.5), draw.between(0.2, 0.7));
        let shape =
            |torque: f64| [corner, corner.midpoint(1.0), 1.0].map(|speed| (top * speed, torque * corner / speed));
        super::motor::fit_curve(&mut machine, &shape(1.0));
        let needed = figures::measure(&completion, &machine).unwrap()[0].curve_share;
        super::motor::fit_curve(&mut machine, &shape(needed * draw.between(1.02, 1.1)));
    }
    let failure = |method: Method, of: fn(&Figures) -> f64| {
        let outcome =
            job.by(method).profile(&machine).and_then(|profile| Ok((limits::check(&profile, &machine)?[0], profile)));
        let cause = match outcome {
            Err(error) => error.message().to_owned(),
            // A move of a nanoradian needs less torque than the solver resolves.
            Ok((figures, _)) if of(&figures) > of(&base) * (1.0 + 1e-9) + 1e-7 => {
                format!("{} loses to {}", of(&figures), of(&base))
            }
            Ok((figures, _)) if completion.advance()[0] > 0.0 && figures.crank_speed.0 < -1e-6 => "it reverses".into(),
            Ok((_, profile)) if steepest(&profile, &machine, 60) > 1.05 * job.torque_slope => "it is too steep".into(),
            Ok(_) => return None,
        };
        Some(format!("seed {seed}, {}: {cause} ({})", method.name(), motion.replace('\n', " ")))
    };
    let (peak, rms) = (|figures: &Figures| figures.peak_torque, |figures: &Figures| figures.rms_torque);
    Some([failure(Method::OptimalPeak, peak), failure(Method::OptimalRms, rms)].into_iter().flatten().collect())
}

/// With a shaft whose resonance lies 6 to 100 times above the frequency of the period.
fn elastic_contest(seed: u64) -> Option<Vec<String>> {
    let mut draw = Draw(Rng::with_seed(seed));
    let (mechanism, gear_ratio, motor_inertia) = (draw.mechanism(), draw.decades(1.0, 8.0), draw.decades(2e-5, 1e-3));
    let stroke = crate::mechanism::figures::stroke(&*setup(&mechanism, DWELL, 1.0, 0.0).1.mechanism).length();
    let motion = draw.motion(stroke);
    let (job, mut machine) = setup(&mechanism, &motion, gear_ratio, motor_inertia);
    let (masses, order) = (machine.two_masses(0), draw.decades(6.0, 100.0));
    let stiffness = masses.load * (std::f64::consts::TAU * order / job.period).powi(2);
    machine.axes[0].shaft = Some(crate::mechanism::shaft::Shaft::with_damping_ratio(stiffness, 0.03, masses));
    machine.axes[0].gear_efficiency = [1.0, 0.9][draw.0.usize(0..2)];
    let (completion, base) = solved(&job, Method::Completion, &machine);
    if completion.advance()[0] > 0.0 && base.crank_speed.0 < 0.0 {
        return None;
    }
    // A move that is smaller than the twist of its friction is not one for the planner to shape.
    if base.shaft.is_some_and(|shaft| shaft.twist > base.position.1 - base.position.0) {
        return None;
    }
    let limits = &mut machine.axes[0].limits;
    (limits.torque, limits.speed) = (draw.limit(1.05 * base.peak_torque), draw.limit(1.05 * base.peak_speed));
    let base = solved(&job, Method::Completion, &machine).1;
    let failure = |method: Method, of: fn(&Figures) -> f64| {
        let outcome = job.by(method).profile(&machine).and_then(|profile| limits::check(&profile, &machine));
        let cause = match outcome.map(|figures| figures[0]) {
            Err(error) => error.message().to_owned(),
            // The motor may give up some torque for the shaft's sake.
            Ok(figures) if of(&figures) > 1.1 * of(&base) && figures.shaft?.torque > base.shaft?.torque => {
                format!("{} loses to {}", of(&figures), of(&base))
            }
            Ok(_) => return None,
        };
        Some(format!(
            "seed {seed}, order {order:.0}, {masses:.4?}, {}: {cause} ({})",
            method.name(),
            motion.replace('\n', " ")
        ))
    };
    let (peak, rms) = (|figures: &Figures| figures.peak_torque, |figures: &Figures| figures.rms_torque);
    Some([failure(Method::OptimalPeak, peak), failure(Method::OptimalRms, rms)].into_iter().flatten().collect())
}

fn elastic_campaign(tasks: usize) {
    let failures: Vec<_> = (0..).filter_map(elastic_contest).take(tasks).flatten().collect();
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn they_converge_on_an_elastic_shaft() {
    elastic_campaign(8);
}

#[test]
#[ignore = "takes half a minute"]
fn and_on_two_hundred_elastic_shafts() {
    elastic_campaign(200);
}

fn campaign(tasks: usize, with_motor: bool) {
    let failures: Vec<_> = (0..).filter_map(|seed| contest(seed, with_motor)).take(tasks).flatten().collect();
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn the_optimal_methods_converge_and_never_lose_to_completion() {
    campaign(30, false);
}

#[test]
fn they_do_so_under_a_motor_curve_and_with_losses_in_the_gear() {
    campaign(15, true);
}

#[test]
#[ignore = "takes half a minute; MECHRIG_RANDOM_TASKS sets another count"]
fn nor_do_they_lose_on_two_hundred_tasks() {
    let tasks = std::env::var("MECHRIG_RANDOM_TASKS").map_or(200, |count| count.parse().unwrap());
    campaign(tasks, false);
    campaign(tasks, true);
}
