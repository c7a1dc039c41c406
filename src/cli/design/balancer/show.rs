//! A designed band cam as text, tables and a drawing.

use serde_json::json;

use crate::cli::output::{Answer, columns};
use crate::mechanism::band::Purpose;
use crate::mechanism::linkage::track::{Plane, length, point};
use crate::mechanism::shape::{Point, Shape};
use crate::numeric::statistics::extent;
use crate::report::drawing::{Drawing, Pen};
use crate::synthesis::balancer::{Design, Station, Task};
use crate::table::write::{heading, rounded_csv};
use crate::units::{Dim, MM_PER_M};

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
        rows.push(("Preload", format!("{:.2} mm", spring.preload * MM_PER_M)));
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
