//! A CiA 402 drive as a CANopen node: its watchdog, its PDO deadline, and the ways by which a stop reaches it.

use super::channel::Channel;
use super::codes::Emergency;
use super::network::HeartbeatNeed;
use super::node::Node;
use super::profile::{Connection, DeviceProfile, Progress};
use super::sdo::Client;
use super::sdo_stop::{SdoStop, Task};
use super::*;
use crate::protocol::cia402::state::control;
use crate::protocol::cia402::{self, ACTIVE_MODE, Axis, CONTROL, Escalation, POSITION, Stage};
use crate::protocol::default_watchdog;
use crate::protocol::dictionary::{Direction, Mapped, Need, ObjectAccess, Wanted};
use crate::protocol::latch::Stamp;
use crate::signal::device::{Demand, DeviceId};
use crate::text::{ShortString, short};

/// A guarded node's life time is its guard time times this.
const LIFE_TIME_STEPS: u32 = 4;
pub const NO_WATCHDOG: &str =
    "can neither watch our heartbeat (1016) nor be guarded (100C, 100D), so it would not stop if the controller died";

#[derive(Debug, Clone)]
pub struct Settings {
    pub node: NodeSettings,
    pub axis: cia402::Settings,
}

/// Returns how often a drive is told to send its heartbeat. That tells us when it has left the operational state,
/// which must be known well within its watchdog's time.
pub fn drive_heartbeat(watchdog: Time) -> Time {
    (watchdog / 5).clamp(Time::from_millis(20), NODE_HEARTBEAT)
}

/// How the drive watches us.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Watch {
    Heartbeat,
    Guarding { next_request: Time },
}

/// The next step of the start-up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Step {
    Axis,
    Watchdog,
    ReadDeadline,
    WriteDeadline,
    Report,
}

struct Drive {
    axis: Axis,
    host_node: u8,
    cycle: Time,
    step: Step,
    watch: Watch,
    sdo_stop: SdoStop,
    last_pdo: Time,
}

pub fn master(
    index: usize,
    settings: &Settings,
    channels: &[Channel],
    host_node: u8,
    cycle: Time,
) -> impl NetworkNode + use<> {
    let drive = Drive {
        axis: Axis::new(index, &settings.axis, cycle),
        host_node,
        cycle,
        step: Step::Axis,
        watch: Watch::Heartbeat,
        sdo_stop: SdoStop::default(),
        last_pdo: Time::ZERO,
    };
    Node::new(DeviceId::Drive(index), &settings.node, drive, channels, cycle)
}

fn guard(node: u8, sink: &mut dyn Sink) {
    let mut request = CanFrame::new(id::HEARTBEAT + u32::from(node), &[0]);
    request.remote = true;
    sink.send(Traffic::Frame(request));
}

impl Drive {
    fn format_1(&self) -> bool {
        self.axis.settings().format_1
    }

    fn watchdog(&self) -> Time {
        self.axis.settings().watchdog.unwrap_or_else(|| default_watchdog(self.axis.held_mode(), self.cycle))
    }

    fn watchdog_ms(&self) -> u32 {
        self.watchdog().as_millis() as u32
    }

    /// Returns the event timer of the PDO that carries the control word.
    fn deadline(connection: &Connection) -> Option<Object> {
        let has_control = |pdo: &&pdo::Pdo| {
            pdo.slot.direction == Direction::Receive && pdo.mapping().iter().any(|mapped| mapped.object == CONTROL)
        };
        connection.pdos.iter().find(has_control).map(|pdo| pdo.slot.parameter(5))
    }

