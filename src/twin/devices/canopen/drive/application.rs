//! What the emulated drive does at each event of its node.

use super::objects::VELOCITY;
use super::power::{PowerStage, status_word};
use super::{AT_REST, Drive};
use crate::protocol::Time;
use crate::protocol::canopen::Setting;
use crate::protocol::canopen::codes::{Abort, Emergency};
use crate::protocol::cia402::state::Power;
use crate::protocol::cia402::*;
use crate::twin::devices::Physics;
use crate::twin::devices::canopen::application::{Application, Cause};
use crate::twin::devices::canopen::dictionary::Dictionary;

impl Application for Drive {
    const NAME: &str = "mechrig simulated drive";

    fn admit(&self, Setting { object, value, .. }: Setting) -> Result<(), Abort> {
        match object {
            MODE if value != 0 && (value > 16 || self.modes >> (value - 1) & 1 == 0) => Err(Abort::VALUE),
            PERIOD_VALUE if value == 0 => Err(Abort::VALUE),
            PERIOD_EXPONENT if !(-6..=-3).contains(&(value as i8)) => Err(Abort::VALUE),
            PERIOD_VALUE | PERIOD_EXPONENT if self.power.state.has_torque() => Err(Abort::STATE),
            _ => Ok(()),
        }
    }

    fn measure(&mut self, objects: &mut Dictionary, physics: &mut dyn Physics) {
        self.motor = physics.motor(self.index);
        objects.put(POSITION, self.range.wrap(self.count(self.motor)) as u32);
        objects.put(VELOCITY, self.units.velocity(self.motor.speed) as u32);
        objects.put(TORQUE, self.units.per_mille(self.motor.torque) as u32);
    }

    fn run(
        &mut self,
        now: Time,
        cause: Cause,
        objects: &mut Dictionary,
        physics: &mut dyn Physics,
    ) -> Option<Emergency> {
        let motor = if cause == Cause::Sync { self.motor } else { physics.motor(self.index) };
        let (before, mut emergency) = (self.power.state, None);
        match cause {
            Cause::Sync => {
                emergency = self.watch_following(now, objects, motor).or_else(|| self.obey(now, objects, motor))
            }
            Cause::Written => emergency = self.obey(now, objects, motor),
            Cause::Trip => emergency = self.power.trip(now, Emergency::OVER_CURRENT, objects),
            Cause::Halted | Cause::PdoLate if before != Power::OperationEnabled => {}
            Cause::Halted | Cause::HeartbeatLost => {
                emergency = self.power.lose_connection(now, Emergency::HEARTBEAT_LOST, objects)
            }
            Cause::PdoLate => emergency = self.power.lose_connection(now, Emergency::PDO_LATE, objects),
            Cause::Timer => self.power.check_braking(now, motor.speed.abs() <= AT_REST),
            Cause::PowerOn => {
                self.power = PowerStage::AT_POWER_ON;
                self.control = 0;
                self.origin = 0;
            }
        }
        if cause == Cause::Sync && objects.get(MODE) == u32::from(HOMING_MODE) {
            self.home(objects, motor);
        }
        // Between SYNCs only a change of state acts, so that an SDO does not restart the interpolation.
        if self.power.state != before || cause == Cause::Sync && self.power.state == Power::OperationEnabled {
            let servo = self.servo(objects, motor, now.saturating_sub(self.last_sync).as_secs_f64());
            physics.set_parameters(self.index, self.parameters(objects));
            physics.steer(self.index, servo);
        }
        if cause == Cause::Sync {
            self.last_sync = now;
        }
        objects.put(STATUS, (status_word(self.power.state) | self.mode_bits(objects)).into());
        emergency
    }

    fn pdo_timeout(&self) -> Option<Time> {
        self.firmware.pdo_timeout
    }

    fn deadline(&self) -> Option<Time> {
        self.power.brake_check
    }
}
