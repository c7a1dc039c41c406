//! A toroid linkage for given loads: its flags, its figures, its rig and its drawing.

use std::fmt::Write;

use nalgebra::Vector3;
use serde_json::json;

use crate::cli::Globals;
use crate::cli::design::outputs::Outputs;
use crate::cli::flags::{positive, quantity};
use crate::cli::output::Answer;
use crate::cli::sheet::{Sheet, shown};
use crate::error::{Error, Result};
use crate::mechanism::belt::toroid::{Dimensions, Loads, MOBILITY, STRANDS, Toroid};
use crate::mechanism::shape::{Point, Shape};
use crate::mechanism::{Axes, Mechanism};
use crate::motion;
use crate::report::drawing::{Drawing, Pen};
use crate::rig::Rig;
use crate::rig::write::bench;
use crate::rig::write::quantity as written;
use crate::synthesis::toroid::{Design, Rule, Task};
use crate::units::{Dim, STANDARD_GRAVITY};

#[derive(clap::Args)]
#[command(next_help_heading = "Toroid linkage")]
pub struct Layout {
    /// Of the two driven wheels
    #[arg(long, value_name = "LENGTH", value_parser = size, requires = "belt_width")]
    radius: Option<f64>,
    /// Of the two orbiting wheels [default: --radius]
    #[arg(long, value_name = "LENGTH", value_parser = size)]
    wheel_radius: Option<f64>,
    /// Of the belt
    #[arg(long, value_name = "LENGTH", value_parser = size)]
    belt_width: Option<f64>,
    /// Of the wheels [default: --belt-width]
    #[arg(long, value_name = "LENGTH", value_parser = size)]
    wheel_width: Option<f64>,
    /// Between the pan axis and the tilt axis [default: the least]
    #[arg(long, value_name = "LENGTH", value_parser = size)]
    axle_distance: Option<f64>,
    /// Let the axes cross: an idler splits each strand's twist in two
    #[arg(long, conflicts_with = "axle_distance")]
    crossed: bool,
    /// With --crossed: the free length on each side of an idler [default: the least]
    #[arg(long, value_name = "LENGTH", value_parser = size, requires = "crossed")]
    idler_distance: Option<f64>,
    /// The force in each strand without load [default: 25 % above the least]
    #[arg(long, value_name = "FORCE", value_parser = positive(Dim::FORCE))]
    pretension: Option<f64>,
    /// The load on the carrier, about the pan axis
    #[arg(long, value_name = "TORQUE", value_parser = quantity(Dim::TORQUE), allow_hyphen_values = true)]
    carrier_torque: Option<f64>,
    /// The loads on the first and the second orbiting wheel, both in the sense in which the first tilts
    #[arg(long, value_name = "TORQUE[,TORQUE]", value_parser = pair(Dim::TORQUE), allow_hyphen_values = true)]
    wheel_torque: Option<[f64; 2]>,
    /// From the tilt axis to the tool, which the first wheel carries
    #[arg(long, value_name = "LENGTH", value_parser = size)]
    arm: Option<f64>,
    /// From the middle of the tilt axle to the plane in which the tool swings
    #[arg(long, value_name = "LENGTH", value_parser = quantity(Dim::LENGTH), allow_hyphen_values = true)]
    offset: Option<f64>,
    /// Its weight, with the pan axis upright, and its inertia add to the loads
    #[arg(long, value_name = "MASS", value_parser = positive(Dim::MASS))]
    tool_mass: Option<f64>,
    /// Balance the tool with a counterweight this far from the tilt axis, and both with one on the carrier
    #[arg(long, value_name = "LENGTH", value_parser = size, requires_all = ["tool_mass", "arm"])]
    counterweight_arm: Option<f64>,
    /// The position to work out, as pan and tilt
    #[arg(long, value_name = "ANGLE,ANGLE", value_parser = pair(Dim::ANGLE), allow_hyphen_values = true)]
    at: Option<[f64; 2]>,
    /// Of pan and tilt in that position
    #[arg(long, value_name = "SPEED,SPEED", value_parser = pair(Dim::ANGULAR_SPEED), allow_hyphen_values = true)]
    speed: Option<[f64; 2]>,
    /// Of pan and tilt in that position
    #[arg(long, value_name = "RATE,RATE", value_parser = pair(Dim::ANGULAR_ACCELERATION), allow_hyphen_values = true)]
    acceleration: Option<[f64; 2]>,
}

