//! Chooses the source that runs a rig's `[motion]`.

use std::sync::Arc;

use super::BoxedSource;
use super::cam::Cam;
use super::flying_saw::FlyingSaw;
use super::prepared_profile::PreparedProfile;
use super::profile::ProfileSource;
use super::torque_law::TorqueLawSource;
use crate::control::settings::{Master, Settings};

pub fn source(profile: Arc<PreparedProfile>, settings: &Settings) -> BoxedSource {
    match (profile.law.clone(), profile.stream, settings.master) {
        (Some(law), ..) => Box::new(TorqueLawSource::new(law, profile)),
        (_, Some(stream), _) => Box::new(FlyingSaw::new(profile, stream)),
        (.., Some(Master::Sensor { .. })) => Box::new(Cam::new(profile)),
        (.., Some(Master::Virtual(wobble))) => Box::new(ProfileSource::new(profile, Some(wobble))),
        (.., None) => Box::new(ProfileSource::new(profile, None)),
    }
}
