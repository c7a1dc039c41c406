//! An emulated CiA 406 encoder.

use super::application::{Application, Cause};
use super::dictionary::{Access, Dictionary, ON_EVENT};
use super::node::Node;
use super::variant::Build;
use crate::protocol::Time;
use crate::protocol::canopen::Object;
use crate::protocol::canopen::cia406::{POSITION, PROFILE, Settings, TOTAL_RANGE, position_of};
use crate::protocol::canopen::codes::Emergency;
use crate::protocol::canopen::pdo::{Direction, EVERY_SYNC, Slot};
use crate::signal::device::DeviceId;
use crate::twin::devices::{EmulatedBus, Physics};

const MULTI_TURN: u32 = 2 << 16;
const POSITION_ERROR: Emergency = Emergency(0x7320);

struct Encoder {
    sensor: usize,
    modulus: i64,
    channel: Object,
}

/// A device that lacks 6004 has its position in 6020.
pub fn encoder(sensor: usize, settings: &Settings, build: &Build) -> impl EmulatedBus + use<> {
    let modulus = settings.modulus.unwrap_or(1 << 32);
    let lacks_position = build.variant.lacks.contains(&POSITION.object);
    let channel = position_of(settings.channel.unwrap_or(1));
    let position = if lacks_position || settings.channel.is_some() { channel } else { POSITION };
    let mut objects = Dictionary::default();
    objects.define(TOTAL_RANGE.set(4, u32::try_from(modulus).unwrap_or(u32::MAX)), Access::Setting);
    objects.define(position.object.set(4, 0), Access::Measured);
    let access = if settings.node.fixed_mapping { Access::Constant } else { Access::Setting };
    for (number, transmission) in [(0, ON_EVENT), (1, EVERY_SYNC), (2, ON_EVENT)] {
        let slot = Slot::new(Direction::Transmit, number);
        if number < 2 || !build.channels.is_empty() {
            objects.define_pdo(slot, slot.default_id(settings.node.id), transmission, &[position], access);
        }
    }
    let encoder = Encoder { sensor, modulus, channel: channel.object };
    Node::new(DeviceId::Sensor(sensor), build, build.dictionary(MULTI_TURN | PROFILE, objects), encoder)
}

impl Application for Encoder {
    const NAME: &str = "mechrig simulated encoder";

    fn measure(&mut self, objects: &mut Dictionary, physics: &mut dyn Physics) {
        let count = (physics.read(self.sensor).round() as i64).rem_euclid(self.modulus) as u32;
        objects.put(POSITION.object, count);
        objects.put(self.channel, count);
    }

    fn run(
        &mut self,
        _now: Time,
        cause: Cause,
        _objects: &mut Dictionary,
        _physics: &mut dyn Physics,
    ) -> Option<Emergency> {
        (cause == Cause::Trip).then_some(POSITION_ERROR)
    }
}
