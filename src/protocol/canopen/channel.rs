//! Any mappable object of a node as a sensor, read at every SYNC.

use super::Object;
use super::pdo::Mapped;
use crate::protocol::Sink;
use crate::protocol::counter::{Counter, Range};
use crate::protocol::dictionary::NumberType;
use crate::protocol::health::Health;
use crate::signal::device::{DeviceId, Report};
use crate::signal::sample::{Reading, Window};
use crate::text::{ShortString, short};

#[derive(Debug, Clone, Copy)]
pub struct Channel {
    pub sensor: usize,
    pub object: Object,
    pub number: NumberType,
    /// The value is a count that wraps in this range.
    pub range: Option<Range>,
}

impl Channel {
    pub fn mapped(&self) -> Mapped {
        Mapped::new(self.object, 8 * self.number.size())
    }
}

struct Reader {
    channel: Channel,
    health: Health,
    counter: Option<Counter>,
}

/// The channels of one node.
pub struct Channels {
    readers: Vec<Reader>,
    mapped: Vec<Mapped>,
}

impl Channels {
    pub fn new(channels: &[Channel]) -> Self {
        let reader = |channel: &Channel| Reader {
            channel: *channel,
            health: Health::new(DeviceId::Sensor(channel.sensor)),
            counter: channel.range.map(Counter::new),
        };
        Self { readers: channels.iter().map(reader).collect(), mapped: channels.iter().map(Channel::mapped).collect() }
    }

    pub fn mapped(&self) -> &[Mapped] {
        &self.mapped
    }

    pub fn wait(&mut self, node: u8, sink: &mut dyn Sink) {
        for reader in &mut self.readers {
            reader.health.waiting("connecting", short!("no PDO yet from node {node}"), sink);
        }
    }

    pub fn input(&mut self, object: Object, bits: u32, window: Window, sink: &mut dyn Sink) {
        for Reader { channel, health, counter } in
            self.readers.iter_mut().filter(|reader| reader.channel.object == object)
        {
            let value = channel.number.decode(bits);
            if !value.is_finite() {
                health.error(format_args!("{object} holds {bits:08X}, which is no number: check `type`"), sink);
                continue;
            }
            if !health.is_ready() {
                health.ready(short!("operational"), ShortString::default(), sink);
            }
            let raw = counter.as_mut().map_or(value, |counter| counter.update(value as i64) as f64);
            sink.report(Report::Reading(channel.sensor, Reading { window, raw }));
        }
    }
}
