//! Quick ways to read the usual cell: digits, a minus before them, and one mark among them.

use crate::{LONGEST, Marks};

const TENS: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Up to 15 letters, all at once as the bytes of one integer. `text` ends with the cell.
#[inline]
pub fn short(text: &[u8], cell: &[u8]) -> Option<(f64, Marks)> {
    let is_negative = *cell.first()? == b'-';
    let cell = &cell[usize::from(is_negative)..];
    let (whole, decimals, marks) = match cell.len() {
        1..=8 => in_u64(text, cell).map(|(digits, place, marks)| (eight(digits), place, marks)),
        9..=15 => in_u128(text, cell).map(|(digits, place, marks)| {
            (eight(digits as u64) * 100_000_000 + eight((digits >> 64) as u64), place, marks)
        }),
        _ => None,
    }?;
    // Both numbers are exact, so one division rounds rightly.
    let size = whole as i64 as f64 / TENS[decimals];
    Some((f64::from_bits(size.to_bits() | u64::from(is_negative) << 63), marks))
}

/// Defines a function that gives a cell's digits, one a byte, and how many of them are decimals.
macro_rules! digits_in {
    ($name:ident, $word:ty) => {
        #[inline(always)]
        fn $name(text: &[u8], cell: &[u8]) -> Option<($word, usize, Marks)> {
            const ONES: $word = <$word>::MAX / 255;
            // Each digit becomes its value, and whatever precedes the cell becomes zeros.
            let bytes = <$word>::from_le_bytes(*text.last_chunk()?) ^ (ONES * <$word>::from(b'0'));
            let digits = bytes & (<$word>::MAX << (8 * (size_of::<$word>() - cell.len())));
            let others = (digits.wrapping_add(ONES * (128 - 10)) | digits) & (ONES * 128);
            if others == 0 {
                return Some((digits, 0, Marks::Either));
            }
            let (decimals, marks) = marked(cell, others.leading_zeros() as usize / 8)?;
            // The digits before the mark move up into its place.
            let up_to_mark = others | (others - 1);
            let digits = (digits & !up_to_mark) | ((digits << 8) & up_to_mark);
            (others & (others - 1) == 0).then_some((digits, decimals, marks))
        }
    };
}

digits_in!(in_u64, u64);
digits_in!(in_u128, u128);

/// For a cell whose one other letter has `after` digits after it: its decimals, and its marks.
#[inline(always)]
fn marked(cell: &[u8], after: usize) -> Option<(usize, Marks)> {
    let before = Some(cell.len() - 1 - after).filter(|&digits| digits > 0)?;
    match (cell[before], after == 3 && before <= 3 && cell[0] != b'0') {
        (b'.', false) => Some((after, Marks::Point)),
        (b'.', true) => Some((after, Marks::PointOrMore)),
        (b',', false) => Some((after, Marks::Comma)),
        (b',', true) => Some((0, Marks::PointOrLess)),
        _ => None,
    }
}

/// Joins neighbouring digits to pairs, fours and eights. The first digit is the lowest byte.
#[inline]
fn eight(digits: u64) -> u64 {
    let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    (fours.wrapping_mul(10_000) + (fours >> 32)) & 0xFFFF_FFFF
}

/// Too long for `1.234`. It may have an exponent.
#[inline(never)]
pub fn long(cell: &[u8]) -> Option<(f64, Marks)> {
    let sign = usize::from(cell.starts_with(b"-"));
    let whole = cell[sign..].iter().take_while(|letter| letter.is_ascii_digit()).count();
    if whole == 0 || !(8..=LONGEST).contains(&(cell.len() - sign)) {
        return None;
    }
    let (value, marks) = match cell.get(sign + whole) {
        Some(b'.') => (fast_float2::parse(cell), Marks::Point),
        Some(b',') => {
            let mut room = [0; 32];
            let copy = room.get_mut(..cell.len())?;
            copy.copy_from_slice(cell);
            copy[sign + whole] = b'.';
            (fast_float2::parse(copy), Marks::Comma)
        }
        _ => (fast_float2::parse(cell), Marks::Either),
    };
    Some((value.ok()?, marks))
}
