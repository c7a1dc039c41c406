//! Whole runs against the twin in another process, and every way out of them.

use nix::sys::signal::Signal;

use crate::served::{Background, Twin};
use crate::support::{Ran, Scratch, project};

const OVER_PTYS: &str = "@rigs/slider-crank.toml --set bus.can.kind=slcan --set control.cycle=4ms";
const MOVE: &str = "--headless --enable --speed 10% --json";

fn running(scratch: &Scratch, twin: &Twin) -> Background {
    let mut run = Background::start(scratch.command(&format!("run {} {MOVE} --periods 1000 --out run", twin.rig)));
    run.await_line("running");
    run
}

/// The stages that a run went through, from its events.
fn stages(ran: &Ran) -> Vec<&str> {
    ran.stderr.lines().filter_map(|line| line.split(" s  ").nth(1)).filter(|text| !text.contains(' ')).collect()
}

#[test]
fn a_run_over_ptys_passes_and_replays_with_the_same_figures() {
    let scratch = Scratch::new();
    let twin = Twin::serve(&scratch, OVER_PTYS, "");
    let live = scratch.run(&format!("run {} {MOVE} --periods 1 --out run", twin.rig)).exits(0).json();
    assert_eq!((&live["verdict"], &live["periods"]), (&"pass".into(), &1.into()));
    assert!(live["sensors"]["slider"]["samples"].as_u64() > Some(20));
    assert_eq!(scratch.json("replay run --headless"), live);
    twin.process.signal(Signal::SIGTERM);
    twin.process.finish().exits(0);
}

#[test]
fn without_enable_the_drive_is_only_listened_to() {
    let scratch = Scratch::new();
    let twin = Twin::serve(&scratch, OVER_PTYS, "");
    scratch.run(&format!("run {} --headless", twin.rig)).exits(2).says("--enable");
    let ran = scratch.run(&format!("run {} --headless --duration 2s", twin.rig)).exits(0);
    assert_eq!(stages(&ran), ["disabled"]);
}

#[test]
fn a_signal_ramps_down_disables_and_leaves_a_whole_recording() {
    std::thread::scope(|scope| {
        for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
            scope.spawn(move || {
                let scratch = Scratch::new();
                let twin = Twin::serve(&scratch, OVER_PTYS, "");
                let run = running(&scratch, &twin);
                run.signal(signal);
                let ran = run.finish().exits(3).says(&format!("interrupted by {signal}"));
                assert!(stages(&ran).ends_with(&["running", "stopping", "holding", "disabled"]), "{}", ran.stderr);
                assert_eq!(scratch.run("replay run --headless --json").exits(3).json(), ran.json());
            });
        }
    });
}

#[test]
fn after_sigkill_the_recording_opens_and_the_drives_watchdog_has_tripped() {
    let scratch = Scratch::new();
    let twin = Twin::serve(&scratch, OVER_PTYS, "");
    let run = running(&scratch, &twin);
    run.signal(Signal::SIGKILL);
    run.finish();
    let replayed = scratch.run("replay run --headless --json").json();
    assert!(replayed["cut_off"] != false && replayed["timing"]["cycles"].as_u64() > Some(10), "{replayed}");
    std::thread::sleep(std::time::Duration::from_secs(2));
    scratch.run(&format!("run {} {MOVE} --periods 1", twin.rig)).exits(3).says("drive.main").says("heartbeat");
    scratch.run(&format!("run {} {MOVE} --periods 1 --reset", twin.rig)).exits(0);
}

#[test]
fn an_unplugged_port_is_noticed_and_ends_the_run() {
    let scratch = Scratch::new();
    for bus in ["bus.rs485", "bus.can"] {
        scratch.write("unplug.toml", format!("format = 1\n[[fault]]\nat = '2.5 s'\nkind = 'unplug'\ndevice = '{bus}'"));
        let twin = Twin::serve(&scratch, OVER_PTYS, "--scenario unplug.toml");
        scratch.run(&format!("run {} {MOVE} --periods 1000", twin.rig)).exits(3).says(&format!("{bus}: "));
    }
}

