//! What the diagnosis hands back.

use std::collections::BTreeSet;

use crate::analysis::summary::Finding;

/// A finding with the sensors in which it shows.
#[derive(Debug, Clone)]
pub struct Found {
    pub finding: Finding,
    pub sensors: BTreeSet<usize>,
}
