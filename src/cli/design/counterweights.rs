//! `design counterweights`.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};

use super::outputs::Outputs;
use crate::cli::files::save;
use crate::cli::flags::{between, link_length, positive};
use crate::cli::output::{Answer, warn};
use crate::cli::sheet::{Sheet, shown};
use crate::cli::{Globals, forces};
use crate::error::{Error, Place, Result};
use crate::mechanism::forces::Cycle;
use crate::mechanism::linkage::counterweight::{Carrier, HIGHEST_RATIO};
use crate::mechanism::linkage::{Layout, Linkage};
use crate::mechanism::machine::{Machine, Motion};
use crate::mechanism::shape::Point;
use crate::mechanism::{Mechanism, Travel};
use crate::motion::profile::Profile;
use crate::motion::quintic::State;
use crate::motion::task::Method;
use crate::motion::{self, Spec, figures};
use crate::numeric::statistics::largest;
use crate::report::drawing::Drawing;
use crate::rig::Rig;
use crate::rig::write::{bench, counterweights};
use crate::synthesis::counterweights::{Goal, Seat, Task, pivoted_links};
use crate::units::{self, Dim, RPM};

/// States of the motion at which the search looks.
const STATES: usize = 240;
const MOST_SEATS: usize = 10;

/// Counterweights that minimise a linkage's shaking or its bearing forces, and what they cost in torque
#[derive(clap::Args)]
pub struct Arguments {
    /// The rig of the linkage
    rig: PathBuf,
    /// Balance at this constant speed of the input [default: for the rig's motion, else 60rpm]
    #[arg(long, value_parser = between(Dim::ANGULAR_SPEED, 0.1 * RPM..=1e5 * RPM))]
    speed: Option<f64>,
    /// The peak to minimise: of the shaking force, of the shaking moment, or of the forces on the frame
    #[arg(long, default_value = "force", value_parser = Goal::WORDS.map(|(word, _)| word))]
    minimise: String,
    /// The links that may carry a weight [default: all that turn about a point of the frame]
    #[arg(long, value_name = "LINK", value_delimiter = ',')]
    on: Vec<String>,
    /// Add a balance shaft that makes RATIO turns for each of the input, as in --shaft=-1 or --shaft=2,0mm,-80mm
    #[arg(long, value_name = "RATIO[,X,Y]", allow_hyphen_values = true, value_parser = shaft)]
    shaft: Vec<Carrier>,
    /// How far each weight is from its pivot [default: the length of its link, or of the crank]
    #[arg(long, value_name = "LENGTH", value_parser = link_length())]
    radius: Option<f64>,
    /// The greatest mass of each weight
    #[arg(long, value_name = "MASS", value_parser = positive(Dim::MASS))]
    max_mass: Option<f64>,
    /// Plot the shaking before and after
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    outputs: Outputs,
}

fn shaft(text: &str) -> Result<Carrier> {
    let parts: Vec<_> = text.split(',').map(str::trim).collect();
    let ratio =
        parts[0].parse().ok().filter(|ratio: &i8| (1..=HIGHEST_RATIO.unsigned_abs()).contains(&ratio.unsigned_abs()));
    let ratio = ratio.ok_or_else(|| {
        Error::input(format!("expected a whole ratio from -{HIGHEST_RATIO} to {HIGHEST_RATIO}, not 0"))
    })?;
    let pivot = match parts[1..] {
        [] => Point::zeros(),
        [x, y] => Point::new(units::parse(x, Dim::LENGTH)?, units::parse(y, Dim::LENGTH)?),
        _ => return Err(Error::input("expected a ratio, or a ratio with the x and y of the shaft")),
    };
    Ok(Carrier::Shaft { pivot, ratio })
}

