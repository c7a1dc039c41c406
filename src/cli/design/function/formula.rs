//! A formula over an interval, scaled to the swings of crank and rocker.

use std::f64::consts::{PI, TAU};

use serde_json::json;

use crate::cli::flags::between;
use crate::cli::sheet::Sheet;
use crate::error::{Error, Place, Result};
use crate::formula::Formula;
use crate::numeric::statistics::extent;
use crate::synthesis::target::Wanted;
use crate::text::significant;
use crate::units::{self, Dim};

const USUAL_SWING: f64 = 60f64.to_radians();
/// The search sees this many steps of the interval, and its result is checked at this many.
const FITTED_STEPS: usize = 200;
const CHECKED_STEPS: usize = 4000;

#[derive(clap::Args)]
#[group(skip)]
pub struct Flags {
    /// The function of x to follow, in place of a table, as in "log10(x)"
    #[arg(long, value_name = "FORMULA", requires = "interval", allow_hyphen_values = true)]
    formula: Option<String>,
    /// Of x, as in 1..2. With angles, as in 0deg..90deg, x is in radians
    #[arg(long, value_name = "FROM..TO", value_parser = interval, allow_hyphen_values = true)]
    #[arg(conflicts_with = "file")]
    interval: Option<Interval>,
    /// The crank's turn over the interval; negative for clockwise [default: an interval of angles itself, else 60deg]
    #[arg(long, value_name = "ANGLE", value_parser = swing, allow_hyphen_values = true, conflicts_with = "file")]
    input_swing: Option<f64>,
    /// The rocker's turn from the formula's lowest value to its highest; negative for clockwise [default: 60deg]
    #[arg(long, value_name = "ANGLE", value_parser = swing, allow_hyphen_values = true, conflicts_with = "file")]
    output_swing: Option<f64>,
}

#[derive(Clone, Copy)]
struct Interval {
    from: f64,
    to: f64,
    of_angles: bool,
}

fn interval(text: &str) -> Result<Interval> {
    let (from, to) = text.split_once("..").ok_or_else(|| Error::input("expected FROM..TO, as in 1..2"))?;
    let number = |end: &str| Formula::parse(end, &[]).map(|formula| formula.value(&[]));
    let interval = match [from, to].map(|end| units::parse(end, Dim::ANGLE)) {
        [Ok(from), Ok(to)] => Interval { from, to, of_angles: true },
        [Ok(_), Err(error)] | [Err(error), Ok(_)] => return Err(error),
        _ => Interval { from: number(from)?, to: number(to)?, of_angles: false },
    };
    let is_sound = interval.from < interval.to && (interval.to - interval.from).is_finite();
    is_sound.then_some(interval).ok_or_else(|| Error::input("expected the lower end, then the higher"))
}

fn swing(text: &str) -> Result<f64> {
    let angle = between(Dim::ANGLE, -TAU..=TAU)(text)?;
    (angle.abs() >= 0.999f64.to_radians())
        .then_some(angle)
        .ok_or_else(|| Error::input("must be at least 1 deg either way"))
}

/// Input and output count from the start of the interval.
pub struct Sampled {
    pub points: Vec<Wanted>,
    pub checked: Vec<Wanted>,
    /// Radians for each unit of x, and of the formula's value.
    input_scale: f64,
    output_scale: f64,
}

impl Flags {
    pub fn sampled(&self) -> Result<Sampled> {
        let place = || Place::named("--formula");
        let (Some(text), Some(Interval { from, to, of_angles })) = (&self.formula, self.interval) else {
            return Err(Error::input("give a table, or --formula and --interval"));
        };
        let formula = Formula::parse(text, &["x"]).map_err(|error| error.at(place()))?;
        let sample = |share: f64| {
            let x = if share < 1.0 { from + share * (to - from) } else { to };
            let value = Some(formula.value(&[x])).filter(|value| value.is_finite());
            let undefined =
                || Error::input(format!("the formula has no value at x = {}", significant(x, 6))).at(place());
            value.map(|value| (share, value)).ok_or_else(undefined)
        };
        // Chebyshev's spacing is closest at the ends, where the error changes fastest.
        let samples = |steps: usize| -> Result<Vec<_>> {
            (0..=steps).map(|step| sample(0.5 - 0.5 * (PI * step as f64 / steps as f64).cos())).collect()
        };
        let (fitted, checked) = (samples(FITTED_STEPS)?, samples(CHECKED_STEPS)?);
        let [low, high] = extent(checked.iter().map(|(_, value)| *value));
        if high - low <= 1e-12 * high.abs() || !(high - low).is_normal() {
            return Err(Error::input("the formula does not change over the interval").at(place()));
        }
        if let Some(pair) = checked.windows(2).find(|pair| (pair[1].1 - pair[0].1).abs() > 0.2 * (high - low)) {
            let x = significant(from + pair[0].0 * (to - from), 3);
            return Err(
                Error::input(format!("the formula jumps near x = {x}, which no linkage can follow")).at(place())
            );
        }
        let input_swing = self.input_swing.unwrap_or(if of_angles { to - from } else { USUAL_SWING });
        if input_swing > TAU * (1.0 + 1e-12) {
            return Err(Error::input("it is longer than a turn")
                .at(Place::named("--interval"))
                .hint("give --input-swing"));
        }
        let output_scale = self.output_swing.unwrap_or(USUAL_SWING) / (high - low);
        let wanted = |&(share, value): &(f64, f64)| Wanted {
            input: share * input_swing,
            output: (value - checked[0].1) * output_scale,
            slope: None,
        };
        let [points, checked] = [&fitted, &checked].map(|samples| samples.iter().map(wanted).collect());
        Ok(Sampled { points, checked, input_scale: input_swing / (to - from), output_scale })
    }
}

impl Sampled {
    /// Enters the scales of the two dials, and the rocker's `error` as one of the formula's value.
    pub fn scales(&self, sheet: &mut Sheet, error: f64) {
        let error = error / self.output_scale.abs();
        sheet.remark(format!("or {} of the formula's value", significant(error, 3)));
        sheet.key("max_formula_error", json!(error));
        for (label, key, scale) in [
            ("crank, per unit of x", "input_scale", self.input_scale),
            ("rocker, per unit of the value", "output_scale", self.output_scale),
        ] {
            sheet.figure(label, key, scale, Dim::ANGLE);
        }
    }
}
