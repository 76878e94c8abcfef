//! All cells of a text. A long one is split, and its numbers are read, on two threads.

use std::collections::HashMap;

use crate::Reading;
use crate::part::{Part, line_ends};

/// Fewer bytes than this do not pay for a thread.
const WORTH_SHARING: usize = 1 << 18;

pub struct Grid([Part; 2]);

impl Grid {
    /// With `is_padded`, spaces before a cell do not count. It stops somewhere past `most_cells`.
    pub fn new(
        text: &str,
        delimiter: u8,
        quote: u8,
        is_padded: bool,
        most_cells: usize,
    ) -> Result<Self, String> {
        if text.len() >= 1 << 31 {
            return Err("the text is too long".into());
        }
        let squeezed = is_padded.then(|| unpadded(text, delimiter.into(), quote.into()));
        let source = squeezed.as_deref().unwrap_or(text);
        let read = |text| Part::new(text, delimiter, quote, most_cells);
        let half = source.len() / 2;
        let end = source.as_bytes()[half..].iter().position(|&letter| letter == b'\n');
        if let Some(end) = end.filter(|_| half >= WORTH_SHARING) {
            let (top, bottom) = source.split_at(half + end + 1);
            let ((first, above), second) =
                both(|| (read(top), line_ends(top.as_bytes())), || read(bottom));
            let (first, mut second) = (first?, second?);
            // A cut inside quotes leaves a line end in the last cell above it.
            if first.spanning.last().is_none_or(|(line, _)| Some(line) != first.lines.last()) {
                let spanning = second.spanning.iter_mut().map(|(line, _)| line);
                second.lines.iter_mut().chain(spanning).for_each(|line| *line += above);
                return Ok(Self([first, second]));
            }
        }
        Ok(Self([read(source)?, read("")?]))
    }

    pub fn cells(&self) -> usize {
        self.0.iter().map(Part::cells).sum()
    }

    /// Per row, the line on which it starts, from 1.
    pub fn lines(&self) -> Vec<u32> {
        [&self.0[0].lines[..], &self.0[1].lines].concat()
    }

    /// Per row, its cells up to the last one that is not blank.
    pub fn widths(&self) -> Vec<u32> {
        [&self.0[0].widths[..], &self.0[1].widths].concat()
    }

    /// The rows with a line end in a cell, as their line and source. A stray quote causes these too.
    pub fn spanning(&self) -> Vec<(u32, String)> {
        [&self.0[0].spanning[..], &self.0[1].spanning].concat()
    }

    fn locate(&self, row: u32) -> (&Part, u32) {
        let below = row.checked_sub(self.0[0].lines.len() as u32);
        below.map_or((&self.0[0], row), |row| (&self.0[1], row))
    }

    /// Empty past the end of the row, or of the grid.
    pub fn cell(&self, row: u32, column: usize) -> &str {
        let (part, row) = self.locate(row);
        part.cell(row, column)
    }

    /// The cells of a row, blank ones too.
    pub fn length(&self, row: u32) -> usize {
        let (part, row) = self.locate(row);
        part.length(row)
    }

    /// Fills `values` and `marks`, column after column, as `Reading::packed` gives them.
    pub fn numbers(&self, values: &mut [f64], marks: &mut [u8]) {
        let [above, below] = self.0.each_ref().map(|part| part.lines.len());
        let rows = (above + below).max(1);
        let halves = values.chunks_exact_mut(rows).zip(marks.chunks_exact_mut(rows)).map(
            |(values, marks)| {
                let ((a, b), (c, d)) = (values.split_at_mut(above), marks.split_at_mut(above));
                ((a, c), (b, d))
            },
        );
        let (top, bottom): (Vec<_>, Vec<_>) = halves.unzip();
        let fill = |part: &Part, mut columns: Vec<(&mut [f64], &mut [u8])>| {
            // A band of rows stays in the cache for all of its columns.
            for band in (0..part.lines.len()).step_by(128) {
                for (column, (values, marks)) in columns.iter_mut().enumerate() {
                    for row in band..values.len().min(band + 128) {
                        (values[row], marks[row]) = Reading::packed(part.cell(row as u32, column));
                    }
                }
            }
        };
        if below == 0 {
            return fill(&self.0[0], top);
        }
        both(|| fill(&self.0[0], top), || fill(&self.0[1], bottom));
    }

    /// The distinct cells of a column as they first come, and each row's place among them.
    pub fn distinct(&self, rows: &[u32], column: usize) -> (Vec<&str>, Vec<u32>) {
        let (mut distinct, mut places) = (Vec::new(), HashMap::new());
        let mut place = |cell| {
            *places.entry(cell).or_insert_with(|| {
                distinct.push(cell);
                distinct.len() as u32 - 1
            })
        };
        let codes = rows.iter().map(|&row| place(self.cell(row, column))).collect();
        (distinct, codes)
    }
}

fn both<A, B: Send>(first: impl FnOnce() -> A, second: impl FnOnce() -> B + Send) -> (A, B) {
    let second = std::sync::Mutex::new(Some(second));
    let run = || second.lock().ok()?.take().map(|task| task());
    std::thread::scope(|scope| {
        let helper = std::thread::Builder::new().spawn_scoped(scope, run);
        let first = first();
        // If the system refuses a thread, this one does the work.
        let found = helper.ok().and_then(|helper| helper.join().ok()?).or_else(run);
        (first, found.expect("the second task has run once"))
    })
}

fn unpadded(text: &str, delimiter: char, quote: char) -> String {
    let (mut at_start, mut is_quoted, mut may_reopen) = (true, false, false);
    let mut kept = String::with_capacity(text.len());
    for letter in text.chars() {
        if at_start && letter == ' ' {
            continue;
        }
        let toggles = letter == quote && (at_start || is_quoted || may_reopen);
        is_quoted ^= toggles;
        may_reopen = toggles && !is_quoted;
        at_start = !is_quoted && [delimiter, '\r', '\n'].contains(&letter);
        kept.push(letter);
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::Grid;

    #[test]
    fn the_halves_of_a_long_text_join_up() {
        // With these rows, the middle falls once between rows and once inside quotes.
        for (row, lines) in [("1,\"a,b\"\r\n", 1), ("1,\"a\n\n\n\n\n\n\nb\"\n", 8)] {
            let grid = Grid::new(&row.repeat(70_001), b',', b'"', false, usize::MAX).unwrap();
            assert!(grid.lines().into_iter().eq((0..70_001).map(|row| 1 + lines * row)));
            let rows: Vec<_> = (0..70_001).collect();
            assert_eq!(grid.distinct(&rows, 1).0, [row[3..].trim_end().trim_end_matches('"')]);
            let mut values = vec![0.0; 70_001];
            grid.numbers(&mut values, &mut vec![0; 70_001]);
            assert!(values.iter().all(|&value| value == 1.0));
        }
    }
}
