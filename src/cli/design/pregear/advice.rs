//! What mends a pre-gear that is fragile, or that cannot be built. Every suggestion of flags has been tried.

use serde_json::{Value, json};

use crate::cli::design::advice::{Weakness, refusal};
use crate::cli::output::Answer;
use crate::synthesis::pregear::flywheel::{FRAGILE, Flywheel, MASS_ERROR};
use crate::synthesis::pregear::saving::Flaw;
use crate::synthesis::pregear::{Design, Refusal, Task, Wanted};
use crate::text::{figure, three_digits};
use crate::units::MM_PER_M;

/// The waviness of a milled contour, by which a design is judged.
const WAVES: f64 = 0.02e-3;

fn worded(Flywheel { inertia, left }: Flywheel) -> String {
    let (heavier, left) = (100.0 * MASS_ERROR, 100.0 * left);
    let flags = format!("--flywheel {}kg*mm^2", three_digits(inertia * MM_PER_M * MM_PER_M));
    format!(
        "a flywheel on the main shaft evens its speed, so that {heavier} % more mass leaves {left:.1} %: it works with {flags}"
    )
}

pub fn weaknesses(task: &Task, design: &Design, speed: f64) -> Vec<Weakness> {
    // The torque of another motion is not meant to vanish.
    if matches!(task.wanted, Wanted::Given(_)) {
        return Vec::new();
    }
    let left = |flaw: Flaw| {
        let brought_back =
            task.brought_back(design, flaw, speed).filter(|share| *share > FRAGILE && share.is_finite())?;
        Some((100.0 * flaw.share_left(&design.gear, &*task.driven, speed)?, brought_back))
    };
    let [slowest, fastest] = design.speed_ratios();
    let mass = left(Flaw::Mass(MASS_ERROR)).map(|(left, _)| Weakness {
        cause: format!(
            "the design is fragile: the main shaft's speed spans {}:1, and {} % more moving mass leaves {left:.0} % of the torque",
            figure(fastest / slowest),
            100.0 * MASS_ERROR
        ),
        remedy: task.flywheel().map_or("weigh the moving parts, and cut the cams for what they weigh".to_owned(), worded),
    });
    let contour = left(Flaw::Waves(WAVES)).map(|(left, brought_back)| Weakness {
        cause: format!(
            "the design is fragile: waves of ±{} mm in a contour leave {left:.0} % of the torque",
            WAVES * MM_PER_M
        ),
        remedy: format!("grind the contours to ±{} mm", figure(WAVES * MM_PER_M * FRAGILE / 2.0 / brought_back)),
    });
    mass.into_iter().chain(contour).collect()
}

fn eased(task: &Task) -> Option<String> {
    let roller_radius = three_digits(task.roller_radius.min(task.radius / 40.0));
    [task.pressure_angle.to_degrees(), 55.0, 70.0]
        .into_iter()
        .filter(|angle| angle.to_radians() >= task.pressure_angle)
        .find_map(|angle| {
            Task { roller_radius, pressure_angle: angle.to_radians(), ..task.clone() }.design().ok()?;
            Some(format!(
                "it works with --roller {}mm --pressure-angle {}deg",
                three_digits(roller_radius * MM_PER_M),
                three_digits(angle)
            ))
        })
}

pub fn refused(task: &Task, refused: Refusal) -> Answer {
    let remedy = task.flywheel().map(worded).or_else(|| refused.nearest.and_then(|_| eased(task)));
    let nearest = refused.nearest.map_or(Value::Null, |quality| {
        json!({
            "max_pressure_angle_deg": quality.pressure_angle.0.to_degrees(),
            "min_transmission_angle_deg": quality.transmission_angle.to_degrees(),
            "min_curvature_radius_mm": (quality.curvature.0.recip() - task.roller_radius) * MM_PER_M,
            "max_radius_mm": quality.radius * MM_PER_M,
        })
    });
    let error = remedy.into_iter().fold(refused.error, |error, remedy| error.hint(remedy));
    refusal(&error, refused.limit, nearest)
}
