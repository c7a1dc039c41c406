//! Turns the bytes from a terminal into keys.
//!
//! crossterm's reader can lose a stop key: it leaves bytes unread after a resize or a flood, and an unfinished
//! sequence or paste swallows all that follows. Here an Esc that begins no complete sequence is always the Esc key,
//! and Ctrl-C is always Ctrl-C.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

const ESC: u8 = 0x1b;
const CTRL_C: u8 = 0x03;
/// No key has a longer sequence.
const LONGEST_SEQUENCE: usize = 32;
/// The rest of a longer paste is dropped.
const LONGEST_PASTE: usize = 1 << 16;

#[derive(Debug, Clone, PartialEq)]
pub enum Input {
    Key(KeyEvent),
    /// It is kept apart from keys, so that pasted text commands nothing.
    Paste(String),
}

#[derive(Default)]
pub struct Decoder {
    /// The beginning of a sequence or of a letter.
    pending: Vec<u8>,
    paste: Option<Vec<u8>>,
    decoded: Vec<Input>,
}

impl Decoder {
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Input> {
        bytes.iter().for_each(|byte| self.take(*byte));
        std::mem::take(&mut self.decoded)
    }

    /// Whether more bytes must follow at once, if those so far are to be one key.
    pub fn is_waiting(&self) -> bool {
        !self.pending.is_empty()
    }

    pub fn is_pasting(&self) -> bool {
        self.paste.is_some()
    }

    /// No more bytes have followed. That ends an unfinished key, or else a paste whose end was lost.
    pub fn flush(&mut self) -> Vec<Input> {
        if !self.is_waiting() {
            self.end_paste();
        }
        self.abandon_pending();
        std::mem::take(&mut self.decoded)
    }

    fn abandon_pending(&mut self) {
        if self.pending.first() == Some(&ESC) {
            self.key(KeyCode::Esc, KeyModifiers::NONE);
        }
        self.pending.clear();
    }

    fn end_paste(&mut self) {
        self.decoded.extend(self.paste.take().map(|text| Input::Paste(String::from_utf8_lossy(&text).into_owned())));
    }

    fn key(&mut self, code: KeyCode, modifiers: KeyModifiers) {
        self.decoded.push(Input::Key(KeyEvent::new(code, modifiers)));
    }

    fn take(&mut self, byte: u8) {
        match (&self.pending[..], byte) {
            (_, ESC) => {
                self.abandon_pending();
                self.pending.push(ESC);
            }
            (_, CTRL_C) => {
                self.abandon_pending();
                self.paste = None;
                self.key(KeyCode::Char('c'), KeyModifiers::CONTROL);
            }
            ([ESC], b'[' | b'O') | ([ESC, b'['], b'[') => self.pending.push(byte),
            ([ESC, b'[' | b'O', ..], b'0'..=b'?') if self.pending.len() < LONGEST_SEQUENCE => self.pending.push(byte),
            ([ESC, _, ..], b'@'..=b'~') => {
                self.pending.push(byte);
                self.end_sequence();
            }
            // This is Alt with a key, or Esc with a key hard on its heels. Only the stop counts.
            ([ESC, ..], _) => {
                self.abandon_pending();
                if matches!(byte, b'q' | b' ') {
                    self.take(byte);
                }
            }
            _ => self.take_text(byte),
        }
    }

    fn take_text(&mut self, byte: u8) {
        if let Some(paste) = &mut self.paste {
            return paste.extend((paste.len() < LONGEST_PASTE).then_some(byte));
        }
        // Only a continuation byte can complete a letter.
        if byte & 0xc0 != 0x80 {
            self.pending.clear();
        }
        match byte {
            b'\r' => self.key(KeyCode::Enter, KeyModifiers::NONE),
            b'\t' => self.key(KeyCode::Tab, KeyModifiers::NONE),
            0x7f => self.key(KeyCode::Backspace, KeyModifiers::NONE),
            0x01..=0x1a => self.key(KeyCode::Char((b'a' + byte - 1).into()), KeyModifiers::CONTROL),
            ..0x20 => {}
            _ => {
                self.pending.push(byte);
                match std::str::from_utf8(&self.pending).map(|text| text.chars().next()) {
                    Err(error) if error.error_len().is_none() => return,
                    Ok(Some(letter)) => self.key(KeyCode::Char(letter), KeyModifiers::NONE),
                    _ => {}
                }
                self.pending.clear();
            }
        }
    }