    /// Falls back to node guarding if the drive has refused to watch our heartbeat.
    fn complete_watchdog(&mut self, sdo: &mut Client) -> Result<(), ShortString> {
        self.watch = Watch::Heartbeat;
        if sdo.lacks(CONSUMER_HEARTBEAT) || sdo.was_refused(CONSUMER_HEARTBEAT) {
            if sdo.answer(GUARD_TIME).is_none() || sdo.answer(LIFE_TIME_FACTOR).is_none() {
                return Err(short!("{NO_WATCHDOG}"));
            }
            self.watch = Watch::Guarding { next_request: Time::ZERO };
            // A node that sends a heartbeat ignores guarding.
            sdo.write(PRODUCER_HEARTBEAT.set(2, 0), Need::IfPresent);
            sdo.write(GUARD_TIME.set(2, (self.watchdog_ms() / LIFE_TIME_STEPS).max(1)), Need::Required);
            sdo.write(LIFE_TIME_FACTOR.set(1, LIFE_TIME_STEPS), Need::Required);
        } else if drive_heartbeat(self.watchdog()) < NODE_HEARTBEAT && !self.format_1() {
            sdo.write(PRODUCER_HEARTBEAT.set(2, drive_heartbeat(self.watchdog()).as_millis() as u32), Need::Optional);
        }
        Ok(())
    }
}

impl DeviceProfile for Drive {
    const NUMBER: Option<u32> = Some(cia402::PROFILE);

    fn standard_size(object: Object) -> Option<u8> {
        cia402::standard_size(object)
    }

    fn prepare(&mut self, sdo: &mut Client) {
        self.step = Step::Axis;
        self.axis.restart();
        sdo.write(CONTROL.set(2, control::DISABLE_VOLTAGE.into()), Need::Required);
    }

    fn ask(&self, sdo: &mut Client) {
        let watchdogs = [CONSUMER_HEARTBEAT, GUARD_TIME, LIFE_TIME_FACTOR].into_iter().filter(|_| !self.format_1());
        self.axis.settings().questions().chain(watchdogs).for_each(|object| sdo.read(object, Need::Optional));
    }

    fn configure(&mut self, connection: &mut Connection, _sink: &mut dyn Sink) -> Result<Progress, ShortString> {
        let sdo = &mut connection.sdo;
        if self.step == Step::Watchdog {
            self.complete_watchdog(sdo)?;
            sdo.read(ACTIVE_MODE, Need::Required);
            self.step = Step::ReadDeadline;
            return Ok(Progress::Done);
        }
        match self.axis.configure(sdo)? {
            Stage::Motion if !self.axis.settings().leaves(SYNC_PERIOD) => {
                sdo.write(SYNC_PERIOD.set(4, self.cycle.as_micros() as u32), Need::Optional);
            }
            Stage::Done => {
                if !sdo.lacks(CONSUMER_HEARTBEAT) {
                    let need = if self.format_1() { Need::Required } else { Need::Optional };
                    sdo.write(CONSUMER_HEARTBEAT.set(4, u32::from(self.host_node) << 16 | self.watchdog_ms()), need);
                }
                self.step = Step::Watchdog;
            }
            _ => {}
        }
        Ok(Progress::Again)
    }

    fn wanted(&self, direction: Direction) -> Wanted {
        self.axis.wanted(direction)
    }

    fn dating(&self) -> Option<Mapped> {
        Some(Mapped::new(POSITION, 32))
    }

    fn give_up(&mut self, object: Object) -> bool {
        self.axis.give_up(object)
    }

    fn conclude(&mut self, connection: &mut Connection, sink: &mut dyn Sink) -> Progress {
        let deadline = Self::deadline(connection).filter(|_| !self.format_1());
        let in_force = deadline.and_then(|object| connection.sdo.answer(object));
        let is_armed = in_force.is_some_and(|time| (1..=self.watchdog_ms()).contains(&time));
        self.step = match (self.step, deadline) {
            (Step::ReadDeadline, Some(object)) => {
                connection.sdo.read(object, Need::Optional);
                Step::WriteDeadline
            }
            (Step::WriteDeadline, Some(object)) if in_force.is_some() && !is_armed => {
                connection.sdo.write(object.set(2, self.watchdog_ms()), Need::Optional);
                connection.sdo.read(object, Need::Optional);
                Step::Report
            }
            _ => {
                let lacking = (!is_armed).then_some("PDO deadline (1400:05)");
                self.axis.report_setup(&connection.sdo, lacking, &connection.health, sink);
                if let Some((object, time)) =
                    deadline.zip(in_force).filter(|(_, time)| is_armed && *time < self.watchdog_ms())
                {
                    let advice = "an earlier run may have lowered it, and `startup` can raise it";
                    connection.health.warn(short!("the drive trips after {time} ms without a set point ({object}), sooner than `watchdog`; {advice}"), sink);
                }
                return Progress::Done;
            }
        };
        Progress::Again
    }

