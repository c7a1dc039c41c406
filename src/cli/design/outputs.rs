//! The files that every `design` can write.

use std::path::PathBuf;

use crate::cli::Globals;
use crate::cli::files::save;
use crate::error::Result;
use crate::report::drawing::Drawing;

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

    /// Writes those that were asked for.
    pub fn write(&self, globals: &Globals, rig: &str, drawing: &Drawing) -> Result<()> {
        save(globals, &self.out, || rig.to_owned())?;
        save(globals, &self.svg, || drawing.svg())?;
        save(globals, &self.dxf, || drawing.dxf())
    }
}