fn size(text: &str) -> Result<f64> {
    Some(positive(Dim::LENGTH)(text)?)
        .filter(|size| (1e-4..=100.0).contains(size))
        .ok_or_else(|| Error::input("must be from 0.1 mm to 100 m"))
}

/// The second of the two is zero if it is left out.
fn pair(dim: Dim) -> impl Fn(&str) -> Result<[f64; 2]> + Clone {
    move |text| match text.split_once(',') {
        Some((first, second)) => Ok([quantity(dim)(first)?, quantity(dim)(second)?]),
        None => Ok([quantity(dim)(text)?, 0.0]),
    }
}

fn task(flags: &Layout) -> Result<Task> {
    let (radius, belt_width) =
        flags.radius.zip(flags.belt_width).ok_or_else(|| Error::input("give a rig, or --radius and --belt-width"))?;
    let size = Dimensions {
        radii: [radius; 2],
        wheel_radius: flags.wheel_radius.unwrap_or(radius),
        offset: flags.offset.unwrap_or(0.0),
        arm: flags.arm.unwrap_or(0.0),
        tool_mass: flags.tool_mass.unwrap_or(0.0),
        gravity: STANDARD_GRAVITY,
        loads: Loads { carrier: flags.carrier_torque.unwrap_or(0.0), wheels: flags.wheel_torque.unwrap_or_default() },
        ..Dimensions::default()
    };
    Ok(Task {
        size,
        belt_width,
        wheel_width: flags.wheel_width.unwrap_or(belt_width),
        crossed: flags.crossed,
        distance: flags.axle_distance.or(flags.idler_distance),
        pretension: flags.pretension,
        counterweight_arm: flags.counterweight_arm,
        pose: [flags.at, flags.speed, flags.acceleration].map(|angles| angles.unwrap_or_default().into()),
    })
}

fn worded(&Rule { what, given, least, dim, .. }: &Rule) -> String {
    format!("{what} is {}, and must be at least {}", shown(given, dim), shown(least, dim))
}

fn sheet(design: &Design, rules: &[Rule]) -> Sheet {
    let (size, loads) = (&design.size, design.size.loads_in(&design.motion));
    let mut sheet = Sheet::titled(if design.idler_distance.is_some() {
        "Toroid linkage with crossed axes"
    } else {
        "Toroid linkage"
    });
    sheet.mobility(MOBILITY);
    sheet.figure("pretension", "pretension", size.pretension, Dim::FORCE);
    sheet.aside("least", "min_pretension", size.least_pretension(loads), Dim::FORCE);
    sheet.figure("axle distance", "axle_distance", size.axle_distance, Dim::LENGTH);
    if let Some(distance) = design.idler_distance {
        sheet.figure("idler distance", "idler_distance", distance, Dim::LENGTH);
        sheet.aside("least", "min_idler_distance", design.twist / 2.0, Dim::LENGTH);
    } else {
        sheet.aside("least", "min_axle_distance", design.touching.max(design.twist), Dim::LENGTH);
        sheet.figure("the wheels touch at", "touching_distance", design.touching, Dim::LENGTH);
        sheet.figure("the twist needs", "twist_length", design.twist, Dim::LENGTH);
    }
    if size.counterweight_mass > 0.0 {
        counterweights(&mut sheet, design);
    }
    sheet.heading("In the given position");
    for (i, torque) in size.drive_torques(loads).iter().enumerate() {
        let name = format!("phi{}", i + 1);
        sheet.figure(&name, &name, design.motion.position[i], Dim::ANGLE);
        sheet.aside("torque", &format!("{name}_torque"), *torque, Dim::TORQUE);
    }
    let forces = size.strand_loads(loads).map(|load| size.pretension + load);
    for (name, force) in STRANDS.iter().zip(forces) {
        sheet.row(&format!("strand {name}"), shown(force, Dim::FORCE));
    }
    sheet.key("strand_forces_n", json!(forces));
    let [position, velocity, acceleration] = size.tool(&design.motion);
    vector(&mut sheet, "position", "mm", "mm", position * 1e3);
    vector(&mut sheet, "velocity", "m/s", "m_per_s", velocity);
    vector(&mut sheet, "acceleration", "m/s^2", "m_per_s2", acceleration);
    sheet.heading("Rules");
    for rule in rules {
        sheet.row(rule.name, format!("{}: {}", if rule.holds() { "holds" } else { "FAILS" }, worded(rule)));
    }
    sheet.key("rules", rules.iter().map(|rule| json!({ "rule": rule.name, "holds": rule.holds() })).collect());
    sheet
}

