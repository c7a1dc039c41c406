//! Quantities with units, such as `50 mm` or `0.002 Nm*s/rad`, turned into SI at the edge.

mod channel;
mod spelling;

use std::f64::consts::{PI, TAU};
use std::fmt;

pub use self::channel::{ChannelUnit, with_unit};
use self::channel::{suffix, zero_of};
use self::spelling::Flaw;
use crate::error::{Error, Result};

/// Powers of metre, kilogram, second, radian, kelvin and ampere. An angle is a dimension, so `5 Hz` is no speed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Dim([i16; 6]);

macro_rules! dimensions {
    ($($id:ident $powers:tt $name:literal $unit:literal,)*) => {
        impl Dim {
            $(pub const $id: Dim = Dim::of(&$powers);)*
        }
        /// Each named dimension with the unit in which results are shown.
        const NAMED: &[(Dim, &str, &str)] = &[$((Dim::$id, $name, $unit)),*];
    };
}

dimensions! {
    RATIO [0, 0, 0, 0] "a ratio" "%",
    LENGTH [1, 0, 0, 0] "a length" "mm",
    MASS [0, 1, 0, 0] "a mass" "kg",
    TIME [0, 0, 1, 0] "a time" "s",
    ANGLE [0, 0, 0, 1] "an angle" "deg",
    FREQUENCY [0, 0, -1, 0] "a rate" "Hz",
    SPEED [1, 0, -1, 0] "a linear speed" "m/s",
    ACCELERATION [1, 0, -2, 0] "a linear acceleration" "m/s^2",
    ANGULAR_SPEED [0, 0, -1, 1] "an angular speed" "rad/s",
    ANGULAR_ACCELERATION [0, 0, -2, 1] "an angular acceleration" "rad/s^2",
    FORCE [1, 1, -2, 0] "a force" "N",
    TORQUE [2, 1, -2, 0] "a torque" "Nm",
    TORQUE_RATE [2, 1, -3, 0] "a torque per time" "Nm/s",
    INERTIA [2, 1, 0, 0] "a moment of inertia" "kg*m^2",
    STIFFNESS [0, 1, -2, 0] "a spring rate" "N/mm",
    ANGULAR_STIFFNESS [2, 1, -2, -1] "a torque per angle" "Nm/rad",
    DAMPING [0, 1, -1, 0] "a force per speed" "N*s/m",
    ANGULAR_DAMPING [2, 1, -1, -1] "a torque per angular speed" "Nm*s/rad",
    COMPLIANCE [-2, -1, 2, 1] "an angle per torque" "deg/Nm",
    PRESSURE [-1, 1, -2, 0] "a pressure" "bar",
    TEMPERATURE [0, 0, 0, 0, 1] "a temperature" "K",
    CURRENT [0, 0, 0, 0, 0, 1] "a current" "A",
    VOLTAGE [2, 1, -3, 0, 0, -1] "a voltage" "V",
    LENGTH_PER_ANGLE [1, 0, 0, -1] "a length per angle" "mm/rad",
}

impl Dim {
    /// The powers that are left out are zero.
    const fn of(powers: &[i16]) -> Dim {
        let mut all = [0; 6];
        all.split_at_mut(powers.len()).0.copy_from_slice(powers);
        Dim(all)
    }

    /// `None` unless every power stays a small whole number.
    pub fn raised(self, exponent: f64) -> Option<Dim> {
        let powers = self.0.map(|power| f64::from(power) * exponent);
        let fits = |power: &f64| power.abs() <= 100.0 && (power - power.round()).abs() < 1e-9;
        powers.iter().all(fits).then(|| Dim(powers.map(|power| power.round() as i16)))
    }

    /// Beside a length or a mass the radian is a plain number: a torque times an angular speed is a power.
    pub fn without_radians(self) -> Dim {
        let Dim([metre, kilogram, second, _, kelvin, ampere]) = self;
        if metre == 0 && kilogram == 0 { self } else { Dim([metre, kilogram, second, 0, kelvin, ampere]) }
    }

    pub fn times(self, other: Dim) -> Dim {
        Dim(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }

    pub fn per(self, other: Dim) -> Dim {
        self.times(other.power(-1))
    }

    fn power(self, exponent: i16) -> Dim {
        Dim(self.0.map(|power| power * exponent))
    }

    fn named(self) -> Option<&'static (Dim, &'static str, &'static str)> {
        NAMED.iter().find(|(dim, ..)| *dim == self)
    }

    pub fn is_named(self) -> bool {
        self.named().is_some()
    }

