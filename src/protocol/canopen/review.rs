//! What a device's EDS or DCF says against the rig's use of it. Every sentence reads on from the device's name.

use super::channel::Channel;
use super::eds::Description;
use super::pdo::{Direction, MOST_ENTRIES, Mapped, Pdo, Slot};
use super::setup::choose;
use super::*;
use crate::error::{Error, Result};
use crate::protocol::Review;
use crate::protocol::cia402::protection::{self, Protection};
use crate::protocol::cia402::{
    self, HOMING_MODE, Operation, PERIOD_EXPONENT, PERIOD_VALUE, ProcessData, SUPPORTED_MODES,
};

/// Refuses the device with all objections at once, if there is any.
fn refuse(file: &Description, objections: Vec<String>) -> Result<()> {
    match &objections[..] {
        [] => Ok(()),
        [only] => Err(Error::input(format!("by {}, the device {only}", file.origin))),
        several => {
            let numbered: Vec<_> =
                (1..).zip(several).map(|(number, objection)| format!("({number}) {objection}")).collect();
            Err(Error::input(format!("by {}, the device {}", file.origin, numbered.join("; "))))
        }
    }
}

fn other_profile(file: &Description, profile: u32) -> Result<()> {
    let found = file.likely(DEVICE_TYPE).map(|kind| kind & 0xFFFF).filter(|found| ![0, profile].contains(found));
    refuse(file, found.map(|found| format!("has profile {found}, not CiA {profile}")).into_iter().collect())
}

impl NodeSettings {
    fn objections(&self, file: &Description, bitrate: u32) -> Vec<String> {
        let lacks_rate = !file.bitrates.is_empty() && !file.bitrates.contains(&(bitrate / 1000));
        let writes = self.startup.iter().filter_map(|Setting { object, size, .. }| match file.entries.get(object) {
            None => Some(format!("has no {object}, which `startup` writes")),
            Some(entry) if !entry.writable => Some(format!("lets nobody write {object}, as `startup` does")),
            Some(entry) if entry.size != Some(*size) => {
                Some(format!("does not take {size} byte(s) for {object}: check its `type`"))
            }
            Some(_) => None,
        });
        lacks_rate.then(|| format!("takes only {:?} kbit/s", file.bitrates)).into_iter().chain(writes).collect()
    }

    /// Whether some PDO can carry the object.
    fn can_map(&self, file: &Description, direction: Direction, wanted: Mapped) -> bool {
        let remaps = file.entries.get(&Slot::new(direction, 0).entry(0)).is_some_and(|count| count.writable);
        if remaps && !self.fixed_mapping {
            return file
                .entries
                .get(&wanted.object)
                .is_some_and(|entry| entry.mappable && entry.size.is_none_or(|size| 8 * size == wanted.bits));
        }
        let value = |object| self.likely(file, object);
        let offered = Slot::all().filter(|slot| slot.direction == direction).filter_map(|slot| {
            let count = value(slot.entry(0)).filter(|count| *count as usize <= MOST_ENTRIES)? as u8;
            Pdo::new(
                slot,
                0,
                (1..=count).map(|sub| value(slot.entry(sub)).map(Mapped::from_entry)).collect::<Option<_>>()?,
            )
        });
        choose(&offered.collect::<Vec<_>>(), &[wanted], |_| true).is_ok()
    }

    pub fn startup_value(&self, object: Object) -> Option<u32> {
        self.startup.iter().rfind(|setting| setting.object == object).map(|setting| setting.value)
    }

    fn likely(&self, file: &Description, object: Object) -> Option<u32> {
        self.startup_value(object).or(file.likely(object))
    }

    /// Checks a node of any profile.
    pub fn review_file(&self, bitrate: u32) -> Result<()> {
        self.description.as_ref().map_or(Ok(()), |file| refuse(file, self.objections(file, bitrate)))
    }

