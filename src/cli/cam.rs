//! The figures and curves of a disc cam, for `analyze` and `design cam`.

use serde_json::json;

use super::sheet::Sheet;
use crate::analysis::transfer::Column;
use crate::mechanism::Mechanism;
use crate::mechanism::cam::{DiscCam, lift_off};
use crate::mechanism::machine::Motion;
use crate::units::{Dim, RPM};

/// The contact force is that at the constant `speed`.
pub fn figures(sheet: &mut Sheet, cam: &DiscCam, speed: f64) {
    let profile = cam.profile();
    sheet.figure("base radius", "base_radius", cam.parts().geometry.base_radius, Dim::LENGTH);
    sheet.figure("greatest radius", "max_radius", profile.greatest_radius, Dim::LENGTH);
    sheet.extreme("greatest pressure angle", "max_pressure_angle", profile.pressure_angle, Dim::ANGLE);
    sheet.extreme("least convex radius", "min_curvature_radius", profile.convex_radius, Dim::LENGTH);
    let is_undercut = profile.convex_radius.value <= 0.0;
    sheet.remark(if is_undercut { "undercut" } else { "no undercut" }.into());
    sheet.key("undercut", json!(is_undercut));
    match profile.concave_radius {
        Some(radius) => sheet.extreme("least concave radius", "min_concave_radius", radius, Dim::LENGTH),
        None => sheet.key("min_concave_radius_mm", json!(null)),
    }
    let [least, greatest] = lift_off::contact_forces(cam, speed);
    sheet.extreme(&format!("least contact force at {:.1} rpm", speed / RPM), "min_contact_force", least, Dim::FORCE);
    sheet.extreme("greatest contact force", "max_contact_force", greatest, Dim::FORCE);
    let lifts = lift_off::speed(cam);
    sheet.key("lift_off_speed_rpm", json!(lifts.map(|speed| speed.value / RPM)));
    sheet.row("lift-off speed", lifts.map_or("none".to_owned(), |speed| format!("{:.1} rpm", speed.value / RPM)));
    lifts.iter().for_each(|speed| sheet.aside("at", "lift_off_at", speed.input, Dim::ANGLE));
}

/// The curvature is how far the contour turns along a millimetre. Unlike a radius, it is finite where that is straight.
pub fn columns(cam: &DiscCam, inputs: &[f64], speed: f64) -> Vec<Column> {
    let column = |name: &str, dim, per: &str, of: &dyn Fn(f64) -> f64| Column {
        name: name.to_owned(),
        dim,
        values: inputs.iter().map(|input| of(*input)).collect(),
        per: per.to_owned(),
        summed_up: false,
    };
    let (geometry, lift) = (cam.parts().geometry, &*cam.parts().lift);
    let on_contour = |input| geometry.on_cam(lift, input, geometry.roller_radius);
    vec![
        column("pressure angle", Dim::ANGLE, "", &|input| cam.contact(input).pressure_angle()),
        column("curvature", Dim::ANGLE, "/mm", &|input| {
            1e-3 / (cam.contact(input).curvature.recip() - geometry.roller_radius)
        }),
        column("contact force", Dim::FORCE, "", &|input| {
            cam.contact_force(&Motion::of_one(input, speed, 0.0)).unwrap_or(f64::NAN)
        }),
        column("x", Dim::LENGTH, "", &|input| on_contour(input).re),
        column("y", Dim::LENGTH, "", &|input| on_contour(input).im),
    ]
}
