//! A designed pre-gear as text, a table and a drawing.

use serde_json::{Value, json};

use crate::cli::output::{Answer, columns};
use crate::mechanism::Load;
use crate::mechanism::linkage::track::point;
use crate::mechanism::machine::Axis;
use crate::report::drawing::{Drawing, Pen};
use crate::rig::mechanism::pre_gear::COLUMNS;
use crate::synthesis::pregear::saving::{Demand, Flaw, WAVES_PER_TURN, load_of};
use crate::synthesis::pregear::{Design, Station, Task};
use crate::table::write::{heading, rounded_csv};
use crate::text::figure;
use crate::units::{MM_PER_M, RPM};

pub fn csv(design: &Design) -> Vec<u8> {
    let lengths = [COLUMNS.as_flattened(), &["inner_path_x", "inner_path_y", "outer_path_x", "outer_path_y"]].concat();
    let mut headings = vec![heading("input", "deg"), heading("output", "deg")];
    headings.extend(lengths.iter().map(|name| heading(name, "mm")));
    headings.extend(["inner_pressure_angle", "outer_pressure_angle"].map(|name| heading(name, "deg")));
    let row = |at: &Station| {
        let points =
            at.contours.into_iter().chain(at.paths).flat_map(|point| [point.re * MM_PER_M, point.im * MM_PER_M]);
        [at.input, at.output]
            .map(f64::to_degrees)
            .into_iter()
            .chain(points)
            .chain(at.pressure_angles.map(f64::to_degrees))
    };
    rounded_csv(&headings, design.stations.iter().map(row))
}

pub fn drawing(design: &Design) -> Drawing {
    let mut drawing = Drawing::default();
    for (index, (contour, path)) in [("INNER_CAM", "INNER_PATH"), ("OUTER_CAM", "OUTER_PATH")].into_iter().enumerate() {
        drawing.layer(contour, Pen::Cut).contour(design.stations.iter().map(|at| point(at.contours[index])));
        drawing.layer(path, Pen::Dashed).contour(design.stations.iter().map(|at| point(at.paths[index])));
    }
    drawing.layer("FIVE_BAR", Pen::Solid).shapes(design.gear.linkwork(0.0));
    drawing
}

pub fn answer(task: &Task, design: &Design, axis: &Axis, speed: f64) -> Answer {
    let mut json = json!({ "speed_rpm": speed / RPM });
    let parts = [
        demands(task, design, axis, speed, &mut json),
        geometry(design, &mut json),
        flaws(task, design, speed, &mut json),
    ];
    Answer::done(parts.join("\n"), json)
}

fn demands(task: &Task, design: &Design, axis: &Axis, speed: f64, json: &mut Value) -> String {
    let (before, after) = (load_of(&*task.driven), load_of(&design.gear));
    let loads: [&dyn Fn(f64) -> Load; 2] = [&before, &after];
    let bare = loads.map(|load| Demand::of(load, speed));
    let with_friction = |at: Load| Load {
        coulomb: at.coulomb + axis.friction.coulomb,
        viscous: at.viscous + axis.friction.viscous,
        ..at
    };
    let whole = loads.map(|load| Demand::with_friction(|input| with_friction(load(input)), speed));
    let both =
        |demands: &[Demand; 2], of: fn(&Demand) -> f64, factor: f64| demands.each_ref().map(|one| of(one) * factor);
    let (torque, turns) = (axis.gear_ratio.recip(), speed / std::f64::consts::TAU);
    let figures = [
        ("Peak torque", "peak_torque", "Nm", both(&bare, Demand::peak, torque)),
        ("RMS torque", "rms_torque", "Nm", both(&bare, Demand::rms, torque)),
        ("Peak power", "peak_power", "W", both(&bare, Demand::peak, speed)),
        ("Peak torque with friction", "peak_torque_with_friction", "Nm", both(&whole, Demand::peak, torque)),
        ("Mean power with friction", "mean_power_with_friction", "W", both(&whole, Demand::work, turns)),
    ];
    let mut rows =
        vec![[format!("At the motor, main shaft at {:.1} rpm", speed / RPM), "before".into(), "after".into()]];
    for (name, key, unit, [before, after]) in figures {
        json[format!("{key}_before_{}", unit.to_lowercase())] = json!(before);
        json[format!("{key}_after_{}", unit.to_lowercase())] = json!(after);
        rows.push([name.to_owned(), format!("{} {unit}", figure(before)), format!("{} {unit}", figure(after))]);
    }
    columns(&rows)
}

