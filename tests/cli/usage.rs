use crate::support::Scratch;

#[test]
fn an_unknown_command_is_bad_input() {
    Scratch::new().run("frobnicate").exits(2).says("frobnicate");
}
