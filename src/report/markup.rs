//! What HTML and SVG have in common.

/// Text as it may stand between tags or in a quoted attribute. Characters that XML forbids are replaced.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(c),
            _ if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => escaped.push('\u{fffd}'),
            _ => escaped.push(c),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_cannot_open_a_tag_or_close_an_attribute() {
        assert_eq!(super::escape("<a b=\"c\">&'\x1b°"), "&lt;a b=&quot;c&quot;&gt;&amp;&#39;\u{fffd}°");
    }
}
