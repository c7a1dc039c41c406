//! Every signal of a rig in one list, which recording, export and plots walk.

use super::channel::{Channel, Measurand};
use super::drive::Drive;
use super::sample::Sample;
use crate::units::{Dim, Shown};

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
}

/// Angles are those of the input. Speeds and torques are at the motor, positive where the input rises.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DriveSignal {
    Input,
    Planned,
    FollowingError,
    Torque,
    PlannedTorque,
    Speed,
    SentPosition,
    SentSpeed,
    SentTorque,
}

const DRIVE_SIGNALS: [(DriveSignal, &str, Dim, Direction); 9] = [
    (DriveSignal::Input, "input", Dim::ANGLE, Direction::Measured),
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

    #[inline]
    pub fn of(self, sample: &Sample, drive: usize) -> Option<f64> {
        let (feedback, sent) = (sample.drives[drive].as_ref(), sample.sent[drive].as_ref());
        match self {
            Self::Input => Some(feedback?.position),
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
    Drive { drive: usize, signal: DriveSignal },
    Sensor(usize),
}

#[derive(Debug, Clone, PartialEq)]
pub struct ChannelInfo {
    pub id: ChannelId,
    /// A sensor's name, or a drive's with that of the signal: `oil`, `main.torque`.
    pub name: String,
    pub dim: Dim,
    /// The unit in which it is recorded and shown.
    pub unit: Shown,
    pub direction: Direction,
    pub source: Source,
    /// What the model predicts it to be, if anything.
    pub predicted: Option<Measurand>,
    /// Of what is planned or sent: the channel that measures the same quantity.
    pub measured_as: Option<ChannelId>,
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

/// The channels of each drive, then the sensors.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ChannelTable {
    channels: Vec<ChannelInfo>,
    sensors: Vec<Channel>,
}

impl ChannelTable {
    pub fn new(drives: &[Drive], sensors: &[Channel]) -> Self {
        let mut table = Self { channels: Vec::new(), sensors: sensors.to_vec() };
        for (drive, Drive { name, .. }) in drives.iter().enumerate() {
            for (signal, word, dim, direction) in DRIVE_SIGNALS {
                let measured =
                    signal.measured_as().and_then(|signal| table.with_source(Source::Drive { drive, signal }));
                let measured_as = measured.map(|channel| channel.id);
                table.add(format!("{name}.{word}"), dim, direction, Source::Drive { drive, signal }).measured_as =
                    measured_as;
            }
        }
        for (index, sensor) in sensors.iter().enumerate() {
            let is_predicted = sensor.is_predicted(!drives.is_empty(), &sensors[..index]);
            let channel = table.add(sensor.name.clone(), sensor.dim, Direction::Measured, Source::Sensor(index));
            channel.predicted = is_predicted.then_some(sensor.measures);
        }
        table
    }

    fn add(&mut self, name: String, dim: Dim, direction: Direction, source: Source) -> &mut ChannelInfo {
        let id = ChannelId(self.channels.len());
        self.channels.push(ChannelInfo {
            id,
            name,
            dim,
            unit: dim.shown(),
            direction,
            source,
            predicted: None,
            measured_as: None,
        });
        &mut self.channels[id.0]
    }

    pub fn channels(&self) -> &[ChannelInfo] {
        &self.channels
    }

    pub fn with_source(&self, source: Source) -> Option<&ChannelInfo> {
        self.channels.iter().find(|channel| channel.source == source)
    }

    /// In SI. `None` if this sample has no finite value of it.
    #[inline]
    pub fn value(&self, source: Source, sample: &Sample) -> Option<f64> {
        let value = match source {
            Source::Drive { drive, signal } => signal.of(sample, drive),
            Source::Sensor(sensor) => sample.readings[sensor].map(|reading| self.sensors[sensor].value(reading.raw)),
        };
        value.filter(|value| value.is_finite())
    }
}