    fn end_sequence(&mut self) {
        let sequence = std::mem::take(&mut self.pending);
        let (&last, parameters) = sequence[2..].split_last().unwrap_or((&0, &[]));
        let mut numbers = parameters.split(|byte| *byte == b';');
        let code = match (last, numbers.next().unwrap_or_default()) {
            (b'~', b"200") => return self.paste = Some(Vec::new()),
            (b'~', b"201") => return self.end_paste(),
            _ if self.paste.is_some() => return,
            (b'A', b"[") | (b'P', _) | (b'~', b"11") => KeyCode::F(1),
            (_, b"[") => return,
            (b'A', _) => KeyCode::Up,
            (b'B', _) => KeyCode::Down,
            (b'C', _) => KeyCode::Right,
            (b'D', _) => KeyCode::Left,
            (b'Z', _) => KeyCode::BackTab,
            (b'H', _) | (b'~', b"1" | b"7") => KeyCode::Home,
            (b'F', _) | (b'~', b"4" | b"8") => KeyCode::End,
            (b'~', b"3") => KeyCode::Delete,
            (b'~', b"5") => KeyCode::PageUp,
            (b'~', b"6") => KeyCode::PageDown,
            (b'~' | b'E' | b'Q'..=b'S', _) => return,
            // No key sends this, so it was Esc and then other keys.
            _ => KeyCode::Esc,
        };
        // The second number is one more than a mask, in which Alt is 2 and Ctrl is 4.
        let mask =
            numbers.next().and_then(|number| std::str::from_utf8(number).ok()?.parse::<u8>().ok()?.checked_sub(1));
        let held = |bit, modifier| if mask.is_some_and(|mask| mask & bit != 0) { modifier } else { KeyModifiers::NONE };
        self.key(code, held(2, KeyModifiers::ALT) | held(4, KeyModifiers::CONTROL));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn decode(bytes: &[u8]) -> Vec<Input> {
        let mut decoder = Decoder::default();
        [decoder.feed(bytes), decoder.flush()].concat()
    }

    #[test]
    fn reads_the_keys_as_xterm_and_the_linux_console_send_them() {
        use KeyCode::*;
        let bytes = "aµ\r\t\x7f\x1b[A\x1bOB\x1b[Z\x1b[3~\x1b[1~\x1b[F\x1bOP\x1b[[A\x1b[15~\x1b".as_bytes();
        let codes =
            [Char('a'), Char('µ'), Enter, Tab, Backspace, Up, Down, BackTab, Delete, Home, End, F(1), F(1), Esc];
        assert_eq!(decode(bytes), codes.map(|code| Input::Key(code.into())));
        assert_eq!(decode(b"\x1b[1;5C"), [Input::Key(KeyEvent::new(Right, KeyModifiers::CONTROL))]);
        assert_eq!(decode(b"\x1b[200~s y\r\x1b[A\x1b[201~"), [Input::Paste("s y\r".into())]);
        assert_eq!(decode(b"\x1b[200~s y"), [Input::Paste("s y".into())]);
        assert_eq!(decode(b"\x1bs"), [Input::Key(Esc.into())]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]
        #[test]
        fn nothing_swallows_esc_or_ctrl_c(
            before in prop::collection::vec(prop::sample::select(vec![&b"\x1b"[..], b"[", b"O", b"200~", b"1;", b"\xe2", b"\x82", b"a"]), 0..12),
            after in "([a-z0-9 ][ -~]{0,5})?",
        ) {
            for (byte, key) in [(ESC, KeyCode::Esc.into()), (CTRL_C, KeyEvent::new(KeyCode::Char('c'), KeyModifiers::CONTROL))] {
                let mut decoder = Decoder::default();
                decoder.feed(&before.concat());
                let inputs = [decoder.feed(&[byte]), decoder.feed(after.as_bytes()), decoder.flush()].concat();
                prop_assert!(inputs.contains(&Input::Key(key)));
            }
        }
    }
}
