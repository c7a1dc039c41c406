//! Forces, counterweights and tabulated loads, against closed forms and MuJoCo.

use std::f64::consts::TAU;

use approx::assert_relative_eq;

use crate::support::{Scratch, number};

const FOUR_BAR: &str = "format = 1\n[mechanism]\nkind = 'four-bar'\ncrank = '30 mm'\ncoupler = '110 mm'\nrocker = '80 mm'\n\
    rocker_pivot = ['100 mm', '-20 mm']\nbranch = 'left'\nrocker_mass = '0.9 kg'\nrocker_centre = ['45 mm', '0 mm']\n\
    rocker_inertia = '600 kg*mm^2'\n";
const SLIDER_CRANK: &str =
    "format = 1\n[mechanism]\nkind = 'slider-crank'\ncrank = '40 mm'\ncoupler = '160 mm'\nslider_mass = '2 kg'\n";
const MASSES: &str = "crank_mass = '1.5 kg'\ncrank_centre = ['10 mm', '0 mm']\ncrank_inertia = '4000 kg*mm^2'\n\
    coupler_mass = '0.6 kg'\ncoupler_centre = ['44 mm', '0 mm']\ncoupler_inertia = '900 kg*mm^2'\n";

fn with_rig(text: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("rig.toml", text);
    scratch
}

fn column(scratch: &Scratch, file: &str, heading: &str) -> Vec<f64> {
    let text = scratch.read(file);
    let index = text.lines().next().unwrap().split(',').position(|found| found == heading).expect(heading);
    scratch.rows(file).iter().map(|row| row[index]).collect()
}

#[test]
fn a_slider_crank_has_the_forces_of_the_textbook() {
    let scratch = with_rig(SLIDER_CRANK);
    let json = scratch.json("analyze rig.toml --speed 600rpm --step 90deg --csv f.csv --svg f.svg");
    let (unit, ratio) = (2.0 * 0.04 * (10.0 * TAU).powi(2), 0.25f64);
    assert_relative_eq!(number(&json["peak_shaking_force_n"]), unit * (1.0 + ratio), max_relative = 1e-9);
    assert_relative_eq!(number(&json["joints"]["A0"]["peak_force_n"]), unit * (1.0 + ratio), max_relative = 1e-9);
    // With the crank upright the slider accelerates at r·ω²·tan β, and the rod stands at β to the guide.
    let slope = ratio.asin().tan();
    let upright = |heading: &str| column(&scratch, "f.csv", heading)[1];
    assert_relative_eq!(upright("shaking force x [N]"), -unit * slope, max_relative = 1e-9);
    assert_relative_eq!(upright("force B.guide y [N]"), -unit * slope * slope, max_relative = 1e-9);
    assert_relative_eq!(upright("force A [N]"), unit * slope * slope.hypot(1.0), max_relative = 1e-9);
    assert!(scratch.read("f.svg").contains("Shaking moment"));
    scratch
        .run("analyze @rigs/cam-table.toml --forces")
        .exits(2)
        .says("joints of this kind of mechanism are not known");
}

#[test]
fn the_planned_shaking_force_is_mass_times_the_acceleration_of_the_output() {
    let scratch = Scratch::new();
    let json = scratch.json("plan @rigs/slider-crank.toml --forces --csv p.csv --svg p.svg");
    let (output, force) = (column(&scratch, "p.csv", "output [mm]"), column(&scratch, "p.csv", "shaking force x [N]"));
    let peak = number(&json["peak_shaking_force_n"]);
    for (near, force) in output.windows(3).zip(&force[1..]) {
        assert!((1e3 * (near[0] - 2.0 * near[1] + near[2]) + force).abs() < 0.02 * peak);
    }
    assert!(number(&json["joints"]["B"]["peak_force_n"]) >= peak);
}