fn geometry(design: &Design, json: &mut Value) -> String {
    let (sizes, quality) = (design.gear.sizes(), &design.quality);
    let [slowest, fastest] = design.speed_ratios();
    let figures = [
        ("Input crank", "input_crank", "mm", sizes.input_crank * MM_PER_M),
        ("Lever", "lever", "mm", sizes.lever * MM_PER_M),
        ("Link", "link", "mm", sizes.link * MM_PER_M),
        ("Output crank", "output_crank", "mm", sizes.output_crank * MM_PER_M),
        ("Output crank ahead of the main shaft", "phase", "deg", sizes.phase.to_degrees()),
        ("Roller radius", "roller_radius", "mm", sizes.roller_radius * MM_PER_M),
        ("Largest radius", "max_radius", "mm", quality.radius * MM_PER_M),
        (
            "Tightest bend of a contour",
            "min_curvature_radius",
            "mm",
            (quality.curvature.0.recip() - sizes.roller_radius) * MM_PER_M,
        ),
        ("Largest pressure angle", "max_pressure_angle", "deg", quality.pressure_angle.0.to_degrees()),
        ("Least transmission angle", "min_transmission_angle", "deg", quality.transmission_angle.to_degrees()),
        ("Least arm of a roller's force", "min_arm", "mm", quality.arm * MM_PER_M),
        ("Contours disagree by", "play", "mm", design.gear.play() * MM_PER_M),
    ];
    let mut rows = vec![["Speed of the main shaft".to_owned(), format!("{slowest:.3} to {fastest:.3} of its mean")]];
    (json["min_speed_ratio"], json["max_speed_ratio"]) = (json!(slowest), json!(fastest));
    for (name, key, unit, value) in figures {
        json[format!("{key}_{unit}")] = json!(value);
        rows.push([name.to_owned(), format!("{value:.2} {unit}")]);
    }
    let one_plane = design.fits_one_plane();
    json["one_plane"] = json!(one_plane);
    rows.push(["The two cams lie in".to_owned(), if one_plane { "one plane" } else { "two planes" }.to_owned()]);
    for (word, roller) in ["inner", "outer"].into_iter().zip(sizes.rollers.map(|at| at * MM_PER_M)) {
        json[format!("{word}_roller_mm")] = json!([roller.re, roller.im]);
        rows.push([format!("The {word} roller on the lever"), format!("({:.2}, {:.2}) mm", roller.re, roller.im)]);
    }
    columns(&rows)
}

fn flaws(task: &Task, design: &Design, speed: f64, json: &mut Value) -> String {
    let mut rows = vec![["With an error".to_owned(), "peak torque left".to_owned()]];
    let mut listed = Vec::new();
    for flaw in Flaw::TRIED {
        let (name, cause, value, unit) = match flaw {
            Flaw::Mass(share) => ("Moving masses".to_owned(), "mass", share * 100.0, "%"),
            Flaw::Oversize(size) => ("Contour oversize".to_owned(), "contour oversize", size * MM_PER_M, "mm"),
            Flaw::Waves(size) => {
                (format!("Contour with {WAVES_PER_TURN} waves of"), "contour waves", size * MM_PER_M, "mm")
            }
        };
        let left = flaw.share_left(&design.gear, &*task.driven, speed).map(|share| share * 100.0);
        listed.push(json!({ "cause": cause, "value": value, "unit": unit, "peak_torque_left_percent": left }));
        rows.push([
            format!("{name} {value:+} {unit}"),
            left.map_or("it jams".to_owned(), |left| format!("{left:.1} %")),
        ]);
    }
    json["errors"] = listed.into();
    columns(&rows)
}
