//! The state of the screens that the keys change and the panels draw.

use super::editor::Editor;
use super::jog::Jog;
use super::scope::Scope;
use super::screen::Screen;
use super::widgets::lens::Lens;
use crate::session::engine::Snapshot;

/// What the user has chosen to look at.
#[derive(Default)]
pub struct View {
    pub screen: Screen,
    pub sensor: usize,
    pub drive: usize,
    /// Of the transfer function.
    pub order: usize,
    /// The selected row of the screen's list.
    pub row: usize,
    pub lens: Lens,
    pub frozen: Option<Snapshot>,
    pub jog: Jog,
    pub scope: Scope,
    /// From the first visit to the Task screen.
    pub editor: Option<Editor>,
    /// Why the last key did nothing. The next key clears it.
    pub notice: Option<String>,
    /// The run's time at the user's last command.
    pub commanded_at: f64,
}