    /// Checks one channel of this node.
    pub fn review_channel(&self, channel: &Channel) -> Result<()> {
        let Some(file) = &self.description else { return Ok(()) };
        let (object, mut objections) = (channel.object, Vec::new());
        objections.extend(match file.entries.get(&object) {
            None => Some(format!("has no {object}")),
            Some(entry) if entry.size != Some(channel.number.size()) => {
                Some(format!("does not have {} byte(s) in {object}: check `type`", channel.number.size()))
            }
            Some(_) => (!self.can_map(file, Direction::Transmit, channel.mapped()))
                .then(|| format!("cannot have {object} in a PDO")),
        });
        refuse(file, objections)
    }
}

impl cia406::Settings {
    /// Encoders' files often leave their PDOs out, so a position that seems unmappable is only a warning.
    pub fn review_file(&self, bitrate: u32) -> Result<Review> {
        let Some(file) = &self.node.description else { return Ok(Review::default()) };
        other_profile(file, cia406::PROFILE)?;
        refuse(file, self.node.objections(file, bitrate))?;
        let positions = [
            self.channel.map_or(cia406::POSITION, cia406::position_of),
            cia406::position_of(self.channel.unwrap_or(1)),
        ];
        let is_lacking = !positions.iter().any(|position| self.node.can_map(file, Direction::Transmit, *position));
        let warning =
            format!("may not be able to send its position ({}) in a PDO, by {}", positions[0].object, file.origin);
        Ok(Review { warnings: is_lacking.then_some(warning).into_iter().collect(), ..Review::default() })
    }
}

impl drive::Settings {
    /// Returns what the drive will likely run on, by the rig and the file. Only its start-up can tell for sure.
    pub fn expected(&self) -> ProcessData {
        let file = self.node.description.as_deref();
        let candidates = self.axis.candidates(&|object| file?.likely(object)).unwrap_or_default();
        let is_possible = |operation: &&Operation| {
            file.is_none_or(|file| self.node.can_map(file, Direction::Receive, operation.target()))
        };
        let operation = candidates.iter().find(is_possible).or(candidates.first()).copied();
        ProcessData::new(&self.axis, operation.unwrap_or(Operation::serving(self.axis.mode)[0]), |object| {
            let Some(file) = file else { return Some(2) };
            let direction = if object == cia402::TORQUE { Direction::Transmit } else { Direction::Receive };
            file.entries
                .get(&object)?
                .size
                .filter(|size| self.node.can_map(file, direction, Mapped::new(object, 8 * size)))
        })
    }

    pub fn review_file(&self, bitrate: u32, cycle: Time) -> Result<Review> {
        let data = self.expected();
        let period = cia402::interpolation_period(cycle).filter(|_| data.operation != Operation::ProfileVelocity);
        if period.is_none() && data.operation != Operation::ProfileVelocity {
            return Err(Error::input(format!("a CiA 402 drive cannot be told a cycle of {cycle:?}"))
                .hint("60C2 holds 1 to 255 times a power of ten; try whole milliseconds"));
        }
        let Some(file) = &self.node.description else { return Ok(Review::default()) };
        other_profile(file, cia402::PROFILE)?;
        let certain = |object| self.node.startup_value(object).or(file.certain(object));
        let likely = |object| self.node.likely(file, object);
        let has_mode = self.axis.candidates(&certain).is_ok();
        let mut objections: Vec<_> =
            self.axis.objections(has_mode.then_some(data.operation), &certain).map(|text| text.to_string()).collect();
        objections.extend(self.node.objections(file, bitrate));
        objections.extend(self.lacking_objects(file, has_mode.then_some(data)));
        objections.extend(period.into_iter().flat_map(|period| self.refused_period(file, period)));
        refuse(file, objections)?;

        let mut doubts: Vec<_> = self.axis.objections(Some(data.operation), &likely).collect();
        let mut notes: Vec<_> = inabilities(file).collect();
        notes.extend(data.shortfall(&self.axis).map(|note| note.to_string()));
        match self.axis.units(&likely) {
            Ok(units) => {
                notes.extend(
                    self.axis
                        .cautions(data.operation, units, &likely)
                        .map(|note| format!("{note}, by {}", file.origin)),
                );
                let limits = Protection::new(self.axis.limits, units, data.operation).lower_limits(&likely);
                let (torque, others): (Vec<_>, Vec<_>) = limits.partition(|limit| limit.contains("6072"));
                doubts.extend(torque);
                notes.extend(others.iter().map(|note| format!("{note}, if it is set as in {}", file.origin)));
            }
            Err(doubt) => doubts.push(doubt),
        }
        // An option without a value in the file is not a missing one.
        let option = |object| likely(object).or(file.entries.contains_key(&object).then_some(1));
        notes.extend(protection::stop_cautions(&option).map(|note| note.to_string()));
        let warnings = doubts.iter().map(|doubt| format!("{doubt}, if it is set as in {}", file.origin)).collect();
        Ok(Review { notes, warnings })
    }

