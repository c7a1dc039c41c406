//! A whole rig file around a designed mechanism: a motion, a drive on each input, a sensor on each output.

use std::f64::consts::TAU;
use std::path::Path;

use super::{portable, quantity};
use crate::error::{Error, Result};
use crate::mechanism::workspace::surveyed;
use crate::mechanism::{Axes, Mechanism, Travel};
use crate::motion::figures::Figures;
use crate::numeric::scalar::round_step;
use crate::rig::section::Reader;
use crate::rig::source::Source;
use crate::rig::{FORMAT, Rig};
use crate::units::{Dim, RPM};

/// Of one turn, of one move, or of the start.
const DURATION: f64 = 1.0;
/// In kg·m² for each Nm that a motor must hold. A lighter one has too soft a loop to catch that load when it is enabled.
const INERTIA_PER_TORQUE: f64 = 0.3e-3;
/// A 23-bit encoder. The motor drives the input directly, so with a coarser one each count that the set point steps by
/// would jolt a heavy load with more torque than its whole motion takes.
const COUNTS_PER_TURN: u32 = 1 << 23;

/// `tables` is the text of `[mechanism]`. `motion` is that of `[motion]`; without it, one input turns or swings slowly.
pub fn rig(name: &str, mechanism: &dyn Mechanism, tables: &str, motion: Option<&str>) -> String {
    let name = toml_edit::Value::from(name);
    let motion = motion.map_or_else(|| slow_motion(mechanism.inputs()[0].travel), str::to_owned);
    let inputs = mechanism.inputs().len();
    let loads: Vec<Load> = (0..inputs).map(|index| Load::of(mechanism, index)).collect();
    let planned = planned(mechanism, &loads, &format!("{tables}\n{motion}")).unwrap_or_default();
    let drives: String = (0..inputs).map(|index| drive(mechanism, index, &loads[index], planned.get(index))).collect();
    let sensors: String =
        (0..mechanism.outputs().len()).map(|index| sensor(mechanism, index, inputs + index + 1)).collect();
    format!(
        r#"format = {FORMAT}
name = {name}

{}

{}

# The rest describes a typical bench, good for `run --sim`. Enter your own devices and limits before a real run.
[control]
cycle = "{inputs} ms"
feedforward = "dynamic"

[bus.can]
kind = "socketcan"
port = "can0"
bitrate = "1 Mbit/s"
{drives}{sensors}"#,
        tables.trim_end(),
        motion.trim_end()
    )
}

/// The user's rig with its comments, on a typical bench if it has no device. `motion` serves if it has none of its own.
pub fn runnable(own: &Rig, name: &str, motion: Option<&str>) -> Result<String> {
    let text = portable(own);
    if own.has_devices() {
        let added = motion.filter(|_| own.motion.is_none() && !own.drives.is_empty());
        return Ok(added.map_or(text.clone(), |motion| format!("{}\n\n{}\n", text.trim_end(), motion.trim_end())));
    }
    let mut kept: toml_edit::DocumentMut = text.parse().map_err(Error::input)?;
    kept.retain(|key, _| ["mechanism", "tolerances", "motion", "twin"].contains(&key));
    let motion = if own.motion.is_some() { Some("") } else { motion };
    Ok(rig(name, &*own.machine.mechanism, kept.to_string().trim_start(), motion))
}

pub fn slow_motion(travel: Travel) -> String {
    let duration = quantity(DURATION, Dim::TIME);
    let Travel::Between(start, end) = travel else {
        return format!("[motion]\ntask = \"periodic\"\nperiod = {duration}\nmethod = \"constant-speed\"");
    };
    let margin = 0.03 * (end - start);
    let [from, to] = [start + margin, end - margin].map(|angle| format!("\"{:.2} deg\"", angle.to_degrees()));
    format!("[motion]\ntask = \"rest-to-rest\"\nfrom = {from}\nto = {to}\nduration = {duration}")
}

/// What one input asks of its motor, whatever the motion.
struct Load {
    motor_inertia: f64,
    /// The greatest, with the motor's.
    inertia: f64,
    /// The greatest torque at rest.
    held: f64,
    /// A generous guess at the torque in motion, for a task that cannot be planned without the drive's limits.
    moving: f64,
}

