//! What gives between the motor and the crank: play, a shaft that twists, a belt that stretches.

use crate::analysis::diagnose::scene::{BACKLASH, COMPLIANCE, Candidate, Effect, Reading, Scene};
use crate::analysis::sensitivity::Difference;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::numeric::statistics::{largest, median};
use crate::units::Dim;

/// Backlash can be told from a zero error only if each flank carries in at least this share of the readings.
const RARER_FLANK: f64 = 0.05;
/// Friction holds the crank on its last flank until this share of the largest torque pushes it across.
const HOLDS: f64 = 0.2;
/// Above this share of the largest torque, the crank mostly lies on a flank,
const LOADED: f64 = 0.3;
/// and above this one it has surely got there.
const ARRIVED: f64 = 0.65;
/// On a flank its lag must be the same within this share, or it is no play.
const EVEN: f64 = 0.12;
const FEWEST_ON_FLANK: usize = 10;

/// What accelerates each motor's rotor, at the crank, by its encoder.
fn rotor_torque(scene: &Scene, reading: &Reading) -> Axes {
    Axes::from_fn(|axis, _| scene.rig.machine.axes[axis].reflected_inertia() * reading.judged.acceleration[axis])
}

/// The drive's torque less what accelerates its rotor. This holds while the shaft rings, too.
fn measured_torques(scene: &Scene) -> Option<Vec<Axes>> {
    let gears = scene.rig.machine.gear_ratios();
    let torque = |reading: &Reading| Some(reading.judged.torque?.component_mul(&gears) - rotor_torque(scene, reading));
    scene.readings.iter().map(torque).collect::<Option<_>>().filter(|_| scene.timed)
}

/// What the model's load needs for the motor's motion. This holds whatever the drive reports.
fn model_torques(scene: &Scene) -> Option<Vec<Axes>> {
    let machine = &scene.rig.machine;
    let torque = |reading: &Reading| {
        let (position, speed, acceleration) = (reading.judged.input, reading.judged.speed, reading.judged.acceleration);
        let driving =
            machine.motor_torque(&Motion { position, speed, acceleration }).component_mul(&machine.gear_ratios());
        driving - rotor_torque(scene, reading)
    };
    scene.timed.then(|| scene.readings.iter().map(torque).collect())
}

fn rigid_torques(scene: &Scene) -> Option<Vec<Axes>> {
    scene.readings.iter().map(|reading| reading.transmitted(&scene.rig.machine)).collect()
}

/// The torque on the shaft at each reading, by each way of knowing it. The fit decides which is right for this bench.
fn shaft_torques(scene: &Scene) -> Vec<Vec<Axes>> {
    [rigid_torques(scene), measured_torques(scene), model_torques(scene)].into_iter().flatten().collect()
}

/// The crank lags by half the play against the torque that drives it. Where friction outweighs the rest,
/// or no torque is known, that is against the direction of motion.
pub fn backlash(scene: &Scene) -> Vec<Candidate> {
    let mut pushes = shaft_torques(scene);
    pushes.push(scene.readings.iter().map(|reading| reading.judged.speed).collect());
    let mut candidates = Vec::new();
    for axis in 0..scene.rig.machine.axis_count() {
        let swinging = Difference::Backlash.with_variants().filter_map(|it| scene.through_shaft(axis, it));
        candidates.extend(swinging.map(|column| backlash_with(scene, axis, column)));
        for (way, pushes) in pushes.iter().enumerate() {
            let pushes = || pushes.iter().map(|push| push[axis]);
            for least in [0.0, HOLDS * largest(pushes())] {
                let flanks = flanks(pushes(), least);
                // The first way is the best known. If it shows one flank only, the play acts as a zero error does.
                match changes_flank(&flanks) {
                    true => candidates.push(play(scene, axis, &flanks)),
                    false if way == 0 && least == 0.0 => candidates.push(Candidate {
                        approximate: false,
                        note: "to tell it from a zero error, the torque must reverse".to_owned(),
                        ..play(scene, axis, &flanks)
                    }),
                    false => {}
                }
            }
        }
    }
    candidates
}

/// `flanks` says for each reading where the crank is in its play, from −1 to 1.
fn play(scene: &Scene, axis: usize, flanks: &[f64]) -> Candidate {
    backlash_with(scene, axis, scene.column_with(flanks, |reading, flank| -0.5 * reading.judged.slope[axis] * flank))
}

fn backlash_with(scene: &Scene, axis: usize, column: Vec<f64>) -> Candidate {
    let candidate =
        Candidate::new(BACKLASH, &scene.mechanism().inputs()[axis].name, Dim::ANGLE, Effect::Linear(column));
    Candidate { positive: true, approximate: true, ..candidate }
}

