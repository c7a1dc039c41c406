use crossterm::event::KeyModifiers;

use super::*;
use crate::session::engine::Playback;

fn all_keys() -> impl Iterator<Item = KeyCode> + Clone {
    use KeyCode::*;
    (' '..='~').map(Char).chain([Enter, Tab, BackTab, Up, Down, Left, Right, Home, Backspace, Esc, F(1)])
}

fn powers_or_moves(command: &Command) -> bool {
    use Command::*;
    matches!(command, Enable | Start { .. } | Jog { .. } | MoveTo(_) | Home | Confirm | ChangeTask { .. })
}

#[test]
fn the_stop_key_works_after_any_other() {
    let snapshot = made_up(Stage::Holding, 0.0);
    for key in all_keys().filter(|key| *key != KeyCode::Char('q')) {
        for stop in [KeyEvent::from(KeyCode::Esc), KeyEvent::new(KeyCode::Char('x'), KeyModifiers::ALT)] {
            let mut user = User::at(snapshot.clone());
            user.presses(key).sent();
            assert_eq!(user.presses(stop).sent(), "Stop", "after {key}");
        }
    }
}

#[test]
fn no_key_enables_or_moves_however_long_it_is_held() {
    for stage in [Stage::Disabled, Stage::Holding] {
        let snapshot = Snapshot { prompt: Some("hang on 1 kg".to_owned()), ..made_up(stage, 0.0) };
        for key in all_keys() {
            let mut user = User::at(snapshot.clone());
            user.presses(key).presses(key).presses(key).presses(key);
            assert!(!user.engine.commands.iter().any(powers_or_moves), "{key}");
        }
    }
}

#[test]
fn enabling_and_starting_are_separate_confirmed_steps() {
    let mut user = User::at(made_up(Stage::Disabled, 0.0));
    assert!(user.types("s").sees(80, 24).contains("enable the drives first (e)"));
    assert_eq!(user.types("yexy").sent(), "");
    assert_eq!(user.types("ey").sent(), "Enable");
    assert_eq!(User::at(made_up(Stage::Holding, 0.0)).types("sy").sent(), "Start { periods: None }");
}

#[test]
fn pasted_and_typed_text_commands_nothing() {
    let mut user = User::at(made_up(Stage::Disabled, 0.0));
    user.types("e");
    user.bench.take(Input::Paste("yes, ey".to_owned()), &mut user.engine);
    assert_eq!(user.types("xmeye quite dry\n").sent(), "Mark(\"eye quite dry\")");
    assert!(!user.bench.finished());
}

#[test]
fn jogging_is_switched_on_first_and_off_by_a_stop() {
    let mut user = User::at(made_up(Stage::Holding, 0.0));
    assert_eq!(user.types("jy[").sent(), format!("Jog {{ axis: 0, by: {} }}", -1_f64.to_radians()));
    user.engine.snapshot.latest.stage = Stage::Moving;
    assert_eq!(user.types("1]]]").sent(), "", "a held key queues nothing");
    user.engine.snapshot.latest.stage = Stage::Holding;
    assert_eq!(user.types(" ]").sent(), "Stop");
    user.types("jy").engine.snapshot.latest.time += 60.0;
    assert_eq!(user.types("1]").sent(), "");
}

#[test]
fn going_to_an_angle_takes_the_short_way_on_an_endless_input() {
    let mut user = User::at(Snapshot { input: Some(Axes::new(5.0 * TAU, 0.0)), ..made_up(Stage::Holding, 0.0) });
    assert!(user.types("g350\n").sees(80, 24).contains("has no unit"));
    assert_eq!(user.types(" deg").sent(), "", "the field stays open, so `d` disables nothing");
    user.types("\ny");
    let [Command::MoveTo(target)] = user.engine.commands[..] else { panic!("{}", user.sent()) };
    approx::assert_relative_eq!(target[0].to_degrees(), 1790.0, epsilon = 1e-9);
}

#[test]
fn speed_feed_forward_and_zeroing() {
    let mut user = User::at(made_up(Stage::Running, 0.0));
    assert_eq!(user.types("+-").sent(), "Speed(0.6); Speed(0.4)");
    assert_eq!(user.types("w").presses(KeyCode::Down).types("\n").sent(), "Feedforward(Learning)");
    assert_eq!(user.types("z").presses(KeyCode::Down).types("\ny").sent(), "Zero(Sensor(0))");
    assert_eq!(user.types("q").sent(), "Stop");
    assert!(user.bench.finished());
}

#[test]
fn a_recording_takes_playback_commands_only() {
    let playback = Some(Playback { duration: 13.0, speed: 1.0, paused: false });
    let mut user = User::at(Snapshot { playback, ..made_up(Stage::Holding, 0.0) });
    let sent = user.types("sy +..").sent().replace("Playback", "");
    assert_eq!(sent, "(Pause(true)); (Speed(2.0)); (Seek(12.950000000000001)); (Seek(12.950000000000001))");
}