#[test]
fn a_four_bar_gets_the_counterweights_of_berkof_and_lowen() {
    let scratch = with_rig(&format!("{FOUR_BAR}{MASSES}"));
    let json = scratch.json("design counterweights rig.toml --speed 300rpm --out new.toml --plot p.svg --dxf d.dxf");
    // The coupler is 0.36 kg at A and 0.24 kg at B, and each weight sits as far out as its link is long.
    for (weight, mass) in
        json["counterweights"].as_array().unwrap().iter().zip([1.5 / 3.0 + 0.36, 0.9 * 45.0 / 80.0 + 0.24])
    {
        assert_relative_eq!(number(&weight["mass_kg"]), mass, max_relative = 1e-9);
        assert_relative_eq!(number(&weight["angle_deg"]), 180.0, max_relative = 1e-9);
    }
    assert!(number(&json["peak_torque_after_nm"]) > 1.5 * number(&json["peak_torque_before_nm"]));
    let again = scratch.json("analyze new.toml --speed 300rpm");
    assert!(number(&again["peak_shaking_force_n"]) < 1e-6 && number(&json["peak_shaking_force_before_n"]) > 30.0);
    assert_eq!(scratch.json("run new.toml --sim --fast --periods 1")["verdict"], "pass");
}

#[test]
fn balance_shafts_cancel_the_orders_of_a_slider_crank_one_by_one() {
    let scratch = with_rig(SLIDER_CRANK);
    let left = |flags: &str| {
        let json = scratch.json(&format!("design counterweights rig.toml --speed 600rpm {flags}"));
        number(&json["peak_shaking_force_after_n"]) / (2.0 * 0.04 * (10.0 * TAU).powi(2))
    };
    // All but the first order add up to tan β with the crank upright. The fourth is λ³/4 + 3λ⁵/16 of the first.
    assert_relative_eq!(left("--shaft=-1"), 0.25f64.asin().tan(), max_relative = 1e-3);
    assert_relative_eq!(left("--shaft=-1 --shaft=2 --shaft=-2"), 0.00410, max_relative = 0.03);
    // A weight on the crank alone takes off along the guide what it adds across it.
    let peak_with = |share: f64| {
        let forces = (0..720).map(|k| TAU * f64::from(k) / 720.0);
        forces
            .map(|at| ((1.0 - share) * at.cos() + 0.254 * (2.0 * at).cos()).hypot(share * at.sin()))
            .fold(0.0, f64::max)
    };
    let best = (0..1000).map(|k| peak_with(f64::from(k) / 1e3)).fold(f64::INFINITY, f64::min);
    assert_relative_eq!(left(""), best, max_relative = 0.01);
    assert_relative_eq!(left("--max-mass 0.5kg"), 1.0, max_relative = 1e-3);
    scratch.run("design counterweights rig.toml --on slider").exits(2).says("those are: crank");
}

#[test]
fn each_goal_has_the_least_of_its_own_figure() {
    let scratch = with_rig(&format!("{FOUR_BAR}{MASSES}"));
    let designs = ["force", "moment", "bearings"]
        .map(|goal| scratch.json(&format!("design counterweights rig.toml --minimise {goal}")));
    for (own, key) in
        designs.iter().zip(["peak_shaking_force_after_n", "peak_shaking_moment_after_nm", "peak_bearing_force_after_n"])
    {
        assert!(designs.iter().all(|other| number(&own[key]) <= 1.001 * number(&other[key])), "{key}: {designs:?}");
        assert!(number(&own[key]) < number(&own[key.replace("after", "before")]), "{own}");
        assert!(number(&own["peak_shaking_force_after_n"]) <= 1.002 * number(&own["peak_shaking_force_before_n"]));
    }
}

#[test]
fn a_tabulated_load_takes_the_work_under_its_table() {
    let scratch = with_rig(&format!(
        "{SLIDER_CRANK}[mechanism.load.press]\nx = 'B'\nfile = 'press.csv'\nduring = ['180 deg', '360 deg']\n"
    ));
    scratch.write("press.csv", "travel [mm],force [kN]\n60,0\n70,-1\n80,-4\n");
    scratch.run("analyze rig.toml --step 0.1deg --csv a.csv").exits(0);
    let work = column(&scratch, "a.csv", "static torque [Nm]").iter().sum::<f64>() * 0.1f64.to_radians();
    assert_relative_eq!(work, 5.0 + 25.0, max_relative = 1e-4);
    scratch.write("press.csv", "travel [mm],force [kN]\n60,0\n80,-4\n70,-1\n");
    scratch.run("analyze rig.toml").exits(2).says("turns back at row 3");
    scratch.write(
        "rig.toml",
        format!(
            "{FOUR_BAR}[mechanism.load.cut]\nangle = ['B0', 'B']\npoints = [['0 deg', '0 Nm'], ['90 deg', '1 Nm']]\n"
        ),
    );
    scratch.run("analyze rig.toml").exits(2).says("say what the table runs over");
}

