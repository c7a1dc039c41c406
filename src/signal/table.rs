//! Every signal of a rig in one list, which recording, export and plots walk.

use std::collections::BTreeMap;
use std::ops::Index;

use super::channel::{Channel, Measurand};
use super::drive::{Drive, Role};
use super::formula::Formula;
use super::limits::Limits;
use super::sample::Sample;
use crate::units::{ChannelUnit, Dim};

/// A channel's place in its table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ChannelId(pub usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// It comes from a device.
    Measured,
    /// The controller expects it at the instant of a measurement.
    Planned,
    /// It goes to a drive.
    Sent,
    Computed,
}

/// Angles are those of the input. Speeds and torques are at the motor, positive where the input rises.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DriveSignal {
    Input,
    /// Of a linear axis: the input as a length.
    Position,
    Planned,
    FollowingError,
    Torque,
    PlannedTorque,
    Speed,
    SentPosition,
    SentSpeed,
    SentTorque,
}

/// In the order of the variants.
const DRIVE_SIGNALS: [(DriveSignal, &str, Dim, Direction); 10] = [
    (DriveSignal::Input, "input", Dim::ANGLE, Direction::Measured),
    (DriveSignal::Position, "position", Dim::LENGTH, Direction::Measured),
    (DriveSignal::Planned, "planned", Dim::ANGLE, Direction::Planned),
    (DriveSignal::FollowingError, "following_error", Dim::ANGLE, Direction::Measured),
    (DriveSignal::Torque, "torque", Dim::TORQUE, Direction::Measured),
    (DriveSignal::PlannedTorque, "planned_torque", Dim::TORQUE, Direction::Planned),
    (DriveSignal::Speed, "speed", Dim::ANGULAR_SPEED, Direction::Measured),
    (DriveSignal::SentPosition, "sent_position", Dim::ANGLE, Direction::Sent),
    (DriveSignal::SentSpeed, "sent_speed", Dim::ANGULAR_SPEED, Direction::Sent),
    (DriveSignal::SentTorque, "sent_torque", Dim::TORQUE, Direction::Sent),
];

impl DriveSignal {
    fn measured_as(self) -> Option<Self> {
        match self {
            Self::Planned | Self::SentPosition => Some(Self::Input),
            Self::PlannedTorque | Self::SentTorque => Some(Self::Torque),
            Self::SentSpeed => Some(Self::Speed),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn of(self, sample: &Sample, drive: usize) -> Option<f64> {
        let (feedback, sent) = (sample.drives[drive].as_ref(), sample.sent[drive].as_ref());
        match self {
            Self::Input | Self::Position => Some(feedback?.position),
            Self::Planned => feedback?.planned,
            Self::FollowingError => Some(feedback?.position - feedback?.planned?),
            Self::Torque => feedback?.torque,
            Self::PlannedTorque => feedback?.planned_torque,
            Self::Speed => feedback?.speed,
            Self::SentPosition => sent?.position,
            Self::SentSpeed => sent?.speed,
            Self::SentTorque => Some(sent?.torque),
        }
    }
}

/// Where a sample holds a channel's value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Drive {
        drive: usize,
        signal: DriveSignal,
    },
    Sensor(usize),
    /// No sample holds it. `ChannelValues` works it out.
    Computed(usize),
}

#[derive(Debug, Clone, PartialEq)]
pub struct ChannelInfo {
    pub id: ChannelId,
    /// A sensor's name, or a drive's with that of the signal: `oil`, `main.torque`.
    pub name: String,
    pub unit: ChannelUnit,
    pub direction: Direction,
    pub source: Source,
    /// What the model predicts it to be, if anything.
    pub predicted: Option<Measurand>,
    /// Of what is planned or sent: the channel that measures the same quantity.
    pub measured_as: Option<ChannelId>,
    pub limits: Limits,
}

impl ChannelInfo {
    /// The name of its drive or sensor.
    pub fn device(&self) -> &str {
        self.split_name().map_or(&self.name, |(device, _)| device)
    }

