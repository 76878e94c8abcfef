//! Numbers as people write them: `1.234,5`, `$1,234.50`, `12 %`, `(11.29)` and `101,59-`.
//!
//! Arrow splits the text into cells. It cannot read such forms, nor say which cells of a column are
//! numbers, nor under which decimal mark.

mod bare;

const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];
const SPACES: [char; 5] = [' ', '\'', '’', '\u{a0}', '\u{202f}'];
const LONGEST: usize = 400;

/// A cell's value under either decimal mark; NaN where it is no number.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub by_point: f64,
    pub by_comma: f64,
    pub is_percent: bool,
}

/// Under which decimal marks a cell is a number. Python's `numbers.py` has the same numbers.
#[derive(Clone, Copy)]
enum Marks {
    Neither,
    Either,
    Point,
    Comma,
    /// Both, as `1.234`, which is a thousand times more under a comma.
    PointOrMore,
    /// Both, as `1,234`, which is a thousand times less under a comma.
    PointOrLess,
}

/// Added to the marks.
const PERCENT: u8 = 8;

/// The cell at `range` of a text: its value, under a point if it has one there, and a code.
#[inline]
pub fn packed(text: &[u8], range: std::ops::Range<usize>) -> Option<(f64, u8)> {
    let cell = text.get(range.clone())?;
    let quick = bare::short(&text[..range.end], cell)
        .or_else(|| is_word(cell).then_some((f64::NAN, Marks::Neither)))
        .or_else(|| bare::long(cell));
    Some(quick.map_or_else(|| Reading::packed(cell), |(value, marks)| (value, marks as u8)))
}

fn is_word(cell: &[u8]) -> bool {
    cell.first().is_none_or(u8::is_ascii_alphabetic)
}

impl Reading {
    #[inline(never)]
    fn packed(cell: &[u8]) -> (f64, u8) {
        let Self { by_point, by_comma, is_percent } = Self::of(str::from_utf8(cell).unwrap_or(""));
        let marks = match (by_point.is_nan(), by_comma.is_nan()) {
            (true, true) => Marks::Neither,
            (true, false) => Marks::Comma,
            (false, true) => Marks::Point,
            _ if by_point == by_comma => Marks::Either,
            _ if by_point.abs() < by_comma.abs() => Marks::PointOrMore,
            _ => Marks::PointOrLess,
        };
        let value = if by_point.is_nan() { by_comma } else { by_point };
        (value, marks as u8 + PERCENT * u8::from(is_percent && !value.is_nan()))
    }

    pub fn of(cell: &str) -> Self {
        if !cell.is_ascii() && cell.chars().any(|letter| narrow(letter) != letter) {
            return Self::of(&cell.chars().map(narrow).collect::<String>());
        }
        let (digits, sign, is_percent) = unsigned_part(cell);
        let scaled = |value: Option<f64>| {
            value.map_or(f64::NAN, |it| if is_percent { sign * it / 100.0 } else { sign * it })
        };
        let by_point = unsigned(digits, '.', ',');
        let has_mark = digits.bytes().any(|letter| letter == b'.' || letter == b',');
        let by_comma = if has_mark { unsigned(digits, ',', '.') } else { by_point };
        Self { by_point: scaled(by_point), by_comma: scaled(by_comma), is_percent }
    }
}

/// From the full-width forms of East Asian text.
fn narrow(letter: char) -> char {
    match letter {
        '！'..='～' => char::from((u32::from(letter) - 0xFEE0) as u8),
        _ => letter,
    }
}

