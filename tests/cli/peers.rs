//! Our protocols against implementations that others wrote. Each script runs `mechrig` and reports both sides.

use std::process::Command;

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::devices::{MOTOR, ODRIVE, write_rig};
use crate::served::Twin;
use crate::support::{Ran, Scratch, project};

const EPOS4: &str = "../shared/data/devices/maxon_epos4_node1.dcf";

fn peer(scratch: &Scratch, script: &str, files: &[&str]) -> Value {
    let mut python = Command::new("python3");
    python.current_dir(scratch.path("")).arg("-B").arg(project(&format!("tests/peers/{script}.py")));
    python.arg(env!("CARGO_BIN_EXE_mechrig")).args(files.iter().map(|file| project(file)));
    Ran::from(python.output().unwrap()).exits(0).json()
}

#[test]
#[ignore = "needs Python and ../shared"]
fn our_master_runs_python_canopen_loaded_with_a_vendors_dcf() {
    let scratch = Scratch::new();
    let drive = "[bus.can]\nkind = 'slcan'\nport = 'tty'\nbitrate = '1 Mbit/s'\n\
        [drive.main]\nprotocol = 'cia402'\nbus = 'can'\nnode = 1\ncounts_per_turn = 3200\nrated_torque = '0.513 Nm'\nwatchdog = '2 s'\n";
    write_rig(&scratch, &[drive, MOTOR]);
    let seen = peer(&scratch, "canopen_drive", &[EPOS4]);
    assert_eq!((&seen["scan"][0]["name"], &seen["scan"][0]["rated_torque_nm"]), (&json!("EPOS4"), &json!(0.512871)));
    assert_eq!(seen["writes_during_scan"], 0);
    assert!(seen["wrong_rating"].as_str().unwrap().contains("is rated 0.5129 Nm"), "{seen}");
    assert_eq!((&seen["run"]["verdict"], &seen["run"]["periods"]), (&json!("not-judged"), &json!(1)), "{seen}");
    assert_eq!(seen["mapped"], json!([["6040", "607A", "60B2"], ["6041", "6064", "6077"]]));
    assert_eq!(seen["control_words"], json!([0x00, 0x06, 0x07, 0x0F, 0x00]));
    assert_eq!(seen["when_enabled"], json!({ "step": 0, "mode": 8, "period": [10, -3], "watchdog": 0x7F_07D0 }));
    assert!(seen["travel"].as_i64() > Some(3 * 3200));
}

#[test]
#[ignore = "needs Python"]
fn our_master_jogs_durand_and_stops_it_by_sdo_when_it_is_pre_operational() {
    let scratch = Scratch::new();
    let drive = "[bus.can]\nkind = 'slcan'\nport = 'tty'\nbitrate = '1 Mbit/s'\n\
        [sensor.heat]\nmeasures = 'other'\nscale = '1 N'\nprotocol = 'canopen'\nbus = 'can'\nnode = 1\nindex = 0x2201\ntype = 'i16'\n\
        [drive.main]\nprotocol = 'cia402'\nbus = 'can'\nnode = 1\ncounts_per_turn = 4096\nwatchdog = '2 s'\nmax_age = '2 s'\n";
    write_rig(&scratch, &[drive, MOTOR]);
    let seen = peer(&scratch, "durand_drive", &[]);
    // 30 deg through a gear of 3 are a quarter turn of the motor.
    assert_eq!((&seen["position"], &seen["words_when_dropped"]), (&json!(1024), &json!([0x02, 0x00])), "{seen}");
    assert!(seen["dropped"].to_string().contains("left the operational state"), "{seen}");
}

#[test]
#[ignore = "needs Python and ../shared"]
fn python_canopens_402_master_drives_our_twin() {
    let scratch = Scratch::new();
    let twin = Twin::serve(&scratch, "@rigs/flying-carrier.toml", "");
    let seen = scratch.python(&format!("canopen_master.py {} @{EPOS4}", twin.ports["can"].as_str().unwrap()));
    assert_eq!(seen["name"], "mechrig simulated drive");
    assert_eq!(seen["aborts"], json!(["06010000", "06090030", "06010002"]));
    assert_eq!(seen["states"], json!(["SWITCH ON DISABLED", "OPERATION ENABLED", "QUICK STOP ACTIVE", "FAULT"]));
    assert_relative_eq!(seen["moved"].as_f64().unwrap(), 5000.0, epsilon = 20.0);
    assert_eq!((&seen["homed"], &seen["emergency"]), (&json!(true), &json!(0x8611)));
}

