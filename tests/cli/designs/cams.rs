//! Tasks for band cams, pre-gears and belts. Each answer is checked from the contour or the forces that it gives.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use fastrand::Rng;
use serde_json::Value;

use super::geometry::{Point, angle, distance, greatest, knee, least, polar, size, steps};
use super::{design, uniform, write_table};
use crate::support::{Scratch, number};

/// The torque that the cam of `rig.toml` leaves of `load`, from the band's tangent to the contour. The `rate` is in
/// N/mm, the `anchor` in mm, and the `range` in radians.
pub fn torque_left(
    scratch: &Scratch,
    answer: &Value,
    [rate, anchor]: [f64; 2],
    range: f64,
    load: impl Fn(f64) -> f64,
) -> f64 {
    const STEPS: usize = 200;
    let contour: Vec<Point> = scratch.rows("rig-contour.csv").iter().map(|row| Point::new(row[0], row[1])).collect();
    let side = if answer["winds"] == "on" { 1.0 } else { -1.0 };
    let lever = |input: f64| {
        let turn = polar(1.0, input);
        side * anchor * greatest(contour.iter().map(|corner| side * (corner * turn).im / size(corner * turn - anchor)))
    };
    let levers: Vec<f64> = steps([0.0, range], STEPS).map(lever).collect();
    let (mut travel, mut left) = (number(&answer["preload_mm"]), 0.0f64);
    for (index, input) in steps([0.0, range], STEPS).enumerate().skip(1) {
        travel += levers[index - 1].midpoint(levers[index]) * range / STEPS as f64;
        left = left.max((rate * travel * levers[index] / 1e3 - load(input)).abs());
    }
    left
}

/// The torque is that of a cam whose lever arm has a wave, gentle enough to keep it convex.
pub fn balancer(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    let [lever, order, phase, range, rate, anchor] =
        [(20.0, 60.0), (0.5, 2.5), (0.0, TAU), (0.7, 2.6), (0.5, 8.0), (400.0, 700.0)]
            .map(|(a, b)| uniform(random, a, b));
    let wave = uniform(random, 0.0, 0.6) / (order * order - 1.0).abs().max(1.0);
    let winding = if random.bool() { 1.0 } else { -1.0 };
    let moved = |at: f64| winding * lever * (at + wave / order * (phase.cos() - (order * at + phase).cos()));
    let preload = lever * uniform(random, 0.05, 1.5) - moved(range).min(0.0);
    let load =
        |at: f64| rate * (preload + moved(at)) * winding * lever * (1.0 + wave * (order * at + phase).sin()) / 1e3;
    write_table(scratch, "input [deg],torque [Nm]", steps([0.0, range], 40).map(|at| vec![at.to_degrees(), load(at)]));
    let answer = design(scratch, &format!("balancer task.csv --rate {rate}N/mm --anchor {anchor}mm"))?;
    let peak = greatest(steps([0.0, range], 40).map(|at| load(at).abs()));
    let left = torque_left(scratch, &answer, [rate, anchor], range, load);
    assert_abs_diff_eq!(left, number(&answer["max_remaining_torque_nm"]), epsilon = 1e-3 * peak);
    (left < 2e-3 * peak && answer["warnings"][0].is_null()).then_some(()).ok_or(format!("{answer}"))
}