#[test]
fn a_missing_port_is_a_device_fault_and_leaves_no_run_folder() {
    let scratch = Scratch::new();
    let ports = "--set bus.can.port=./no-adapter --set bus.rs485.port=./no-sensor";
    scratch
        .run(&format!("run {OVER_PTYS} {ports} {MOVE} --out run"))
        .exits(3)
        .says("bus.can: cannot open the serial port ./no-adapter");
    assert!(!scratch.path("run").exists());
}

#[test]
fn a_full_disk_stops_the_rig_and_the_recording_opens() {
    let scratch = Scratch::new();
    let run = scratch.command("run @rigs/slider-crank.toml --sim --fast --periods 1000 --out run --json");
    // A limit on the size of a file fails a write as a full disk does, and needs no root.
    let mut limited = std::process::Command::new("sh");
    limited
        .current_dir(scratch.path(""))
        .args(["-c", "ulimit -f 800 && exec \"$0\" \"$@\""])
        .arg(run.get_program())
        .args(run.get_args());
    let ran = Ran::from(limited.output().unwrap()).exits(3).says("the recording failed");
    assert!(ran.json()["periods"].as_u64() < Some(100));
    let replayed = scratch.run("replay run --headless --json").exits(3).json();
    assert!(replayed["sensors"]["slider"]["samples"].as_u64() > Some(100));
}

#[test]
#[ignore = "needs root, can-utils, and QEMU where the kernel has no vcan"]
fn a_run_on_vcan0_passes_and_candump_sees_the_enabling_sequence() {
    // Only the working directory is sure to be seen from the guest.
    let scratch = Scratch::new();
    std::fs::copy(env!("CARGO_BIN_EXE_mechrig"), scratch.path("mechrig")).unwrap();
    std::fs::copy(project("rigs/slider-crank.toml"), scratch.path("rig.toml")).unwrap();
    let script = r#"
        rig="rig.toml --set bus.can.port=vcan0 --set control.cycle=10ms --set control.connect_timeout=60s"
        # The real-time threads can starve candump in the guest, so it gets a buffer for the whole run.
        candump -L -r 16000000 vcan0 >candump.log & dump=$!
        until grep -qs 7FE# candump.log; do cansend vcan0 7FE#; sleep 0.1; done
        coproc ./mechrig twin $rig --json
        read -r ready <&"${COPROC[0]}"
        ./mechrig run $rig --set bus.rs485.port="$(grep -o '/dev/pts/[0-9]*' <<<"$ready")" \
            --headless --enable --speed 10% --periods 2 --out run --json
        status=$?
        # candump may lag behind; once it has logged this frame, it has logged them all.
        cansend vcan0 7FF#; until grep -q 7FF# candump.log; do sleep 0.1; done
        kill $dump $COPROC_PID; wait; exit $status"#;
    let mut guest = std::process::Command::new(project(".ci/with-vcan"));
    let result =
        Ran::from(guest.current_dir(scratch.path("")).args(["bash", "-c", script]).output().unwrap()).exits(0).json();
    assert_eq!((&result["verdict"], &result["periods"]), (&"pass".into(), &2.into()));

    let log = scratch.read("candump.log");
    let frames = |id: &'static str| log.lines().filter_map(move |line| line.split(' ').nth(2)?.strip_prefix(id));
    let cycles = result["timing"]["cycles"].as_u64().unwrap() as usize;
    // The two periods alone are 400 cycles. How many more the connecting takes depends on the machine.
    for id in ["080#", "181#", "201#"] {
        assert!((400..=cycles).contains(&frames(id).count()), "{} of {id} in {cycles} cycles", frames(id).count());
    }
    let mut control_words: Vec<_> = frames("201#").map(|data| &data[..4]).collect();
    control_words.dedup();
    assert!(control_words.windows(3).any(|words| words == ["0600", "0700", "0F00"]), "{control_words:?}");
    assert_ne!(control_words.last(), Some(&"0F00"));
}