/// What they are, what they save and what they cost, with the tool level.
fn counterweights(sheet: &mut Sheet, design: &Design) {
    sheet.heading("Counterweights, with the tool level");
    sheet.figure("on the tool's wheel", "counterweight_mass", design.size.counterweight_mass, Dim::MASS);
    sheet.aside("at", "counterweight_arm", design.size.counterweight_arm, Dim::LENGTH);
    if let Some(weight) = design.carrier_counterweight {
        sheet.figure("on the carrier", "carrier_counterweight_mass", weight.mass, Dim::MASS);
        sheet.aside("at", "carrier_counterweight_radius", weight.radius, Dim::LENGTH);
    }
    let [with, without] = [design.size, design.unbalanced()].map(|size| {
        let dynamics = Toroid::new(size).dynamics(Axes::zeros());
        let [pan, tilt] = [Axes::x(), Axes::y()].map(|angles| size.inputs_at(angles));
        [dynamics.static_torque.amax(), pan.dot(&(dynamics.inertia * pan)), tilt.dot(&(dynamics.inertia * tilt))]
    });
    let rows = [("holding torque", Dim::TORQUE), ("pan inertia", Dim::INERTIA), ("tilt inertia", Dim::INERTIA)];
    for (index, (label, dim)) in rows.into_iter().enumerate() {
        let key = label.replace(' ', "_");
        sheet.figure(label, &key, with[index], dim);
        sheet.aside("without them", &format!("unbalanced_{key}"), without[index], dim);
    }
}

fn rig(design: &Design) -> String {
    let size = &design.size;
    let mut tables = "[mechanism]\nkind = \"toroid\"\n".to_owned();
    for (key, value, dim) in [
        ("radius", size.radii[0], Dim::LENGTH),
        ("wheel_radius", size.wheel_radius, Dim::LENGTH),
        ("axle_distance", size.axle_distance, Dim::LENGTH),
        ("offset", size.offset, Dim::LENGTH),
        ("arm", size.arm, Dim::LENGTH),
        ("pretension", size.pretension, Dim::FORCE),
        ("tool_mass", size.tool_mass, Dim::MASS),
        ("gravity", size.gravity, Dim::ACCELERATION),
    ] {
        let _ = writeln!(tables, "{key} = {}", written(value, dim));
    }
    if size.counterweight_mass > 0.0 {
        for (key, value, dim) in [
            ("counterweight_mass", size.counterweight_mass, Dim::MASS),
            ("counterweight_arm", size.counterweight_arm, Dim::LENGTH),
            ("carrier_inertia", size.carrier_inertia, Dim::INERTIA),
        ] {
            let _ = writeln!(tables, "{key} = {}", written(value, dim));
        }
    }
    let [carrier, first, second] =
        [size.loads.carrier, size.loads.wheels[0], size.loads.wheels[1]].map(|load| written(load, Dim::TORQUE));
    let _ = writeln!(tables, "loads = {{ carrier = {carrier}, wheel_1 = {first}, wheel_2 = {second} }}");
    let motion = "[motion]\ntask = \"path\"\nperiod = \"4 s\"\nstart = [\"10 deg\", \"0 deg\"]\npath = [{ circle = [\"0 deg\", \"0 deg\"] }]";
    bench::rig("Toroid linkage", &Toroid::new(*size), &tables, Some(motion))
}

