//! Same Sky (CUI) AMT21 encoders on RS-485: their keys, driver and emulator.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::claims::Claim;
use super::keys::timing;
use super::kind::{Context, DeviceKind, Driver, SensorCapabilities, SensorKind, Transfer};
use crate::config::section::{Entry, Section};
use crate::error::Result;
use crate::protocol::Time;
use crate::protocol::counter::{Counter, Range};
use crate::protocol::poll::{PollTiming, Polled, Reply, Request};
use crate::signal::device::DeviceId;
use crate::text::{ShortString, short};
use crate::traffic::Traffic;
use crate::twin::devices::{DeviceFault, EmulatedBus, Out, Physics, Presence};
use crate::units::Dim;

/// The silence between commands.
const GAP: Time = Time::from_micros(100);
/// So many readings must agree before one at the edge of a turn is the first.
const VOTES: u8 = 5;
const TURNS: Range = Range::new(1 << 14, true);

#[derive(Debug, Clone, Copy, PartialEq)]
struct Settings {
    /// It is a multiple of 4.
    address: u8,
    /// It is 12 or 14.
    bits: u32,
    multi_turn: bool,
    signed: bool,
    /// A reading is dropped if the encoder's shaft would have had to turn faster than this.
    max_speed: f64,
    timing: PollTiming,
}

pub fn read(section: &Section) -> Result<Arc<dyn SensorKind>> {
    let address = section.or("address", 0x54, |entry| {
        Some(entry.integer(0..=0xFC_u8)?)
            .filter(|address| address.is_multiple_of(4))
            .ok_or_else(|| entry.error("must be a multiple of 4"))
    })?;
    let timing = timing(section)?;
    let quarter_turn_a_poll = std::f64::consts::FRAC_PI_2 / timing.interval.as_secs_f64();
    Ok(Arc::new(Settings {
        address,
        bits: section.require("bits")?.choice(&[("12", 12), ("14", 14)])?,
        multi_turn: section.or("multi_turn", false, Entry::flag)?,
        signed: section.or("signed", false, Entry::flag)?,
        max_speed: section.or("max_speed", quarter_turn_a_poll, |entry| entry.positive(Dim::ANGULAR_SPEED))?,
        timing,
    }))
}

impl SensorKind for Settings {
    fn capabilities(&self) -> SensorCapabilities {
        SensorCapabilities {
            interval: Some(self.timing.interval),
            modulus: Some(self.range().modulus),
            poll_timeout: self.timing.timeout,
        }
    }
}

impl DeviceKind for Settings {
    fn describe(&self) -> String {
        format!("AMT21 encoder, {} bits, address {:#04X}", self.bits, self.address)
    }

    fn claim(&self) -> Claim {
        Claim::Polled { protocol: "amt21", address: Some(self.address) }
    }

    fn bus_load(&self, context: &Context) -> Vec<Transfer> {
        let exchanges = self.exchanges();
        let busy = exchanges * (context.link.character_time(3) + GAP);
        vec![Transfer::Line { busy, exchanges, interval: self.timing.interval }]
    }

    fn driver(&self, _context: &Context) -> Driver {
        Driver::Polled { device: Box::new(Encoder::new(*self)), timing: self.timing, gap: GAP }
    }

    fn emulator(&self, context: &Context) -> Option<Box<dyn EmulatedBus>> {
        let presence = Presence::new(DeviceId::Sensor(context.index));
        Some(Box::new(Emulator { sensor: context.index, settings: *self, presence }))
    }
}

impl Settings {
    fn range(&self) -> Range {
        let turns = if self.multi_turn { TURNS.modulus } else { 1 };
        Range::new(turns << self.bits, self.signed || self.multi_turn)
    }

    /// Turns and angle are separate reads, so the turns are read on both sides of the angle.
    fn exchanges(&self) -> u32 {
        if self.multi_turn { 3 } else { 1 }
    }
}

/// 14 bits of data under their two check bits: odd parity over the odd bits, and over the even ones.
fn with_check_bits(data: u16) -> u16 {
    let parity = |mask: u16| u16::from((data & mask).count_ones().is_multiple_of(2));
    parity(0x2AAA) << 15 | parity(0x1555) << 14 | data & 0x3FFF
}

struct Encoder {
    settings: Settings,
    counter: Counter,
    /// The words of this reading so far.
    words: arrayvec::ArrayVec<i64, 3>,
    last: Option<Accepted>,
    /// Before the first reading, the nearest whole turn was `edge` for `votes` readings in a row.
    edge: i64,
    votes: u8,
}