/// Real teeth fly across their play and rebound. So this takes the crank to be anywhere within the play while the
/// torque is small, but only if it lags by the same angle under every large torque.
pub fn rattling(scene: &Scene) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (torques, axis) in shaft_torques(scene)
        .iter()
        .flat_map(|torques| (0..scene.rig.machine.axis_count()).map(move |axis| (torques, axis)))
    {
        let lag = |reading: &Reading| -(reading.rest + reading.play) / reading.judged.slope[axis];
        let peak = largest(torques.iter().map(|torque| torque[axis]));
        let steepest: Vec<f64> = (0..scene.rig.channels.len())
            .map(|sensor| largest(scene.readings_of(sensor).map(|reading| reading.judged.slope[axis])))
            .collect();
        let sides = |share: f64| {
            scene.readings.iter().zip(torques).map(move |(reading, torque)| {
                (reading, if torque[axis].abs() > share * peak { torque[axis].signum() } else { 0.0 })
            })
        };
        let telling = sides(LOADED).filter(|(reading, side)| {
            *side != 0.0 && reading.judged.slope[axis].abs() > 0.3 * steepest[reading.sensor]
        });
        // Each flank is taken by itself, since other causes may still shift both.
        let lags = [-1.0, 1.0].map(|flank| {
            telling.clone().filter(|(_, side)| *side == flank).map(|(reading, _)| lag(reading)).collect::<Vec<_>>()
        });
        if lags.iter().any(|lags| lags.len() < FEWEST_ON_FLANK) {
            continue;
        }
        let [back, front] = lags.each_ref().map(|lags| median(lags.iter().copied()));
        let half = 0.5 * (front - back);
        let scatter =
            median(lags[0].iter().map(|lag| (lag - back).abs()).chain(lags[1].iter().map(|lag| (lag - front).abs())));
        if scatter < EVEN * half {
            let free = |reading: &Reading| ((lag(reading) - front.midpoint(back)) / half).clamp(-1.0, 1.0);
            let flanks: Vec<_> =
                sides(ARRIVED).map(|(reading, side)| if side == 0.0 { free(reading) } else { side }).collect();
            candidates.push(Candidate { searched: 2, ..play(scene, axis, &flanks) });
        }
    }
    candidates
}

/// The last flank stays until a push is larger than `least`.
fn flanks(pushes: impl Iterator<Item = f64>, least: f64) -> Vec<f64> {
    let keep = |last: &mut f64, push: f64| {
        *last = if push.abs() > least { push.signum() } else { *last };
        Some(*last)
    };
    pushes.scan(0.0, keep).collect()
}

fn changes_flank(flanks: &[f64]) -> bool {
    let share = |side: f64| flanks.iter().filter(|flank| **flank == side).count() as f64 / flanks.len() as f64;
    share(1.0).min(share(-1.0)) >= RARER_FLANK
}

/// The crank lags in proportion to the torque on its shaft. Behind a belt, that is [`belt_stretch`].
pub fn compliance(scene: &Scene) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    let inputs = scene.mechanism().inputs().iter().enumerate().filter(|(axis, _)| scene.drive_pulley(*axis).is_none());
    for (axis, input) in inputs {
        let lag =
            |torques: &[Axes]| scene.column_with(torques, |reading, torque| -reading.judged.slope[axis] * torque[axis]);
        let bend = |torques: &[Axes]| {
            scene.column_with(torques, |reading, torque| 0.5 * reading.bend[(axis, axis)] * torque[axis].powi(2))
        };
        let mut effects: Vec<_> =
            shaft_torques(scene).iter().map(|torques| Effect::Curved(lag(torques), bend(torques))).collect();
        // A drive that samples its torque at SYNC misses a part of what accelerates the rotor.
        let rotor = scene.column(|reading| reading.judged.slope[axis] * reading.judged.acceleration[axis]);
        effects.extend(measured_torques(scene).map(|torques| Effect::WithNuisance(lag(&torques), rotor)));
        effects.extend(scene.through_shaft(axis, Difference::Compliance).map(Effect::Linear));
        let is_modelled = scene.rig.machine.axes[axis].shaft.is_some();
        let note = match is_modelled {
            true => "beyond what the rig's `stiffness` gives",
            false => "`mechrig measure response` finds the stiffness, for the drive's `stiffness`",
        };
        candidates.extend(effects.into_iter().map(|effect| Candidate {
            positive: !is_modelled,
            approximate: true,
            note: note.to_owned(),
            ..Candidate::new(COMPLIANCE, &input.name, Dim::COMPLIANCE, effect)
        }));
    }
    candidates
}

/// The mechanism lags each driven pulley in proportion to the torque on it: at one pulley, or alike at both.
pub fn belt_stretch(scene: &Scene) -> Vec<Candidate> {
    let inputs = scene.mechanism().inputs();
    let pulleys: Vec<_> = (0..inputs.len()).filter(|axis| scene.drive_pulley(*axis).is_some()).collect();
    let Some(torques) = pulleys.first().and_then(|_| rigid_torques(scene)) else { return Vec::new() };
    let candidate = |part: &str, axes: Axes| {
        let column =
            scene.column_with(&torques, |reading, torque| -reading.judged.slope.dot(&torque.component_mul(&axes)));
        let candidate = Candidate::new("belt stretch", part, Dim::COMPLIANCE, Effect::Linear(column));
        Candidate { positive: true, approximate: true, ..candidate }
    };
    let each = pulleys.iter().map(|axis| candidate(&inputs[*axis].name, Axes::ith(*axis, 1.0)));
    each.chain((pulleys.len() == 2).then(|| candidate("both inputs", Axes::repeat(1.0)))).collect()
}
