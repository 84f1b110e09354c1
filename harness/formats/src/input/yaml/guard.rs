//! Checks on the text itself, for what the parser would take too long over or misread.

use super::fault::Fault;
use super::tree::{Content, MOST_DEPTH, Node};

/// The line on which brackets first nest too deep. The parser's time grows with the square of
/// their depth, and it reads the whole text before any limit of ours can stop it.
pub fn line_nested_too_deep(text: &str) -> Option<usize> {
    let (mut depth, mut quote) = (0_usize, None);
    for (number, line) in (1..).zip(text.lines()) {
        let (mut previous, mut last_mark) = (b' ', b',');
        let mut bytes = line.bytes();
        while let Some(byte) = bytes.next() {
            match (quote, byte) {
                (Some(b'"'), b'\\') => drop(bytes.next()),
                (Some(open), _) if open == byte => quote = None,
                (Some(_), _) => {}
                (None, b'#') if previous.is_ascii_whitespace() => break,
                (None, b'"' | b'\'') if depth > 0 && b"[{,:'".contains(&last_mark) => quote = Some(byte),
                (None, b'[' | b'{') => depth += 1,
                (None, b']' | b'}') => depth = depth.saturating_sub(1),
                (None, _) => {}
            }
            if depth > MOST_DEPTH {
                return Some(number);
            }
            previous = byte;
            last_mark = if byte.is_ascii_whitespace() { last_mark } else { byte };
        }
    }
    None
}

/// Between brackets a decimal comma splits a number in two: `[3,0, 3,6]` would be four voltages.
pub fn check_commas(node: &Node, text: &str) -> Result<(), Fault> {
    let children = node.children();
    let is_list = matches!(node.content, Content::List(_));
    let between = |pair: &[&Node]| text.get(pair[0].span()?.end..pair[1].span()?.start);
    let spaced = children.windows(2).filter_map(between).any(|gap| gap.starts_with(',') && gap.len() > 1);
    for pair in children.windows(2).filter(|pair| between(pair) == Some(",")) {
        let (whole, fraction) = (pair[0].text(), pair[1].text());
        let numbers = whole.parse::<i64>().is_ok() && fraction.starts_with(|c: char| c.is_ascii_digit());
        if numbers && (spaced || !is_list || fraction.ends_with(char::is_alphabetic) || fraction == "0") {
            let cause = format!("between brackets, `{whole},{fraction}` may be one number or two");
            let fix = format!("write `{whole}.{fraction}` for one, or `{whole}, {fraction}` for two");
            return Err(Fault::new(cause, fix).at(pair[0]));
        }
    }
    children.into_iter().try_for_each(|child| check_commas(child, text))
}