#[test]
fn an_edited_task_reaches_the_rig_only_within_the_limits_and_when_confirmed() {
    let mut user = User::at(made_up(Stage::Running, 0.0));
    user.types("7").presses(KeyCode::Down);
    let screen = user.types("\n110 ms\n").waits().sees(160, 50);
    assert!(screen.contains("Refused: the motion needs") && screen.contains("⠤⠤ new"), "{screen}");
    assert_eq!(user.types("ay").sent(), "");
    let screen = user.types("\n300\n").waits().sees(160, 50);
    assert!(screen.contains("has no unit"), "{screen}");
    assert!(user.types("\n300 ms\n").waits().sees(160, 50).contains("Within the limits"));
    assert_eq!(user.types("ax").sent(), "");
    user.types("ay");
    let [Command::ChangeTask { profile, .. }] = &user.engine.commands[..] else { panic!("no change of task") };
    approx::assert_relative_eq!(profile.period(), 0.3, epsilon = 1e-12);
}

#[test]
fn removing_keys_makes_another_kind_of_task() {
    let mut user = User::at(made_up(Stage::Holding, 0.0));
    assert!(user.types("x").sees(80, 24).contains("on the Task screen"));
    user.types("7\nrest-to-rest\n");
    for _ in ["period", "dwell", "at", "tolerance", "method", "torque_slope"] {
        user.presses(KeyCode::Down).types("x");
    }
    user.presses(KeyCode::Down);
    for key in ["from = 0 deg", "to = 90 deg", "duration = 1 s"] {
        user.types(&format!("\n{key}\n")).presses(KeyCode::Down);
    }
    let screen = user.waits().sees(160, 50);
    assert!(screen.contains("* removed") && screen.contains("Within the limits"), "{screen}");
    user.types("ay");
    let [Command::ChangeTask { profile, .. }] = &user.engine.commands[..] else { panic!("no change of task") };
    approx::assert_relative_eq!(profile.at(1.0).position[0].to_degrees(), 90.0, epsilon = 1e-9);

    let screen = user.types("u").presses(KeyCode::Down).types("xx").waits().sees(160, 50);
    assert!(!screen.contains("removed") && !screen.contains("⠤⠤ new"), "{screen}");
}

#[test]
fn questions_say_what_will_happen_and_are_not_asked_in_vain() {
    let mut user = User::at(made_up(Stage::Holding, 0.0));
    assert!(user.types("z\n").sees(80, 24).contains("disable the drives first (d)"));
    assert!(user.types("h").sees(80, 24).contains("needs `homing`"));
    assert_eq!(user.types("y").sent(), "");

    let door =
        Snapshot { devices: made_up(Stage::Running, 0.0).devices.split_off(1), ..looks::at_rest("cabinet-door") };
    assert!(User::at(door).types("z\n").sees(80, 24).contains("it then reads 135.000 deg"));

    let mut user = User::at(Snapshot { homes_next: true, ..made_up(Stage::Disabled, 0.0) });
    assert!(user.types("e").sees(80, 24).contains("move by themselves"));

    let mut user = User::at(Snapshot { simulated: false, ..made_up(Stage::Disabled, 0.0) });
    assert!(user.types("Z").sees(80, 24).contains("no new zero"));
    user.engine.snapshot.zeros.push("sensor.slider.offset=2 mm".to_owned());
    assert!(user.types("1Z").sees(80, 24).contains("sensor.slider.offset=2 mm"));
    assert_eq!(user.types("y").sent(), "SaveZeros");
}

#[test]
fn a_warning_gives_way_to_the_answer_to_a_later_command() {
    let event = |time, kind, text| Event { time, kind, text: ShortString::new(text), ..Event::default() };
    let events = vec![event(11.0, EventKind::Warning, "cannot do that"), event(12.3, EventKind::Note, "done")];
    let mut user = User::at(Snapshot { events, ..made_up(Stage::Holding, 0.0) });
    assert!(user.sees(80, 24).contains("cannot do that"));
    assert!(user.types("d").sees(80, 24).contains("0:12.3 done"));
}

#[test]
fn a_field_is_edited_at_its_cursor() {
    use KeyCode::{Backspace, Delete, End, Home, Left};
    let mut user = User::at(made_up(Stage::Running, 0.0));
    user.types("mxoilxd").presses(Left).presses(Backspace).types("e").presses(Home).presses(Delete).presses(End);
    assert_eq!(user.types(" it\n").sent(), "Mark(\"oiled it\")");
}

#[test]
fn a_refused_move_is_told_while_jogging_and_an_angle_out_of_range_before_the_question() {
    let mut user = User::at(made_up(Stage::Holding, 0.0));
    user.types("jy]");
    let refusal =
        Event { time: 12.3, kind: EventKind::Warning, text: ShortString::new("cannot move"), ..Event::default() };
    user.engine.snapshot.events.push(refusal);
    let screen = user.types("1").sees(80, 24);
    assert!(screen.contains("JOG") && screen.contains("cannot move"), "{screen}");

    let mut user = User::at(Snapshot { input: Some(Axes::new(3.0, 0.0)), ..looks::at_rest("cabinet-door") });
    assert!(user.types("g300 deg\n").sees(80, 24).contains("outside the range of 135.00 to 225.00 deg"));
    assert_eq!(user.types("y").sent(), "");
}
