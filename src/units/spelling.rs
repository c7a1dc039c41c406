//! Units as data sheets spell them, turned into the symbols that we know.

use super::{Dim, SYMBOLS, Unit};
use crate::text;

/// Whole units that are not the sum of their parts, in lower case.
const IDIOMS: &[(&[&str], &str)] = &[
    (&["r/min", "u/min", "tr/min", "giri/min", "upm", "r.p.m.", "r.p.m"], "rpm"),
    (&["rps", "r/s", "u/s"], "rev/s"),
    (&["l/min", "lpm"], "litre/min"),
    (&["bps"], "bit/s"),
    (&["kbps", "kb/s", "kbit/s"], "kbit/s"),
    (&["mbps", "mb/s", "mbit/s"], "Mbit/s"),
    (&["sps", "sa/s"], "Hz"),
    (&["ksps", "ksa/s"], "kHz"),
    (&["arc min", "arc-min"], "arcmin"),
    (&["arc sec", "arc-sec"], "arcsec"),
    (&["newton metre", "newton meter", "newton metres", "newton meters"], "Nm"),
];

/// Names of single symbols, in lower case and singular. No symbol is among them whose case tells milli from mega.
const NAMES: &[(&[&str], &str)] = &[
    (&["second", "sekunde", "sek", "sec"], "s"),
    (&["millisecond", "msec"], "ms"),
    (&["microsecond", "usec"], "us"),
    (&["nanosecond", "nsec"], "ns"),
    (&["minute", "min"], "min"),
    (&["hour", "hr"], "h"),
    (&["meter", "metre"], "m"),
    (&["centimeter", "centimetre"], "cm"),
    (&["millimeter", "millimetre"], "mm"),
    (&["micron", "micrometer", "micrometre"], "um"),
    (&["inche", "inch"], "in"),
    (&["foot", "feet"], "ft"),
    (&["degree", "deg", "º", "˚"], "deg"),
    (&["radian", "rad"], "rad"),
    (&["arcminute", "arcmin"], "arcmin"),
    (&["arcsecond", "arcsec"], "arcsec"),
    (&["revolution", "rev"], "rev"),
    (&["rpm"], "rpm"),
    (&["krpm"], "krpm"),
    (&["hertz", "hz"], "Hz"),
    (&["kilohertz", "khz"], "kHz"),
    (&["newton"], "N"),
    (&["kilonewton", "kn"], "kN"),
    (&["kilogram", "kg"], "kg"),
    (&["gram"], "g"),
    (&["pound", "lb"], "lb"),
    (&["ounce"], "oz"),
    (&["watt"], "W"),
    (&["baud", "bd"], "baud"),
    (&["kbaud", "kbd"], "kbit"),
    (&["percent"], "%"),
];

/// Products that are written without a sign. Only their last symbol takes a power.
const PRODUCTS: &[(&str, [&str; 2])] = &[
    ("kgm", ["kg", "m"]),
    ("kgcm", ["kg", "cm"]),
    ("kgmm", ["kg", "mm"]),
    ("gm", ["g", "m"]),
    ("gcm", ["g", "cm"]),
    ("gmm", ["g", "mm"]),
    ("kgfm", ["kgf", "m"]),
    ("kgfcm", ["kgf", "cm"]),
    ("gfcm", ["gf", "cm"]),
    ("cNm", ["N", "cm"]),
    ("Ns", ["N", "s"]),
    ("Nms", ["Nm", "s"]),
    ("mNms", ["mNm", "s"]),
    ("ozin", ["oz", "in"]),
    ("lbin", ["lb", "in"]),
    ("lbft", ["lb", "ft"]),
    ("inlb", ["lb", "in"]),
    ("ftlb", ["lb", "ft"]),
];

/// One symbol with its power.
pub struct Term {
    pub symbol: String,
    pub power: i16,
}

pub enum Flaw {
    Malformed,
    /// `a/b*c` could mean either of two things.
    ProductBelowTheLine,
}

/// The factors of a unit, with names replaced by symbols. A symbol may still be unknown.
pub fn terms(text: &str) -> Result<Vec<Term>, Flaw> {
    let plain = plain(text);
    let lower = plain.to_lowercase();
    let idiom = IDIOMS.iter().find(|(words, _)| words.contains(&lower.as_str()));
    let mut terms = Vec::new();
    for (position, group) in idiom.map_or(plain.as_str(), |idiom| idiom.1).split('/').map(str::trim).enumerate() {
        let enclosed = group.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
        let factors = factors(enclosed.unwrap_or(group));
        match factors.len() {
            // `/min` has nothing above its line.
            0 if position == 0 && plain.contains('/') => {}
            0 => return Err(Flaw::Malformed),
            2.. if position > 0 && enclosed.is_none() => return Err(Flaw::ProductBelowTheLine),
            _ => {}
        }
        let sign = if position > 0 { -1 } else { 1 };
        for factor in factors {
            let (word, power) = with_power(&factor).ok_or(Flaw::Malformed)?;
            let term = |symbol: &str, power: i16| Term { symbol: symbol.to_owned(), power: sign * power };
            match PRODUCTS.iter().find(|(product, _)| *product == word) {
                Some((_, [first, last])) => terms.extend([term(first, 1), term(last, power)]),
                None => terms.push(term(symbol(word), power)),
            }
        }
    }
    Ok(terms)
}