/// An upright or level slider-crank, whose eigenmotion is known in closed form.
pub fn pregear(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    let [crank, ratio, offset, mass, share, rpm] =
        [(0.02, 0.08), (3.0, 6.0), (-0.5, 0.5), (0.5, 15.0), (0.3, 3.0), (120.0, 400.0)]
            .map(|(a, b)| uniform(random, a, b));
    let (coupler, offset, shaft) = (ratio * crank, offset * crank, share * mass * crank * crank);
    let gravity = if random.bool() { 9.81 } else { 0.0 };
    let sizes = format!(
        "crank = '{crank} m'\ncoupler = '{coupler} m'\noffset = '{offset} m'\ncrank_inertia = '{shaft} kg*m^2'"
    );
    let weight = format!("slider_mass = '{mass} kg'\ngravity = ['-{gravity} m/s^2', '0 m/s^2']");
    scratch.write("old.toml", format!("format = 1\n[mechanism]\nkind = 'slider-crank'\n{sizes}\n{weight}"));
    let answer = design(scratch, &format!("pregear old.toml --speed {rpm}rpm"))?;

    let rows = scratch.rows("rig-contours.csv");
    let slider = |at: f64| crank * at.cos() + (coupler * coupler - (crank * at.sin() - offset).powi(2)).sqrt();
    let energy = |three: &[Vec<f64>]| {
        let time = (three[2][0] - three[0][0]) / (6.0 * rpm);
        let [before, here, after] = [0, 1, 2].map(|row| three[row][1].to_radians());
        let kinetic = shaft * (after - before).powi(2) + mass * (slider(after) - slider(before)).powi(2);
        [kinetic / (2.0 * time * time), mass * gravity * slider(here)]
    };
    let total = || rows.windows(3).map(|three| energy(three).iter().sum::<f64>());
    assert!(
        greatest(total()) - least(total()) < 2e-3 * greatest(rows.windows(3).map(|three| energy(three)[0])),
        "{answer}"
    );

    let length = |key: &str| number(&answer[format!("{key}_mm")]);
    for (name, column) in [("inner", 2), ("outer", 4)] {
        let contour: Vec<Point> =
            rows.iter().chain(&rows[..1]).map(|row| Point::new(row[column], row[column + 1])).collect();
        let on_lever = &answer[format!("{name}_roller_mm")];
        for row in rows.iter().step_by(120) {
            let pivot = polar(length("input_crank"), row[0].to_radians());
            let pin = polar(length("output_crank"), (row[1] + number(&answer["phase_deg"])).to_radians());
            let lever = angle(knee(pin, pivot, [length("link"), length("lever")], 1.0) - pivot);
            let roller = pivot + Point::new(number(&on_lever[0]), number(&on_lever[1])) * polar(1.0, lever);
            assert_abs_diff_eq!(distance(roller, &contour), length("roller_radius"), epsilon = 0.01);
        }
    }
    Ok(())
}

/// A toroid linkage under loads, with or without counterweights. Its four strands must hold each wheel and the carrier.
pub fn belt(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    let [radius, wheel, width, carrier, first, second, mass, arm] =
        [(0.015, 0.06), (0.015, 0.06), (0.004, 0.015), (-5.0, 5.0), (-3.0, 3.0), (-3.0, 3.0), (0.2, 3.0), (0.03, 0.15)]
            .map(|(low, high)| uniform(random, low, high));
    let (balanced, sizes) =
        (random.bool(), format!("--radius {radius}m --wheel-radius {wheel}m --belt-width {width}m"));
    let loads =
        format!("--carrier-torque {carrier}Nm --wheel-torque {first}Nm,{second}Nm --tool-mass {mass}kg --arm {arm}m");
    let answer =
        design(scratch, &format!("belt {sizes} {loads} {}", if balanced { "--counterweight-arm 80mm" } else { "" }))?;
    let [one, two, three, four] = [0, 1, 2, 3].map(|strand| number(&answer["strand_forces_n"][strand]));
    let weight = if balanced { 0.0 } else { mass * 9.80665 * arm };
    let held = [(two - one) * wheel, (four - three) * wheel, (three + four - one - two) * radius];
    assert_abs_diff_eq!(held[..], [first - weight, second, carrier], epsilon = 1e-9);
    assert!(
        least([one, two, three, four]) > 0.0 && number(&answer["axle_distance_mm"]) >= 2e4 * width - 1e-6,
        "{answer}"
    );
    if balanced {
        assert_abs_diff_eq!(number(&answer["counterweight_mass_kg"]) * 0.08, mass * arm, epsilon = 1e-12);
    }
    Ok(())
}
