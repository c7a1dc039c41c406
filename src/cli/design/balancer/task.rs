//! From the flags and the table to the task.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::{Arguments, BandFlags, EndWord, MethodWord};
use crate::cli::Globals;
use crate::cli::files::read_table;
use crate::error::{Error, Place, Result};
use crate::mechanism::band::end::{End, Form};
use crate::mechanism::band::{Purpose, Side, Spring};
use crate::mechanism::{Axes, Mechanism, Travel};
use crate::numeric::spline::{Ends, Spline};
use crate::rig::Rig;
use crate::rig::mechanism::band_cam::{ROCKER_START, SLIDER_DIRECTION};
use crate::rig::mechanism::curve::{Points, Smoothing};
use crate::synthesis::balancer::{Limits, Method, Task};
use crate::units::Dim;

const FINEST_STEP: f64 = 0.01f64.to_radians();
const LEAST_RANGE: f64 = 0.999f64.to_radians();
/// Stands in for the drum on a linkage that has no spring; the cam does not depend on it.
const NOMINAL_DRUM: f64 = 0.05;

/// The torque or the output over the angle.
pub type Curve = (Spline, Dim);

pub fn tabulated(arguments: &Arguments, globals: &Globals) -> Result<Curve> {
    let table = read_table(globals, &arguments.file, &arguments.format)?;
    let field = |chosen: &Option<String>, usual: &[&str], number: &str| match chosen {
        Some(chosen) => table.header.field(chosen),
        None => {
            usual.iter().find_map(|name| table.header.field(name).ok()).map_or_else(|| table.header.field(number), Ok)
        }
    };
    let usual = if arguments.rate.is_some() { "torque" } else { "output" };
    let (input, column) =
        (field(&arguments.input, &["input", "angle"], "1")?, field(&arguments.column, &[usual], "2")?);
    let dim = match column.parsed_unit()?.dim {
        dim @ (Dim::LENGTH | Dim::ANGLE) if arguments.rate.is_none() => dim,
        _ => Dim::TORQUE,
    };
    let points = Points::new(usual, dim, table.si_filled(&input, Dim::ANGLE)?, table.si_filled(&column, dim)?, &table)?;
    let smoothing = Smoothing::Wavelength(arguments.smooth.unwrap_or(0.0));
    Ok((points.curve(Ends::Open, smoothing, &mut Vec::new())?, dim))
}

/// The load turns the shaft with the opposite of the torque that holds it.
pub fn modelled(arguments: &Arguments, balanced: Option<&Arc<dyn Mechanism>>) -> Result<Curve> {
    let refuse = |cause: &str| Error::input(cause).at(Place::file(&arguments.file));
    let balanced = balanced.filter(|mechanism| mechanism.inputs().len() == 1);
    let balanced = balanced.ok_or_else(|| refuse("the rig has no mechanism with one input to balance"))?;
    let torque = |input| (input, -balanced.dynamics(Axes::new(input, 0.0)).static_torque[0]);
    let (inputs, torques): (Vec<_>, Vec<_>) = balanced.inputs()[0].travel.steps(180).map(torque).unzip();
    let spline = match arguments.smooth {
        Some(wavelength) => Spline::smoothed(&inputs, &torques, Ends::Open, wavelength),
        None => Spline::through(&inputs, &torques, Ends::Open),
    };
    Ok((spline.ok_or_else(|| refuse("the model gives no smooth torque"))?, Dim::TORQUE))
}