/// From the side, and below that from above, with the carrier along x.
fn drawing(design: &Design) -> Drawing {
    let (Dimensions { radii: [radius, _], wheel_radius, axle_distance, .. }, mut drawing) =
        (design.size, Drawing::default());
    let gap = 2.0 * (radius + wheel_radius + design.wheel_width);
    let views = [("side", Point::zeros(), wheel_radius, radius), ("top", Point::new(0.0, -gap), radius, wheel_radius)];
    for (name, origin, round, edge_on) in views {
        let (pan_axis, tilt_axis) = (origin, origin + Point::new(axle_distance, 0.0));
        let (facing, across) = if name == "side" { (tilt_axis, pan_axis) } else { (pan_axis, tilt_axis) };
        let layer = drawing.layer("WHEELS", Pen::Solid);
        layer.shapes([Shape::Circle { centre: facing, radius: round }, Shape::Joint(facing)]);
        layer.label(origin + Point::new(-radius, round + design.wheel_width), name);
        for side in [Point::new(0.0, round), Point::new(0.0, -round)] {
            let half = Axes::new(edge_on, design.wheel_width / 2.0);
            let corners = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)];
            let outline = corners.map(|(x, y)| across + side + Point::new(x * half.x, y * half.y));
            drawing.layer("WHEELS", Pen::Solid).contour(outline.to_vec());
            drawing.layer("BELT", Pen::Dashed).shapes([Shape::Curve(vec![pan_axis + side, tilt_axis + side])]);
        }
    }
    drawing
}

fn vector(sheet: &mut Sheet, name: &str, unit: &str, suffix: &str, vector: Vector3<f64>) {
    let [x, y, z] = [0, 1, 2].map(|i| (vector[i] * 1e3).round() / 1e3 + 0.0);
    sheet.row(&format!("tool {name}"), format!("({x:.3}, {y:.3}, {z:.3}) {unit}"));
    sheet.key(&format!("tool_{name}_{suffix}"), json!(vector.as_slice()));
}

pub fn design(flags: &Layout, outputs: &Outputs, globals: &Globals) -> Result<Answer> {
    let design = task(flags)?.design()?;
    let rules = design.rules();
    let sheet = sheet(&design, &rules);
    let failed: Vec<_> = rules.iter().filter(|rule| !rule.holds()).collect();
    if let Some(first) = failed.first() {
        let reasons: Vec<_> =
            failed.iter().map(|rule| format!("the {} rule fails: {}", rule.name, worded(rule))).collect();
        return Ok(sheet.refusal(first.name, &reasons.join("; ")));
    }
    let text = rig(&design);
    // The rules hold in the given position, but the rig passes others.
    if let Some(path) = &outputs.out {
        let rig = Rig::parse(path, &text)?;
        if let Some(Err(error)) = rig.motion.as_ref().map(|spec| motion::plan(spec, &rig.machine)) {
            let reason = format!("the rig for --out could not run its circle of 10 deg: {}", error.message());
            return Ok(sheet.refusal("pretension", &reason));
        }
    }
    outputs.write(globals, &text, &drawing(&design))?;
    Ok(sheet.answer())
}
