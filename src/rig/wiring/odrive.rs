//! The keys of ODrives.

use super::{mode, timeout, watchdog};
use crate::error::Result;
use crate::protocol::Time;
use crate::protocol::odrive::{Firmware, Settings};
use crate::protocol::wiring::DriveProtocol;
use crate::rig::section::Section;
use crate::units::Dim;

fn settings(section: &Section, address: u8, watchdog: Time) -> Result<Settings> {
    Ok(Settings {
        firmware: section.require("firmware")?.choice(&[("0.5", Firmware::V05), ("0.6", Firmware::V06)])?,
        address,
        mode: mode(section)?,
        watchdog,
        timeout: timeout(section, Time::from_secs(2))?,
        torque_per_amp: None,
        feedforward_scales: [1000.0; 2],
    })
}

pub fn over_can(section: &Section) -> Result<DriveProtocol> {
    let stated = section.require("watchdog").map_err(|error| {
        error.hint("CANSimple cannot arm the watchdog: turn `config.enable_watchdog` on with odrivetool, and give its timeout here")
    })?;
    // Node 63 is the broadcast address of firmware 0.6.
    let mut settings = settings(section, section.require("node")?.integer(0..=62)?, watchdog(&stated)?)?;
    match settings.firmware {
        Firmware::V05 => {
            settings.torque_per_amp = section.optional("torque_per_amp", |entry| entry.positive(Dim::TORQUE))?
        }
        Firmware::V06 => {
            for (scale, key) in settings.feedforward_scales.iter_mut().zip(["input_vel_scale", "input_torque_scale"]) {
                *scale = section.or(key, 1000, |entry| entry.integer(1..=1_000_000))?.into();
            }
        }
    }
    Ok(DriveProtocol::OdriveCan(settings))
}

pub fn over_ascii(section: &Section) -> Result<DriveProtocol> {
    let axis = section.or("axis", 0, |entry| entry.integer(0..=1))?;
    Ok(DriveProtocol::OdriveAscii(settings(section, axis, section.or("watchdog", Time::from_millis(500), watchdog)?)?))
}
