//! The start-up of a node, in rounds of SDO transfers. Each round builds on the answers of those before.

use arrayvec::ArrayVec;

use super::pdo::{DISABLED, Direction, EVERY_SYNC, MOST_ENTRIES, Mapped, Pdo, Pdos, Slot};
use super::profile::{Connection, DeviceProfile};
use super::sdo::Client;
use super::{DEVICE_TYPE, NODE_HEARTBEAT, PRODUCER_HEARTBEAT, VENDOR};
use crate::protocol::Sink;
use crate::protocol::dictionary::{Need, ObjectAccess};
use crate::text::{ShortString, short};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Round {
    Identify,
    Ask,
    Configure,
    Remap(Direction),
    CountEntries,
    ReadEntries,
    EnablePdos,
}

impl Round {
    pub fn next(self) -> Option<Self> {
        Some(match self {
            Self::Identify => Self::Ask,
            Self::Ask => Self::Configure,
            Self::Configure => Self::Remap(Direction::Receive),
            Self::Remap(Direction::Receive) => Self::Remap(Direction::Transmit),
            Self::Remap(Direction::Transmit) => Self::CountEntries,
            Self::CountEntries => Self::ReadEntries,
            Self::ReadEntries => Self::EnablePdos,
            Self::EnablePdos => return None,
        })
    }

    /// Queues the transfers of this round.
    pub fn begin<P: DeviceProfile>(
        self,
        profile: &mut P,
        connection: &mut Connection,
        sink: &mut dyn Sink,
    ) -> Result<(), ShortString> {
        match self {
            Self::Identify => connection.sdo.read(DEVICE_TYPE, Need::Required),
            Self::Ask => ask(profile, connection)?,
            Self::Configure => {
                for (slot, cob_id) in
                    Slot::all().filter_map(|slot| Some((slot, cob_id(connection, slot)?))).collect::<Slots>()
                {
                    connection.sdo.write(slot.cob_id().set(4, cob_id | DISABLED), Need::Optional);
                }
                connection.sdo.write(PRODUCER_HEARTBEAT.set(2, NODE_HEARTBEAT.as_millis() as u32), Need::Required);
                profile.configure(connection, sink)?;
            }
            Self::Remap(_) if connection.settings.fixed_mapping => {}
            Self::Remap(direction) => remap(Slot::new(direction, 0), &profile.wanted(direction), &mut connection.sdo),
            Self::CountEntries => Slot::all().for_each(|slot| connection.sdo.read(slot.entry(0), Need::Optional)),
            Self::ReadEntries => {
                for slot in Slot::all() {
                    (1..=count(&connection.sdo, slot))
                        .for_each(|sub| connection.sdo.read(slot.entry(sub), Need::Optional));
                }
            }
            Self::EnablePdos => enable_pdos(profile, connection)?,
        }
        Ok(())
    }
}

type Slots = ArrayVec<(Slot, u32), 8>;

fn ask<P: DeviceProfile>(profile: &P, connection: &mut Connection) -> Result<(), ShortString> {
    // The profiles give the same index different meanings, so nothing is written to the wrong kind of device.
    let found = connection.sdo.answer(DEVICE_TYPE).unwrap_or(0) & 0xFFFF;
    if found != P::NUMBER {
        return Err(short!("has device profile {found}, not CiA {}: check `node`", P::NUMBER));
    }
    profile.prepare(&mut connection.sdo);
    connection.settings.startup.iter().for_each(|setting| connection.sdo.write(*setting, Need::Required));
    for object in Slot::all().map(Slot::cob_id).chain([VENDOR]).chain(P::QUESTIONS.iter().copied()) {
        connection.sdo.read(object, Need::Optional);
    }
    Ok(())
}

/// Returns the COB-ID as the device has it, with its flags. An unassigned one gets the default id.
fn cob_id(connection: &Connection, slot: Slot) -> Option<u32> {
    let found = connection.sdo.answer(slot.cob_id())?;
    Some(if found & 0x7FF == 0 { found | slot.default_id(connection.settings.id) } else { found })
}

/// CiA 301, 7.5.2.36: entries can change only while their count is zero.
fn remap(slot: Slot, wanted: &[Mapped], sdo: &mut Client) {
    if wanted.is_empty() {
        return;
    }
    sdo.write(slot.entry(0).set(1, 0), Need::Remap);
    for (sub, mapped) in (1..).zip(wanted) {
        sdo.write(slot.entry(sub).set(4, mapped.entry()), Need::Remap);
    }
    sdo.write(slot.entry(0).set(1, wanted.len() as u32), Need::Remap);
}

fn count(sdo: &Client, slot: Slot) -> u8 {
    sdo.answer(slot.entry(0)).filter(|count| *count as usize <= MOST_ENTRIES).unwrap_or(0) as u8
}

fn read_back(connection: &Connection, slot: Slot) -> Option<Pdo> {
    let entries =
        (1..=count(&connection.sdo, slot)).map(|sub| connection.sdo.answer(slot.entry(sub)).map(Mapped::from_entry));
    Pdo::new(slot, cob_id(connection, slot)?, entries.collect::<Option<_>>()?)
}

/// The PDOs that carry all that the profile wants, or the first object that none carries.
pub fn choose(offered: &[Pdo], wanted: &[Mapped], can_fill: impl Fn(&Mapped) -> bool) -> Result<Pdos, Mapped> {
    let mut chosen = Pdos::new();
    let carried = |pdo: &Pdo| wanted.iter().filter(|mapped| pdo.mapping().contains(mapped)).count();
    for mapped in wanted {
        if chosen.iter().all(|pdo| !pdo.mapping().contains(mapped)) {
            let usable =
                offered.iter().filter(|pdo| pdo.mapping().contains(mapped) && pdo.mapping().iter().all(&can_fill));
            chosen.push(usable.rev().max_by_key(|pdo| carried(pdo)).ok_or(*mapped)?.clone());
        }
    }
    Ok(chosen)
}

fn enable_pdos<P: DeviceProfile>(profile: &P, connection: &mut Connection) -> Result<(), ShortString> {
    connection.pdos.clear();
    for direction in [Direction::Receive, Direction::Transmit] {
        let offered: Pdos = Slot::all()
            .filter(|slot| slot.direction == direction)
            .filter_map(|slot| read_back(connection, slot))
            .collect();
        // Sending an object that we know nothing of would overwrite it.
        let can_fill = |mapped: &Mapped| direction == Direction::Transmit || profile.output(mapped.object).is_some();
        connection.pdos.extend(choose(&offered, &profile.wanted(direction), can_fill).map_err(
            |Mapped { object, .. }| {
                let advice = P::do_without(object);
                match connection.sdo.refusal {
                    Some((entry, abort)) => short!("has no PDO with {object}, and refused {entry}: {abort}{advice}"),
                    None => short!("has no usable PDO with {object}{advice}"),
                }
            },
        )?);
    }
    for slot in connection.pdos.iter().map(|pdo| pdo.slot).collect::<ArrayVec<_, 8>>() {
        connection.sdo.write(slot.transmission().set(1, EVERY_SYNC), Need::Ensured);
        if slot.direction == Direction::Transmit {
            // An inhibit time longer than the cycle would swallow replies.
            connection.sdo.write(slot.parameter(3).set(2, 0), Need::Optional);
        }
        connection.sdo.write(slot.cob_id().set(4, cob_id(connection, slot).unwrap_or(0) & !DISABLED), Need::Ensured);
    }
    Ok(())
}
