//! An emulated CiA 402 drive with an absolute encoder. It trips if it is enabled with a set point that would
//! make it jump.

use std::f64::consts::TAU;

use super::dictionary::{Access, Dictionary, ON_EVENT};
use super::node::{Application, Cause, Node};
use crate::protocol::Time;
use crate::protocol::canopen::codes::{Abort, Emergency};
use crate::protocol::canopen::pdo::{DISABLED, Direction, Mapped, Slot};
use crate::protocol::canopen::{NodeSettings, Object, Setting, drive};
use crate::protocol::cia402::state::{Power, control, status};
use crate::protocol::cia402::*;
use crate::protocol::counter::Range;
use crate::signal::device::DeviceId;
use crate::twin::devices::{EmulatedBus, Motor, Physics, Servo};

const VELOCITY: Object = Object::new(0x606C, 0);
const QUICK_STOP_OPTION: Object = Object::new(0x605A, 0);
/// Homing, and the three cyclic modes.
const MODES: u32 = 0x3A0;
const LARGEST_JUMP: f64 = TAU / 50.0;
const AT_REST: f64 = 0.05;
const BRAKE_CHECK: Time = Time::from_millis(10);
/// Not zero, as in drives that are sold.
const FACTORY_TARGET: u32 = 4000;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Homing {
    Idle,
    Moving { set_point: f64, home: f64 },
    Done,
}

struct Drive {
    axis: usize,
    settings: Settings,
    range: Range,
    power: Power,
    control: u16,
    homing: Homing,
    /// The motor's count at position zero.
    origin: i64,
    /// Where it holds while it has nothing to follow.
    rest: f64,
    brake_check: Option<Time>,
    /// As last measured.
    motor: Motor,
}

pub fn drive(axis: usize, drive::Settings { node, axis: settings, .. }: &drive::Settings) -> impl EmulatedBus + use<> {
    let drive = Drive {
        axis,
        settings: settings.clone(),
        range: settings.range.unwrap_or(Range::I32),
        power: Power::SwitchOnDisabled,
        control: 0,
        homing: Homing::Idle,
        origin: 0,
        rest: 0.0,
        brake_check: None,
        motor: Motor::default(),
    };
    Node::new(DeviceId::Drive(axis), node, 2 << 16 | PROFILE, objects(settings, node), drive)
}

fn objects(settings: &Settings, node: &NodeSettings) -> Dictionary {
    let rating = (settings.rated_torque / settings.rated_torque_unit.unwrap_or(1e-3)).round();
    let exact = (rating * settings.rated_torque_unit.unwrap_or(1e-3) / settings.rated_torque - 1.0).abs() < 0.01;
    let (lowest, highest) = settings.range.map_or((0, 0), |range| (range.lowest, range.lowest + range.modulus - 1));
    let homing_speed = settings.velocity(TAU) as u32;
    let groups: [(Access, &[Setting]); 4] = [
        (Access::Constant, &[SUPPORTED_MODES.set(4, MODES)]),
        (
            Access::Measured,
            &[
                STATUS.set(2, status_word(Power::SwitchOnDisabled).into()),
                ACTIVE_MODE.set(1, 0),
                POSITION.set(4, 0),
                VELOCITY.set(4, 0),
                TORQUE.set(2, 0),
                ERROR_CODE.set(2, 0),
            ],
        ),
        (
            Access::Commanded,
            &[
                CONTROL.set(2, 0),
                MODE.set(1, 0),
                TARGET_POSITION.set(4, FACTORY_TARGET),
                TARGET_VELOCITY.set(4, 0),
                TARGET_TORQUE.set(2, 0),
                TORQUE_OFFSET.set(2, 0),
            ],
        ),
        (
            Access::Setting,
            &[
                ABORT_OPTION.set(2, 1),
                QUICK_STOP_OPTION.set(2, 6),
                RATED_TORQUE.set(4, if exact { rating as u32 } else { 0 }),
                RANGE_LOWEST.set(4, lowest as u32),
                RANGE_HIGHEST.set(4, highest as u32),
                HOMING_METHOD.set(1, 37),
                HOMING_SPEEDS[0].set(4, homing_speed),
                HOMING_SPEEDS[1].set(4, homing_speed),
                PERIOD_VALUE.set(1, 1),
                PERIOD_EXPONENT.set(1, -3_i8 as u32),
            ],
        ),
    ];
    let mut objects = Dictionary::default();
    for (access, settings) in groups {
        settings.iter().for_each(|setting| objects.define(*setting, access));
    }
    define_pdos(&mut objects, node);
    objects
}