pub fn read(arguments: &Arguments, (curve, dim): Curve) -> Result<Task> {
    let refuse = |cause: &str| Error::input(cause).at(Place::file(&arguments.file));
    let (first, last) = curve.span();
    if !(LEAST_RANGE..=TAU * (1.0 + 1e-12)).contains(&(last - first)) {
        return Err(refuse("the angles must cover from 1 deg to one turn"));
    }
    if Travel::Between(first, last)
        .steps(97)
        .all(|input| curve.at(input)[usize::from(dim != Dim::TORQUE)].abs() < 1e-12)
    {
        return Err(refuse(if dim == Dim::TORQUE {
            "there is no torque to balance"
        } else {
            "the output does not move"
        }));
    }
    let purpose = match (dim, arguments.rate) {
        (Dim::TORQUE, None) => return Err(refuse("a torque needs a spring").hint("give its --rate, as in 0.938N/mm")),
        (_, None) => Purpose::Function { start: curve.value(first) },
        (_, Some(rate)) => Purpose::Balancer(Spring {
            rate,
            initial_tension: arguments.initial_tension.unwrap_or(0.0),
            preload: arguments.preload.unwrap_or(0.0),
        }),
    };
    let end = End { anchor: arguments.anchor, form: form(&arguments.band, dim)? };
    if dim != Dim::TORQUE && purpose.dim(&end) != dim {
        return Err(refuse(&format!("the output is {dim}, but this --end makes {}", purpose.dim(&end))));
    }
    let limits = &arguments.limits;
    if limits.spring_length.is_some() && !matches!(end.form, Form::Spring) {
        return Err(Error::input("--spring-length goes with --end spring"));
    }
    Ok(Task {
        curve: Arc::new(curve),
        purpose,
        method: method(arguments)?,
        end,
        side: if arguments.band.side == "right" { Side::Right } else { Side::Left },
        thickness: arguments.band.thickness,
        limits: Limits {
            bend_radius: limits.bend_radius.unwrap_or(0.0),
            room: limits.max_radius.unwrap_or(f64::INFINITY),
            travel: limits.max_travel.unwrap_or(f64::INFINITY),
            spring_length: limits.spring_length.unwrap_or(0.0),
            bore: limits.bore,
            remaining: limits.max_remaining,
        },
    })
}

fn method(arguments: &Arguments) -> Result<Method> {
    match (arguments.method.unwrap_or(MethodWord::Exact), arguments.degree, arguments.step) {
        (MethodWord::Exact, None, None) => Ok(Method::Exact),
        (MethodWord::Fit, None, None) => Ok(Method::Fit),
        (MethodWord::Polynomial, degree, None) => Ok(Method::Polynomial(degree.unwrap_or(5).into())),
        (MethodWord::Hain, None, Some(..FINEST_STEP)) => Err(Error::input("--step must be at least 0.01deg")),
        (MethodWord::Hain, None, step) => Ok(Method::Hain(step.unwrap_or(1f64.to_radians()))),
        _ => Err(Error::input("--degree goes with --method polynomial, and --step with --method hain")),
    }
}

fn form(flags: &BandFlags, dim: Dim) -> Result<Form> {
    use EndWord::*;
    let end = flags.end.unwrap_or(match dim {
        _ if flags.linkage.is_some() => Linkage,
        Dim::TORQUE => Spring,
        Dim::LENGTH => Eyelet,
        _ => Pulley,
    });
    let stray = [
        ("--end-radius", flags.end_radius.is_some(), &[Pulley, Rocker, Linkage][..], "pulley, rocker or linkage"),
        ("--end-angle", flags.end_angle.is_some(), &[Slider, Rocker, Linkage], "slider, rocker or linkage"),
        ("--crossed", flags.crossed, &[Pulley], "pulley"),
        ("--linkage", flags.linkage.is_some(), &[Linkage], "linkage"),
    ];
    if let Some((flag, .., ends)) = stray.iter().find(|(_, given, ends, _)| *given && !ends.contains(&end)) {
        return Err(Error::input(format!("{flag} goes with --end {ends}")));
    }
    let radius = flags.end_radius.or((end == Linkage && dim != Dim::TORQUE).then_some(NOMINAL_DRUM));
    let radius = radius.ok_or_else(|| Error::input("this end of the band needs its --end-radius"));
    Ok(match end {
        Spring => Form::Spring,
        Eyelet => Form::Eyelet,
        Pulley => Form::Pulley { radius: radius?, crossed: flags.crossed },
        Slider => Form::Slider { direction: flags.end_angle.unwrap_or(SLIDER_DIRECTION) },
        Rocker => Form::Rocker { radius: radius?, start: flags.end_angle.unwrap_or(ROCKER_START) },
        Linkage => linkage(flags, radius?)?,
    })
}

fn linkage(flags: &BandFlags, radius: f64) -> Result<Form> {
    let (Some(path), Some(name)) = (&flags.linkage, &flags.end_point) else {
        return Err(Error::input("--end linkage needs --linkage and --end-point"));
    };
    let rig = Rig::load(path, &[])?;
    let refuse = |cause: String| Error::input(cause).at(Place::file(path));
    let linkage = rig.machine.mechanism.as_linkage().ok_or_else(|| refuse("its mechanism is not a linkage".into()))?;
    let names: Vec<_> = linkage.layout().points.iter().map(|(name, _)| name.as_str()).collect();
    let point = linkage.layout().find(name);
    let point = point.ok_or_else(|| refuse(format!("it has no point `{name}`, only {}", names.join(", "))))?;
    Ok(Form::Linkage { linkage: Arc::new(linkage.clone()), point, radius, start: flags.end_angle.unwrap_or(0.0) })
}
