//! One column of a `table` mechanism, made into a curve with smooth derivatives.

use std::f64::consts::{SQRT_2, TAU};

use crate::error::{Error, Place, Result};
use crate::numeric::scalar::{whole_periods, wrap_signed};
use crate::numeric::spline::{Ends, Spline};
use crate::table::Table;
use crate::units::Dim;

/// Angles this close are the same, as tables round them: 6.2832 is a turn.
const SAME_ANGLE: f64 = 2e-4;
/// A periodic curve may miss its own start by this share of its range.
const LARGEST_MISMATCH: f64 = 0.05;
/// No machine's curve turns back this often.
const MOST_REVERSALS: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Smoothing {
    /// Only for an inertia or a torque that is plainly noisy.
    Auto,
    /// Zero for none.
    Wavelength(f64),
}

/// Values over a rising input.
pub struct Points {
    key: &'static str,
    pub dim: Dim,
    inputs: Vec<f64>,
    values: Vec<f64>,
    origin: String,
}

impl Points {
    pub fn new(key: &'static str, dim: Dim, mut inputs: Vec<f64>, mut values: Vec<f64>, table: &Table) -> Result<Self> {
        if inputs.len() < 2 {
            return Err(table.header.error("a table needs at least two rows"));
        }
        let falls = inputs[1] < inputs[0];
        let in_order = |pair: &[f64]| if falls { pair[1] < pair[0] } else { pair[1] > pair[0] };
        if let Some(row) = inputs.windows(2).position(|pair| !in_order(pair)) {
            return Err(Error::input("the input angle repeats or turns back here")
                .at(table.place(row + 1))
                .hint("a table has one row for each angle, in order"));
        }
        if let Some(row) = values.iter().position(|value| dim == Dim::INERTIA && *value < 0.0) {
            return Err(Error::input("an inertia cannot be negative").at(table.place(row)));
        }
        if falls {
            inputs.reverse();
            values.reverse();
        }
        let mut points = Self { key, dim, inputs, values, origin: table.header.origin.clone() };
        points.unwrap();
        Ok(points)
    }

    /// An angle that jumps by nearly a turn from one row to the next was wrapped.
    fn unwrap(&mut self) {
        let steps: Vec<f64> = self.values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        for (i, step) in steps.into_iter().enumerate().filter(|_| self.dim == Dim::ANGLE) {
            let wrapped = self.inputs[i + 1] - self.inputs[i] < TAU / 8.0 && (step.abs() - TAU).abs() < TAU / 4.0;
            self.values[i + 1] = self.values[i] + if wrapped { wrap_signed(step, TAU) } else { step };
        }
    }

    fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::input(message).at(Place::named(&self.origin))
    }

    fn name(&self) -> String {
        self.key.replace('_', " ")
    }

    pub fn curve(mut self, ends: Ends, smoothing: Smoothing, remarks: &mut Vec<String>) -> Result<Spline> {
        if ends == Ends::Periodic {
            self.close(remarks)?;
        }
        let wavelength = match smoothing {
            Smoothing::Wavelength(wavelength) => wavelength,
            Smoothing::Auto if self.key == "output" || self.reversals() <= MOST_REVERSALS => 0.0,
            Smoothing::Auto => {
                let wavelength = self.quiet_wavelength(ends);
                remarks.push(format!(
                    "{}: the {} is noisy, and was smoothed over {:.1} deg; `smoothing` sets that",
                    self.origin,
                    self.name(),
                    wavelength.to_degrees()
                ));
                wavelength
            }
        };
        let spline = match wavelength {
            0.0 => Spline::through(&self.inputs, &self.values, ends),
            _ => Spline::smoothed(&self.inputs, &self.values, ends, wavelength),
        };
        spline
            .ok_or_else(|| self.error(format!("the {} has too few rows, or rows too uneven, for a curve", self.name())))
    }

    /// Makes the last row the first one of the next turn.
    fn close(&mut self, remarks: &mut Vec<String>) -> Result<()> {
        let last = self.inputs.len() - 1;
        let (start, gap) = (self.inputs[0], self.inputs[0] + TAU - self.inputs[last]);
        let mismatch = self.values[last] - self.values[0];
        let turns = if self.dim == Dim::ANGLE { whole_periods(mismatch, TAU) } else { 0.0 };
        let largest_step = |all: &[f64]| all.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
        if gap < -SAME_ANGLE || gap > 2.0 * largest_step(&self.inputs) {
            let covered = (TAU - gap).to_degrees();
            return Err(self.error(format!("a periodic table covers one turn, but this one covers {covered:.2} deg")));
        }
        let shown = self.dim.shown();
        let miss = format!("the {} ends {:.6} {} from where it starts", self.name(), shown.of(mismatch), shown.symbol);
        let unclosed = self.error(&miss).hint("end a periodic table with its first row again, a turn later");
        if gap > SAME_ANGLE.min(0.5 * (self.inputs[last] - self.inputs[last - 1])) {
            if (mismatch - turns).abs() > 3.0 * largest_step(&self.values) {
                return Err(unclosed);
            }
            self.inputs.push(start + TAU);
            self.values.push(self.values[0] + turns);
            return Ok(());
        }
        self.inputs[last] = start + TAU;
        let range = self.values.iter().map(|value| (value - self.values[0]).abs()).fold(0.0, f64::max);
        let share = (mismatch - turns).abs() / range;
        if share > LARGEST_MISMATCH {
            // An indexer's output advances by a part of a turn.
            return if self.dim == Dim::ANGLE { Ok(()) } else { Err(unclosed) };
        }
        for (value, input) in self.values.iter_mut().zip(&self.inputs) {
            *value -= (mismatch - turns) * (input - start) / TAU;
        }
        remarks.extend((share > 1e-3).then(|| format!("{}: {miss}; that was spread over the turn", self.origin)));
        Ok(())
    }

    fn reversals(&self) -> usize {
        self.values.windows(3).filter(|three| (three[1] - three[0]) * (three[2] - three[1]) < 0.0).count()
    }

    /// The shortest wavelength beyond which more smoothing no longer shortens the slope's way up and down.
    fn quiet_wavelength(&self, ends: Ends) -> f64 {
        let (start, span) = (self.inputs[0], self.inputs[self.inputs.len() - 1] - self.inputs[0]);
        let way = |wavelength: f64| {
            let spline = Spline::smoothed(&self.inputs, &self.values, ends, wavelength);
            let bend = |i| spline.as_ref().map_or(f64::NAN, |spline| spline.at(start + span * f64::from(i) / 2e3)[2]);
            (0..2000).map(|i| bend(i).abs()).sum::<f64>()
        };
        let candidates: Vec<_> =
            (0..=10).map(|i| span / 192.0 * SQRT_2.powi(i)).map(|wavelength| (wavelength, way(wavelength))).collect();
        candidates.windows(2).find(|pair| pair[0].1 <= 1.05 * pair[1].1).map_or(candidates[10].0, |pair| pair[0].0)
    }
}