    /// The unit in which results of this dimension are shown: mm, deg, N, Nm and so on.
    pub fn shown(self) -> Shown {
        let symbol = self.named().map_or("SI", |named| named.2);
        Shown { symbol, factor: Unit::parse(symbol).map_or(1.0, |unit| unit.factor) }
    }

    /// [`Self::shown`] for the parts of a mechanism, whose inertias are small.
    pub fn shown_for_parts(self) -> Shown {
        if self == Self::INERTIA { Shown { symbol: "kg*mm^2", factor: 1e-6 } } else { self.shown() }
    }
}

impl fmt::Display for Dim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((_, name, _)) = self.named() {
            return f.write_str(name);
        }
        let bases = ["m", "kg", "s", "rad", "K", "A"].into_iter().zip(self.0).filter(|(_, power)| *power != 0);
        let parts: Vec<_> = bases.map(|(base, power)| format!("{base}^{power}")).collect();
        write!(f, "a quantity in {}", parts.join("*"))
    }
}

/// A unit for output.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shown {
    pub symbol: &'static str,
    /// The SI value of one of it.
    pub factor: f64,
}

impl Shown {
    /// For the angle of an input: degrees, or millimetres on a linear axis with this `lead` for each radian.
    pub fn of_input(lead: Option<f64>) -> Self {
        lead.map_or(Self { symbol: "deg", factor: DEGREE }, |lead| Self { symbol: "mm", factor: 1e-3 / lead })
    }

    pub fn of(self, si: f64) -> f64 {
        si / self.factor
    }

    /// As the end of a JSON key, such as `rad_per_s2`.
    pub fn suffix(self) -> String {
        suffix(self.symbol)
    }

