//! The files that every `design` can write.

use std::path::{Path, PathBuf};

use crate::cli::Globals;
use crate::cli::files::save;
use crate::cli::output::warn;
use crate::error::{Error, Result};
use crate::report::drawing::Drawing;
use crate::rig::Rig;
use crate::session::Prepared;

#[derive(clap::Args)]
#[command(next_help_heading = "Files")]
pub struct Outputs {
    /// Write a rig file with the mechanism on a bench, ready for analyze, run --sim and compare
    #[arg(long, value_name = "RIG.toml")]
    pub out: Option<PathBuf>,
    /// Write a drawing, true to scale
    #[arg(long, value_name = "FILE")]
    pub svg: Option<PathBuf>,
    /// Write the drawing for CAD, in millimetres
    #[arg(long, value_name = "FILE")]
    pub dxf: Option<PathBuf>,
}

impl Outputs {
    /// Call it before the work starts. `more` are the command's own output files.
    pub fn check(&self, globals: &Globals, more: &[&Option<PathBuf>]) -> Result<()> {
        globals.may_write_all(&[&[&self.out, &self.svg, &self.dxf], more].concat())
    }

    /// Writes those that were asked for. The tables that the rig reads must be there already.
    pub fn write(&self, globals: &Globals, rig: &str, drawing: &Drawing) -> Result<()> {
        save(globals, &self.out, || rig.to_owned())?;
        if let Some(Err(error)) = self.out.as_deref().map(|path| check_runnable(path, rig)) {
            warn(format_args!("the new rig needs an edit before it runs: {error}"));
        }
        save(globals, &self.svg, || drawing.svg())?;
        save(globals, &self.dxf, || drawing.dxf())
    }
}

fn check_runnable(path: &Path, text: &str) -> Result<()> {
    let rig = Prepared::new(Rig::parse(path, text)?)?.rig;
    match rig.drives.is_empty() || rig.motion.is_some() {
        true => Ok(()),
        false => Err(Error::input("it has no [motion]")),
    }
}