fn plain(text: &str) -> String {
    let signs =
        text.trim().replace(['µ', 'μ'], "u").replace(['·', '⋅', '∙', '•', '×', '・'], "*").replace(['−', '⁻'], "-");
    let powers = signs.replace('¹', "1").replace('²', "2").replace('³', "3").replace("**", "^");
    let spaced = powers.split_whitespace().collect::<Vec<_>>().join(" ").replace(" per ", "/");
    spaced.replace(" ^", "^").replace("^ ", "^")
}

/// Splits at `*`, spaces, points and hyphens, but not at the sign of a power.
fn factors(group: &str) -> Vec<String> {
    let joins = |at: usize, c: char| match c {
        '-' | '.' => at > 0 && group[at + 1..].starts_with(char::is_alphabetic),
        _ => c == ' ',
    };
    let starred: String = group.char_indices().map(|(at, c)| if joins(at, c) { '*' } else { c }).collect();
    starred.split('*').filter(|factor| !factor.is_empty()).map(str::to_owned).collect()
}

/// `s^2`, `s2` and `s-1`. Any other digit without `^` makes a name, such as that of the channel `m1`.
fn with_power(factor: &str) -> Option<(&str, i16)> {
    if let Some((word, power)) = factor.split_once('^') {
        return Some((word, power.parse::<i8>().ok()?.into()));
    }
    let bare = [("-1", -1), ("-2", -2), ("-3", -3), ("2", 2), ("3", 3)].into_iter();
    let mut powered = bare.filter_map(|(digits, power)| Some((factor.strip_suffix(digits)?, power)));
    Some(powered.find(|(word, _)| word.ends_with(char::is_alphabetic)).unwrap_or((factor, 1)))
}

fn symbols() -> impl Iterator<Item = &'static str> {
    SYMBOLS.iter().flat_map(|(names, ..)| names.iter().copied())
}

fn symbol(word: &str) -> &str {
    if symbols().any(|symbol| symbol == word) {
        return word;
    }
    let lower = word.trim_end_matches('.').to_lowercase();
    let singular = lower.strip_suffix('s').unwrap_or(&lower);
    NAMES.iter().find(|(names, _)| names.contains(&singular)).map_or(word, |(_, symbol)| symbol)
}

fn written(terms: &[Term]) -> String {
    let raised = |term: &Term| match term.power.abs() {
        1 => term.symbol.clone(),
        power => format!("{}^{power}", term.symbol),
    };
    let above: Vec<_> = terms.iter().filter(|term| term.power > 0).map(raised).collect();
    let below = terms.iter().filter(|term| term.power < 0).map(|term| format!("/{}", raised(term)));
    let above = if above.is_empty() { "1".to_owned() } else { above.join("*") };
    above + &below.collect::<String>()
}

fn respelt(text: &str, symbol_for: impl Fn(&str) -> Option<&'static str>) -> Option<String> {
    let respell = |term: Term| Term { symbol: symbol_for(&term.symbol).map_or(term.symbol, str::to_owned), ..term };
    Some(written(&terms(text).ok()?.into_iter().map(respell).collect::<Vec<_>>()))
}

/// What a unit of another kind stands for where `expected` is wanted: `1/min` for `rpm`, and `lb-in` for a torque.
pub fn customary(text: &str, expected: Dim) -> Option<Unit> {
    let weighed =
        respelt(text, |symbol| [("lb", "lbf"), ("oz", "ozf")].iter().find(|it| it.0 == symbol).map(|it| it.1))?;
    let meant = if weighed == "1/min" { "rpm" } else { &weighed };
    Unit::parse(meant).ok().filter(|unit| unit.dim == expected)
}

/// How to write what `text` most likely means.
pub fn suggestion(text: &str, expected: Option<Dim>) -> Option<String> {
    let fits = |spelt: &String| Unit::parse(spelt).is_ok_and(|unit| expected.is_none_or(|dim| unit.dim == dim));
    if expected == Some(Dim::ANGULAR_SPEED) && Unit::parse(text).is_ok_and(|unit| unit.dim == Dim::FREQUENCY) {
        return Some("say what is counted: `rev/s`, `rpm` or `rad/s`".to_owned());
    }
    let cased = |word: &str| symbols().filter(|symbol| symbol.eq_ignore_ascii_case(word)).collect::<Vec<_>>();
    let names = || NAMES.iter().flat_map(|(names, _)| names.iter().copied());
    let guesses = [
        respelt(text, |word| [("kg", "kgf"), ("g", "gf")].iter().find(|it| it.0 == word).map(|it| it.1)),
        respelt(text, |word| cased(word).first().copied()),
        respelt(text, |word| cased(word).last().copied()),
        respelt(text, |word| {
            text::closest(word, symbols().chain(names())).map(symbol).filter(|_| cased(word).is_empty())
        }),
    ];
    match guesses.into_iter().flatten().find(fits) {
        Some(meant) => Some(format!("did you mean `{meant}`?")),
        None => {
            let of_kind = SYMBOLS.iter().filter(|(.., dim)| Some(*dim) == expected && *dim != Dim::RATIO);
            let listed: Vec<_> = of_kind.map(|(names, ..)| names[0]).collect();
            (listed.len() > 2).then(|| format!("the units are {}", listed.join(", ")))
        }
    }
}
