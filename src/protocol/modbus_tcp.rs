//! Modbus TCP, as another envelope around RTU frames: a header with a transaction id takes the place of the CRC.

use arrayvec::ArrayVec;

use super::modbus::checksum;
use super::poll::Poller;
use super::{BusMaster, Sink, Time};
use crate::signal::device::Report;
use crate::traffic::Traffic;

/// The header holds the transaction id, a protocol id of zero, and the length of the rest.
const HEADER: usize = 6;
const LONGEST: usize = 260;

pub type Frame = ArrayVec<u8, LONGEST>;

/// Puts an RTU frame, without its CRC, behind a header.
pub fn wrap(transaction: u16, rtu: &[u8]) -> Frame {
    let body = &rtu[..rtu.len().saturating_sub(2).min(LONGEST - HEADER)];
    let header = [transaction, 0, body.len() as u16].into_iter().flat_map(u16::to_be_bytes);
    header.chain(body.iter().copied()).collect()
}

pub enum Message {
    /// The frame has been given its CRC.
    Rtu { transaction: u16, frame: Frame },
    /// These bytes are no Modbus TCP.
    Foreign(Frame),
}

/// Splits the bytes of a connection into messages.
#[derive(Default)]
pub struct Splitter {
    bytes: Frame,
}

impl Splitter {
    pub fn feed(&mut self, bytes: &[u8], mut each: impl FnMut(Message)) {
        for (place, &byte) in bytes.iter().enumerate() {
            self.bytes.push(byte);
            match self.bytes[..] {
                [high, low, 0, 0, 0, length @ 2..=254, ref body @ ..] if body.len() == usize::from(length) => {
                    let frame = body.iter().copied().chain(checksum(body)).collect();
                    self.bytes.clear();
                    each(Message::Rtu { transaction: u16::from_be_bytes([high, low]), frame });
                }
                [_, _, 0, 0, 0, 2..=254, ..] => {}
                _ if self.bytes.len() < HEADER => {}
                _ => {
                    let rest = bytes[place + 1..].iter().copied();
                    return each(Message::Foreign(self.bytes.drain(..).chain(rest).take(32).collect()));
                }
            }
        }
    }
}

/// Puts the poller behind a connection.
pub struct ModbusTcp {
    poller: Poller,
    splitter: Splitter,
    transaction: u16,
}

struct Wrapping<'a> {
    sink: &'a mut dyn Sink,
    transaction: &'a mut u16,
}

impl Sink for Wrapping<'_> {
    fn send(&mut self, traffic: Traffic<'_>) {
        if let Traffic::Bytes(rtu) = traffic {
            *self.transaction = self.transaction.wrapping_add(1);
            self.sink.send(Traffic::Bytes(&wrap(*self.transaction, rtu)));
        }
    }

    fn report(&mut self, report: Report) {
        self.sink.report(report);
    }
}

impl ModbusTcp {
    pub fn new(poller: Poller) -> Self {
        Self { poller, splitter: Splitter::default(), transaction: 0 }
    }
}

impl BusMaster for ModbusTcp {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        let Traffic::Bytes(bytes) = traffic else { return };
        self.splitter.feed(bytes, |message| match message {
            Message::Rtu { transaction, .. } if transaction != self.transaction => {}
            // The poller refuses foreign bytes, and shows them.
            Message::Rtu { frame, .. } | Message::Foreign(frame) => {
                self.poller.receive(now, Traffic::Bytes(&frame), sink)
            }
        });
    }

    fn deadline(&self) -> Option<Time> {
        self.poller.deadline()
    }

    fn wake(&mut self, now: Time, sink: &mut dyn Sink) {
        let before = self.transaction;
        self.poller.wake(now, &mut Wrapping { sink, transaction: &mut self.transaction });
        if self.transaction != before {
            // A reply that was cut off must not swallow the next.
            self.splitter = Splitter::default();
        }
    }
}
