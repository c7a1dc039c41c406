//! A CiA 402 drive as a CANopen node, which watches our heartbeat.

use super::codes::Emergency;
use super::node::Node;
use super::profile::{Connection, DeviceProfile};
use super::sdo::Client;
use super::{CONSUMER_HEARTBEAT, NodeSettings, SYNC_PERIOD, send_heartbeat};
use crate::protocol::cia402::state::control;
use crate::protocol::cia402::{self, ACTIVE_MODE, Axis, CONTROL};
use crate::protocol::dictionary::{Direction, Mapped, Mapping, Need, Object, ObjectAccess};
use crate::protocol::latch::Stamp;
use crate::protocol::{BusMaster, Sink, Time};
use crate::signal::device::{Demand, DeviceId};
use crate::text::ShortString;

#[derive(Debug, Clone)]
pub struct Settings {
    pub node: NodeSettings,
    pub axis: cia402::Settings,
    pub watchdog: Time,
}

struct Drive {
    axis: Axis,
    watchdog: Time,
    host_node: u8,
    cycle: Time,
}

pub fn master(index: usize, settings: &Settings, host_node: u8, cycle: Time) -> impl BusMaster + use<> {
    let drive = Drive { axis: Axis::new(index, &settings.axis), watchdog: settings.watchdog, host_node, cycle };
    Node::new(DeviceId::Drive(index), &settings.node, drive, cycle)
}

impl DeviceProfile for Drive {
    const NUMBER: u32 = cia402::PROFILE;
    const POSITION: Mapped = Mapped::new(cia402::POSITION, 32);
    const QUESTIONS: &[Object] = Axis::QUESTIONS;

    fn prepare(&self, sdo: &mut Client) {
        sdo.write(CONTROL.set(2, control::DISABLE_VOLTAGE.into()), Need::Required);
    }

    fn configure(&mut self, connection: &mut Connection, sink: &mut dyn Sink) -> Result<(), ShortString> {
        self.axis.configure(self.cycle, &mut connection.sdo, &connection.health, sink)?;
        connection.sdo.write(SYNC_PERIOD.set(4, self.cycle.as_micros() as u32), Need::Optional);
        self.axis.prepare_motion(&mut connection.sdo);
        let watchdog = u32::from(self.host_node) << 16 | self.watchdog.as_millis() as u32;
        connection.sdo.write(CONSUMER_HEARTBEAT.set(4, watchdog), Need::Required);
        connection.sdo.read(ACTIVE_MODE, Need::Required);
        Ok(())
    }

    fn wanted(&self, direction: Direction) -> Mapping {
        self.axis.settings.mapping(direction)
    }

    fn do_without(object: Object) -> &'static str {
        cia402::do_without(object)
    }

    fn start(&mut self, sink: &mut dyn Sink) {
        // The watchdog starts with the first heartbeat that the drive sees.
        send_heartbeat(sink, self.host_node);
    }

    fn reset(&mut self) {
        self.axis.reset();
    }

    fn cycle(&mut self, now: Time, cycle: u64, demands: &[Demand], connection: &mut Connection, sink: &mut dyn Sink) {
        self.axis.cycle(now, cycle, demands, &mut connection.sdo, &connection.health, sink);
    }

    fn output(&self, object: Object) -> Option<u32> {
        self.axis.output(object)
    }

    fn input(&mut self, object: Object, value: u32) {
        self.axis.input(object, value);
    }

    fn sampled(&mut self, stamp: Stamp, connection: &mut Connection, sink: &mut dyn Sink) {
        self.axis.sampled(stamp, &mut connection.health, sink);
    }

    fn is_moving(&self) -> bool {
        self.axis.is_moving()
    }

    fn emergency(&mut self, code: Emergency, connection: &mut Connection, sink: &mut dyn Sink) {
        self.axis.emergency(code, &connection.health, sink);
    }

    fn close(&mut self, connection: &mut Connection, sink: &mut dyn Sink) -> bool {
        // A drive that may still have torque keeps its watchdog. Any other would trip for nothing.
        let off = self.axis.is_off();
        if off && connection.sdo.answer(ACTIVE_MODE).is_some() {
            connection.sdo.write_now(CONSUMER_HEARTBEAT.set(4, 0), sink);
        }
        off
    }
}