#[derive(Clone, Copy)]
struct Accepted {
    at: Time,
    count: i64,
}

impl Encoder {
    fn new(settings: Settings) -> Self {
        Self {
            settings,
            counter: Counter::new(settings.range()),
            words: Default::default(),
            last: None,
            edge: 0,
            votes: 0,
        }
    }

    /// A shaft that trembles at the edge of a turn can give the turns of one side with the angle of the other.
    fn settle(&mut self, count: i64) -> Option<i64> {
        let turn = Range::new(1 << self.settings.bits, true);
        let at_edge = |count| turn.wrap(count).abs() < turn.modulus / 64;
        match self.last {
            _ if !at_edge(count) => Some(count),
            Some(Accepted { count: last, .. })
                if at_edge(count - last) && (count - last).abs() < 3 * turn.modulus / 2 =>
            {
                Some(last + turn.step(last, count))
            }
            Some(_) => Some(count),
            None => {
                let edge = count - turn.wrap(count);
                self.votes = if self.edge == edge { self.votes.saturating_add(1) } else { 1 };
                self.edge = edge;
                (self.votes >= VOTES).then_some(count)
            }
        }
    }

    /// One random word in four passes the check, so the step is judged as well.
    fn accept(&mut self, now: Time, count: i64) -> Reply {
        if let Some(Accepted { at: then, count: before }) = self.last {
            let turns = self.counter.range.step(before, count).abs() as f64 / f64::from(1 << self.settings.bits);
            if turns * TAU
                > self.settings.max_speed * now.saturating_sub(then).max(self.settings.timing.interval).as_secs_f64()
            {
                return Reply::Bad(short!("a jump of {turns:.3} turns was dropped: noise, or faster than `max_speed`"));
            }
        }
        self.last = Some(Accepted { at: now, count });
        Reply::Value(self.counter.update(count) as f64)
    }
}

impl Polled for Encoder {
    fn request(&mut self, first: bool) -> Request {
        if first {
            self.words.clear();
        }
        let turns = self.settings.multi_turn && self.words.len() != 1;
        [self.settings.address + u8::from(turns)].into_iter().collect()
    }

    fn reply(&mut self, now: Time, bytes: &[u8]) -> Reply {
        let word = match *bytes {
            [] | [_] => return Reply::Incomplete,
            [low, high] => u16::from_le_bytes([low, high]),
            _ => return Reply::Bad(short!("a reply of more than two bytes")),
        };
        if with_check_bits(word) != word || self.words.try_push((word & 0x3FFF).into()).is_err() {
            return Reply::Bad(short!("a reply with wrong check bits"));
        }
        let bits = self.settings.bits;
        match self.words[..] {
            [angle] if !self.settings.multi_turn => self.accept(now, angle >> (14 - bits)),
            [before, angle, after] => match TURNS.step(before, after) {
                // If the turn changed between the reads, a small angle belongs to the higher one.
                step @ -1..=1 => {
                    let turns = before + if angle < 1 << 13 { step.max(0) } else { step.min(0) };
                    let count = self.settle(TURNS.wrap(turns) << bits | angle >> (14 - bits));
                    count.map_or(Reply::Undecided, |count| self.accept(now, count))
                }
                _ => Reply::Bad(short!("two counts of turns that disagree")),
            },
            _ => Reply::Partial,
        }
    }

    fn name(&self) -> ShortString {
        short!("AMT21 at address {:#04X}", self.settings.address)
    }
}

struct Emulator {
    sensor: usize,
    settings: Settings,
    presence: Presence,
}

impl EmulatedBus for Emulator {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, physics: &mut dyn Physics, send: Out) {
        let Traffic::Bytes(bytes) = traffic else { return };
        let Settings { address, bits, multi_turn, .. } = self.settings;
        for &command in bytes.iter().filter(|_| self.presence.answers(now)) {
            if command == address || multi_turn && command == address + 1 {
                let count = physics.read(self.sensor).round() as i64;
                let data = if command == address { count << (14 - bits) } else { count >> bits };
                send(Traffic::Bytes(&with_check_bits(data as u16).to_le_bytes()));
            }
        }
    }

    fn inject(&mut self, now: Time, device: DeviceId, fault: DeviceFault, _physics: &mut dyn Physics, _send: Out) {
        self.presence.inject(now, device, fault);
    }
}
