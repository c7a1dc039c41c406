//! The start-up of a node, in rounds of SDO transfers. Each round builds on the answers of those before.

use arrayvec::ArrayVec;

use super::pdo::{self, DISABLED, Direction, EVERY_SYNC, MOST_ENTRIES, Mapped, Pdo, Pdos, Slot, Wanted};
use super::profile::{Connection, DeviceProfile, Progress};
use super::sdo::Client;
use super::{DEVICE_TYPE, NODE_HEARTBEAT, PRODUCER_HEARTBEAT, VENDOR};
use crate::protocol::Sink;
use crate::protocol::dictionary::{Need, ObjectAccess};
use crate::text::{ShortString, short};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Round {
    Identify,
    Ask,
    DisablePdos,
    Configure,
    Remap(Direction),
    CountEntries,
    ReadEntries,
    EnablePdos,
    Conclude,
}

impl Round {
    /// Queues the transfers of this round, and returns the round that follows them.
    /// `channels` are the objects that the rig's sensors want of this node.
    pub fn begin<P: DeviceProfile>(
        self,
        profile: &mut P,
        channels: &[Mapped],
        connection: &mut Connection,
        sink: &mut dyn Sink,
    ) -> Result<Option<Self>, ShortString> {
        Ok(Some(match self {
            Self::Identify => {
                connection.sdo.read(DEVICE_TYPE, Need::Required);
                Self::Ask
            }
            Self::Ask => {
                ask(profile, connection)?;
                Self::DisablePdos
            }
            Self::DisablePdos => {
                disable_pdos(connection);
                Self::Configure
            }
            Self::Configure if profile.configure(connection, sink)? == Progress::Again => self,
            Self::Configure => Self::Remap(Direction::Receive),
            Self::Remap(direction) => {
                if !connection.settings.fixed_mapping {
                    remap(direction, &wanted(profile, channels, direction), &mut connection.sdo)?;
                }
                if direction == Direction::Receive { Self::Remap(Direction::Transmit) } else { Self::CountEntries }
            }
            Self::CountEntries => {
                Slot::all().for_each(|slot| connection.sdo.read(slot.entry(0), Need::Optional));
                Self::ReadEntries
            }
            Self::ReadEntries => {
                for slot in Slot::all() {
                    (1..=count(&connection.sdo, slot))
                        .for_each(|sub| connection.sdo.read(slot.entry(sub), Need::Optional));
                }
                Self::EnablePdos
            }
            Self::EnablePdos if choose_pdos(profile, channels, connection)? == Progress::Again => {
                connection.sdo.refused_mappings.clear();
                Self::Remap(Direction::Receive)
            }
            Self::EnablePdos => {
                enable_pdos(connection);
                Self::Conclude
            }
            Self::Conclude if profile.conclude(connection, sink) == Progress::Again => self,
            Self::Conclude => return Ok(None),
        }))
    }
}

fn ask<P: DeviceProfile>(profile: &mut P, connection: &mut Connection) -> Result<(), ShortString> {
    // The profiles give the same index different meanings, so nothing is written to the wrong kind of device.
    let found = connection.sdo.answer(DEVICE_TYPE).unwrap_or(0) & 0xFFFF;
    if let Some(expected) = P::NUMBER.filter(|expected| *expected != found) {
        return Err(short!("has device profile {found}, not CiA {expected}: check `node`"));
    }
    profile.prepare(&mut connection.sdo);
    connection.settings.startup.iter().for_each(|setting| connection.sdo.write(*setting, Need::Exact));
    Slot::all().map(Slot::cob_id).chain([VENDOR]).for_each(|object| connection.sdo.read(object, Need::Optional));
    profile.ask(&mut connection.sdo);
    Ok(())
}

fn disable_pdos(connection: &mut Connection) {
    for slot in Slot::all() {
        if let Some(cob_id) = cob_id(connection, slot) {
            connection.sdo.write(slot.cob_id().set(4, cob_id | DISABLED), Need::Optional);
        }
    }
    let need = if connection.settings.format_1 { Need::Required } else { Need::IfPresent };
    connection.sdo.write(PRODUCER_HEARTBEAT.set(2, NODE_HEARTBEAT.as_millis() as u32), need);
}