    fn lacking_objects(&self, file: &Description, data: Option<ProcessData>) -> Vec<String> {
        let has = |object| file.entries.contains_key(&object);
        let has_watchdog = has(CONSUMER_HEARTBEAT) || has(GUARD_TIME) && has(LIFE_TIME_FACTOR);
        let mut objections: Vec<_> = (!has_watchdog).then(|| drive::NO_WATCHDOG.to_owned()).into_iter().collect();
        for direction in [Direction::Receive, Direction::Transmit] {
            let wanted = data.iter().flat_map(|data| data.wanted(direction));
            let unmappable = wanted.filter(|mapped| !self.node.can_map(file, direction, *mapped));
            objections.extend(unmappable.map(|mapped| format!("cannot have {} in a PDO", mapped.object)));
        }
        objections
    }

    fn refused_period(&self, file: &Description, (value, exponent): (u8, i8)) -> Vec<String> {
        let refused = |(object, wanted): (Object, i64)| {
            // Signed limits are often written as hexadecimal bytes.
            let signed = |limit: i64| if object == PERIOD_EXPONENT { i64::from(limit as i8) } else { limit };
            let entry = file.entries.get(&object).filter(|_| !self.axis.leaves(object))?;
            let is_outside = entry.lowest.is_some_and(|lowest| wanted < signed(lowest))
                || entry.highest.is_some_and(|highest| wanted > signed(highest));
            is_outside
                .then(|| format!("does not take {wanted} in {object}, as this cycle needs: change `control.cycle`"))
        };
        [(PERIOD_VALUE, value.into()), (PERIOD_EXPONENT, exponent.into())].into_iter().filter_map(refused).collect()
    }
}

/// Lists what the drive cannot do, though this rig does not ask it to.
fn inabilities(file: &Description) -> impl Iterator<Item = String> {
    let cyclic = Operation::ALL.into_iter().filter(|operation| operation.is_cyclic());
    let modes = cyclic.map(|operation| (operation as u8, operation.name())).chain([(HOMING_MODE, "homing")]);
    let supported = file.likely(SUPPORTED_MODES).filter(|modes| *modes != 0);
    let modes = modes.filter(move |(number, _)| supported.is_some_and(|modes| modes >> (number - 1) & 1 == 0));
    let objects = [
        (cia402::RATED_TORQUE, "has no rated torque (6076), so `rated_torque` cannot be checked"),
        (cia402::MAX_TORQUE, "has no torque limit (6072) to take the rig's"),
        (cia402::MAX_SPEED, "has no speed limit (6080) to take the rig's"),
        (CONSUMER_HEARTBEAT, "cannot watch our heartbeat (1016), so node guarding is its watchdog"),
    ];
    let lacking = objects.into_iter().filter(|(object, _)| !file.entries.contains_key(object));
    modes.map(|(_, name)| format!("has no {name} mode")).chain(lacking.map(|(_, note)| note.to_owned()))
}
