//! `design dead-centre`: Alt's construction.

use std::f64::consts::TAU;
use std::path::PathBuf;

use serde_json::json;

use super::linkage::{Design, POOR_TRANSMISSION, Shared, Unmet, four_bar_figures};
use crate::cli::Globals;
use crate::cli::files::save;
use crate::cli::flags::{between, link_length, link_ratio, quantity};
use crate::cli::output::Answer;
use crate::cli::sheet::shown;
use crate::error::Result;
use crate::mechanism::linkage::Linkage;
use crate::report::volmer;
use crate::synthesis::dead_centre::{self, Follower, Task};
use crate::units::Dim;

/// A crank-rocker, or an offset slider-crank, from its dead centres
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("follower").args(["swing", "stroke"]).requires("crank_angle")))]
pub struct Arguments {
    /// The crank's turn from the outer dead centre to the inner one, anticlockwise
    #[arg(long, value_name = "ANGLE", value_parser = between(Dim::ANGLE, 0.0..=TAU))]
    #[arg(required_unless_present = "volmer", requires = "follower")]
    crank_angle: Option<f64>,
    /// The rocker's swing
    #[arg(long, value_name = "ANGLE", requires = "frame")]
    #[arg(value_parser = between(Dim::ANGLE, 0.1f64.to_radians()..=179f64.to_radians()))]
    swing: Option<f64>,
    /// The distance between the pivots of crank and rocker
    #[arg(long, value_name = "LENGTH", value_parser = link_length(), requires = "swing", conflicts_with = "stroke")]
    frame: Option<f64>,
    /// The slider's stroke, in place of --swing and --frame
    #[arg(long, value_name = "LENGTH", value_parser = link_length())]
    stroke: Option<f64>,
    /// The crank's angle at the outer dead centre [default: that with the best transmission angle]
    #[arg(long, value_name = "ANGLE", value_parser = quantity(Dim::ANGLE), allow_hyphen_values = true)]
    beta: Option<f64>,
    /// The longest coupler to choose, in cranks [default: 10, and more for a swing below 47 deg]
    #[arg(long, value_name = "NUMBER", value_parser = link_ratio)]
    max_ratio: Option<f64>,
    /// Write Volmer's chart of the best transmission angle and its beta (SVG). Needs no other flag
    #[arg(long, value_name = "FILE")]
    volmer: Option<PathBuf>,
    #[command(flatten)]
    shared: Shared,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.shared.check(globals, &arguments.volmer)?;
    let marked = arguments.crank_angle.zip(arguments.swing);
    save(globals, &arguments.volmer, || volmer::charts(dead_centre::volmer, marked))?;
    let rocker = arguments.swing.zip(arguments.frame).map(|(swing, frame)| Follower::Rocker { swing, frame });
    let follower = rocker.or(arguments.stroke.map(|stroke| Follower::Slider { stroke }));
    let Some((crank_angle, follower)) = arguments.crank_angle.zip(follower) else {
        arguments.shared.refuse_files("--crank-angle")?;
        return Ok(Answer::done(String::new(), json!({})));
    };
    let (task, unmet) = feasible(Task { crank_angle, follower });
    let limit = arguments.max_ratio.unwrap_or(task.usual_ratio_limit());
    let chosen = arguments.beta.map(|beta| task.ratio_for(beta, limit));
    let ratio = chosen.flatten().unwrap_or_else(|| task.best_ratio(limit));
    let mut design = describe(&task, ratio)?;
    if arguments.beta.is_none() && ratio > limit * (1.0 - 1e-6) {
        design.sheet.row("limit", format!("--max-ratio {limit:.1} holds the coupler back"));
    }
    if task.transmission_angle(ratio) < POOR_TRANSMISSION {
        design.remedy = remedy(&task, arguments.max_ratio);
    }
    design.unmet = unmet.or((chosen == Some(None)).then(|| no_such_beta(&task)));
    arguments.shared.finish(globals, design, arguments.shared.min_transmission.unwrap_or(0.0))
}