#[test]
#[ignore = "needs Python"]
fn our_modbus_client_reads_pymodbus() {
    let sensors = [
        ("i32", "unit = 1\nregister = 0\ntype = 'i32'", -123_456.0),
        ("f32", "unit = 1\nregister = 2\ntype = 'f32'", 1.5),
        ("cdab", "unit = 1\nregister = 4\ntype = 'i32'\norder = 'CDAB'", -123_456.0),
        ("badc", "unit = 1\nregister = 6\ntype = 'i32'\norder = 'BADC'", -123_456.0),
        ("dcba", "unit = 1\nregister = 8\ntype = 'i32'\norder = 'DCBA'", -123_456.0),
        ("input", "unit = 2\nregister = 5\ntype = 'i16'\ntable = 'input'", -300.0),
        ("coil", "unit = 2\nregister = 3\ntable = 'coil'", 1.0),
        ("discrete", "unit = 2\nregister = 3\ntable = 'discrete'", 0.0),
    ];
    let table = |(name, keys, _)| {
        format!(
            "[sensor.{name}]\nmeasures = 'other'\nscale = '1 N'\nprotocol = 'modbus'\nbus = 'line'\ntimeout = '2 s'\n{keys}\n"
        )
    };
    let scratch = Scratch::new();
    write_rig(&scratch, &["[bus.line]\nkind = 'serial'\nport = 'tty'\nbaud = 115200\n", &sensors.map(table).concat()]);
    let seen = peer(&scratch, "modbus_units", &[]);
    sensors.into_iter().for_each(|(name, _, raw)| assert_eq!(seen["raw"][name], json!([raw]), "{name}"));
    assert_eq!(seen["tcp"], seen["raw"]);
    assert_eq!(seen["units"], json!([1, 2]));
    assert!(seen["missing_register"].as_str().unwrap().contains("exception 2"), "{seen}");
}

#[test]
#[ignore = "needs Python"]
fn cantools_agrees_on_random_dbc_layouts() {
    let seen = peer(&Scratch::new(), "dbc_signals", &[]);
    for counts in [&seen["twin"], &seen["port"]] {
        assert!(counts["signals"] == 12 && counts["wrong"] == 0, "{seen}");
    }
}

#[test]
#[ignore = "needs Python, can-utils and ../shared"]
fn cantools_reads_our_odrive_frames_with_the_vendors_dbc() {
    let scratch = Scratch::new();
    write_rig(&scratch, &[ODRIVE, &MOTOR.replace("ratio = 3", "ratio = 2"), "torque_per_amp = '0.1 Nm'\n"]);
    let seen = peer(&scratch, "odrive_frames", &["../shared/data/devices/odrive-cansimple-0.5.dbc"]);
    let number = |value: &Value| value.as_f64().unwrap_or_else(|| panic!("{seen}"));
    let planned = &scratch.json("check rig.toml")["drives"]["main"];
    assert_eq!(seen["states"], json!(["CLOSED_LOOP_CONTROL", "IDLE"]));
    assert_eq!(seen["modes"], json!(["POSITION_CONTROL PASSTHROUGH", "VELOCITY_CONTROL PASSTHROUGH"]));
    assert_relative_eq!(number(&seen["peak_torque_ff"]), number(&planned["peak_torque_nm"]), max_relative = 0.05);
    assert_relative_eq!(number(&seen["peak_iq"]) * 0.1, number(&seen["run"]["peak_torque_nm"]), max_relative = 0.05);
    assert_relative_eq!(number(&seen["peak_vel_ff"]), number(&planned["peak_speed_rpm"]) / 60.0, max_relative = 0.01);
    assert_relative_eq!(number(&seen["last_input_pos"]) * 180.0, number(&seen["last_input_deg"]), epsilon = 0.5);
    assert_relative_eq!(number(&seen["last_estimate"]) * 180.0, number(&seen["last_input_deg"]), epsilon = 0.5);
    assert_eq!(seen["frames_by_log2long"], seen["frames"]);
}