/// A fixed mapping spreads the objects over several PDOs, as the profile's defaults do.
fn define_pdos(objects: &mut Dictionary, node: &NodeSettings) {
    let (control, status) = (Mapped::new(CONTROL, 16), Mapped::new(STATUS, 16));
    let mappings: [&[Mapped]; 8] = [
        &[control, Mapped::new(MODE, 8)],
        &[control, Mapped::new(TARGET_POSITION, 32)],
        &[control, Mapped::new(TARGET_VELOCITY, 32)],
        &[Mapped::new(TARGET_TORQUE, 16), Mapped::new(TORQUE_OFFSET, 16)],
        &[status],
        &[Mapped::new(ACTIVE_MODE, 8), Mapped::new(TORQUE, 16)],
        &[status, Mapped::new(POSITION, 32)],
        &[status, Mapped::new(VELOCITY, 32)],
    ];
    let access = if node.fixed_mapping { Access::Constant } else { Access::Setting };
    for (slot, mapping) in Slot::all().zip(mappings) {
        let cob_id = slot.default_id(node.id)
            | if slot.direction == Direction::Transmit && slot.number > 0 { DISABLED } else { 0 };
        objects.define_pdo(slot, cob_id, ON_EVENT, mapping, access);
    }
}

fn status_word(power: Power) -> u16 {
    power as u16 | status::VOLTAGE | status::REMOTE
}

/// The transitions of CiA 402 that a control word makes. Any other is ignored.
fn commanded(power: Power, word: u16) -> Power {
    use Power::*;
    match (power, word & 0x0F) {
        (Fault | FaultReaction | NotReady, _) => power,
        (_, bits) if bits & 0x02 == 0 => SwitchOnDisabled,
        (OperationEnabled | QuickStopActive, bits) if bits & 0x04 == 0 => QuickStopActive,
        (_, bits) if bits & 0x04 == 0 => SwitchOnDisabled,
        (SwitchOnDisabled | SwitchedOn | OperationEnabled, 0x06 | 0x0E) => ReadyToSwitchOn,
        (ReadyToSwitchOn | OperationEnabled, 0x07) => SwitchedOn,
        (SwitchedOn | QuickStopActive, 0x0F) => OperationEnabled,
        _ => power,
    }
}

impl Drive {
    fn count(&self, motor: Motor) -> i64 {
        self.settings.counts(motor.position).wrapping_sub(self.origin)
    }

    fn target(&self, objects: &Dictionary, motor: Motor) -> f64 {
        let count = self.count(motor);
        let step = self.range.step(count, (objects.get(TARGET_POSITION) as i32).into());
        self.settings.angle(count.wrapping_add(step).wrapping_add(self.origin))
    }

    fn would_jump(&self, objects: &Dictionary, motor: Motor) -> bool {
        match objects.get(MODE) {
            8 => {
                (self.target(objects, motor) - motor.position).abs()
                    > LARGEST_JUMP + 5.0 * period(objects) * motor.speed.abs()
            }
            9 => objects.get(TARGET_VELOCITY) != 0,
            10 => objects.get(TARGET_TORQUE) != 0,
            _ => false,
        }
    }

    fn trip(&mut self, now: Time, code: Emergency, objects: &mut Dictionary) -> Option<Emergency> {
        let brakes = self.power.has_torque() && code == Emergency::HEARTBEAT_LOST;
        self.power = if brakes { Power::FaultReaction } else { Power::Fault };
        self.brake_check = brakes.then_some(now + BRAKE_CHECK);
        objects.put(ERROR_CODE, code.0.into());
        Some(code)
    }

    fn obey(&mut self, now: Time, objects: &mut Dictionary, motor: Motor) -> Option<Emergency> {
        let word = objects.get(CONTROL) as u16;
        let risen = word & !std::mem::replace(&mut self.control, word);
        if self.power == Power::Fault && risen & control::FAULT_RESET != 0 {
            self.power = Power::SwitchOnDisabled;
            objects.put(ERROR_CODE, 0);
            return Some(Emergency::CLEARED);
        }
        let next = commanded(self.power, word);
        let begins = std::mem::replace(&mut self.power, next) != next || objects.get(MODE) != objects.get(ACTIVE_MODE);
        objects.put(ACTIVE_MODE, objects.get(MODE));
        if begins {
            (self.rest, self.homing) = (motor.position, Homing::Idle);
        }
        match next {
            Power::OperationEnabled if begins && self.would_jump(objects, motor) => {
                return self.trip(now, Emergency::FOLLOWING_ERROR, objects);
            }
            Power::OperationEnabled if risen & control::START_HOMING != 0 => self.start_homing(objects, motor),
            _ if word & control::START_HOMING == 0 && self.homing != Homing::Done => self.homing = Homing::Idle,
            _ => {}
        }
        None
    }

    /// The index comes once a turn. Every switch sits where the motor's own count is zero.
    fn start_homing(&mut self, objects: &Dictionary, motor: Motor) {
        let home = match objects.get(HOMING_METHOD) {
            35 | 37 => motor.position,
            33 => (motor.position / TAU).floor() * TAU,
            34 => (motor.position / TAU).ceil() * TAU,
            _ => 0.0,
        };
        self.homing = Homing::Moving { set_point: motor.position, home };
    }

