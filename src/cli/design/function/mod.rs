//! `design function`: a four-bar whose output follows a function of its input.

mod exact;
mod fitted;
mod formula;

use std::f64::consts::TAU;
use std::path::PathBuf;

use super::four_bar::{RuleFlags, figures, title};
use super::linkage::{Design, Shared};
use super::target;
use crate::cli::Globals;
use crate::cli::files::{read_table, refuse_table_flags};
use crate::cli::flags::{between, link_length, positive, quantity};
use crate::cli::output::Answer;
use crate::cli::sheet::Sheet;
use crate::error::Result;
use crate::mechanism::linkage::{FourBar, Layout, Linkage};
use crate::mechanism::{Mechanism, Travel};
use crate::numeric::scalar::whole_periods;
use crate::numeric::statistics::largest;
use crate::synthesis::four_bar::Rules;
use crate::synthesis::precision::conditions;
use crate::synthesis::target::{Wanted, span, thinned};
use crate::table::Format;
use crate::units::Dim;

/// A four-bar through precision points, or one that follows a formula or a longer table as closely as it can
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("function").args(["file", "formula"]).required(true)))]
pub struct Arguments {
    /// A table with the columns input, output and, optionally, slope. Each row and each slope is one condition.
    /// Three to five are met exactly
    file: Option<PathBuf>,
    /// The distance between the pivots of crank and rocker
    #[arg(long, value_name = "LENGTH", value_parser = link_length())]
    frame: f64,
    /// The crank's angle where the table's input is zero [default: the best]
    #[arg(long, value_name = "ANGLE", value_parser = quantity(Dim::ANGLE), allow_hyphen_values = true)]
    start: Option<f64>,
    /// The longest crank to accept
    #[arg(long, value_name = "LENGTH", value_parser = link_length())]
    max_crank: Option<f64>,
    /// The greatest error to accept. With it, precision points that no four-bar meets are approximated
    #[arg(long, value_name = "ANGLE", value_parser = positive(Dim::ANGLE))]
    max_error: Option<f64>,
    /// Between the start angles in the table of the family [default: 2deg, or 10deg for three conditions]
    #[arg(long, value_name = "ANGLE", value_parser = between(Dim::ANGLE, 0.1f64.to_radians()..=TAU))]
    #[arg(conflicts_with = "formula")]
    step: Option<f64>,
    #[command(flatten)]
    formula: formula::Flags,
    #[command(flatten)]
    rules: RuleFlags,
    #[command(flatten)]
    shared: Shared,
    #[command(flatten)]
    format: Format,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.shared.check(globals, &None)?;
    let Some(file) = &arguments.file else {
        refuse_table_flags(arguments.format.is_given())?;
        let sampled = arguments.formula.sampled()?;
        return fitted::run(arguments, globals, &sampled.points, Some(&sampled));
    };
    let table = read_table(globals, file, &arguments.format)?;
    let points = target::function(&table, Dim::ANGLE)?;
    match conditions(&points) {
        5 if arguments.start.is_some() && arguments.max_error.is_none() => {
            Err(table.header.error("five conditions leave no choice of --start"))
        }
        3..=5 => exact::run(arguments, globals, &points),
        6.. => fitted::run(arguments, globals, &points, None),
        count => Err(table.header.error(format!(
            "expected three to five conditions to meet or more to fit, each a row or a slope, but found {count}"
        ))),
    }
}

/// A four-bar, and its angles where the function's input and output are zero.
#[derive(Clone, Copy)]
struct Generator {
    four_bar: FourBar,
    start: f64,
    output_start: f64,
}

impl Generator {
    fn sheet(&self, purpose: &str, travel: Travel) -> Sheet {
        let mut sheet = Sheet::titled(&title(self.four_bar.lengths(), purpose));
        figures(&mut sheet, &self.four_bar, travel);
        sheet.figure("crank starts at", "start", self.start, Dim::ANGLE);
        sheet.figure("rocker starts at", "output_start", self.output_start, Dim::ANGLE);
        sheet
    }

    /// The design, and its greatest error at `points`. That is found by driving the linkage there, as a check that
    /// shares nothing with the synthesis.
    fn design(&self, purpose: &str, points: &[Wanted], rules: &Rules) -> Result<(Design, f64)> {
        let travel = rules.travel(span(points, self.start));
        let linkage = Linkage::new(Layout { travel, ..self.four_bar.layout() })?;
        let off = |point: &Wanted| linkage.transfer(self.start + point.input).value - self.output_start - point.output;
        let turns = whole_periods(off(&points[0]), TAU);
        let error = largest(points.iter().map(|point| off(point) - turns));
        let drawn_at = if travel == Travel::Endless { self.start } else { travel.fold(self.start) };
        let name = title(self.four_bar.lengths(), purpose);
        let mut design = Design { sheet: self.sheet(purpose, travel), ..Design::new(&name, linkage, "", drawn_at) };
        thinned(points, 5).iter().for_each(|point| design.also_draw_at(self.start + point.input));
        Ok((design, error))
    }
}
