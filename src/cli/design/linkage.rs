//! What every design of a linkage shares: its checks, its figures and its files.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::advice::{Weakness, with_warnings};
use super::outputs::Outputs;
use crate::analysis::transfer::Curves;
use crate::cli::files::save;
use crate::cli::flags::{between, positive};
use crate::cli::output::{Answer, warn};
use crate::cli::sheet::{Sheet, shown};
use crate::cli::{Globals, analyze};
use crate::error::{Error, Place, Result};
use crate::mechanism::linkage::{FourBar, Joint, Linkage};
use crate::mechanism::shape::Shape;
use crate::mechanism::tolerance::Tolerances;
use crate::mechanism::{Axes, Mechanism, Travel, figures};
use crate::motion;
use crate::numeric::statistics::largest;
use crate::report::drawing::{Drawing, Pen};
use crate::report::transfer;
use crate::rig::Rig;
use crate::rig::write::linkage::tables;
use crate::rig::write::{bench, quantity};
use crate::text::figure;
use crate::units::Dim;

/// For the band that is reported when the user names no tolerance.
const USUAL_TOLERANCE: f64 = 0.05e-3;
/// Below this, a linkage runs badly.
pub const POOR_TRANSMISSION: f64 = 30f64.to_radians();
/// A design is fragile if manufacturing tolerances move its output by more than this share of the stroke.
const WIDE_BAND: f64 = 0.05;
/// A fit is loose if it is off by more than this share of what it follows.
const LOOSE: f64 = 0.02;

#[derive(clap::Args)]
pub struct Shared {
    /// The least transmission angle to accept anywhere in the travel [default: 30deg in a search, else none]
    #[arg(long, value_name = "ANGLE", value_parser = between(Dim::ANGLE, 0.0..=90f64.to_radians()))]
    pub min_transmission: Option<f64>,
    /// The ± to which every length is made. It goes into the rig, where it widens the band of compare
    /// [default: 0.05mm, reported only]
    #[arg(long, value_name = "LENGTH", value_parser = positive(Dim::LENGTH))]
    made_to: Option<f64>,
    #[command(flatten)]
    outputs: Outputs,
    /// Write the predicted curves as charts (SVG)
    #[arg(long, value_name = "FILE")]
    curves: Option<PathBuf>,
    /// Write the predicted curves, the sensitivities and the band as a table
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

pub fn four_bar_figures(sheet: &mut Sheet, four_bar: &FourBar) {
    for (name, length) in ["frame", "crank", "coupler", "rocker"].into_iter().zip(four_bar.lengths()) {
        sheet.figure(name, name, length, Dim::LENGTH);
    }
    sheet.row("branch", four_bar.branch.name());
    sheet.key("branch", json!(four_bar.branch.name()));
}

/// A limit that no design meets.
pub struct Unmet {
    /// Its flag, without dashes, or the defect.
    pub limit: &'static str,
    pub reason: String,
}

impl Unmet {
    /// The answer when not even a near miss exists.
    pub fn without_nearest(&self) -> Answer {
        let mut answer = Sheet::titled("none").refusal(self.limit, &self.reason);
        answer.json["nearest"] = Value::Null;
        answer
    }
}

pub struct Design {
    pub linkage: Linkage,
    /// With the method's own figures.
    pub sheet: Sheet,
    /// The rig file.
    pub rig: String,
    /// The input at which it is drawn.
    pub drawn_at: f64,
    /// What it was made to match.
    pub guides: Vec<Shape>,
    pub unmet: Option<Unmet>,
    /// What mends a poor transmission angle.
    pub remedy: String,
    pub weaknesses: Vec<Weakness>,
}

impl Design {
    /// On a typical bench. `more` are further keys of `[mechanism]`, each on a line.
    pub fn new(name: &str, linkage: Linkage, more: &str, drawn_at: f64) -> Self {
        let note = "# Add the masses of the links for a true torque.\n";
        let note = if linkage.layout().links.iter().all(|link| link.mass == 0.0) { note } else { "" };
        let mechanism = tables(linkage.layout(), "mechanism").replacen("\"\n", &format!("\"\n{more}{note}"), 1);
        let rig = bench::rig(name, &linkage, &mechanism, None);
        let (sheet, remedy) = (Sheet::titled(name), "raise --min-transmission".to_owned());
        Self { linkage, sheet, rig, drawn_at, guides: Vec::new(), unmet: None, remedy, weaknesses: Vec::new() }
    }

    /// Adds the links in a further position, dashed.
    pub fn also_draw_at(&mut self, input: f64) {
        let shapes = self.linkage.layout().sketch(input);
        self.guides.extend(shapes.into_iter().filter(|shape| matches!(shape, Shape::Link(..))));
    }

    fn drawing(&self) -> Drawing {
        let layout = self.linkage.layout();
        let mut drawing = Drawing::sketch(layout.sketch(self.drawn_at));
        let poses: Vec<_> = layout.travel.steps(360).map(|input| layout.pose(input)).collect();
        for (id, (name, joint)) in layout.points.iter().enumerate() {
            if !matches!(joint, Joint::Fixed(_)) {
                let path = Shape::Curve(poses.iter().map(|pose| pose[id].position()).collect());
                drawing.layer("PATHS", Pen::Dashed).shapes([path]);
            }
            drawing.layer("NAMES", Pen::Solid).label(layout.pose(self.drawn_at)[id].position(), name);
        }
        if !self.guides.is_empty() {
            drawing.layer("WANTED", Pen::Dashed).shapes(self.guides.clone());
        }
        drawing
    }
}

impl Shared {
    /// Call it before the work starts. `own` is the command's own output file.
    pub fn check(&self, globals: &Globals, own: &Option<PathBuf>) -> Result<()> {
        self.outputs.check(globals, &[&self.curves, &self.csv, own])
    }