/// Without its sign, currency and percent sign. A second sign stays, and spoils the number.
fn unsigned_part(cell: &str) -> (&str, f64, bool) {
    let plain = cell.strip_prefix('-').unwrap_or(cell);
    let is_digit = |end: Option<&u8>| end.is_some_and(u8::is_ascii_digit);
    if is_digit(plain.as_bytes().first()) && is_digit(plain.as_bytes().last()) {
        return (plain, if plain.len() < cell.len() { -1.0 } else { 1.0 }, false);
    }
    if !cell.bytes().any(|letter| letter.is_ascii_digit()) {
        return ("", 1.0, false);
    }
    let (text, percent_outside) = undecorated(cell);
    let negative = (text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')))
        .or_else(|| text.strip_prefix(['-', '−']))
        .or_else(|| text.strip_suffix(['-', '−']));
    let (text, percent) = undecorated(negative.or_else(|| text.strip_prefix('+')).unwrap_or(text));
    (text, if negative.is_some() { -1.0 } else { 1.0 }, percent || percent_outside)
}

fn undecorated(text: &str) -> (&str, bool) {
    let text = text.trim();
    let text =
        text.strip_prefix(CURRENCIES).or_else(|| text.strip_suffix(CURRENCIES)).unwrap_or(text);
    (text.strip_suffix('%').unwrap_or(text).trim(), text.ends_with('%'))
}

fn unsigned(text: &str, mark: char, other: char) -> Option<f64> {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let first = digits(text);
    let mut rest = &text[first..];
    let group = rest.chars().next().filter(|it| *it == other || SPACES.contains(it));
    if let Some(group) = group {
        if !(1..=3).contains(&first) || text.starts_with('0') {
            return None;
        }
        while let Some(after) = rest.strip_prefix(group) {
            rest = (digits(after) == 3).then(|| &after[3..])?;
        }
    }
    // The standard parser also takes words and signs, and checks the rest of the grammar.
    let is_shaped = match rest.chars().next() {
        None => first > 0,
        Some('e' | 'E') => first > 0 && group.is_none(),
        Some(next) => next == mark,
    };
    if !is_shaped || text.len() > LONGEST {
        return None;
    }
    if group.is_none() && (mark == '.' || rest.is_empty()) {
        return text.parse().ok();
    }
    let whole = text[..text.len() - rest.len()].chars().filter(char::is_ascii_digit);
    let mut plain = String::with_capacity(text.len());
    plain.extend(whole.chain(rest.chars().map(|it| if it == mark { '.' } else { it })));
    plain.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::Reading;

    #[test]
    fn the_quick_ways_agree_with_the_grammar() {
        let (mut random, mut text) = (fastrand::Rng::with_seed(0), vec![b'7'; 16]);
        for _ in 0..200_000 {
            let start = text.len();
            text.extend(random.bool().then_some(b'-'));
            for _ in 0..random.usize(..21) {
                let letters: &[u8] =
                    if random.u8(..8) == 0 { b"..,,-e /:\xff" } else { b"0123456789" };
                text.push(letters[random.usize(..letters.len())]);
            }
            let found =
                [super::packed(&text, start..text.len()).unwrap(), Reading::packed(&text[start..])];
            let [quick, slow] = found.map(|(value, code)| (value.to_bits(), code));
            assert_eq!(quick, slow, "{}", text[start..].escape_ascii());
        }
    }

    #[test]
    fn what_people_write() {
        let no = None;
        for (text, by_point, by_comma) in [
            ("-12", Some(-12.0), Some(-12.0)),
            ("1.234", Some(1.234), Some(1234.0)),
            ("1.234,5", no, Some(1234.5)),
            ("-$1,234.50", Some(-1234.5), no),
            ("$ (11.25)", Some(-11.25), no),
            ("101,5- €", no, Some(-101.5)),
            ("1 000 000", Some(1e6), Some(1e6)),
            (" 12 % ", Some(0.12), Some(0.12)),
            ("−.5e1", Some(-5.0), no),
            ("-0.1", Some(-0.1), no),
            ("123456,789012", no, Some(123_456.789_012)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0.12345678901234567", Some(0.123_456_789_012_345_66), no),
            ("－１２．５", Some(-12.5), no),
            ("0,123", no, Some(0.123)),
            ("12,34,5", no, no),
            ("--1", no, no),
            ("(1)-", no, no),
            ("1e", no, no),
            ("inf", no, no),
            (".", no, no),
            ("", no, no),
        ] {
            let found = Reading::of(text);
            let read = [found.by_point, found.by_comma].map(|it| (!it.is_nan()).then_some(it));
            assert_eq!(read, [by_point, by_comma], "{text}");
            let packed = Reading::packed(text.as_bytes()).0;
            assert_eq!((!packed.is_nan()).then_some(packed), by_point.or(by_comma), "{text}");
        }
    }
}