#[test]
fn a_spring_on_a_table_mechanism_stores_its_energy() {
    let scratch = Scratch::new();
    let spring = "--set mechanism.load.spring={rate='2N/mm',relaxed='-10mm'}";
    scratch.run(&format!("analyze @rigs/cam-table.toml {spring} --step 0.1deg --csv a.csv")).exits(0);
    let work = column(&scratch, "a.csv", "static torque [Nm]")[..1800].iter().sum::<f64>() * 0.1f64.to_radians();
    assert_relative_eq!(work, 0.5 * 2000.0 * (0.04f64.powi(2) - 0.01f64.powi(2)), max_relative = 1e-4);
}

#[test]
#[ignore = "needs Python"]
fn mujoco_finds_the_same_forces_in_a_coasting_linkage() {
    let masses = MASSES.replace("'0 mm']", "'7 mm']") + "gravity = ['2 m/s^2', '-9.81 m/s^2']\n";
    let weight = "counterweight.rocker = { on = ['B0', 'B'], mass = '0.4 kg', at = ['-30 mm', '10 mm'] }";
    let spring = "offset = '15 mm'\nload.spring = { x = 'B', rate = '1 N/mm', relaxed = '140 mm' }";
    for (linkage, more) in [(FOUR_BAR, weight), (SLIDER_CRANK, spring)] {
        let scratch = with_rig(&format!(
            "{linkage}{masses}{more}\n[motion]\ntask = 'periodic'\nperiod = '150 ms'\nmethod = 'eigenmotion'\n"
        ));
        scratch.run("plan rig.toml --forces --csv p.csv").exits(0);
        let errors = scratch.python("joint_forces.py rig.toml p.csv");
        println!("{errors}");
        assert!(errors.as_object().unwrap().values().all(|share| number(share) < 1e-4), "{errors}");
    }
}

#[test]
fn the_rollers_of_a_pre_gear_carry_one_at_a_time_and_need_the_planned_torque() {
    let scratch = with_rig(&format!("{SLIDER_CRANK}{MASSES}"));
    let masses =
        "--radius 80mm --lever-mass 0.05kg --link-mass 0.03kg --roller-mass 0.02kg --output-crank-inertia 500kg*mm^2";
    scratch.run(&format!("design pregear rig.toml --speed 200rpm {masses} --out gear.toml")).exits(0);
    // A heavier slider than the one that it was made for leaves a torque.
    let gear = "gear.toml --set mechanism.driven.slider_mass=3kg";
    let (plan, even) =
        (scratch.json(&format!("plan {gear} --forces --csv p.csv")), scratch.json(&format!("analyze {gear}")));
    assert_relative_eq!(number(&even["peak_input_torque_nm"]), number(&plan["peak_torque_nm"]), max_relative = 1e-3);
    let [inner, outer] =
        ["inner", "outer"].map(|roller| column(&scratch, "p.csv", &format!("force {roller}_roller [N]")));
    assert!(inner.iter().zip(&outer).all(|(inner, outer)| inner * outer == 0.0 && inner + outer > 0.0));
    let sum = |axis: &str, row: usize| {
        let in_frame = ["input_shaft", "inner_roller", "outer_roller", "output_shaft", "A0", "B.guide"];
        in_frame.map(|joint| column(&scratch, "p.csv", &format!("force {joint} {axis} [N]"))[row]).iter().sum::<f64>()
    };
    for (axis, row) in [("x", 20), ("y", 110), ("x", 230)] {
        assert!((sum(axis, row) - column(&scratch, "p.csv", &format!("shaking force {axis} [N]"))[row]).abs() < 1e-6);
    }
}
