//! Every channel of a run: its figures, and how it stands to its limits.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::signal::limits::{During, Limit};
use crate::signal::sample::{Sample, Stage};
use crate::signal::table::{ChannelId, ChannelInfo, ChannelTable};
use crate::signal::values::ChannelValues;
use crate::text::{ShortString, short};
use crate::units::with_unit;

/// A channel that hovers at a limit gets a new warning only after this many seconds within it.
const QUIET: f64 = 10.0;

/// One channel over the periods after the ramp, in `unit`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChannelSummary {
    pub samples: u64,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub mean: Option<f64>,
    pub unit: String,
    /// By level: `warn`, `fail` or `stop`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub limits: BTreeMap<String, LimitSummary>,
}

/// One limit over the time in which it holds.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LimitSummary {
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub during: During,
    pub samples: u64,
    pub beyond: u64,
    /// How often the channel had no value, as after a division by zero.
    pub undefined: u64,
    /// The value farthest beyond the limit, in words.
    pub worst: Option<String>,
}

impl ChannelSummary {
    /// The lowest value, the mean and the highest, in words.
    pub fn figures(&self) -> [String; 3] {
        [self.min, self.mean, self.max]
            .map(|value| value.map_or("-".to_owned(), |value| with_unit(value, &self.unit).to_string()))
    }
}

impl LimitSummary {
    /// What it accepts, in words.
    pub fn range(&self, unit: &str) -> String {
        let range = match [self.min, self.max].map(|end| end.map(|end| with_unit(end, unit))) {
            [Some(min), Some(max)] => format!("{min} to {max}"),
            [Some(min), None] => format!("from {min}"),
            [None, max] => format!("up to {}", max.unwrap_or_default()),
        };
        if self.during == During::Periods { range + ", after the ramp" } else { range }
    }

    /// What was found, in words.
    pub fn outcome(&self) -> String {
        match (&self.worst, self.samples, self.undefined) {
            (Some(worst), ..) => format!("{} of {} samples beyond it; the worst is {worst}", self.beyond, self.samples),
            (None, 0, _) => "no value".to_owned(),
            (None, samples, 0) => format!("all {samples} samples within it"),
            (None, samples, undefined) => format!("{samples} samples within it, and {undefined} without a value"),
        }
    }
}

pub type ChannelSummaries = BTreeMap<String, ChannelSummary>;

/// The limits that decide a verdict, each with the name of its channel.
pub fn deciding_limits(channels: &ChannelSummaries) -> impl Iterator<Item = (&str, &LimitSummary)> {
    let of =
        |level| channels.iter().filter_map(move |(name, channel)| Some((name.as_str(), channel.limits.get(level)?)));
    of("stop").chain(of("fail"))
}

/// Why the channels fail the run, if they do.
pub fn failure(channels: &ChannelSummaries) -> Option<String> {
    deciding_limits(channels).find_map(|(name, limit)| Some(format!("{name}: {}", limit.worst.as_ref()?)))
}

/// Why the channels cannot pass the run, though none was seen beyond its limits.
pub fn doubt(channels: &ChannelSummaries) -> Option<String> {
    deciding_limits(channels).find_map(|(name, limit)| match (limit.samples, limit.undefined) {
        (0, _) => Some(format!("{name}: it has a limit, and gave no value to hold against it")),
        (_, 0) => None,
        (_, count) => Some(format!("{name}: it had no value in {count} sample(s), as after a division by zero")),
    })
}

#[derive(Debug, Clone, Copy)]
struct Figures {
    count: u64,
    min: f64,
    max: f64,
    sum: f64,
}

impl Figures {
    const EMPTY: Self = Self { count: 0, min: f64::INFINITY, max: f64::NEG_INFINITY, sum: 0.0 };

    #[inline]
    fn add(&mut self, value: f64) {
        (self.count, self.sum) = (self.count + 1, self.sum + value);
        self.min = if value < self.min { value } else { self.min };
        self.max = if value > self.max { value } else { self.max };
    }
}

#[derive(Debug, Clone, Copy)]
struct Excursion {
    time: f64,
    value: f64,
}

#[derive(Debug, Clone)]
struct LimitCheck {
    channel: ChannelId,
    level: &'static str,
    limit: Limit,
    samples: u64,
    beyond: u64,
    undefined: u64,
    worst: Option<Excursion>,
    last_beyond: f64,
}

#[derive(Debug, Clone)]
pub struct ChannelMonitor {
    pub values: ChannelValues,
    figures: Vec<Figures>,
    checks: Vec<LimitCheck>,
    warnings: Vec<ShortString>,
    was_in_periods: bool,
}

