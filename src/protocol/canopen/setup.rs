//! The start-up of a node, in rounds of SDO transfers. Each round builds on the answers of those before.

use arrayvec::ArrayVec;

use super::node::{Link, Profile};
use super::pdo::{DISABLED, Direction, EVERY_SYNC, MOST_ENTRIES, Mapped, Pdo, Slot};
use super::sdo::{Client, Need};
use super::{DEVICE_TYPE, NODE_HEARTBEAT, PRODUCER_HEARTBEAT, VENDOR};
use crate::protocol::Sink;
use crate::text::{ShortString, short};

pub type Pdos = ArrayVec<Pdo, 8>;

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
    pub fn begin<P: Profile>(self, profile: &mut P, link: &mut Link, sink: &mut dyn Sink) -> Result<(), ShortString> {
        match self {
            Self::Identify => link.sdo.read(DEVICE_TYPE, Need::Required),
            Self::Ask => ask(profile, link)?,
            Self::Configure => {
                for (slot, cob_id) in
                    Slot::all().filter_map(|slot| Some((slot, cob_id(link, slot)?))).collect::<Slots>()
                {
                    link.sdo.write(slot.cob_id().set(4, cob_id | DISABLED), Need::Optional);
                }
                link.sdo.write(PRODUCER_HEARTBEAT.set(2, NODE_HEARTBEAT.as_millis() as u32), Need::Required);
                profile.configure(link, sink)?;
            }
            Self::Remap(_) if link.settings.fixed_mapping => {}
            Self::Remap(direction) => remap(Slot(direction, 0), &profile.wanted(direction), &mut link.sdo),
            Self::CountEntries => Slot::all().for_each(|slot| link.sdo.read(slot.entry(0), Need::Optional)),
            Self::ReadEntries => {
                for slot in Slot::all() {
                    (1..=count(&link.sdo, slot)).for_each(|sub| link.sdo.read(slot.entry(sub), Need::Optional));
                }
            }
            Self::EnablePdos => enable_pdos(profile, link)?,
        }
        Ok(())
    }
}

type Slots = ArrayVec<(Slot, u32), 8>;

fn ask<P: Profile>(profile: &P, link: &mut Link) -> Result<(), ShortString> {
    // The profiles give the same index different meanings, so nothing is written to the wrong kind of device.
    let found = link.sdo.answer(DEVICE_TYPE).unwrap_or(0) & 0xFFFF;
    if found != P::NUMBER {
        return Err(short!("has device profile {found}, not CiA {}: check `node`", P::NUMBER));
    }
    profile.prepare(&mut link.sdo);
    link.settings.startup.iter().for_each(|setting| link.sdo.write(*setting, Need::Required));
    for object in Slot::all().map(Slot::cob_id).chain([VENDOR]).chain(P::QUESTIONS.iter().copied()) {
        link.sdo.read(object, Need::Optional);
    }
    Ok(())
}

/// As the device has it, with its flags; an unassigned one gets the default id.
fn cob_id(link: &Link, slot: Slot) -> Option<u32> {
    let found = link.sdo.answer(slot.cob_id())?;
    Some(if found & 0x7FF == 0 { found | slot.default_id(link.settings.id) } else { found })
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

fn read_back(link: &Link, slot: Slot) -> Option<Pdo> {
    let entries = (1..=count(&link.sdo, slot)).map(|sub| link.sdo.answer(slot.entry(sub)).map(Mapped::from_entry));
    Pdo::new(slot, cob_id(link, slot)?, entries.collect::<Option<_>>()?)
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

fn enable_pdos<P: Profile>(profile: &P, link: &mut Link) -> Result<(), ShortString> {
    link.pdos.clear();
    for direction in [Direction::Receive, Direction::Transmit] {
        let offered: Pdos =
            Slot::all().filter(|slot| slot.0 == direction).filter_map(|slot| read_back(link, slot)).collect();
        // Sending an object that we know nothing of would overwrite it.
        let can_fill = |mapped: &Mapped| direction == Direction::Transmit || profile.output(mapped.0).is_some();
        link.pdos.extend(choose(&offered, &profile.wanted(direction), can_fill).map_err(|Mapped(object, _)| {
            let advice = P::do_without(object);
            match link.sdo.refusal {
                Some((entry, abort)) => short!("has no PDO with {object}, and refused {entry}: {abort}{advice}"),
                None => short!("has no usable PDO with {object}{advice}"),
            }
        })?);
    }
    for slot in link.pdos.iter().map(|pdo| pdo.slot).collect::<ArrayVec<_, 8>>() {
        link.sdo.write(slot.transmission().set(1, EVERY_SYNC), Need::Ensured);
        if slot.0 == Direction::Transmit {
            // An inhibit time longer than the cycle would swallow replies.
            link.sdo.write(slot.parameter(3).set(2, 0), Need::Optional);
        }
        link.sdo.write(slot.cob_id().set(4, cob_id(link, slot).unwrap_or(0) & !DISABLED), Need::Ensured);
    }
    Ok(())
}
