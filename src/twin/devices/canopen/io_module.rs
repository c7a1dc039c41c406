//! An emulated I/O module (CiA 401), which has just the objects that the rig reads.

use super::application::{Application, Cause};
use super::dictionary::{Access, Dictionary, ON_EVENT};
use super::node::Node;
use super::variant::Build;
use crate::protocol::Time;
use crate::protocol::canopen::codes::Emergency;
use crate::protocol::canopen::pdo::{self, DISABLED, Direction, Slot};
use crate::signal::device::DeviceId;
use crate::twin::devices::{EmulatedBus, Physics};

const PROFILE: u32 = 401;
const GENERIC_ERROR: Emergency = Emergency(0x1000);

struct Module;

pub fn io_module(sensor: usize, build: &Build) -> impl EmulatedBus + use<> {
    let mut objects = Dictionary::default();
    let mapped: Vec<_> = build.channels.iter().map(|channel| channel.mapped()).collect();
    let mut mappings = pdo::split(&mapped);
    let access = if build.node.fixed_mapping { Access::Constant } else { Access::Setting };
    for slot in Slot::all().filter(|slot| slot.direction == Direction::Transmit) {
        objects.define_pdo(
            slot,
            slot.default_id(build.node.id) | DISABLED,
            ON_EVENT,
            mappings.next().unwrap_or_default(),
            access,
        );
    }
    Node::new(DeviceId::Sensor(sensor), build, build.dictionary(PROFILE, objects), Module)
}

impl Application for Module {
    const NAME: &str = "mechrig simulated I/O module";

    fn measure(&mut self, _objects: &mut Dictionary, _physics: &mut dyn Physics) {}

    fn run(
        &mut self,
        _now: Time,
        cause: Cause,
        _objects: &mut Dictionary,
        _physics: &mut dyn Physics,
    ) -> Option<Emergency> {
        (cause == Cause::Trip).then_some(GENERIC_ERROR)
    }
}