impl ChannelMonitor {
    pub fn new(table: Arc<ChannelTable>) -> Self {
        let checks = table.channels().iter().flat_map(|channel| {
            channel.limits.each().map(|(level, limit)| LimitCheck {
                channel: channel.id,
                level,
                limit,
                samples: 0,
                beyond: 0,
                undefined: 0,
                worst: None,
                last_beyond: f64::NEG_INFINITY,
            })
        });
        Self {
            checks: checks.collect(),
            figures: vec![Figures::EMPTY; table.channels().len()],
            values: ChannelValues::of_all(table),
            warnings: Vec::new(),
            was_in_periods: false,
        }
    }

    pub fn push(&mut self, sample: &Sample) {
        self.values.update(sample);
        self.warnings.clear();
        let (values, table) = (&self.values, self.values.table());
        let driven = table.is_driven();
        let in_periods = During::Periods.includes(sample, driven);
        // A slow sensor may bring nothing new in a short run, so the periods begin with the value that stands.
        let begins = in_periods && !std::mem::replace(&mut self.was_in_periods, in_periods);
        self.was_in_periods = in_periods;
        let value_of = |id| if begins { values.newest(id) } else { values.new_value(id) };
        if begins {
            for (index, figures) in self.figures.iter_mut().enumerate() {
                values.newest(ChannelId(index)).into_iter().for_each(|value| figures.add(value));
            }
        } else if in_periods {
            let each = self.figures.iter_mut().zip(values.new_values());
            each.filter(|(_, value)| !value.is_nan()).for_each(|(figures, value)| figures.add(value));
        }
        for check in self.checks.iter_mut().filter(|check| check.limit.during.includes(sample, driven)) {
            let value = if check.limit.during == During::Run {
                values.new_value(check.channel)
            } else {
                value_of(check.channel)
            };
            let Some(value) = value else {
                // Until a motion runs, and until a filter has begun, a channel may have no value.
                let is_due = sample.period.is_some() || (check.samples > 0 && sample.stage == Stage::Running);
                check.undefined += u64::from(is_due && values.is_undefined(check.channel));
                continue;
            };
            check.samples += 1;
            if check.limit.excess(value) > 0.0 {
                self.warnings.extend(check.note(Excursion { time: sample.time, value }, &table[check.channel]));
            }
        }
    }

    /// The limits that the last sample has newly passed, in words.
    pub fn warnings(&self) -> &[ShortString] {
        &self.warnings
    }

    pub fn has_failed(&self) -> bool {
        self.checks.iter().any(|check| check.beyond > 0 && check.level != "warn")
    }

    pub fn summary(&self) -> ChannelSummaries {
        let summary = |(channel, figures): (&ChannelInfo, &Figures)| {
            let shown = |value: f64| (figures.count > 0).then(|| channel.unit.of(value));
            let checks = self.checks.iter().filter(|check| check.channel == channel.id);
            let summary = ChannelSummary {
                samples: figures.count,
                min: shown(figures.min),
                max: shown(figures.max),
                mean: shown(figures.sum / figures.count as f64),
                unit: channel.unit.symbol.clone(),
                limits: checks.map(|check| (check.level.to_owned(), check.summary(channel))).collect(),
            };
            (channel.name.clone(), summary)
        };
        self.values.table().channels().iter().zip(&self.figures).map(summary).collect()
    }
}

impl LimitCheck {
    /// Returns a warning if one is due. A `stop` limit has the fault of the safety core instead.
    fn note(&mut self, excursion: Excursion, channel: &ChannelInfo) -> Option<ShortString> {
        self.beyond += 1;
        if self.worst.is_none_or(|worst| self.limit.excess(excursion.value) > self.limit.excess(worst.value)) {
            self.worst = Some(excursion);
        }
        let is_new = excursion.time - std::mem::replace(&mut self.last_beyond, excursion.time) > QUIET;
        (is_new && self.level != "stop")
            .then(|| short!("{}: {}", channel.name, self.limit.breach(excursion.value, self.level, &channel.unit)))
    }

    fn summary(&self, channel: &ChannelInfo) -> LimitSummary {
        let shown = |end: f64| end.is_finite().then(|| channel.unit.of(end));
        let words = |Excursion { time, value }| {
            format!("{}, at {time:.3} s", self.limit.breach(value, self.level, &channel.unit))
        };
        LimitSummary {
            min: shown(self.limit.min),
            max: shown(self.limit.max),
            during: self.limit.during,
            samples: self.samples,
            beyond: self.beyond,
            undefined: self.undefined,
            worst: self.worst.map(words),
        }
    }
}