    /// `50.000 mm`.
    pub fn text(self, si: f64) -> String {
        // Adding zero takes the sign off a rounded −0.
        format!("{:.3} {}", (self.of(si) * 1e3).round() / 1e3 + 0.0, self.symbol)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    /// The SI value of one of it.
    pub factor: f64,
    pub dim: Dim,
}

pub const DEGREE: f64 = PI / 180.0;
pub const RPM: f64 = TAU / 60.0;
pub const MM_PER_M: f64 = 1e3;
pub const STANDARD_GRAVITY: f64 = 9.806_65;
const POUND: f64 = 0.453_592_37;

const SYMBOLS: &[(&[&str], f64, Dim)] = &[
    (&["1", "bit", "baud"], 1.0, Dim::RATIO),
    (&["kbit"], 1e3, Dim::RATIO),
    (&["Mbit"], 1e6, Dim::RATIO),
    (&["%"], 0.01, Dim::RATIO),
    (&["m"], 1.0, Dim::LENGTH),
    (&["cm"], 1e-2, Dim::LENGTH),
    (&["mm"], 1e-3, Dim::LENGTH),
    (&["um"], 1e-6, Dim::LENGTH),
    (&["nm"], 1e-9, Dim::LENGTH),
    (&["in", "inch"], 0.0254, Dim::LENGTH),
    (&["ft"], 0.3048, Dim::LENGTH),
    (&["kg"], 1.0, Dim::MASS),
    (&["g"], 1e-3, Dim::MASS),
    (&["lb"], POUND, Dim::MASS),
    (&["oz"], POUND / 16.0, Dim::MASS),
    (&["s", "sec"], 1.0, Dim::TIME),
    (&["ms"], 1e-3, Dim::TIME),
    (&["us"], 1e-6, Dim::TIME),
    (&["ns"], 1e-9, Dim::TIME),
    (&["min"], 60.0, Dim::TIME),
    (&["h"], 3600.0, Dim::TIME),
    (&["day", "days"], 86_400.0, Dim::TIME),
    (&["rad"], 1.0, Dim::ANGLE),
    (&["mrad"], 1e-3, Dim::ANGLE),
    (&["deg", "°"], DEGREE, Dim::ANGLE),
    (&["arcmin"], PI / 10_800.0, Dim::ANGLE),
    (&["arcsec"], PI / 648_000.0, Dim::ANGLE),
    (&["rev", "turn", "turns"], TAU, Dim::ANGLE),
    (&["rpm"], RPM, Dim::ANGULAR_SPEED),
    (&["krpm"], 1e3 * RPM, Dim::ANGULAR_SPEED),
    (&["Hz"], 1.0, Dim::FREQUENCY),
    (&["kHz"], 1e3, Dim::FREQUENCY),
    (&["MHz"], 1e6, Dim::FREQUENCY),
    (&["N"], 1.0, Dim::FORCE),
    (&["mN"], 1e-3, Dim::FORCE),
    (&["uN"], 1e-6, Dim::FORCE),
    (&["kN"], 1e3, Dim::FORCE),
    (&["daN"], 10.0, Dim::FORCE),
    (&["kgf"], STANDARD_GRAVITY, Dim::FORCE),
    (&["gf"], 1e-3 * STANDARD_GRAVITY, Dim::FORCE),
    (&["ozf"], POUND / 16.0 * STANDARD_GRAVITY, Dim::FORCE),
    (&["lbf"], POUND * STANDARD_GRAVITY, Dim::FORCE),
    (&["Nm", "J"], 1.0, Dim::TORQUE),
    (&["Ncm"], 1e-2, Dim::TORQUE),
    (&["mNm", "Nmm"], 1e-3, Dim::TORQUE),
    (&["uNm"], 1e-6, Dim::TORQUE),
    (&["kNm"], 1e3, Dim::TORQUE),
    (&["W"], 1.0, Dim::TORQUE_RATE),
    (&["kW"], 1e3, Dim::TORQUE_RATE),
    (&["mW"], 1e-3, Dim::TORQUE_RATE),
    (&["gn"], STANDARD_GRAVITY, Dim::ACCELERATION),
    (&["K", "degC", "°C"], 1.0, Dim::TEMPERATURE),
    (&["degF", "°F"], 5.0 / 9.0, Dim::TEMPERATURE),
    (&["V"], 1.0, Dim::VOLTAGE),
    (&["mV"], 1e-3, Dim::VOLTAGE),
    (&["uV"], 1e-6, Dim::VOLTAGE),
    (&["kV"], 1e3, Dim::VOLTAGE),
    (&["A"], 1.0, Dim::CURRENT),
    (&["mA"], 1e-3, Dim::CURRENT),
    (&["uA"], 1e-6, Dim::CURRENT),
    (&["ohm", "Ohm"], 1.0, Dim::of(&[2, 1, -3, 0, 0, -2])),
    (&["Pa"], 1.0, Dim::PRESSURE),
    (&["hPa", "mbar"], 1e2, Dim::PRESSURE),
    (&["kPa"], 1e3, Dim::PRESSURE),
    (&["bar"], 1e5, Dim::PRESSURE),
    (&["MPa"], 1e6, Dim::PRESSURE),
    (&["psi"], POUND * STANDARD_GRAVITY / (0.0254 * 0.0254), Dim::PRESSURE),
    (&["litre", "liter"], 1e-3, Dim::of(&[3])),
];

const LONGEST_UNIT: usize = 40;

impl Unit {
    /// Reads symbols joined by `*` and `/`, each with an optional `^power`, and the usual other spellings of these.
    /// It refuses a unit that a factor alone cannot convert; [`ChannelUnit`] reads those too.
    pub fn parse(text: &str) -> Result<Self> {
        let step = Self::parse_step(text)?;
        match step.dim != Dim::TEMPERATURE || zero_of(text) == 0.0 {
            true => Ok(step),
            false => Err(Error::input(format!("`{text}` cannot be converted here, as its zero is not that of kelvin"))),
        }
    }

    /// The size of one step of the unit, wherever its zero lies.
    fn parse_step(text: &str) -> Result<Self> {
        if text.len() > LONGEST_UNIT {
            return Err(Error::input(format!("a unit has at most {LONGEST_UNIT} characters")));
        }
        let unknown = || Error::input(format!("unknown unit `{text}`"));
        let terms = spelling::terms(text).map_err(|flaw| match flaw {
            Flaw::Malformed => unknown(),
            Flaw::ProductBelowTheLine => unknown().hint("put every `*` ahead of the `/`, or the product in brackets"),
        })?;
        let mut unit = Self { factor: 1.0, dim: Dim::RATIO };
        for spelling::Term { symbol, power } in terms {
            let (_, factor, dim) =
                SYMBOLS.iter().find(|(names, ..)| names.contains(&symbol.as_str())).ok_or_else(unknown)?;
            unit = Self { factor: unit.factor * factor.powi(power.into()), dim: unit.dim.times(dim.power(power)) };
        }
        if unit.factor.is_normal() { Ok(unit) } else { Err(unknown()) }
    }