    /// What it is called within its drive or sensor.
    pub fn signal(&self) -> &str {
        self.split_name().map_or("value", |(_, signal)| signal)
    }

    /// A sensor that stands for a table's column may have a dot in its own name.
    fn split_name(&self) -> Option<(&str, &str)> {
        self.name.split_once('.').filter(|_| matches!(self.source, Source::Drive { .. }))
    }
}

#[derive(Debug, Clone)]
pub struct Computed {
    pub name: String,
    pub formula: Formula,
    pub unit: ChannelUnit,
}

/// What a rig file says about its channels. It goes by their names, so it also fits a recording of another rig.
#[derive(Debug, Clone, Default)]
pub struct Definitions {
    /// Each after those that it reads.
    pub computed: Vec<Computed>,
    pub limits: BTreeMap<String, Limits>,
    /// Those that are not the usual one of their dimension.
    pub units: BTreeMap<String, ChannelUnit>,
    pub trends: super::trend::Rules,
    /// In a thinned recording: the computed channels that are not worked out anew, each with its slot of the readings
    /// if the recording has it.
    pub recorded: BTreeMap<String, Option<usize>>,
}

/// The channels of each drive, then the sensors, then the computed ones.
#[derive(Debug, Clone, Default)]
pub struct ChannelTable {
    channels: Vec<ChannelInfo>,
    sensors: Vec<Channel>,
    computed: Vec<Computed>,
    /// See [`Definitions::recorded`].
    pub(super) recorded: BTreeMap<String, Option<usize>>,
    /// By drive, if it moves a linear axis: the metres for each radian.
    leads: Vec<Option<f64>>,
}

impl ChannelTable {
    /// `lead` is the metres for each radian of the first input, if that moves a linear axis.
    pub fn new(drives: &[Drive], sensors: &[Channel], lead: Option<f64>, definitions: &Definitions) -> Self {
        let leads = drives.iter().map(|drive| lead.filter(|_| drive.role == Role::Input(0))).collect();
        let mut table = Self {
            channels: Vec::new(),
            sensors: sensors.to_vec(),
            computed: definitions.computed.clone(),
            recorded: definitions.recorded.clone(),
            leads,
        };
        drives.iter().enumerate().for_each(|(index, drive)| table.add_drive(index, drive));
        for (index, sensor) in sensors.iter().enumerate() {
            let is_predicted = sensor.is_predicted(!drives.is_empty(), &sensors[..index]);
            let channel = table.add(sensor.name.clone(), sensor.dim, Direction::Measured, Source::Sensor(index));
            channel.predicted = is_predicted.then_some(sensor.measures);
        }
        for (index, Computed { name, unit, .. }) in definitions.computed.iter().enumerate() {
            table.add(name.clone(), unit.dim, Direction::Computed, Source::Computed(index)).unit = unit.clone();
        }
        for channel in &mut table.channels {
            channel.limits = definitions.limits.get(&channel.name).copied().unwrap_or_default();
            if let Some(unit) = definitions.units.get(&channel.name).filter(|unit| unit.dim == channel.unit.dim) {
                channel.unit = unit.clone();
            }
        }
        table
    }

    fn add_drive(&mut self, drive: usize, Drive { name, .. }: &Drive) {
        let is_linear = self.leads[drive].is_some();
        for (signal, word, dim, direction) in DRIVE_SIGNALS {
            let dim = match signal {
                DriveSignal::Position if !is_linear => continue,
                DriveSignal::FollowingError if is_linear => Dim::LENGTH,
                _ => dim,
            };
            let measured = signal.measured_as().and_then(|signal| self.with_source(Source::Drive { drive, signal }));
            let measured_as = measured.map(|channel| channel.id);
            self.add(format!("{name}.{word}"), dim, direction, Source::Drive { drive, signal }).measured_as =
                measured_as;
        }
    }

    fn add(&mut self, name: String, dim: Dim, direction: Direction, source: Source) -> &mut ChannelInfo {
        let (id, unit, limits) = (ChannelId(self.channels.len()), ChannelUnit::usual(dim), Limits::default());
        self.channels.push(ChannelInfo {
            id,
            name,
            unit,
            direction,
            source,
            predicted: None,
            measured_as: None,
            limits,
        });
        &mut self.channels[id.0]
    }