    fn home(&mut self, objects: &mut Dictionary, motor: Motor) {
        let Homing::Moving { set_point, home } = self.homing else { return };
        let step = f64::from(objects.get(HOMING_SPEEDS[0])) * self.settings.velocity_unit * period(objects);
        self.rest = set_point + (home - set_point).clamp(-step, step);
        self.homing = Homing::Moving { set_point: self.rest, home };
        if (home - set_point).abs() <= step && motor.speed.abs() < AT_REST {
            (self.origin, self.homing) = (self.settings.counts(home), Homing::Done);
            objects.put(POSITION, self.range.wrap(self.count(motor)) as u32);
        }
    }

    fn servo(&self, objects: &Dictionary, motor: Motor) -> Servo {
        let (over, torque) = (period(objects), self.settings.torque(objects.get(TORQUE_OFFSET) as i16));
        let speed = || f64::from(objects.get(TARGET_VELOCITY) as i32) * self.settings.velocity_unit;
        match (self.power, objects.get(MODE)) {
            (Power::OperationEnabled, 8) => Servo::Position { target: self.target(objects, motor), over, torque },
            (Power::OperationEnabled, 9) => Servo::Velocity { speed: speed(), torque },
            (Power::OperationEnabled, 10) => {
                Servo::Torque(self.settings.torque(objects.get(TARGET_TORQUE) as i16) + torque)
            }
            (Power::OperationEnabled, _) => Servo::Position { target: self.rest, over, torque: 0.0 },
            (Power::QuickStopActive | Power::FaultReaction, _) => Servo::Brake,
            _ => Servo::Off,
        }
    }

    fn mode_bits(&self, objects: &Dictionary) -> u16 {
        match self.homing {
            _ if self.power != Power::OperationEnabled => 0,
            _ if objects.get(MODE) != u32::from(HOMING_MODE) => status::FOLLOWING,
            Homing::Idle => status::TARGET_REACHED,
            Homing::Moving { .. } => 0,
            Homing::Done => status::TARGET_REACHED | status::FOLLOWING,
        }
    }
}

fn period(objects: &Dictionary) -> f64 {
    f64::from(objects.get(PERIOD_VALUE)) * 10_f64.powi((objects.get(PERIOD_EXPONENT) as i8).into())
}

impl Application for Drive {
    const NAME: &str = "mechrig simulated drive";

    fn admit(&self, Setting { object, value, .. }: Setting) -> Result<(), Abort> {
        match object {
            MODE if !matches!(value, 0 | 6 | 8..=10) => Err(Abort::VALUE),
            PERIOD_VALUE if value == 0 => Err(Abort::VALUE),
            PERIOD_EXPONENT if !(-6..=-3).contains(&(value as i8)) => Err(Abort::VALUE),
            PERIOD_VALUE | PERIOD_EXPONENT if self.power.has_torque() => Err(Abort::STATE),
            _ => Ok(()),
        }
    }

    fn measure(&mut self, objects: &mut Dictionary, physics: &mut dyn Physics) {
        let motor = physics.motor(self.axis);
        self.motor = motor;
        objects.put(POSITION, self.range.wrap(self.count(motor)) as u32);
        objects.put(VELOCITY, self.settings.velocity(motor.speed) as u32);
        objects.put(TORQUE, self.settings.per_mille(motor.torque) as u32);
    }

    fn run(
        &mut self,
        now: Time,
        cause: Cause,
        objects: &mut Dictionary,
        physics: &mut dyn Physics,
    ) -> Option<Emergency> {
        let motor = if cause == Cause::Sync { self.motor } else { physics.motor(self.axis) };
        let before = self.power;
        let mut emergency = None;
        match cause {
            Cause::Sync | Cause::Written => emergency = self.obey(now, objects, motor),
            Cause::Trip => emergency = self.trip(now, Emergency::OVER_CURRENT, objects),
            Cause::Halted if self.power != Power::OperationEnabled => {}
            Cause::Halted | Cause::HeartbeatLost if objects.get(ABORT_OPTION) == 0 => {}
            Cause::Halted | Cause::HeartbeatLost => emergency = self.trip(now, Emergency::HEARTBEAT_LOST, objects),
            Cause::Timer if motor.speed.abs() > AT_REST => self.brake_check = Some(now + BRAKE_CHECK),
            Cause::Timer => (self.power, self.brake_check) = (Power::Fault, None),
            Cause::PowerOn => {
                (self.power, self.control, self.origin, self.brake_check) = (Power::SwitchOnDisabled, 0, 0, None)
            }
        }
        if cause == Cause::Sync && objects.get(MODE) == u32::from(HOMING_MODE) {
            self.home(objects, motor);
        }
        // Between SYNCs only a change of state acts, so that an SDO does not restart the interpolation.
        if self.power != before || cause == Cause::Sync && self.power == Power::OperationEnabled {
            physics.steer(self.axis, self.servo(objects, motor));
        }
        objects.put(STATUS, (status_word(self.power) | self.mode_bits(objects)).into());
        emergency
    }

    fn deadline(&self) -> Option<Time> {
        self.brake_check
    }
}
