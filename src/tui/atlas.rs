//! Browses coupler curves: a sheet of small ones, and the selected linkage turning beside it.

use std::time::Instant;

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType};

use super::keys::{self, Action, Press};
use super::style::{self, KEY, STRONG};
use super::terminal::{Input, Terminal};
use super::widgets::key_help;
use super::widgets::sketch::{self, Extent};
use super::widgets::text::{self, wrap};
use crate::error::Result;
use crate::mechanism::Travel;
use crate::mechanism::shape::Shape;
use crate::synthesis::atlas::{Feature, Match};

const CELL: (u16, u16) = (14, 6);
pub(super) const KEYS: [Action; 6] =
    [Action::Cursor, Action::Select, Action::NextScreen, Action::Accept, Action::Help, Action::Quit];

/// The index of the curve that the user takes, if any.
pub fn browse(curves: &[Match], first: usize, interrupted: impl Fn() -> bool) -> Result<Option<usize>> {
    if curves.is_empty() {
        return Ok(None);
    }
    let (mut terminal, opened) = (Terminal::open()?, Instant::now());
    let mut browser = Browser::new(curves, first);
    while let Some(inputs) =
        terminal.show(|frame| browser.draw(frame, opened.elapsed().as_secs_f64())).filter(|_| !interrupted())
    {
        for press in
            inputs.into_iter().filter_map(|input| if let Input::Key(key) = input { keys::press(key) } else { None })
        {
            match press.action {
                Action::Quit => return Ok(None),
                _ if std::mem::take(&mut browser.help) => {}
                Action::Accept => return Ok(Some(browser.selected)),
                _ => browser.act(press),
            }
        }
    }
    Ok(None)
}

struct Browser<'a> {
    curves: &'a [Match],
    selected: usize,
    /// Columns and rows of the sheet, as last drawn.
    grid: (usize, usize),
    help: bool,
}

impl<'a> Browser<'a> {
    fn new(curves: &'a [Match], selected: usize) -> Self {
        Self { curves, selected, grid: (1, 1), help: false }
    }

    fn act(&mut self, press: Press) {
        let step = match press.action {
            Action::Cursor => 1,
            Action::Select => self.grid.0,
            Action::NextScreen => self.grid.0 * self.grid.1,
            _ => 0,
        };
        self.selected =
            self.selected.saturating_add_signed(press.sign() as isize * step as isize).min(self.curves.len() - 1);
        self.help = press.action == Action::Help;
    }

    /// `time` turns the crank.
    fn draw(&mut self, frame: &mut Frame, time: f64) {
        let [title, body, bar] = Layout::vertical([Length(1), Fill(1), Length(1)]).areas(frame.area());
        let [sheet, detail] =
            Layout::horizontal([Length(body.width * 3 / 5 / CELL.0 * CELL.0 + 2), Fill(1)]).areas(body);
        let heading = format!(" Atlas of coupler curves: {} of {}", self.selected + 1, self.curves.len());
        frame.render_widget(Line::styled(heading, STRONG), title);
        self.draw_sheet(frame, sheet);
        draw_linkage(frame, detail, &self.curves[self.selected], time);
        key_help::bar(frame, bar, &KEYS[..4]);
        if self.help {
            key_help::help(frame, body, |action| KEYS.contains(&action));
        }
    }

    fn draw_sheet(&mut self, frame: &mut Frame, area: Rect) {
        frame.render_widget(style::panel("Curves"), area);
        let inner = area.inner(Margin::new(1, 1));
        self.grid = ((inner.width / CELL.0).max(1).into(), (inner.height / CELL.1).max(1).into());
        let (columns, count) = (self.grid.0, self.grid.0 * self.grid.1);
        let shown = self.curves.iter().enumerate().skip(self.selected / count * count).take(count);
        for (place, (index, curve)) in shown.enumerate() {
            let (x, y) = ((place % columns) as u16 * CELL.0, (place / columns) as u16 * CELL.1);
            let cell = Rect::new(inner.x + x, inner.y + y, CELL.0, CELL.1).intersection(inner);
            if index == self.selected {
                frame.render_widget(Block::bordered().border_type(BorderType::Thick).border_style(KEY), cell);
            }
            let (shapes, mut extent) = ([Shape::Curve(curve.curve())], Extent::default());
            extent.include(&shapes);
            sketch::draw(frame.buffer_mut(), cell.inner(Margin::new(1, 1)), &shapes, extent);
        }
    }
}

fn draw_linkage(frame: &mut Frame, area: Rect, curve: &Match, time: f64) {
    let mut facts = vec![curve.label()];
    let transmission = curve.entry.four_bar.least_transmission_angle();
    facts.extend(transmission.map(|angle| format!("least transmission angle {:.1} deg", angle.to_degrees())));
    if curve.feature != Feature::None {
        let [from, to] = curve.stretch.map(f64::to_degrees);
        facts.push(format!("off by {:.3} % from {from:.0} to {to:.0} deg", 100.0 * curve.error));
    }
    let lines: Vec<_> = facts.iter().flat_map(|fact| wrap(fact, text::room(area))).map(Line::from).collect();
    let [top, bottom] = Layout::vertical([Fill(1), Length(lines.len() as u16 + 2)]).areas(area);
    text::panel(frame, bottom, "In cranks", lines);
    frame.render_widget(style::panel("Linkage"), top);
    let (layout, path) = (curve.layout(), Shape::Curve(curve.curve()));
    let shapes = |angle| [vec![path.clone()], layout.sketch(angle)].concat();
    let mut extent = Extent::default();
    Travel::Endless.steps(24).for_each(|angle| extent.include(&shapes(angle)));
    // The stretch that was found is drawn as links are, so that it stands out from the rest of the curve.
    let found = curve.found();
    let stretch = found.windows(2).map(|pair| Shape::Link(pair[0], pair[1]));
    let drawn: Vec<_> = shapes(1.0 + time).into_iter().chain(stretch).collect();
    sketch::draw(frame.buffer_mut(), top.inner(Margin::new(1, 1)), &drawn, extent);
}

#[cfg(test)]
mod tests {
    use crossterm::event::KeyCode;

    use super::*;
    use crate::synthesis::atlas::entries;
    use crate::tui::tests::{drawn, text};

    #[test]
    fn the_arrows_move_over_the_sheet_and_stop_at_its_ends() {
        let curves: Vec<_> = entries().into_iter().take(30).map(|entry| Match::plain(entry, 0.02)).collect();
        let mut browser = Browser::new(&curves, 0);
        let mut after = |key: KeyCode| {
            drawn(80, 24, |frame| browser.draw(frame, 0.0));
            browser.act(keys::press(key.into()).unwrap());
            browser.selected
        };
        use KeyCode::{Down, Left, Right, Tab};
        assert_eq!([Left, Right, Down, Tab, Tab, Tab].map(&mut after), [0, 1, 4, 13, 22, 29]);
        insta::assert_snapshot!("atlas", text(&drawn(80, 24, |frame| Browser::new(&curves, 13).draw(frame, 0.0))));
    }
}
