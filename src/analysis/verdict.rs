//! From the figures of a run to its verdict, and the sentence that says why.

use super::summary::{SensorSummary, Spot, Summary, Verdict};
use crate::signal::fault::FaultCode;
use crate::signal::sample::Event;
use crate::text::figure;

/// Every run has about this many readings with no input on one side of them.
pub const FEW: u64 = 4;

const AWAITS_BALANCE: &str =
    "the balance has not been measured: that takes a slow sweep up and one down, over 80 % of the travel";

impl Summary {
    /// It fails only for what is still to be measured.
    pub fn is_pending(&self) -> bool {
        self.reason == AWAITS_BALANCE
    }

    /// The sensor that a single set of figures should speak of: the one that uses most of its tolerance.
    pub fn chief(&self) -> Option<(&String, &SensorSummary)> {
        let urgency = |sensor: &SensorSummary| (sensor.outside > 0, sensor.tolerance.map(|limit| sensor.max / limit));
        let compared = self.sensors.iter().rev().filter(|(_, sensor)| sensor.samples > 0);
        compared.max_by(|a, b| urgency(a.1).partial_cmp(&urgency(b.1)).unwrap_or(std::cmp::Ordering::Equal))
    }

    /// It passes only because there was nothing to fail.
    pub fn is_unjudged(&self) -> bool {
        let has_limit = self.sensors.values().any(|sensor| sensor.tolerance.is_some())
            || self.balance.is_some()
            || self.dwells.iter().any(|dwell| dwell.holds.is_some())
            || self.tracking.as_ref().is_some_and(|tracking| tracking.tolerance_mm.is_some());
        self.verdict == Verdict::Pass && !has_limit
    }

    pub fn decide(&mut self, fault: Option<&Event>) {
        self.fault_code = fault.and_then(|fault| fault.code);
        (self.verdict, self.reason) = match fault {
            Some(fault) => (Verdict::Fault, fault.cause()),
            None => self.by_sensors(),
        };
        if let Some(drive) =
            self.unconfirmed_stop.as_ref().filter(|_| self.fault_code != Some(FaultCode::StopUnconfirmed))
        {
            self.reason =
                format!("STOP NOT CONFIRMED: {drive} may still turn. The stop followed this fault: {}", self.reason);
        }
    }

    /// Against a baseline, a pass needs one that came near most of the readings.
    pub fn require_cover(&mut self) {
        let is_bare = |sensor: &SensorSummary| sensor.tolerance.is_some() && sensor.skipped > FEW + sensor.samples / 10;
        if let Some((name, sensor)) = self.sensors.iter().find(|(_, sensor)| is_bare(sensor))
            && self.verdict == Verdict::Pass
        {
            self.verdict = Verdict::Fail;
            self.reason = format!("{name}: {} readings lie at angles that the baseline does not cover", sensor.skipped);
        }
    }

    /// The peaks in words: over the whole run, and in its last period.
    pub fn peaks(&self) -> [Option<String>; 2] {
        let words = |whole: Option<f64>, last: Option<f64>, unit: &str| {
            let last = last.map(|last| format!(", {} {unit} in its last period", figure(last)));
            Some(format!("{} {unit} in the run{}", figure(whole?), last.unwrap_or_default()))
        };
        [
            words(self.run_peak_torque_nm, self.peak_torque_nm, "Nm"),
            words(self.run_peak_following_error_deg, self.peak_following_error_deg, "deg"),
        ]
    }

    /// The speed in words, if the peaks were not taken at the planned one.
    pub fn reduced_speed(&self) -> Option<String> {
        let (whole, last) = (self.run_speed_percent?, self.speed_percent);
        let of_last = last.filter(|last| whole - last >= 0.5).map(|last| format!(", {last:.0} % in its last period"));
        (last.unwrap_or(whole) < 99.5)
            .then(|| format!("up to {whole:.0} % of the planned speed{}", of_last.unwrap_or_default()))
    }

    /// For each sensor whose largest residual seems to contradict its verdict, why it does not.
    pub fn timing_excuses(&self) -> impl Iterator<Item = String> {
        self.sensors.iter().filter(|(_, sensor)| sensor.within_by_timing > 0).map(|(name, sensor)| {
            let count = sensor.within_by_timing;
            format!("{count} reading(s) of {name} exceed the tolerance, but by less than their uncertain timing allows")
        })
    }

    fn by_sensors(&self) -> (Verdict, String) {
        let judged = || self.sensors.iter().filter(|(_, sensor)| sensor.tolerance.is_some());
        if let Some((name, sensor)) = judged().filter(|(_, sensor)| sensor.outside > 0).max_by_key(|(_, s)| s.outside) {
            return (Verdict::Fail, format!("{name}: {}", failure(sensor)));
        }
        if let Some((name, _)) = judged().find(|(_, sensor)| sensor.samples == 0) {
            return (Verdict::Fail, format!("{name}: no reading has been compared with its prediction"));
        }
        if let Some((name, sensor)) = judged().find(|(_, sensor)| sensor.skipped > FEW + sensor.samples) {
            let total = sensor.skipped + sensor.samples;
            return (Verdict::Fail, format!("{name}: only {} of {total} readings could be compared", sensor.samples));
        }
        if let Some(balance) = self.balance.as_ref().filter(|balance| !balance.stays_put) {
            return (Verdict::Fail, balance.to_string());
        }
        if let Some(dwell) = self.dwells.iter().find(|dwell| dwell.holds == Some(false)) {
            return (Verdict::Fail, dwell.to_string());
        }
        if let Some(objection) = self.tracking.as_ref().and_then(|tracking| tracking.objection()) {
            return (Verdict::Fail, objection);
        }
        if self.awaits_balance {
            return (Verdict::Fail, AWAITS_BALANCE.to_owned());
        }
        (Verdict::Pass, self.why_it_passes(judged().map(|(_, sensor)| sensor.samples).sum()))
    }

    fn why_it_passes(&self, judged_readings: u64) -> String {
        if judged_readings > 0 {
            format!("all {judged_readings} readings lie within the band")
        } else if let Some(balance) = &self.balance {
            balance.to_string()
        } else if let Some(dwell) = self.dwells.iter().find(|dwell| dwell.holds.is_some()) {
            dwell.to_string()
        } else if let Some(tolerance) = self.tracking.as_ref().and_then(|tracking| tracking.tolerance_mm) {
            format!("the tool stayed within {} mm of its products", figure(tolerance))
        } else if let Some(sensor) = &self.calibrating {
            format!("nothing is judged while references are applied to `{sensor}`")
        } else {
            "nothing was judged, since no sensor has a tolerance".to_owned()
        }
    }
}

fn failure(sensor: &SensorSummary) -> String {
    // Where timing widens the band, a larger residual may lie nearer to it.
    let which = if sensor.worst.as_ref().is_some_and(|worst| worst.residual.abs() > 0.99 * sensor.max) {
        "the worst"
    } else {
        "the one farthest from it"
    };
    let worst = sensor
        .worst
        .as_ref()
        .map(|worst| format!("; {which} is off by {} {} at {}", figure(worst.residual), sensor.unit, worst.place()));
    format!("{} of {} readings lie outside the band{}", sensor.outside, sensor.samples, worst.unwrap_or_default())
}

impl Spot {
    /// The input angles, as in `293°`.
    pub fn place(&self) -> String {
        self.input_deg.iter().map(|angle| format!("{:.0}°", angle.round() + 0.0)).collect::<Vec<_>>().join(", ")
    }
}