/// The task or, if no linkage does it, one a degree inside the limit.
fn feasible(task: Task) -> (Task, Option<Unmet>) {
    let (low, high) = task.crank_angles();
    if low + 1e-3 < task.crank_angle && task.crank_angle < high - 1e-3 {
        return (task, None);
    }
    let [from, to] = [low, high].map(|angle| shown(angle, Dim::ANGLE));
    let reason = format!("--crank-angle must lie between {from} and {to}, where the transmission angle vanishes");
    let crank_angle = task.crank_angle.clamp(low + 1f64.to_radians(), high - 1f64.to_radians());
    (Task { crank_angle, ..task }, Some(Unmet { limit: "crank-angle", reason }))
}

/// The nearest task that runs well: first with a crank angle nearer to 180 deg, then with less swing.
fn remedy(task: &Task, max_ratio: Option<f64>) -> String {
    let best = |task: &Task| task.transmission_angle(task.best_ratio(max_ratio.unwrap_or(task.usual_ratio_limit())));
    let from = task.crank_angle.to_degrees().round();
    let steps = (0..=(180.0 - from).abs() as u32).map(|step| from + f64::from(step).copysign(180.0 - from));
    let evener = steps.map(|degrees| Task { crank_angle: degrees.to_radians(), ..*task });
    let smaller = (1..180).filter_map(|step| match task.follower {
        Follower::Rocker { swing, frame } => {
            let swing =
                Some((swing.to_degrees().round() - f64::from(step)).to_radians()).filter(|swing| *swing > 0.0)?;
            Some(Task { crank_angle: TAU / 2.0, follower: Follower::Rocker { swing, frame } })
        }
        Follower::Slider { .. } => None,
    });
    let Some(found) = evener.chain(smaller).find(|task| best(task) >= POOR_TRANSMISSION) else {
        return "allow a longer coupler with --max-ratio".to_owned();
    };
    let swing = match found.follower {
        Follower::Rocker { swing, .. } if found.follower != task.follower => {
            format!(" --swing {:.0}deg", swing.to_degrees())
        }
        _ => String::new(),
    };
    let (degrees, angle) = (found.crank_angle.to_degrees(), shown(best(&found), Dim::ANGLE));
    format!("--crank-angle {degrees:.0}deg{swing} reaches {angle}, with its best beta")
}

fn no_such_beta(task: &Task) -> Unmet {
    let reason = match task.betas().map(|beta| shown(beta, Dim::ANGLE)) {
        [low, high] if low == high => format!("for these dead centres --beta can only be {low}"),
        [low, high] => format!("for these dead centres --beta must lie between {low} and {high}"),
    };
    Unmet { limit: "beta", reason }
}

fn describe(task: &Task, ratio: f64) -> Result<Design> {
    let name = if matches!(task.follower, Follower::Rocker { .. }) { "Crank-rocker" } else { "Slider-crank" };
    let linkage = Linkage::new(task.layout(ratio))?;
    let mut design = Design::new(&format!("{name} from its dead centres"), linkage, "", task.beta(ratio));
    design.also_draw_at(task.beta(ratio) + task.crank_angle);
    let sheet = &mut design.sheet;
    match task.follower {
        Follower::Rocker { swing, frame } => four_bar_figures(sheet, &task.four_bar(swing, frame, ratio)),
        Follower::Slider { stroke } => {
            for (name, length) in ["crank", "coupler", "offset"].into_iter().zip(task.slider_crank(stroke, ratio)) {
                sheet.figure(name, name, length, Dim::LENGTH);
            }
        }
    }
    sheet.figure("crank angle", "crank_angle", task.crank_angle, Dim::ANGLE);
    sheet.figure("beta", "beta", task.beta(ratio), Dim::ANGLE);
    task.special_case().into_iter().for_each(|case| sheet.row("special case", case));
    Ok(design)
}
