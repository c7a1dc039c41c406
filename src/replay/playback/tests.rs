use super::*;
use crate::record::Recording;
use crate::session::Options;
use crate::session::Prepared;
use crate::session::simulate;
use crate::testing;

fn at(player: &mut Player, time: f64) -> Snapshot {
    player.command(Command::Playback(PlaybackCommand::Seek(time))).unwrap();
    player.catch_up(|| true).unwrap();
    player.snapshot()
}

#[test]
fn seeking_either_way_shows_what_playing_showed_and_ends_with_the_live_result() {
    let folder = tempfile::TempDir::new().unwrap();
    let prepared = Prepared::new(testing::rig("slider-crank", &["control.cycle=10ms"])).unwrap();
    let recording = crate::session::Recording::In(folder.path().to_owned());
    let live = simulate(&prepared, Options { recording, speed: 0.05, ..Options::rehearsal(7) }).unwrap().summary;
    let review = Review::new(Recording::open(folder.path()).unwrap());
    let duration = review.pass(&|_| (), |_, _| Ok(())).unwrap().duration;
    let mut player = Player::new(review, duration).unwrap();
    player.command(Command::Playback(PlaybackCommand::Pause(true))).unwrap();

    let played = [3.0, 25.0].map(|time| (time, at(&mut player, time)));
    assert_eq!(at(&mut player, f64::INFINITY).summary, live);
    assert_eq!(player.checkpoints.len(), 1);
    for (time, played) in played.iter().rev().chain(&played) {
        let again = at(&mut player, *time);
        assert!((again.latest.time - time).abs() <= 0.01);
        assert_eq!((&again.summary, &again.traces, &again.events), (&played.summary, &played.traces, &played.events));
    }

    at(&mut player, duration);
    player.command(Command::Playback(PlaybackCommand::Pause(false))).unwrap();
    assert_eq!((player.target, player.state.paused), (0.0, false));
    assert!(player.command(Command::Enable).is_err());
}

#[test]
fn a_folder_that_began_late_plays_from_its_first_sample() {
    let (folder, rig) = (tempfile::TempDir::new().unwrap(), testing::rig("slider-crank", &[]));
    let meta = crate::record::Meta { cycle_s: 1e-3, ..Default::default() };
    let mut writer = crate::record::RunWriter::create(Some(folder.path()), &rig, meta).unwrap();
    for time in [600.0, 600.001] {
        writer.push(&Sample { time, ..Sample::default() }, &mut Sample::default()).unwrap();
    }
    writer.finish(&Summary::default()).unwrap();
    let mut player = Player::new(Review::new(Recording::open(folder.path()).unwrap()), 600.001).unwrap();
    assert!(at(&mut player, 0.0).latest.time >= 600.0);
}
