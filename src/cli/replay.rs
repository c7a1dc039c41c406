//! `mechrig replay`.

use std::path::PathBuf;

use super::output::{Answer, warn};
use super::recording::{Comparison, progress};
use super::{Globals, summary};
use crate::error::Result;
use crate::replay::playback::Player;
use crate::replay::review::Review;
use crate::runtime::os_signals;
use crate::tui;

/// Play a recorded run through the same analysis and screens
#[derive(clap::Args)]
pub struct Arguments {
    /// A run folder, or a table together with --rig, --input and --output
    run: PathBuf,
    /// Print the result instead of opening the screens
    #[arg(long)]
    headless: bool,
    /// Judge against this rig instead of the run's own
    #[arg(long, value_name = "RIG")]
    rig: Option<PathBuf>,
    #[command(flatten)]
    comparison: Comparison,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    let review = arguments.comparison.review(arguments.rig.as_deref(), &arguments.run, globals)?;
    let reviewed = review.pass(&progress(&review.recording), |_, _| Ok(()))?;
    if !arguments.headless && !globals.json && tui::available() {
        play(&review, reviewed.duration)?;
    }
    reviewed.warnings.iter().for_each(warn);
    let recording = &review.recording;
    Ok(summary::answer(&reviewed.summary, recording.run().map(|run| &*run.folder), recording.is_simulated()))
}

pub fn play(review: &Review, duration: f64) -> Result<()> {
    os_signals::catch();
    tui::run(&mut Player::new(review.clone(), duration)?)
}