    /// For a command line that designs nothing: its files would not be written.
    pub fn refuse_files(&self, needed: &str) -> Result<()> {
        let Outputs { out, svg, dxf } = &self.outputs;
        match [out, svg, dxf, &self.curves, &self.csv].into_iter().flatten().next() {
            Some(path) => {
                Err(Error::input(format!("there is no design to write without {needed}")).at(Place::file(path)))
            }
            None => Ok(()),
        }
    }

    /// Checks the design over the whole turn, adds the figures that all have, and writes the files if it is feasible.
    /// Every figure is taken from the rig file as it will be read.
    pub fn finish(&self, globals: &Globals, mut design: Design, min_transmission: f64) -> Result<Answer> {
        let path = self.outputs.out.as_deref().unwrap_or(Path::new("the design"));
        let mut rig = Rig::parse(path, &design.rig)?;
        if let Some(amount) = self.made_to {
            rig = rig
                .with(&[format!("tolerances.lengths={}", quantity(amount, Dim::LENGTH))])
                .map_err(|error| Error::infeasible(error.message()).at(Place::named("--made-to")))?;
        }
        let (mechanism, sheet) = (&*rig.machine.mechanism, &mut design.sheet);
        let whole = if mechanism.inputs()[0].travel == Travel::Endless { "turn" } else { "range" };
        sheet.heading(&format!("Over the whole {whole}, which it makes in one branch"));
        analyze::motion(sheet, &rig);
        let least = figures::least_transmission_angle(mechanism).map_or(f64::INFINITY, |least| least.value);
        if let Some(Unmet { limit, reason }) = design.unmet.take().or_else(|| too_flat(least, min_transmission)) {
            return Ok(design.sheet.refusal(limit, &reason));
        }
        if least < POOR_TRANSMISSION - 1e-9 {
            let cause = format!("the transmission angle falls to {}, so the linkage may jam", shown(least, Dim::ANGLE));
            design.weaknesses.push(Weakness { cause, remedy: design.remedy.clone() });
        }
        // A rig that is written is checked as a whole.
        if let (Some(spec), None) = (&rig.motion, &self.outputs.out)
            && let Err(error) = motion::study(spec, &rig.machine)
        {
            warn(format_args!("the rig's [motion] needs an edit before it runs on this linkage: {error}"));
        }
        let usual = format!("tolerances.lengths={}", quantity(USUAL_TOLERANCE, Dim::LENGTH));
        let assumed = rig.tolerances.is_empty().then(|| rig.with(&[usual]).ok()).flatten();
        let tolerances = &assumed.as_ref().unwrap_or(&rig).tolerances;
        design.sheet.accuracy(mechanism, tolerances, true);
        let made_to = self.made_to.or(assumed.is_some().then_some(USUAL_TOLERANCE));
        made_to.inspect(|amount| design.sheet.figure("every length made to", "made_to", *amount, Dim::LENGTH));
        design.weaknesses.extend(too_sensitive(mechanism, tolerances, made_to));
        if made_to.is_none() && tolerances.is_empty() {
            let cause =
                format!("with a length that is off by {}, it no longer closes", shown(USUAL_TOLERANCE, Dim::LENGTH));
            design.weaknesses.push(Weakness { cause, remedy: format!("build it larger, or {}", design.remedy) });
        }
        self.outputs.write(globals, &rig.source.plain_text(), &design.drawing())?;
        let curves = |sensitivities| Curves::over_travel(&rig.machine, tolerances, 1f64.to_radians(), sensitivities);
        save(globals, &self.curves, || curves(false).map(|curves| transfer::charts(&curves)).unwrap_or_default())?;
        save(globals, &self.csv, || curves(true).map(|curves| transfer::csv(&curves)).unwrap_or_default())?;
        Ok(with_warnings(design.sheet.answer(), design.weaknesses))
    }
}

fn too_flat(least: f64, wanted: f64) -> Option<Unmet> {
    let [found, limit] = [least, wanted].map(|angle| shown(angle, Dim::ANGLE));
    let reason = format!("the transmission angle falls to {found}, and --min-transmission asks for {limit}");
    (least < wanted - 1e-9).then_some(Unmet { limit: "min-transmission", reason })
}

fn too_sensitive(mechanism: &dyn Mechanism, tolerances: &Tolerances, made_to: Option<f64>) -> Option<Weakness> {
    let inputs = mechanism.inputs()[0].travel.steps(72).map(|input| Axes::new(input, 0.0));
    let band = largest(inputs.map(|input| tolerances.band(input, mechanism.kinematics(input).output)[0]));
    let stroke = figures::stroke(mechanism).length();
    // An output that is meant to stand still, as the angle of a body that stays parallel, has no stroke to compare with.
    let share = Some(band / stroke).filter(|share| *share > WIDE_BAND && stroke > 1e-6)?;
    let factor = (1.1 * share / WIDE_BAND).ceil();
    let finer = made_to.map_or(format!("make the parts {factor} times as exact"), |amount| {
        format!("make the parts to --made-to {}mm", figure(Dim::LENGTH.shown().of(amount / factor)))
    });
    Some(Weakness {
        cause: format!("the manufacturing tolerances move the output by up to {:.1} % of its travel", 100.0 * share),
        remedy: format!("{finer}, or build it {factor} times as large"),
    })
}

/// `share` is the greatest error over `whole`.
pub fn loose_fit(share: f64, whole: &str, remedy: &str) -> Option<Weakness> {
    let cause = format!("the best four-bar found is off by {:.1} % of {whole}", 100.0 * share);
    (share > LOOSE && share.is_finite()).then(|| Weakness { cause, remedy: remedy.to_owned() })
}
