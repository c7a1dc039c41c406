//! Same Sky (CUI) AMT21 encoders on RS-485.

use std::f64::consts::TAU;

use super::Time;
use super::counter::{Counter, Range};
use super::poll::{Pace, Polled, Reply, Request};
use crate::text::{ShortString, short};

/// The silence between commands.
pub const GAP: Time = Time::from_micros(100);
/// So many readings must agree before one at the edge of a turn is the first.
const VOTES: u8 = 5;
const TURNS: Range = Range::new(1 << 14, true);

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    /// A multiple of 4.
    pub address: u8,
    /// 12 or 14.
    pub bits: u32,
    pub multi_turn: bool,
    pub signed: bool,
    /// Of the encoder's shaft. A reading that would take more is dropped.
    pub max_speed: f64,
    pub pace: Pace,
}

impl Settings {
    pub fn range(&self) -> Range {
        let turns = if self.multi_turn { TURNS.modulus } else { 1 };
        Range::new(turns << self.bits, self.signed || self.multi_turn)
    }

    /// Turns and angle are separate reads, so the turns are read on both sides of the angle.
    pub fn exchanges(&self) -> u32 {
        if self.multi_turn { 3 } else { 1 }
    }
}

/// 14 bits of data under their two check bits: odd parity over the odd bits, and over the even ones.
pub fn with_check_bits(data: u16) -> u16 {
    let parity = |mask: u16| u16::from((data & mask).count_ones().is_multiple_of(2));
    parity(0x2AAA) << 15 | parity(0x1555) << 14 | data & 0x3FFF
}

pub struct Encoder {
    settings: Settings,
    counter: Counter,
    /// The words of this reading so far.
    words: arrayvec::ArrayVec<i64, 3>,
    last: Option<(Time, i64)>,
    /// Before the first reading: the nearest whole turn, and how often in a row it was that.
    votes: (i64, u8),
}

impl Encoder {
    pub fn new(settings: Settings) -> Self {
        Self { settings, counter: Counter::new(settings.range()), words: Default::default(), last: None, votes: (0, 0) }
    }

    /// A shaft that trembles at the edge of a turn can give the turns of one side with the angle of the other.
    fn settle(&mut self, count: i64) -> Option<i64> {
        let turn = Range::new(1 << self.settings.bits, true);
        let at_edge = |count| turn.wrap(count).abs() < turn.modulus / 64;
        match self.last {
            _ if !at_edge(count) => Some(count),
            Some((_, last)) if at_edge(count - last) && (count - last).abs() < 3 * turn.modulus / 2 => {
                Some(last + turn.step(last, count))
            }
            Some(_) => Some(count),
            None => {
                let edge = count - turn.wrap(count);
                self.votes = (edge, if self.votes.0 == edge { self.votes.1.saturating_add(1) } else { 1 });
                (self.votes.1 >= VOTES).then_some(count)
            }
        }
    }

    /// One random word in four passes the check, so the step is judged as well.
    fn accept(&mut self, now: Time, count: i64) -> Reply {
        if let Some((then, before)) = self.last {
            let turns = self.counter.range.step(before, count).abs() as f64 / f64::from(1 << self.settings.bits);
            if turns * TAU
                > self.settings.max_speed * now.saturating_sub(then).max(self.settings.pace.interval).as_secs_f64()
            {
                return Reply::Bad(short!("a jump of {turns:.3} turns was dropped: noise, or faster than `max_speed`"));
            }
        }
        self.last = Some((now, count));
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
