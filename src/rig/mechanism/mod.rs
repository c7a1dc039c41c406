//! `[mechanism]`: one reader for each kind.

use std::sync::Arc;

use super::section::Section;
use crate::error::Result;
use crate::mechanism::Mechanism;

type Read = fn(&Section) -> Result<Arc<dyn Mechanism>>;

const KINDS: &[(&str, Read)] = &[];

pub fn read(section: &Section) -> Result<Arc<dyn Mechanism>> {
    section.require("kind")?.choice(KINDS)?(section)
}
