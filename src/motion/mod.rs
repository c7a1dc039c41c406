//! A task and a machine to a profile. Knows no device.

mod dwell;
pub mod eigen;
pub mod figures;
mod layout;
pub mod limits;
pub mod path;
pub mod profile;
pub mod quintic;
mod stroke;
mod synchronous;
pub mod task;

use std::sync::Arc;

use crate::error::Result;
use crate::mechanism::machine::Machine;
use figures::Figures;
use profile::Profile;
use task::Job;

/// What `[motion]` asks for.
#[derive(Debug, Clone)]
pub enum Spec {
    /// A task for a mechanism with one input, and the method that solves it.
    OneInput(Job),
    /// A task that brings its own method.
    Planned(Arc<dyn Planner>),
}

pub trait Planner: std::fmt::Debug + Send + Sync {
    /// The caller checks the result against the limits.
    fn profile(&self, machine: &Machine) -> Result<Profile>;
}

#[derive(Debug, Clone)]
pub struct Plan {
    pub profile: Profile,
    /// One for each input.
    pub figures: Vec<Figures>,
    /// What the user should know, such as a demand of the task that the method ignores.
    pub warnings: Vec<String>,
}

/// A profile that does the task within every limit of the drives.
pub fn plan(spec: &Spec, machine: &Machine) -> Result<Plan> {
    let (profile, warnings) = match spec {
        Spec::OneInput(job) => (job.profile(machine)?, job.warnings()),
        Spec::Planned(planner) => (planner.profile(machine)?, Vec::new()),
    };
    let figures = limits::check(&profile, machine)?;
    Ok(Plan { profile, figures, warnings })
}
