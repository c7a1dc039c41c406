//! An emulated CiA 406 encoder.

use super::dictionary::{Access, Dictionary, ON_EVENT};
use super::node::{Application, Cause, Node};
use crate::protocol::Time;
use crate::protocol::canopen::cia406::{POSITION, PROFILE, Settings, TOTAL_RANGE};
use crate::protocol::canopen::codes::Emergency;
use crate::protocol::canopen::pdo::{Direction, EVERY_SYNC, Slot};
use crate::signal::device::DeviceId;
use crate::twin::devices::{EmulatedBus, Physics};

const MULTI_TURN: u32 = 2 << 16;
const POSITION_ERROR: Emergency = Emergency(0x7320);

struct Encoder {
    sensor: usize,
    modulus: i64,
}

pub fn encoder(sensor: usize, settings: &Settings) -> impl EmulatedBus + use<> {
    let modulus = settings.modulus.unwrap_or(1 << 32);
    let mut objects = Dictionary::default();
    objects.define(TOTAL_RANGE.set(4, u32::try_from(modulus).unwrap_or(u32::MAX)), Access::Setting);
    objects.define(POSITION.object.set(4, 0), Access::Measured);
    let access = if settings.node.fixed_mapping { Access::Constant } else { Access::Setting };
    for (number, transmission) in [(0, ON_EVENT), (1, EVERY_SYNC)] {
        let slot = Slot::new(Direction::Transmit, number);
        objects.define_pdo(slot, slot.default_id(settings.node.id), transmission, &[POSITION], access);
    }
    Node::new(DeviceId::Sensor(sensor), &settings.node, MULTI_TURN | PROFILE, objects, Encoder { sensor, modulus })
}

impl Application for Encoder {
    const NAME: &str = "mechrig simulated encoder";

    fn measure(&mut self, objects: &mut Dictionary, physics: &mut dyn Physics) {
        objects.put(POSITION.object, (physics.read(self.sensor).round() as i64).rem_euclid(self.modulus) as u32);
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