/// Returns the COB-ID as the device has it, with its flags. An unassigned one gets the default id.
fn cob_id(connection: &Connection, slot: Slot) -> Option<u32> {
    let found = connection.sdo.answer(slot.cob_id())?;
    Some(if found & 0x7FF == 0 { found | slot.default_id(connection.settings.id) } else { found })
}

/// Joins the objects of a profile and of the sensors' channels, each once.
fn wanted(profile: &impl DeviceProfile, channels: &[Mapped], direction: Direction) -> Wanted {
    let mut wanted = profile.wanted(direction);
    for channel in channels.iter().filter(|_| direction == Direction::Transmit) {
        if !wanted.contains(channel) {
            // What does not fit here would not fit into four PDOs either, which `remap` refuses.
            let _ = wanted.try_push(*channel);
        }
    }
    wanted
}

/// CiA 301, 7.5.2.36: entries can change only while their count is zero.
fn remap(direction: Direction, wanted: &[Mapped], sdo: &mut Client) -> Result<(), ShortString> {
    if pdo::split(wanted).count() > 4 {
        return Err(short!("cannot send all that the rig reads of it in four PDOs"));
    }
    for (slot, mapping) in (0..).map(|number| Slot::new(direction, number)).zip(pdo::split(wanted)) {
        sdo.write(slot.entry(0).set(1, 0), Need::Remap);
        for (sub, mapped) in (1..).zip(mapping) {
            sdo.write(slot.entry(sub).set(4, mapped.entry()), Need::Remap);
        }
        sdo.write(slot.entry(0).set(1, mapping.len() as u32), Need::Remap);
    }
    Ok(())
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

/// Asks for another remapping if the profile gives up an object that stood in the way.
fn choose_pdos<P: DeviceProfile>(
    profile: &mut P,
    channels: &[Mapped],
    connection: &mut Connection,
) -> Result<Progress, ShortString> {
    connection.pdos.clear();
    for direction in [Direction::Receive, Direction::Transmit] {
        let slots = || Slot::all().filter(|slot| slot.direction == direction);
        let offered: Pdos = slots().filter_map(|slot| read_back(connection, slot)).collect();
        let wanted = wanted(profile, channels, direction);
        // Sending an object that we know nothing of would overwrite it.
        let can_fill = |mapped: &Mapped| direction == Direction::Transmit || profile.output(mapped.object).is_some();
        let missing = match choose(&offered, &wanted, can_fill) {
            Ok(chosen) => {
                connection.pdos.extend(chosen);
                continue;
            }
            Err(missing) => missing,
        };
        let mut refusals = connection.sdo.refused_mappings.iter();
        let refusal = refusals.find(|(setting, _)| slots().any(|slot| slot.entry(0).index == setting.object.index));
        let named = refusal.and_then(|(setting, _)| wanted.iter().find(|mapped| mapped.entry() == setting.value));
        let culprit = named.unwrap_or(&missing).object;
        // A device that checks a mapping only when its count is written does not say which entry it objects to.
        let suspects =
            wanted.iter().rev().filter(|_| named.is_none() && refusal.is_some_and(|(count, _)| count.value != 0));
        if [culprit].into_iter().chain(suspects.map(|mapped| mapped.object)).any(|object| profile.give_up(object)) {
            return Ok(Progress::Again);
        }
        return Err(match refusal {
            Some((setting, abort)) => short!("has no PDO with {culprit}, and refused {}: {abort}", setting.object),
            None => short!("has no usable PDO with {culprit}"),
        });
    }
    Ok(Progress::Done)
}

fn enable_pdos(connection: &mut Connection) {
    for slot in connection.pdos.iter().map(|pdo| pdo.slot).collect::<ArrayVec<_, 8>>() {
        connection.sdo.write(slot.transmission().set(1, EVERY_SYNC), Need::Ensured);
        if slot.direction == Direction::Transmit {
            // An inhibit time longer than the cycle would swallow replies.
            connection.sdo.write(slot.parameter(3).set(2, 0), Need::Optional);
        }
        connection.sdo.write(slot.cob_id().set(4, cob_id(connection, slot).unwrap_or(0) & !DISABLED), Need::Ensured);
    }
}