impl Load {
    fn of(mechanism: &dyn Mechanism, index: usize) -> Self {
        let [first, second] = [0, mechanism.inputs().len() - 1].map(|input| surveyed(mechanism.inputs()[input].travel));
        let others = if mechanism.inputs().len() == 1 { 0 } else { 12 };
        let (mut inertia, mut moving, mut held) = (0.0f64, 0.0f64, 0.0f64);
        for position in first.steps(48).flat_map(|a| second.steps(others).map(move |b| Axes::new(a, b))) {
            let dynamics = mechanism.dynamics(position);
            // A balanced load is surveyed with its spring unhooked.
            let unhooked = mechanism.inner().filter(|_| mechanism.is_balanced()).map(|inner| inner.dynamics(position));
            let weight = unhooked.map_or(0.0, |dynamics| dynamics.static_torque[index].abs());
            let load = dynamics.static_torque[index].abs().max(weight) + dynamics.coulomb[index];
            let swinging = dynamics.inertia[(index, index)] + dynamics.inertia_slope[index][(index, index)].abs();
            inertia = inertia.max(dynamics.inertia[(index, index)]);
            held = held.max(load);
            moving = moving.max(load + swinging * (TAU / DURATION).powi(2));
        }
        let motor_inertia = round_step((0.3 * inertia).max(INERTIA_PER_TORQUE * held).max(0.9e-3), 0.0);
        Self { motor_inertia, inertia: inertia + motor_inertia, held, moving }
    }
}

/// What the `[motion]` in `text` asks of motors that have no limits.
fn planned(mechanism: &dyn Mechanism, loads: &[Load], text: &str) -> Option<Vec<Figures>> {
    let values: Vec<f64> = mechanism.parameters().iter().map(|parameter| parameter.value).collect();
    let source = Source::parse(Path::new("the design"), text).ok()?;
    let reader = Reader::new(&source);
    let root = reader.root();
    let mut machine =
        crate::rig::axes::machine(mechanism.varied(&values).ok()?, &root.section("mechanism").ok()?, &[]).ok()?;
    machine.axes.iter_mut().zip(loads).for_each(|(axis, load)| axis.motor_inertia = load.motor_inertia);
    let spec = crate::rig::motion::read(&root.section("motion").ok()?, &machine).ok()??;
    Some(crate::motion::plan(&spec, &machine).ok()?.figures)
}

fn drive(mechanism: &dyn Mechanism, index: usize, load: &Load, planned: Option<&Figures>) -> String {
    // A balanced machine plans almost no torque, but must still come up to its speed.
    let needed = |figures: &Figures| figures.peak_torque.max(load.inertia * figures.peak_speed / DURATION);
    let torque = planned.map_or(load.moving, needed).max(load.held);
    let rated = round_step((1.5 * torque).max(2.0), 0.0);
    let speed = round_step(planned.map_or(0.0, |figures| 1.5 * figures.peak_speed / RPM).max(1000.0), 0.0);
    let input = &mechanism.inputs()[index].name;
    let (name, choice) = if mechanism.inputs().len() == 1 {
        ("main", String::new())
    } else {
        (&**input, format!("input = \"{input}\"\n"))
    };
    format!(
        r#"
[drive.{name}]
{choice}protocol = "cia402"
bus = "can"
node = {}
mode = "position"
counts_per_turn = {COUNTS_PER_TURN}
rated_torque = {}
inertia = {}
limits = {{ torque = {}, speed = "{speed} rpm", following_error = "8 deg" }}
"#,
        index + 1,
        quantity(rated, Dim::TORQUE),
        quantity(load.motor_inertia, Dim::INERTIA),
        quantity(3.0 * rated, Dim::TORQUE),
    )
}

fn sensor(mechanism: &dyn Mechanism, index: usize, node: usize) -> String {
    let output = &mechanism.outputs()[index];
    let (scale, tolerance) = if output.dim == Dim::ANGLE { ("0.001 deg", "0.1 deg") } else { ("0.005 mm", "0.2 mm") };
    let (name, measures) =
        if mechanism.outputs().len() == 1 { ("encoder", "output") } else { (&*output.name, &*output.name) };
    format!(
        r#"
[sensor.{name}]
measures = "{measures}"
protocol = "cia406"
bus = "can"
node = {node}
scale = "{scale}"
tolerance = "{tolerance}"
"#
    )
}
