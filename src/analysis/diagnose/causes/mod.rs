//! The known causes of a residual. A new one is a function in a file here, and a line in one of the two lists.

mod contact;
mod dimensions;
mod drive;
mod load;
mod outlier;
mod sensor;
mod shaft;
mod slip;
mod transmission;

use super::scene::{Candidate, Scene};

type Propose = fn(&Scene) -> Vec<Candidate>;

/// Their shape follows from the mechanism and its motion.
pub const FIXED: &[Propose] = &[
    sensor::offset,
    dimensions::each,
    drive::zero,
    sensor::gain,
    sensor::delay,
    shaft::backlash,
    shaft::compliance,
    shaft::belt_stretch,
    load::through_shaft,
    sensor::eccentricity,
    transmission::low_orders,
];

/// They look in `Reading::rest` for where or when they act, and set `Candidate::searched`.
pub const SEARCHED: &[Propose] =
    &[contact::lift_off, slip::each, transmission::high_orders, outlier::each, shaft::rattling];

pub fn propose(causes: &[Propose], scene: &Scene) -> Vec<Candidate> {
    let has_effect = |candidate: &Candidate| candidate.columns().flatten().any(|value| *value != 0.0);
    causes.iter().flat_map(|propose| propose(scene)).filter(has_effect).collect()
}

/// A sensor that shares no instant with the input may seem delayed, or early, by this much without any fault.
pub struct Doubt {
    pub sensor: usize,
    pub seconds: f64,
    /// The residual per second of delay.
    pub column: Vec<f64>,
}

pub fn timing_doubts(scene: &Scene) -> Vec<Doubt> {
    let doubt = |&sensor: &usize| {
        let mut doubts: Vec<_> = scene.readings_of(sensor).map(|reading| reading.judged.doubt).collect();
        doubts.sort_unstable_by(f64::total_cmp);
        let seconds = Some(doubts[doubts.len() / 2]).filter(|median| median.is_finite()).unwrap_or_else(|| {
            let bands = scene.readings_of(sensor).map(|reading| reading.judged.timing.0 + reading.judged.timing.1);
            0.5 * bands.sum::<f64>() / scene.readings_of(sensor).map(|reading| reading.velocity().abs()).sum::<f64>()
        });
        let column = || scene.column_of(sensor, |reading| -reading.velocity());
        seconds.is_normal().then(|| Doubt { sensor, seconds, column: column() })
    };
    scene.sensors.iter().filter_map(doubt).collect()
}
