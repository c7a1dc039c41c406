//! What the designs of a four-bar of any type share: their flags and their figures.

use serde_json::json;

use super::linkage::{Unmet, four_bar_figures};
use crate::cli::flags::{between, link_ratio};
use crate::cli::sheet::{Sheet, shown};
use crate::mechanism::Travel;
use crate::mechanism::linkage::FourBar;
use crate::synthesis::four_bar::{self, Lengths, Placed, Rules, Types, type_name};
use crate::units::Dim;

/// Of the longest link to the shortest, where exact conditions leave little choice and where a search has plenty.
pub const EXACT_RATIO: f64 = 20.0;
pub const SEARCH_RATIO: f64 = 10.0;

#[derive(Clone, Copy, clap::ValueEnum)]
enum TypeWord {
    /// The input turns fully, and the output swings
    CrankRocker,
    /// Both turn fully
    DragLink,
    /// The input needs to pass only the angles of the task
    Any,
}

#[derive(clap::Args)]
pub struct RuleFlags {
    /// The type of four-bar to accept
    #[arg(long = "type", value_name = "TYPE")]
    types: Option<TypeWord>,
    /// The longest link to accept, over the shortest [default: 20 for precision points or five poses, else 10]
    #[arg(long, value_name = "NUMBER", value_parser = link_ratio)]
    max_ratio: Option<f64>,
    /// How far an input that swings must go on beyond each end of the task
    #[arg(long, value_name = "ANGLE", default_value = "0deg")]
    #[arg(value_parser = between(Dim::ANGLE, 0.0..=90f64.to_radians()))]
    overtravel: f64,
}

impl RuleFlags {
    pub fn types(&self) -> Option<Types> {
        self.types.map(|word| match word {
            TypeWord::CrankRocker => Types::CrankRocker,
            TypeWord::DragLink => Types::DragLink,
            TypeWord::Any => Types::Any,
        })
    }

    /// Any type will do unless the flags name one.
    pub fn rules(&self, min_transmission: f64, usual_ratio: f64) -> Rules {
        let (types, max_ratio) = (self.types().unwrap_or(Types::Any), self.max_ratio.unwrap_or(usual_ratio));
        Rules { types, min_transmission, max_ratio, overtravel: self.overtravel }
    }
}

/// As in `Drag-link through precision points`.
pub fn title(lengths: Lengths, purpose: &str) -> String {
    let (first, rest) = type_name(lengths).split_at(1);
    format!("{}{rest} {purpose}", first.to_uppercase())
}

pub fn figures(sheet: &mut Sheet, four_bar: &FourBar, travel: Travel) {
    sheet.key("type", json!(type_name(four_bar.lengths())));
    four_bar_figures(sheet, four_bar);
    let (low, high) = travel.span();
    sheet.key("range_deg", json!((travel != Travel::Endless).then(|| [low, high].map(f64::to_degrees))));
}

pub fn placed_figures(sheet: &mut Sheet, placed: &Placed, travel: Travel) {
    figures(sheet, &FourBar::of(placed.lengths, placed.branch), travel);
    let places = [
        ("crank's pivot", "crank_pivot_mm", placed.pivots[0]),
        ("rocker's pivot", "rocker_pivot_mm", placed.pivots[1]),
        ("K on the coupler", "coupler_point_mm", placed.point),
    ];
    for (label, key, at) in places {
        sheet.row(label, format!("{}, {}", shown(at.re, Dim::LENGTH), shown(at.im, Dim::LENGTH)));
        sheet.key(key, json!([at.re, at.im].map(|length| Dim::LENGTH.shown().of(length))));
    }
}

pub fn too_slender(lengths: Lengths, rules: &Rules) -> Option<Unmet> {
    let ratio = four_bar::link_ratio(lengths);
    let reason = format!("the longest link is {ratio:.1} times the shortest, beyond --max-ratio");
    (ratio > rules.max_ratio).then_some(Unmet { limit: "max-ratio", reason })
}

/// For a linkage whose input cannot go through the travel that `types` ask for.
pub fn no_travel(lengths: Lengths, types: Types) -> Unmet {
    let (limit, reason) = match (types, type_name(lengths)) {
        (Types::CrankRocker, found) => {
            ("full-rotation", format!("full rotation: it takes a {found}, not a crank-rocker"))
        }
        (Types::DragLink, found) => ("full-rotation", format!("full rotation: it takes a {found}, not a drag-link")),
        (Types::Any, found) => ("dead-point", format!("the {found} that it takes locks at a dead point on its way")),
    };
    Unmet { limit, reason }
}

/// For a linkage from a search that ended outside its rules.
pub fn broken_rule(lengths: Lengths, span: [f64; 2], rules: &Rules) -> Option<Unmet> {
    let locks = rules.transmission(lengths, span) < 1e-4;
    locks.then(|| no_travel(lengths, rules.types)).or_else(|| too_slender(lengths, rules))
}

pub fn beyond_max_error(error: f64, limit: Option<f64>, dim: Dim) -> Option<Unmet> {
    let reason = format!("the best four-bar found is off by {}, beyond --max-error", shown(error, dim));
    limit.is_some_and(|limit| error > limit).then_some(Unmet { limit: "max-error", reason })
}
