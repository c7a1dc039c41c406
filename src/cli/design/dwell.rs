//! `design dwell`: a six-bar whose output rests.

use super::linkage::{Design, POOR_TRANSMISSION, Shared, Unmet};
use super::search::MultiStart;
use crate::cli::Globals;
use crate::cli::flags::{between, link_length, link_ratio};
use crate::cli::output::Answer;
use crate::cli::sheet::shown;
use crate::error::Result;
use crate::mechanism::dwell::{self, Dwell};
use crate::mechanism::linkage::Linkage;
use crate::numeric::scalar::root;
use crate::rig::write::quantity;
use crate::synthesis::dwell::{LINKS, Task, link_lengths};
use crate::units::Dim;

const USUAL_RATIO: f64 = 7.0;

/// A six-bar whose output lever rests at one end of its swing
#[derive(clap::Args)]
pub struct Arguments {
    /// The dwell, as an angle of the crank
    #[arg(long, value_name = "ANGLE", value_parser = between(Dim::ANGLE, 10f64.to_radians()..=300f64.to_radians()))]
    length: f64,
    /// The output's swing
    #[arg(long, value_name = "ANGLE", value_parser = between(Dim::ANGLE, 1f64.to_radians()..=150f64.to_radians()))]
    swing: f64,
    /// How far the output may move in the dwell, as a share of the swing
    #[arg(long, value_name = "SHARE", value_parser = between(Dim::RATIO, 1e-4..=0.2), default_value = "1%")]
    band: f64,
    /// The crank's length, which sets the size
    #[arg(long, value_name = "LENGTH", value_parser = link_length(), default_value = "20mm")]
    crank: f64,
    /// The longest link, in cranks; the crank is the shortest
    #[arg(long, value_name = "NUMBER", value_parser = link_ratio, default_value_t = USUAL_RATIO)]
    max_ratio: f64,
    #[command(flatten)]
    search: MultiStart,
    #[command(flatten)]
    shared: Shared,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.shared.check(globals, &None)?;
    let &Arguments { length, swing, band, max_ratio, crank, .. } = arguments;
    let min_transmission = arguments.shared.min_transmission.unwrap_or(POOR_TRANSMISSION);
    let task = Task { length, swing, band, max_ratio, min_transmission };
    let search = |task: Task| {
        let layout = arguments.search.run(|starts, seed, progress| task.solve(crank, starts, seed, progress))?;
        let linkage = Linkage::new(layout).ok()?;
        dwell::predicted(&linkage, band).map(|dwell| (linkage, dwell))
    };
    let roomier = || (max_ratio < USUAL_RATIO).then(|| search(Task { max_ratio: USUAL_RATIO, ..task }))?;
    let Some((linkage, dwell)) = search(task).or_else(roomier) else {
        let reason = "no coupler curve takes a dyad for this task within --max-ratio".to_owned();
        return Ok(Unmet { limit: "max-ratio", reason }.without_nearest());
    };
    let lengths = link_lengths(linkage.layout());
    let ratio = lengths.into_iter().fold(crank, f64::max) / lengths.into_iter().fold(crank, f64::min);
    let key = format!("dwell_band = {}\n", quantity(band, Dim::RATIO));
    let mut design = Design::new("Six-bar with a dwell", linkage, &key, dwell.start + dwell.length / 2.0);
    design.sheet.figure("crank A0-A", "crank", crank, Dim::LENGTH);
    for ((label, key, ..), length) in LINKS.into_iter().zip(lengths) {
        design.sheet.figure(label, key, length, Dim::LENGTH);
    }
    design.sheet.row("longest to shortest", format!("{ratio:.2}"));
    design.sheet.key("link_ratio", ratio.into());
    design.unmet = unmet(&task, &design.linkage, &dwell, ratio);
    arguments.shared.finish(globals, design, min_transmission)
}

fn unmet(task: &Task, linkage: &Linkage, dwell: &Dwell, ratio: f64) -> Option<Unmet> {
    let angle = |angle| shown(angle, Dim::ANGLE);
    let (limit, found) = if ratio > task.max_ratio {
        ("max-ratio", format!("has links {ratio:.2} times as long as each other, beyond --max-ratio"))
    } else if dwell.length < task.length {
        let spare = |band| dwell::predicted(linkage, band).map_or(f64::NAN, |dwell| dwell.length - task.length);
        let needed = shown(root(spare, task.band, 1.0).unwrap_or(1.0), Dim::RATIO);
        ("band", format!("needs a --band of {needed} for this --length, within --min-transmission and --max-ratio"))
    } else if (dwell.stroke / task.swing - 1.0).abs() > 2e-3 {
        ("swing", format!("swings {}, which is not the --swing", angle(dwell.stroke)))
    } else {
        return None;
    };
    Some(Unmet { limit, reason: format!("the best six-bar found {found}") })
}