/// A linkage in its motion.
struct Case {
    linkage: Arc<Linkage>,
    machine: Machine,
    profile: Profile,
    cycle: Cycle,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    let rig = globals.rig(&arguments.rig)?;
    arguments.outputs.check(globals, &[&arguments.plot])?;
    let linkage = rig.machine.mechanism.as_linkage().ok_or_else(|| {
        Error::input("counterweights are designed for a linkage")
            .at(Place::file(&arguments.rig))
            .hint("balance the linkage first, and then design a pre-gear or a spring balancer for it")
    })?;
    let layout = Layout { counterweights: Vec::new(), ..linkage.layout().clone() };
    if !linkage.layout().counterweights.is_empty() {
        warn("the rig's counterweights are replaced; `before` is with them");
    }
    let goal = Goal::WORDS.iter().find(|(word, _)| *word == arguments.minimise).map_or(Goal::ShakingForce, |it| it.1);
    let task =
        Task { seats: arguments.seats(&layout)?, layout, goal, most_mass: arguments.max_mass.unwrap_or(f64::INFINITY) };
    let case = |linkage: Linkage| Case::new(&rig, linkage, arguments.speed);
    let before = case(linkage.clone())?;
    let mut after = case(task.design(&before.states())?)?;
    // Most methods plan another motion for the heavier machine, so the weights are sought again for that one.
    if after.profile != before.profile {
        let again = case(task.design(&after.states())?)?;
        let peak = |case: &Case| case.cycle.level(|forces| goal.of(forces)).peak;
        after = if peak(&again) < peak(&after) { again } else { after };
    }
    if let Err(error) = motion::limits::check(&after.profile, &after.machine) {
        warn(format_args!("with the counterweights {}", error.message()));
    }
    let out = arguments.outputs.out.as_deref().unwrap_or(Path::new("rig.toml"));
    let text = counterweights::put_into(&rig, after.linkage.layout(), out)?;
    let text = if rig.has_devices() { text } else { bench::runnable(&Rig::parse(out, &text)?, &rig.name, None)? };
    arguments.outputs.write(globals, &text, &Drawing::sketch(after.linkage.sketch(after.profile.at(0.0).position)))?;
    save(globals, &arguments.plot, || forces::comparison(&before.cycle, &after.cycle))?;
    answer(&rig, &before, &after, arguments.speed)
}

impl Arguments {
    fn seats(&self, layout: &Layout) -> Result<Vec<Seat>> {
        let mut seats = pivoted_links(layout);
        let crank = seats.first().map_or(0.05, |seat| seat.radius);
        if let Some(unknown) = self.on.iter().find(|name| seats.iter().all(|seat| seat.name != **name)) {
            let known: Vec<_> = seats.iter().map(|seat| seat.name.as_str()).collect();
            return Err(Error::input(format!("`{unknown}` is no link that turns about a point of the frame"))
                .at(Place::named("--on"))
                .hint(format!("those are: {}", known.join(", "))));
        }
        seats.retain(|seat| self.on.is_empty() || self.on.contains(&seat.name));
        let shafts = self.shaft.iter().zip(1..);
        seats.extend(shafts.map(|(carrier, number)| Seat {
            name: format!("shaft-{number}"),
            carrier: *carrier,
            radius: crank,
        }));
        seats.iter_mut().for_each(|seat| seat.radius = self.radius.unwrap_or(seat.radius));
        if seats.len() > MOST_SEATS {
            return Err(
                Error::input(format!("at most {MOST_SEATS} weights are sought at once")).hint("choose some with --on")
            );
        }
        Ok(seats)
    }
}

impl Case {
    /// The motion need not be within the limits of the drive.
    fn new(rig: &Rig, linkage: Linkage, speed: Option<f64>) -> Result<Self> {
        let linkage = Arc::new(linkage);
        let machine = Machine { mechanism: linkage.clone(), ..rig.machine.clone() };
        let profile = match (&rig.motion, speed) {
            (Some(Spec::OneInput(job)), None) if job.method != Method::Linear => job.profile(&machine)?,
            (Some(spec), None) => motion::plan(spec, &machine)?.profile,
            _ => at_constant_speed(linkage.layout().travel, speed.unwrap_or(TAU)),
        };
        let samples = figures::quadrature(&profile, 1000).into_iter().map(|(time, weight)| (profile.at(time), weight));
        Ok(Self { cycle: forces::cycle(&*linkage, &samples.collect::<Vec<_>>())?, linkage, machine, profile })
    }

