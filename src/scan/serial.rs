//! Finds a sensor that prints lines, or else Modbus units.

use super::{Found, Probe, Search};
use crate::error::{Error, Result};
use crate::protocol::characters::LineMonitor;
use crate::protocol::lines::Lines;
use crate::protocol::modbus::{self, EXCEPTION, Table};
use crate::protocol::poll::Request;
use crate::protocol::{Link, ascii};
use crate::traffic::Traffic;

/// So many bytes come from a device that talks by itself.
const MORE_THAN_NOISE: usize = 24;

pub fn scan(mut probe: Probe, link: &Link, search: &Search) -> Result<Vec<Found>> {
    let (mut lines, mut last, mut count) = (Lines::default(), None, 0);
    let (mut monitor, mut heard) = (LineMonitor::default(), 0);
    probe.listen(search.listen, |traffic| {
        if let Traffic::Bytes(bytes) = traffic {
            bytes.iter().for_each(|byte| monitor.hear(*byte));
            heard += bytes.len();
            lines.feed(bytes, b"\r\n", |line, _| {
                let line = line.unwrap_or_default();
                let columns = ascii::parse(line, false).numbers.len();
                if columns > 0 && line.is_ascii() {
                    (last, count) =
                        (Some(Found::Lines { example: line.escape_ascii().to_string(), columns }), count + 1);
                }
            });
        }
        count >= 10
    })?;
    if let Some(misfit) = monitor.misfit(monitor.recent()).filter(|_| count < 3 && heard >= MORE_THAN_NOISE) {
        return Err(Error::fault(format!("a device on {} cannot be read: {misfit}", link.port())));
    }
    // A board that prints may take single letters as commands, so it is sent nothing.
    if let Some(found) = last {
        return Ok(vec![found]);
    }
    search.units.clone().filter_map(|unit| ask(&mut probe, link, unit, search).transpose()).collect()
}

/// A read of register 0 that holds no pair of bytes with which an AMT21 on the line would zero or reset itself.
fn harmless_request(unit: u8) -> Option<Request> {
    let commands = |pair: &[u8]| pair[0] & 3 == 2 && matches!(pair[1], 0x5E | 0x75);
    (1..=4)
        .map(|count| modbus::read_request(unit, Table::Holding, 0, count))
        .find(|request| !request.windows(2).any(commands))
}

fn ask(probe: &mut Probe, link: &Link, unit: u8, search: &Search) -> Result<Option<Found>> {
    let Some(request) = harmless_request(unit) else { return Ok(None) };
    probe.listen(link.modbus_gap(), |_| false)?;
    probe.send(Traffic::Bytes(&request))?;
    let (mut heard, mut found) = (Vec::new(), None);
    probe.listen(search.timeout + link.character_time(21), |traffic| {
        if let Traffic::Bytes(bytes) = traffic {
            heard.extend(bytes);
        }
        // The adapter may echo, and a late reply of the last unit may come first.
        let replies = [5, 5 + 2 * usize::from(request[5])].into_iter().flat_map(|length| heard.windows(length));
        found = replies.filter_map(modbus::checked).find(|body| body[0] == unit).map(|body| (body[1], body[2]));
        found.is_some() || heard.len() > 256
    })?;
    // These two exceptions are a gateway's word that the unit is not there.
    let answer = found.filter(|(function, code)| function & EXCEPTION == 0 || !matches!(code, 10 | 11));
    Ok(answer.map(|(function, _)| Found::Modbus { unit, readable: function & EXCEPTION == 0 }))
}