    pub fn channels(&self) -> &[ChannelInfo] {
        &self.channels
    }

    pub fn sensors(&self) -> &[Channel] {
        &self.sensors
    }

    pub(super) fn set_offset(&mut self, sensor: usize, offset: f64) {
        self.sensors[sensor].offset = offset;
    }

    pub fn named(&self, name: &str) -> Option<&ChannelInfo> {
        self.channels.iter().find(|channel| channel.name == name)
    }

    pub fn with_source(&self, source: Source) -> Option<&ChannelInfo> {
        self.channels.iter().find(|channel| channel.source == source)
    }

    pub fn is_driven(&self) -> bool {
        !self.leads.is_empty()
    }

    #[inline]
    pub fn formula(&self, id: ChannelId) -> Option<&Formula> {
        self.formula_of(self[id].source)
    }

    #[inline]
    pub fn formula_of(&self, source: Source) -> Option<&Formula> {
        match source {
            Source::Computed(index) => Some(&self.computed[index].formula),
            _ => None,
        }
    }

    /// Whether it is a temperature, and not a difference of two.
    pub fn is_absolute(&self, id: ChannelId) -> bool {
        self.formula(id).map_or(self[id].unit.dim == Dim::TEMPERATURE, |formula| formula.kind.is_absolute())
    }

    /// The channels that its formula reads, each of which comes before it. `None` for one that the table lacks.
    pub fn inputs(&self, id: ChannelId) -> Vec<Option<ChannelId>> {
        let find = |name: &String| Some(self.named(name)?.id).filter(|input| *input < id);
        self.formula(id).iter().flat_map(|formula| &formula.inputs).map(find).collect()
    }

    /// These channels and all that they are computed from, in the order of the table.
    pub fn with_inputs(&self, ids: &[ChannelId]) -> Vec<ChannelId> {
        let mut needed: Vec<_> = self.channels.iter().map(|channel| ids.contains(&channel.id)).collect();
        for index in (0..needed.len()).rev() {
            if needed[index] {
                self.inputs(ChannelId(index)).into_iter().flatten().for_each(|input| needed[input.0] = true);
            }
        }
        (0..needed.len()).filter(|index| needed[*index]).map(ChannelId).collect()
    }

    /// In SI. `None` if this sample holds no finite value of it.
    #[inline(always)]
    pub fn value(&self, source: Source, sample: &Sample) -> Option<f64> {
        let value = match source {
            Source::Drive { drive, signal } => self.drive_value(drive, signal, sample)?,
            Source::Sensor(sensor) => self.sensors[sensor].value(sample.readings[sensor]?.raw),
            Source::Computed(_) => return None,
        };
        value.is_finite().then_some(value)
    }

    /// Every signal of a drive, by the number of its variant. It is NaN where the sample has none.
    #[inline(always)]
    pub(super) fn drive_values(&self, drive: usize, sample: &Sample) -> [f64; DRIVE_SIGNALS.len()] {
        let mut values = [f64::NAN; DRIVE_SIGNALS.len()];
        for (index, value) in values.iter_mut().enumerate() {
            *value = self.drive_value(drive, DRIVE_SIGNALS[index].0, sample).unwrap_or(f64::NAN);
        }
        values
    }

    #[inline(always)]
    fn drive_value(&self, drive: usize, signal: DriveSignal, sample: &Sample) -> Option<f64> {
        let value = signal.of(sample, drive)?;
        let may_be_length = matches!(signal, DriveSignal::Position | DriveSignal::FollowingError);
        Some(if may_be_length { value * self.leads[drive].unwrap_or(1.0) } else { value })
    }
}

impl Index<ChannelId> for ChannelTable {
    type Output = ChannelInfo;

    #[inline]
    fn index(&self, id: ChannelId) -> &ChannelInfo {
        &self.channels[id.0]
    }
}
