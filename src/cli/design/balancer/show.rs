//! A designed band cam as text, tables and a drawing.

use serde_json::json;

use crate::cli::design::advice::{Weakness, refusal};
use crate::cli::output::{Answer, columns};
use crate::mechanism::band::Purpose;
use crate::mechanism::linkage::track::{Plane, length, point};
use crate::mechanism::shape::{Point, Shape};
use crate::numeric::statistics::{extent, largest};
use crate::report::drawing::{Drawing, Pen};
use crate::synthesis::balancer::{Design, Method, Refusal, Station, Task};
use crate::table::write::{heading, rounded_csv};
use crate::text::figure;
use crate::units::{Dim, MM_PER_M};

/// A cam that leaves less than this share of the load's greatest torque needs no warning.
const NEGLIGIBLE: f64 = 0.01;

fn placed(task: &Task, at: Plane) -> Point {
    task.side.mirror(point(at))
}

/// The spring's travel or the prescribed output, in the unit in which it is shown.
fn output(task: &Task, station: &Station) -> f64 {
    let (start, scale) = task.purpose.scale(&task.end);
    task.purpose.dim(&task.end).shown().of(start + scale * station.moved)
}

pub fn contour_csv(task: &Task, design: &Design) -> Vec<u8> {
    let corners = design.plate.outline.corners().iter().map(|corner| placed(task, *corner) * MM_PER_M);
    rounded_csv(&[heading("x", "mm"), heading("y", "mm")], corners.map(|at| [at.x, at.y]))
}

pub fn stations_csv(task: &Task, design: &Design) -> Vec<u8> {
    let shown = task.purpose.dim(&task.end).shown();
    let balancer = matches!(task.purpose, Purpose::Balancer(_));
    let mut headings = vec![heading("input", "deg"), heading(if balancer { "travel" } else { "output" }, shown.symbol)];
    headings.extend(["lever", "x", "y", "curvature radius"].map(|name| heading(name, "mm")));
    headings.extend(["torque", "remaining torque"].iter().filter(|_| balancer).map(|name| heading(name, "Nm")));
    let row = |station: &Station| {
        let contact = placed(task, station.contact);
        let mut row = vec![station.input.to_degrees(), output(task, station)];
        row.extend([station.lever, contact.x, contact.y, station.curvature_radius].map(|length| length * MM_PER_M));
        row.extend([task.curve.value(station.input), task.remainder(&design.cam, station.input)]);
        row.truncate(headings.len());
        row
    };
    rounded_csv(&headings, design.stations.iter().map(row))
}

/// The layer `CUT` is the part. `MARK` shows the cam's x axis and where the band is fastened.
pub fn drawing(task: &Task, design: &Design, kerf: f64) -> Drawing {
    let (outline, bore) = design.plate.cut(kerf);
    let mut drawing = Drawing::default();
    let cut = drawing.layer("CUT", Pen::Cut).contour(outline.into_iter().map(|corner| placed(task, corner)));
    cut.shapes(bore.map(|radius| Shape::Circle { centre: Point::zeros(), radius }));
    let (clamp, inner) = (design.plate.clamp, bore.unwrap_or(0.0));
    let tick = [clamp, clamp * (1.0 - 3e-3 / length(clamp))].map(|at| placed(task, at));
    let axis = [inner, inner + 1.9e-3].map(|x| Point::new(x, 0.0));
    drawing.layer("MARK", Pen::Solid).shapes([tick, axis].map(|line| Shape::Curve(line.to_vec())));
    drawing
}