    fn states(&self) -> Vec<Motion> {
        let samples = &self.cycle.samples;
        samples.iter().step_by((samples.len() / STATES).max(1)).map(|sample| sample.motion).collect()
    }
}

fn at_constant_speed(travel: Travel, speed: f64) -> Profile {
    let (start, end) = travel.span();
    let knot =
        |angle: f64| motion::profile::Knot { time: (angle - start) / speed, state: State::new(angle, speed, 0.0) };
    Profile::through(&[knot(start), knot(end)])
}

fn answer(rig: &Rig, before: &Case, after: &Case, speed: Option<f64>) -> Result<Answer> {
    let motion = match (speed, &rig.motion) {
        (None, Some(_)) => "in its planned motion".to_owned(),
        _ => format!("at a constant {:.1} rpm", speed.unwrap_or(TAU) / RPM),
    };
    let mut sheet = Sheet::titled(&format!("Counterweights for {}, {motion}", rig.name));
    let mut listed = Vec::new();
    for weight in &after.linkage.layout().counterweights {
        let (radius, angle) = (weight.at.norm(), (weight.at.y.atan2(weight.at.x) + 1e-6).rem_euclid(TAU) - 1e-6);
        let from = match weight.carrier {
            Carrier::Link(_) => "from the link".to_owned(),
            Carrier::Shaft { ratio, .. } => format!("from +x at input zero; ratio {ratio}"),
        };
        sheet.row(&weight.name, shown(weight.mass, Dim::MASS));
        sheet.remark(format!("at {} and {} {from}", shown(radius, Dim::LENGTH), shown(angle, Dim::ANGLE)));
        listed.push(json!({ "name": weight.name, "mass_kg": weight.mass, "radius_mm": 1e3 * radius, "angle_deg": angle.to_degrees() }));
    }
    if listed.is_empty() {
        sheet.row("none", "no weight in these places lowers the peak");
    }
    sheet.key("counterweights", listed.into());
    let mut rows = vec![["", "before", "after", "change"].map(String::from).to_vec()];
    for ((label, key, unit, was), (.., is)) in compared(before)?.into_iter().zip(compared(after)?) {
        let change = if was > 1e-6 { format!("{:+.1} %", 100.0 * (is / was - 1.0)) } else { String::new() };
        rows.push(vec![label.into(), format!("{was:.3} {unit}"), format!("{is:.3} {unit}"), change]);
        sheet.key(&format!("{key}_before_{}", unit.to_lowercase()), Value::from(was));
        sheet.key(&format!("{key}_after_{}", unit.to_lowercase()), Value::from(is));
    }
    sheet.table("Gain and cost, with each weight as a point mass", rows);
    Ok(sheet.answer())
}

/// The label, JSON key, unit and value of each figure.
fn compared(case: &Case) -> Result<[(&'static str, &'static str, &'static str, f64); 6]> {
    let (cycle, drive) = (&case.cycle, figures::measure(&case.profile, &case.machine)?[0]);
    let greatest = |in_frame: bool| {
        let chosen = cycle.joints().iter().enumerate().filter(|(_, joint)| joint.is_in_frame == in_frame);
        largest(chosen.map(|(index, _)| forces::joint(cycle, index).peak))
    };
    Ok([
        ("peak shaking force", "peak_shaking_force", "N", forces::shaking_force(cycle).peak),
        ("peak shaking moment", "peak_shaking_moment", "Nm", forces::shaking_moment(cycle).peak),
        ("greatest force on the frame", "peak_bearing_force", "N", greatest(true)),
        ("greatest force in a moving joint", "peak_joint_force", "N", greatest(false)),
        ("peak torque at the motor", "peak_torque", "Nm", drive.peak_torque),
        ("RMS torque at the motor", "rms_torque", "Nm", drive.rms_torque),
    ])
}
