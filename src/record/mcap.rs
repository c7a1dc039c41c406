//! A recording as MCAP with JSON messages, which PlotJuggler and Foxglove open.

use std::collections::BTreeMap;
use std::io::Write;

use mcap::records::{MessageHeader, Metadata};
use mcap::write::NoSeek;
use mcap::{Attachment, McapResult, WriteOptions, Writer};
use serde_json::{Map, Value, json};

use super::{PROGRAM, Recording};
use crate::analysis::summary::Summary;
use crate::analysis::traces::Judged;
use crate::signal::sample::{Event, Sample};
use crate::units::Dim;

pub struct McapWriter<'a, W: Write> {
    file: Writer<NoSeek<W>>,
    recording: &'a Recording,
    /// Nanoseconds from 1970 to the start of the run; zero for a table.
    start: u64,
    /// By topic: its channel and how many messages it has.
    topics: BTreeMap<String, (u16, u32)>,
    /// For each sensor: what its keys end in, and the SI value of that unit.
    units: Vec<(String, f64)>,
}

type Field<'a> = (&'a str, Value);

impl<'a, W: Write> McapWriter<'a, W> {
    pub fn new(file: W, recording: &'a Recording) -> McapResult<Self> {
        let started = recording.run().and_then(|run| run.header.started.parse::<jiff::Timestamp>().ok());
        Ok(Self {
            file: WriteOptions::new().library(PROGRAM).disable_seeking(true).create(NoSeek::new(file))?,
            recording,
            start: started.and_then(|started| started.as_nanosecond().try_into().ok()).unwrap_or(0),
            topics: BTreeMap::new(),
            units: recording.rig.channels.iter().map(|channel| unit(channel.dim)).collect(),
        })
    }

    pub fn sample(&mut self, sample: &Sample) -> McapResult<()> {
        let rig = &self.recording.rig;
        if self.recording.run().is_some() {
            let fields = [
                ("stage", json!(sample.stage)),
                ("period", json!(sample.period)),
                ("phase", json!(sample.phase)),
                ("rate", json!(sample.rate)),
                ("jitter_us", json!(sample.jitter * 1e6)),
                ("compute_us", json!(sample.compute * 1e6)),
            ];
            self.message("/loop".into(), sample.time, fields)?;
        }
        for (name, axis) in rig.drives.iter().zip(&sample.axes).filter_map(|(name, axis)| Some((name, (*axis)?))) {
            let fields = [
                ("input_deg", json!(axis.position.to_degrees())),
                ("planned_deg", json!(axis.planned.map(f64::to_degrees))),
                ("following_error_deg", json!(axis.planned.map(|planned| (axis.position - planned).to_degrees()))),
                ("torque_nm", json!(axis.torque)),
                ("planned_torque_nm", json!(axis.planned_torque)),
            ];
            self.message(format!("/drive/{name}"), axis.window.from.midpoint(axis.window.to), fields)?;
        }
        for (index, channel) in rig.channels.iter().enumerate() {
            let Some(reading) = sample.readings[index] else { continue };
            let (key, value) = self.sized(index, "value", channel.value(reading.raw));
            let time = reading.window.from.midpoint(reading.window.to);
            self.message(format!("/sensor/{}", channel.name), time, [(&*key, value), ("raw", json!(reading.raw))])?;
        }
        Ok(())
    }

    pub fn judged(&mut self, sensor: usize, judged: &Judged) -> McapResult<()> {
        let rig = &self.recording.rig;
        let band = rig.channels[sensor].tolerance.map_or(f64::NAN, |tolerance| tolerance + judged.allowance);
        let sized = [
            ("measured", judged.measured),
            ("predicted", judged.predicted),
            ("residual", judged.residual()),
            ("lowest_accepted_residual", -band - judged.timing.0),
            ("highest_accepted_residual", band + judged.timing.1),
        ]
        .map(|(name, value)| self.sized(sensor, name, value));
        let inputs = ["input_deg", "second_input_deg"].into_iter().zip(&judged.input).take(rig.machine.axis_count());
        let fields = (inputs.map(|(key, angle)| (key, json!(angle.to_degrees()))))
            .chain(sized.iter().map(|(key, value)| (key.as_str(), value.clone())))
            .chain([("outside", json!(judged.outside))]);
        self.message(format!("/comparison/{}", rig.channels[sensor].name), judged.time, fields)
    }

    pub fn event(&mut self, event: &Event) -> McapResult<()> {
        let fields = [("kind", json!(event.kind)), ("source", json!(*event.source)), ("text", json!(*event.text))];
        self.message("/events".into(), event.time, fields.into_iter().chain([("code", json!(event.code))]))
    }

    /// Adds the rig and the result, and returns how many messages there are.
    pub fn finish(mut self, summary: &Summary) -> McapResult<u64> {
        let rig = &self.recording.rig;
        let facts = [
            ("name", rig.name.clone()),
            ("simulated", self.recording.is_simulated().to_string()),
            ("verdict", summary.verdict.word().to_lowercase()),
        ];
        let metadata = facts.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
        self.file.write_metadata(&Metadata { name: "mechrig".into(), metadata })?;
        let files = [
            ("rig.toml", "application/toml", rig.source.plain_text()),
            ("result.json", "application/json", summary.to_json(self.recording.is_simulated()).to_string()),
        ];
        for (name, media_type, text) in files {
            let (name, media_type, data) = (name.into(), media_type.into(), text.into_bytes().into());
            self.file.attach(&Attachment { log_time: self.start, create_time: self.start, name, media_type, data })?;
        }
        self.file.finish()?;
        Ok(self.topics.values().map(|(_, count)| u64::from(*count)).sum())
    }

    fn sized(&self, sensor: usize, name: &str, value: f64) -> (String, Value) {
        let (suffix, factor) = &self.units[sensor];
        (format!("{name}_{suffix}"), json!(value / factor))
    }

    /// A topic's first message gives its schema. A null stands for a number that is missing, and is left out.
    fn message<'k>(&mut self, topic: String, time: f64, fields: impl IntoIterator<Item = Field<'k>>) -> McapResult<()> {
        let mut message: Map<_, _> = fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
        if !self.topics.contains_key(&topic) {
            let schema = self.file.add_schema(
                &format!("mechrig{}", topic.replace('/', ".")),
                "jsonschema",
                &schema(&message),
            )?;
            self.topics.insert(topic.clone(), (self.file.add_channel(schema, &topic, "json", &BTreeMap::new())?, 0));
        }
        let (channel_id, sequence) = self.topics.entry(topic).or_default();
        *sequence = sequence.wrapping_add(1);
        message.retain(|_, value| !value.is_null());
        let log_time = self.start.saturating_add((time * 1e9).round() as u64);
        let header = MessageHeader { channel_id: *channel_id, sequence: *sequence, log_time, publish_time: log_time };
        self.file.write_to_known_channel(&header, Value::Object(message).to_string().as_bytes())
    }
}

fn schema(message: &Map<String, Value>) -> Vec<u8> {
    let kind = |value: &Value| match value {
        Value::String(_) => "string",
        Value::Bool(_) => "boolean",
        _ => "number",
    };
    let properties: Map<_, _> =
        message.iter().map(|(key, value)| (key.clone(), json!({ "type": kind(value) }))).collect();
    json!({ "type": "object", "properties": properties }).to_string().into_bytes()
}

fn unit(dim: Dim) -> (String, f64) {
    (dim.shown().suffix(), dim.shown().factor)
}