pub fn answer(task: &Task, design: &Design) -> Answer {
    let range = |of: &dyn Fn(&Station) -> f64| extent(design.stations.iter().map(of));
    let (outputs, levers) = (range(&|station| output(task, station)), range(&|station| station.lever * MM_PER_M));
    let left = range(&|station| task.remainder(&design.cam, station.input).abs())[1];
    let (first, last) = task.curve.span();
    let winds = if design.cam.parts().winding > 0.0 { "on" } else { "off" };
    let mut rows =
        vec![("Input", format!("{:.1} to {:.1} deg; the band winds {winds}", first.to_degrees(), last.to_degrees()))];
    let mut json = json!({
        "max_radius_mm": design.max_radius * MM_PER_M,
        "min_curvature_radius_mm": design.min_curvature_radius * MM_PER_M,
        "min_lever_mm": levers[0],
        "max_lever_mm": levers[1],
        "bore_mm": design.plate.bore.map(|bore| bore * MM_PER_M),
        "winds": winds,
    });
    if let Purpose::Balancer(spring) = task.purpose {
        let force = range(&|station| spring.force(station.moved))[1];
        let method = match task.method {
            Method::Exact => "exact",
            Method::Polynomial(_) => "polynomial",
            Method::Hain(_) => "hain",
            Method::Fit | Method::Series(_) => "fit",
        };
        json["method"] = json!(method);
        rows.push(("Method", method.to_owned()));
        let preload = spring.preload * MM_PER_M;
        // A preload in a narrow window needs all its digits.
        let digits = (2..6).find(|digits| {
            (format!("{preload:.digits$}").parse::<f64>()).is_ok_and(|shown| (shown - preload).abs() < 1e-9)
        });
        rows.push(("Preload", format!("{preload:.*} mm", digits.unwrap_or(6))));
        rows.push(("Spring travel", format!("{:.2} to {:.2} mm, with up to {force:.1} N", outputs[0], outputs[1])));
        rows.push(("Torque left", format!("at most {left:.4} Nm, analysed from the contour")));
        json["preload_mm"] = json!(spring.preload * MM_PER_M);
        json["max_travel_mm"] = json!(outputs[1]);
        json["max_force_n"] = json!(force);
        json["max_remaining_torque_nm"] = json!(left);
    } else {
        let dim: Dim = task.purpose.dim(&task.end);
        let (unit, error) = (dim.shown().symbol, dim.shown().of(left));
        rows.push(("Output", format!("{:.2} to {:.2} {unit}", outputs[0], outputs[1])));
        rows.push(("Output error", format!("at most {error:.4} {unit}, analysed from the contour")));
        json[format!("max_error_{unit}")] = json!(error);
    }
    rows.push(("Lever arm", format!("{:.2} to {:.2} mm", levers[0], levers[1])));
    rows.push(("Largest radius", format!("{:.2} mm", design.max_radius * MM_PER_M)));
    rows.push(("Tightest bend", format!("{:.2} mm", design.min_curvature_radius * MM_PER_M)));
    rows.extend(design.plate.bore.map(|bore| ("Bore", format!("{:.2} mm", bore * MM_PER_M))));
    Answer::done(columns(&rows.into_iter().map(|(name, value)| [name.to_owned(), value]).collect::<Vec<_>>()), json)
}

pub fn weaknesses(task: &Task, design: &Design) -> Vec<Weakness> {
    let fragile = design.weakness.clone().map(|cause| Weakness { cause, remedy: task.remedy() });
    let left = largest(design.stations.iter().map(|station| task.remainder(&design.cam, station.input)));
    let peak = task.peak_torque().filter(|peak| left > NEGLIGIBLE * peak && task.limits.remaining.is_none());
    let inexact = peak.map(|peak| {
        let cause = format!(
            "the cam leaves up to {} Nm, {:.1} % of the load's greatest torque",
            figure(left),
            100.0 * left / peak
        );
        let held = format!("the load stays put only with {} Nm of friction", figure(left));
        let remedy =
            match (task.method, matches!(task.method, Method::Series(_)).then(|| task.exact_spring()).flatten()) {
                (Method::Series(_), Some(flags)) => {
                    format!("{held}; a cam that cancels all of it works with --method exact {flags}")
                }
                (Method::Series(_), None) => format!("no cam with this band cancels all of it, so {held}"),
                _ => format!("{held}; without --method and --preload, the cam that leaves least is searched for"),
            };
        Weakness { cause, remedy }
    });
    fragile.into_iter().chain(inexact).collect()
}

pub fn refused(refused: &Refusal) -> Answer {
    let nearest = json!({
        "preload_mm": refused.spring.map(|spring| spring.preload * MM_PER_M),
        "max_radius_mm": refused.max_radius * MM_PER_M,
        "min_curvature_radius_mm": refused.min_curvature_radius * MM_PER_M,
    });
    refusal(&refused.error, refused.limit, nearest)
}