    /// What a unit of another kind stands for by custom: `1/min` for an angular speed, `oz-in` for a torque.
    pub fn customary(text: &str, expected: Dim) -> Option<Self> {
        spelling::customary(text, expected).filter(|_| text.len() <= LONGEST_UNIT)
    }
}

/// Adds to an error about the unit `text` how to spell what it most likely means.
pub fn with_suggestion(error: Error, text: &str, expected: Option<Dim>) -> Error {
    match (text.len() <= LONGEST_UNIT).then(|| spelling::suggestion(text, expected)).flatten() {
        Some(suggestion) => error.hint(suggestion),
        None => error,
    }
}

/// A value in SI with its dimension, for places that take more than one kind.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quantity {
    pub value: f64,
    pub dim: Dim,
}

impl Quantity {
    /// A temperature is absolute: `20 degC` is 293.15 K.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_for(text, None)
    }

    fn parse_for(text: &str, expected: Option<Dim>) -> Result<Self> {
        let (difference, unit) = Self::parse_with_unit(text, expected)?;
        Ok(Self { value: difference.value + unit.zero, ..difference })
    }

    /// Here `20 degC` is 20 K. The unit is the one that was written.
    pub fn parse_difference(text: &str) -> Result<(Self, ChannelUnit)> {
        Self::parse_with_unit(text, None)
    }

    fn parse_with_unit(text: &str, expected: Option<Dim>) -> Result<(Self, ChannelUnit)> {
        let tidy = text.trim().replace('−', "-");
        let numeric = tidy.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(tidy.len());
        let (number, unit) = tidy.split_at(numeric);
        if unit.starts_with(',') {
            return Err(Error::input(format!("`{text}` has a comma"))
                .hint("write decimals with a point, and no thousands separator"));
        }
        let number: f64 = number.parse().map_err(|_| Error::input(format!("`{text}` does not start with a number")))?;
        if unit.trim().is_empty() {
            return Err(Error::input(format!("`{text}` has no unit")));
        }
        let spelt = unit.trim();
        let unit = match (Unit::parse_step(spelt), expected) {
            (Ok(unit), Some(dim)) if unit.dim != dim => {
                Unit::customary(spelt, dim).ok_or_else(|| Error::input(format!("found {}", unit.dim)))
            }
            (parsed, _) => parsed,
        };
        let unit = unit.map_err(|error| with_suggestion(error, spelt, expected))?;
        let value = number * unit.factor;
        if !value.is_finite() {
            return Err(Error::input(format!("`{text}` is too large")));
        }
        Ok((Self { value, dim: unit.dim }, ChannelUnit::written(spelt, unit)))
    }

    /// The SI value, if this is of the `expected` kind.
    pub fn expect(self, expected: Dim) -> Result<f64> {
        if self.dim == expected {
            Ok(self.value)
        } else {
            Err(Error::input(format!("found {}", self.dim)).context(expectation(expected)))
        }
    }
}

/// "expected a length, such as "50 mm"", for error messages.
fn expectation(dim: Dim) -> String {
    match dim.named() {
        Some((_, name, unit)) => format!("expected {name}, such as \"5 {unit}\""),
        None => format!("expected {dim}"),
    }
}

/// The SI value of `text`, which must be of the `expected` kind.
pub fn parse(text: &str, expected: Dim) -> Result<f64> {
    Quantity::parse_for(text, Some(expected)).map(|it| it.value).map_err(|error| error.context(expectation(expected)))
}

