//! Finds one signal in a DBC file.

use can_dbc::{
    AttributeValue, ByteOrder, Dbc, DbcError, Message, MessageId, MultiplexIndicator, NumericValue,
    SignalExtendedValueType, ValueType,
};

use super::signal::{Encoding, Field, Selector, Signal};
use crate::error::{Error, Place, Result};
use crate::protocol::Time;
use crate::{file, text};

const LARGEST: usize = 4 << 20;
/// Multiplexers are nested at most this deep, which also ends a circle of them.
const MOST_SELECTORS: usize = 8;

fn parse(origin: &str, bytes: &[u8]) -> Result<Dbc> {
    if bytes.len() > LARGEST {
        return Err(Error::input(format!("a DBC file may have {} MiB at most", LARGEST >> 20)).at(Place::named(origin)));
    }
    // The grammar wants plain spaces, and an end to the last line.
    let text = file::decode(bytes).replace(['\u{A0}', '\u{1A}'], " ") + "\n";
    Dbc::try_from(text.as_str()).map_err(|error| match error {
        DbcError::Pest(error) => {
            // The parser's error begins with ` --> LINE:COLUMN`.
            let shown = error.to_string();
            let line = shown.split(|c: char| !c.is_ascii_digit()).find_map(|digits| digits.parse().ok());
            let excerpt: String = error.line().trim().chars().filter(|c| !c.is_control()).take(60).collect();
            Error::input(format!("this is not DBC syntax: `{excerpt}`"))
                .at(line.map_or_else(|| Place::named(origin), |line| Place::line(origin, line)))
        }
        other => Error::input(format!("not a valid DBC file: {other}")).at(Place::named(origin)),
    })
}

/// `name` is that of a signal, or `MESSAGE.SIGNAL`. `origin` names the file in errors.
pub fn find(origin: &str, bytes: &[u8], name: &str) -> Result<Signal> {
    let dbc = parse(origin, bytes)?;
    let all = || dbc.messages.iter().flat_map(|message| message.signals.iter().map(move |signal| (message, signal)));
    let (of_message, own_name) = name.split_once('.').map_or((None, name), |(message, own)| (Some(message), own));
    let found: Vec<_> = all()
        .filter(|(message, signal)| signal.name == own_name && of_message.is_none_or(|name| name == message.name))
        .collect();
    let listed = |signals: &[(&Message, &can_dbc::Signal)]| {
        let names = signals.iter().take(8).map(|(message, signal)| format!("{}.{}", message.name, signal.name));
        names.collect::<Vec<_>>().join(", ") + if signals.len() > 8 { ", …" } else { "" }
    };
    match found[..] {
        [(message, signal)] => {
            describe(&dbc, message, signal).map_err(|cause| Error::input(format!("`{name}` in {origin} {cause}")))
        }
        [] => {
            let meant = text::closest(own_name, all().map(|(_, signal)| signal.name.as_str()));
            let near: Vec<_> = all().filter(|(_, signal)| meant.is_none_or(|meant| meant == signal.name)).collect();
            let hint =
                if near.is_empty() { "it has no signals at all".into() } else { format!("it has {}", listed(&near)) };
            Err(Error::input(format!("{origin} has no signal `{name}`")).hint(hint))
        }
        _ => Err(Error::input(format!("{origin} has {} signals called `{name}`", found.len()))
            .hint(format!("write one of {}", listed(&found)))),
    }
}

fn field(signal: &can_dbc::Signal) -> Result<Field, &'static str> {
    Field::new(signal.start_bit, signal.size, signal.byte_order == ByteOrder::BigEndian)
        .ok_or("does not lie within the eight bytes of a frame")
}

fn number(value: NumericValue) -> f64 {
    match value {
        NumericValue::Uint(value) => value as f64,
        NumericValue::Int(value) => value as f64,
        NumericValue::Double(value) => value,
    }
}

fn cycle_time(dbc: &Dbc, id: MessageId) -> Option<Time> {
    let milliseconds = match dbc.resolved_message_attribute(id, "GenMsgCycleTime")? {
        AttributeValue::Uint(value) => *value as f64,
        AttributeValue::Int(value) => *value as f64,
        AttributeValue::Double(value) => *value,
        AttributeValue::String(text) => text.parse().ok()?,
    };
    (0.1..=10_000.0).contains(&milliseconds).then(|| Time::from_secs_f64(milliseconds / 1e3))
}

/// Follows the multiplexers from a signal up to one that is in every frame.
fn selectors<'a>(
    dbc: &Dbc,
    message: &'a Message,
    mut signal: &'a can_dbc::Signal,
) -> Result<Vec<Selector>, &'static str> {
    let mut selectors = Vec::new();
    while let MultiplexIndicator::MultiplexedSignal(value)
    | MultiplexIndicator::MultiplexorAndMultiplexedSignal(value) = signal.multiplexer_indicator
    {
        let listed =
            dbc.extended_multiplex.iter().find(|it| it.message_id == message.id && it.signal_name == signal.name);
        let mut multiplexers = message.signals.iter().filter(|other| match listed {
            Some(listed) => other.name == listed.multiplexor_signal_name,
            None => other.multiplexer_indicator == MultiplexIndicator::Multiplexor,
        });
        signal = match (multiplexers.next(), multiplexers.next()) {
            (Some(multiplexer), None) if selectors.len() < MOST_SELECTORS => multiplexer,
            _ => return Err("is multiplexed, but the file does not say by what"),
        };
        let values = match listed {
            Some(listed) => listed.mappings.iter().map(|range| range.min_value..=range.max_value).collect(),
            None => vec![value..=value],
        };
        selectors.push(Selector { field: field(signal)?, values });
    }
    Ok(selectors)
}

fn describe(dbc: &Dbc, message: &Message, signal: &can_dbc::Signal) -> Result<Signal, &'static str> {
    let (id, extended) = match message.id {
        MessageId::Standard(id @ ..0x800) => (id.into(), false),
        MessageId::Standard(_) => {
            return Err("is in a message whose id has over 11 bits, but is not marked as extended");
        }
        MessageId::Extended(id) => (id, true),
    };
    if message.size > 8 {
        return Err("is in a message of more than eight bytes, and CAN FD is not supported");
    }
    let field = field(signal)?;
    if field.bytes as u64 > message.size {
        return Err("lies past the end of its message");
    }
    if signal.factor == 0.0 || !(signal.factor + signal.offset).is_finite() {
        return Err("has a factor of zero, or one that is not finite");
    }
    let encoding = match (dbc.extended_value_type_for_signal(message.id, &signal.name), field.bits) {
        (None | Some(SignalExtendedValueType::SignedOrUnsignedInteger), _) => {
            if signal.value_type == ValueType::Signed { Encoding::Signed } else { Encoding::Unsigned }
        }
        (Some(_), 32 | 64) => Encoding::Float,
        (Some(_), _) => return Err("is a float, but has neither 32 nor 64 bits"),
    };
    let (low, high) = (number(signal.min), number(signal.max));
    Ok(Signal {
        name: format!("{}.{}", message.name, signal.name),
        id,
        extended,
        frame_bytes: message.size as usize,
        cycle_time: cycle_time(dbc, message.id),
        selectors: selectors(dbc, message, signal)?,
        field,
        encoding,
        factor: signal.factor,
        offset: signal.offset,
        valid: (low < high).then_some(low..=high),
        unit: signal.unit.chars().filter(|c| !c.is_control()).take(20).collect(),
    })
}