    /// The watchdog starts with the first sign of life that the drive sees.
    fn start(&mut self, connection: &Connection, sink: &mut dyn Sink) {
        self.sdo_stop = SdoStop::default();
        match self.watch {
            Watch::Heartbeat => send_heartbeat(sink, self.host_node),
            Watch::Guarding { .. } => guard(connection.settings.id, sink),
        }
    }

    fn reset(&mut self) {
        self.axis.reset();
    }

    fn cycle(&mut self, now: Time, cycle: u64, demands: &[Demand], connection: &mut Connection, sink: &mut dyn Sink) {
        self.axis.cycle(now, cycle, demands, &mut connection.sdo, &connection.health, sink);
        if self.format_1() {
            return;
        }
        let escalation = self.axis.escalation();
        let has_no_pdo = connection.health.is_lost() && self.last_pdo + self.cycle * 2 < now
            || self.last_pdo + cia402::patience(self.cycle) <= now;
        let task = Task {
            control: (escalation >= Escalation::Sdo).then(|| self.axis.control_word()),
            poll: has_no_pdo && self.axis.is_stopping(),
        };
        self.sdo_stop.cycle(now, cycle, task, &connection.sdo, sink);
        if let Watch::Guarding { next_request } = self.watch
            && now >= next_request
            && escalation != Escalation::Watchdog
        {
            self.watch = Watch::Guarding { next_request: now + host_heartbeat(self.watchdog()) };
            guard(connection.settings.id, sink);
        }
    }

    fn heartbeat_need(&self) -> HeartbeatNeed {
        match self.watch {
            Watch::Guarding { .. } => HeartbeatNeed::None,
            Watch::Heartbeat if self.axis.escalation() == Escalation::Watchdog && !self.format_1() => {
                HeartbeatNeed::Withheld
            }
            Watch::Heartbeat => HeartbeatNeed::Within(self.watchdog()),
        }
    }

    fn output(&self, object: Object) -> Option<u32> {
        self.axis.output(object)
    }

    fn input(&mut self, object: Object, value: u32) {
        self.axis.input(object, value);
    }

    fn sampled(&mut self, stamp: Stamp, connection: &mut Connection, sink: &mut dyn Sink) {
        self.last_pdo = Time::from_secs_f64(stamp.window.to);
        self.axis.sampled(stamp, &mut connection.health, sink);
    }

    fn sdo_reply(&mut self, now: Time, reply: (u8, Object, u32), connection: &mut Connection, sink: &mut dyn Sink) {
        let polled = self.sdo_stop.reply(now, reply, &connection.sdo, sink);
        // If PDOs have come back meanwhile, they tell more.
        if let Some(polled) = polled.filter(|polled| self.last_pdo < polled.asked) {
            connection.latch.settle(polled.asked.saturating_sub(self.cycle));
            self.axis.take_polled(polled.status, polled.position);
            self.axis.sampled(polled.stamp, &mut connection.health, sink);
        }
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
            let disarm =
                if self.watch == Watch::Heartbeat { CONSUMER_HEARTBEAT.set(4, 0) } else { LIFE_TIME_FACTOR.set(1, 0) };
            connection.sdo.write_now(disarm, sink);
        }
        off
    }
}