/// A place of an input, as its angle. On a linear axis with this `lead` for each radian, it may be a length.
pub fn parse_place(text: &str, lead: Option<f64>) -> Result<f64> {
    match lead.filter(|_| parse(text, Dim::ANGLE).is_err()) {
        Some(lead) => Ok(parse(text, Dim::LENGTH)? / lead),
        None => parse(text, Dim::ANGLE),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;
    use proptest::prelude::*;

    #[test]
    fn quantities_become_si() {
        for (text, dim, si) in [
            ("50 mm", Dim::LENGTH, 0.05),
            ("180deg", Dim::ANGLE, PI),
            ("0.938N/mm", Dim::STIFFNESS, 938.0),
            ("250 kg·mm²", Dim::INERTIA, 250e-6),
            ("100 1/s", Dim::FREQUENCY, 100.0),
            ("1 Mbit/s", Dim::FREQUENCY, 1e6),
            ("60 rpm", Dim::ANGULAR_SPEED, TAU),
            ("2e-3 Nm*s/rad", Dim::ANGULAR_DAMPING, 0.002),
            ("−5\u{a0}µm", Dim::LENGTH, -5e-6),
            ("25%", Dim::RATIO, 0.25),
            ("100 degC", Dim::TEMPERATURE, 373.15),
            ("212 °F", Dim::TEMPERATURE, 373.15),
            ("-40 degF", Dim::TEMPERATURE, 233.15),
            ("60 degC/min", Dim::TEMPERATURE.per(Dim::TIME), 1.0),
            ("1 psi", Dim::PRESSURE, 6_894.757_293_168_361),
            ("2 N/mm^2", Dim::PRESSURE, 2e6),
            ("3 mV*A", Dim::TORQUE_RATE, 3e-3),
            ("2 gn", Dim::ACCELERATION, 19.6133),
        ] {
            assert_relative_eq!(parse(text, dim).unwrap(), si, max_relative = 1e-14);
        }
    }

    #[test]
    fn the_spellings_of_data_sheets_are_read() {
        // The imperial factors are those of NIST SP 811.
        for (spellings, dim, si) in [
            ("RPM|1/min|/min|r/min|U/min|min-1|min⁻¹|min^-1|rev/min|revs per minute", Dim::ANGULAR_SPEED, TAU / 60.0),
            ("N m|N.m|N-m|N·m|N * m|newton metres|Newton-meter", Dim::TORQUE, 1.0),
            ("kgcm^2|kg*cm2|kgcm²|kg cm2|kg.cm^2|kg-cm**2|Kg·cm ^ 2", Dim::INERTIA, 1e-4),
            ("kgm2|kgm^2|kgm²|Nms2|N m s^2", Dim::INERTIA, 1.0),
            ("gcm²|g cm2", Dim::INERTIA, 1e-7),
            ("degrees|Degree|DEG|deg.|º", Dim::ANGLE, DEGREE),
            ("Mbps|Mb/s|MBit/s|MHz", Dim::FREQUENCY, 1e6),
            ("1/min|min-1", Dim::FREQUENCY, 1.0 / 60.0),
            ("Nms/rad|N m s rad-1", Dim::ANGULAR_DAMPING, 1.0),
            ("m/s2|m/sec²|m s-2|m/(s*s)", Dim::ACCELERATION, 1.0),
            ("oz-in|oz.in|ozf*in|in-oz", Dim::TORQUE, 7.061_552e-3),
            ("lb-ft|ft-lbs|lbf ft", Dim::TORQUE, 1.355_818),
            ("lb-in2|lb in²", Dim::INERTIA, 2.926_397e-4),
            ("oz-in-s2", Dim::INERTIA, 7.061_552e-3),
        ] {
            for unit in spellings.split('|') {
                assert_relative_eq!(parse(&format!("3 {unit}"), dim).expect(unit), 3.0 * si, max_relative = 1e-6);
            }
        }
    }

    #[test]
    fn a_doubtful_spelling_is_refused_with_the_right_one() {
        for (text, dim, hint) in [
            ("5 NM", Dim::TORQUE, "`Nm`"),
            ("5 nm", Dim::TORQUE, "`Nm`"),
            ("5 MM/S", Dim::SPEED, "`mm/s`"),
            ("5 kg cm", Dim::TORQUE, "`kgf*cm`"),
            ("5 degres", Dim::ANGLE, "`deg`"),
            ("5 Hz", Dim::ANGULAR_SPEED, "`rev/s`"),
            ("5 furlong", Dim::LENGTH, "m, cm, mm"),
            ("5 Nm/rad s", Dim::ANGULAR_DAMPING, "brackets"),
        ] {
            let message = parse(text, dim).unwrap_err().to_string();
            assert!(message.contains(hint), "{text}: {message}");
        }
    }

    #[test]
    fn a_bad_quantity_names_the_kind_expected_and_the_cause() {
        for (text, cause) in [
            ("50", "no unit"),
            ("50 kg", "found a mass"),
            ("50 mn", "unknown unit"),
            ("0,5 mm", "comma"),
            ("1e999 m", "too large"),
            ("nan m", "number"),
        ] {
            let message = parse(text, Dim::LENGTH).unwrap_err().to_string();
            assert!(message.contains("expected a length") && message.contains(cause), "{message}");
        }
    }

    #[test]
    fn every_shown_unit_is_of_its_dimension() {
        for (dim, _, symbol) in NAMED {
            assert_eq!(Unit::parse(symbol).unwrap().dim, *dim);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]
        #[test]
        fn any_text_is_refused_or_finite(text in "[-0-9.e ]{0,8}(mm|kg|s|rad|[*/^°µ]|-?[0-9]{1,3}|\\PC){0,12}") {
            prop_assert!(Quantity::parse(&text).ok().is_none_or(|quantity| quantity.value.is_finite()));
        }
    }
}
