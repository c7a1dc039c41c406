//! What a device's EDS or DCF says against the rig's use of it.

use super::eds::Description;
use super::pdo::{Direction, MOST_ENTRIES, Mapped, Pdo, Slot};
use super::setup::choose;
use super::{CONSUMER_HEARTBEAT, DEVICE_TYPE, NodeSettings, Object, PRODUCER_HEARTBEAT, cia406, drive};
use crate::error::{Error, Result};
use crate::protocol::cia402::{self, HOMING_MODE, PERIOD_EXPONENT, PERIOD_VALUE, SUPPORTED_MODES};
use crate::protocol::{Review, Time};

fn refusal(file: &Description, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("by {}, the device {cause}", file.origin))
}

impl NodeSettings {
    fn review(&self, file: &Description, profile: u32, bitrate: u32) -> Result<()> {
        if let Some(found) =
            file.likely(DEVICE_TYPE).map(|kind| kind & 0xFFFF).filter(|found| ![0, profile].contains(found))
        {
            return Err(refusal(file, format!("has profile {found}, not CiA {profile}")));
        }
        if !file.bitrates.is_empty() && !file.bitrates.contains(&(bitrate / 1000)) {
            return Err(refusal(file, format!("takes only {:?} kbit/s", file.bitrates)));
        }
        if !file.entries.contains_key(&PRODUCER_HEARTBEAT) {
            return Err(refusal(file, "has no heartbeat (1017)"));
        }
        self.startup.iter().try_for_each(|setting| {
            let (object, size) = (setting.object, setting.size);
            Err(refusal(
                file,
                match file.entries.get(&object) {
                    None => format!("has no {object}, which `startup` writes"),
                    Some(entry) if !entry.writable => format!("lets nobody write {object}, as `startup` does"),
                    Some(entry) if entry.size != Some(size) => {
                        format!("does not take {size} byte(s) for {object}: check its `type`")
                    }
                    Some(_) => return Ok(()),
                },
            ))
        })
    }

    /// The first wanted object that no PDO can carry.
    fn unmappable(&self, file: &Description, direction: Direction, wanted: &[Mapped]) -> Option<Object> {
        let remaps = file.entries.get(&Slot::new(direction, 0).entry(0)).is_some_and(|count| count.writable);
        if remaps && !self.fixed_mapping {
            return wanted
                .iter()
                .map(|mapped| mapped.object)
                .find(|object| !file.entries.get(object).is_some_and(|entry| entry.mappable));
        }
        let value = |object| self.startup_value(object).or(file.likely(object));
        let offered = Slot::all().filter(|slot| slot.direction == direction).filter_map(|slot| {
            let count = value(slot.entry(0)).filter(|count| *count as usize <= MOST_ENTRIES)? as u8;
            Pdo::new(
                slot,
                0,
                (1..=count).map(|sub| value(slot.entry(sub)).map(Mapped::from_entry)).collect::<Option<_>>()?,
            )
        });
        choose(&offered.collect::<Vec<_>>(), wanted, |_| true).err().map(|mapped| mapped.object)
    }

    fn startup_value(&self, object: Object) -> Option<u32> {
        self.startup.iter().rfind(|setting| setting.object == object).map(|setting| setting.value)
    }
}

impl cia406::Settings {
    /// A warning, which reads on from the sensor's name. Encoders' files often leave their PDOs out.
    pub fn review_file(&self, bitrate: u32) -> Result<Option<String>> {
        let Some(file) = &self.node.description else { return Ok(None) };
        self.node.review(file, cia406::PROFILE, bitrate)?;
        let lacking = self.node.unmappable(file, Direction::Transmit, &[cia406::POSITION]);
        Ok(lacking
            .map(|object| format!("may not be able to send its position ({object}) in a PDO, by {}", file.origin)))
    }
}

impl drive::Settings {
    pub fn review_file(&self, bitrate: u32, cycle: Time) -> Result<Review> {
        let period = cia402::interpolation_period(cycle).ok_or_else(|| {
            Error::input(format!("a CiA 402 drive cannot be told a cycle of {cycle:?}"))
                .hint("60C2 holds 1 to 255 times a power of ten; try whole milliseconds")
        })?;
        let Some(file) = &self.node.description else { return Ok(Default::default()) };
        let certain = |object| self.node.startup_value(object).or(file.certain(object));
        let likely = |object| self.node.startup_value(object).or(file.likely(object));
        if file.likely(DEVICE_TYPE).is_none_or(|kind| kind & 0xFFFF == cia402::PROFILE) {
            self.axis.suit(&certain).map_err(|cause| refusal(file, cause))?;
        }
        self.node.review(file, cia402::PROFILE, bitrate)?;
        self.review_objects(file, period)?;
        let doubts = self.axis.suit(&likely).err().into_iter().chain(self.axis.cautions(&likely));
        let warnings = doubts.map(|doubt| format!("{doubt}, if it is set as in {}", file.origin)).collect();
        Ok(Review { notes: inabilities(file), warnings })
    }

    fn review_objects(&self, file: &Description, (value, exponent): (u8, i8)) -> Result<()> {
        if !file.entries.contains_key(&CONSUMER_HEARTBEAT) {
            return Err(refusal(
                file,
                "cannot watch our heartbeat (1016), so it would not stop if the controller died",
            ));
        }
        for direction in [Direction::Receive, Direction::Transmit] {
            if let Some(object) = self.node.unmappable(file, direction, &self.axis.mapping(direction)) {
                return Err(refusal(file, format!("cannot have {object} in a PDO{}", cia402::do_without(object))));
            }
        }
        for (object, wanted) in [(PERIOD_VALUE, i64::from(value)), (PERIOD_EXPONENT, i64::from(exponent))] {
            // Signed limits are often written as hexadecimal bytes.
            let signed = |limit: i64| if object == PERIOD_EXPONENT { i64::from(limit as i8) } else { limit };
            let Some(entry) = file.entries.get(&object) else { continue };
            if entry.lowest.is_some_and(|lowest| wanted < signed(lowest))
                || entry.highest.is_some_and(|highest| wanted > signed(highest))
            {
                return Err(refusal(file, format!("does not take {wanted} in {object}, as this cycle needs"))
                    .hint("change `control.cycle`"));
            }
        }
        Ok(())
    }
}

/// What the drive cannot do, though this rig does not ask it to.
fn inabilities(file: &Description) -> Vec<String> {
    let modes = [(8, "cyclic position"), (9, "cyclic velocity"), (10, "cyclic torque"), (HOMING_MODE, "homing")];
    let supported = file.likely(SUPPORTED_MODES).filter(|modes| *modes != 0);
    let modes = modes.iter().filter(|(number, _)| supported.is_some_and(|modes| modes >> (number - 1) & 1 == 0));
    let objects = [
        (cia402::RATED_TORQUE, "has no rated torque (6076), so `rated_torque` cannot be checked"),
        (cia402::TORQUE_OFFSET, "takes no torque feed-forward (60B2)"),
        (cia402::TORQUE, "reports no torque (6077)"),
        (cia402::ABORT_OPTION, "has no 6007: see in its manual what it does when the heartbeat is lost"),
    ];
    let lacking =
        objects.iter().filter(|(object, _)| !file.entries.contains_key(object)).map(|(_, note)| note.to_string());
    modes.map(|(_, name)| format!("has no {name} mode")).chain(lacking).collect()
}
