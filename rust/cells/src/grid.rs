//! All cells of a text in one buffer, so that none becomes an object of its own.

use std::collections::HashMap;

use csv::{ReaderBuilder, StringRecord};

#[derive(Default)]
pub struct Grid {
    text: String,
    /// Where each cell starts in `text`, and where the last one ends.
    starts: Vec<u32>,
    /// Each row's first cell, and the number of cells.
    firsts: Vec<u32>,
    /// Per row, the line on which it starts, from 1.
    pub lines: Vec<u32>,
    /// Per row, its cells up to the last one that is not blank.
    pub widths: Vec<u32>,
    /// The rows with a line end in a cell, each with its source. A stray quote causes these too.
    pub spanning: Vec<(u32, String)>,
}

impl Grid {
    /// With `is_padded`, spaces before a cell do not count. Rows of blank cells are dropped.
    pub fn new(text: &str, delimiter: u8, quote: u8, is_padded: bool) -> Result<Self, String> {
        if text.len() >= 1 << 31 {
            return Err("the text is too long".into());
        }
        let squeezed = is_padded.then(|| unpadded(text, delimiter.into(), quote.into()));
        let source = squeezed.as_deref().unwrap_or(text);
        let mut reader = ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .quote(quote)
            .from_reader(source.as_bytes());
        let mut grid = Self { starts: vec![0], firsts: vec![0], ..Self::default() };
        let (mut record, mut counted, mut line) = (StringRecord::new(), 0, 1);
        let mut end = 0;
        while reader.read_record(&mut record).map_err(|error| error.to_string())? {
            let skipped = source[end..].bytes().take_while(|it| b"\r\n".contains(it)).count();
            let start = end + skipped;
            end = reader.position().byte() as usize;
            line += line_ends(&source.as_bytes()[counted..start]);
            counted = start;
            let blank = record.iter().rev().take_while(|cell| cell.trim().is_empty()).count();
            if blank == record.len() {
                continue;
            }
            if line_ends(record.as_slice().as_bytes()) > 0 {
                grid.spanning.push((line, source[start..end].to_owned()));
            }
            grid.lines.push(line);
            grid.widths.push((record.len() - blank) as u32);
            for cell in &record {
                grid.text.push_str(cell);
                grid.starts.push(grid.text.len() as u32);
            }
            grid.firsts.push(grid.starts.len() as u32 - 1);
        }
        Ok(grid)
    }

    /// Empty past the end of the row, or of the grid.
    pub fn cell(&self, row: u32, column: usize) -> &str {
        if column >= self.length(row) {
            return "";
        }
        let at = self.firsts[row as usize] as usize + column;
        &self.text[self.starts[at] as usize..self.starts[at + 1] as usize]
    }

    /// The cells of a row, blank ones too.
    pub fn length(&self, row: u32) -> usize {
        let ends = self.firsts.get(row as usize..row as usize + 2);
        ends.map_or(0, |ends| (ends[1] - ends[0]) as usize)
    }

    /// The distinct cells of a column as they first come, and each row's place among them.
    pub fn distinct(&self, rows: &[u32], column: usize) -> (Vec<&str>, Vec<u32>) {
        let (mut levels, mut places) = (Vec::new(), HashMap::new());
        let mut place = |cell| {
            *places.entry(cell).or_insert_with(|| {
                levels.push(cell);
                levels.len() as u32 - 1
            })
        };
        let codes = rows.iter().map(|&row| place(self.cell(row, column))).collect();
        (levels, codes)
    }
}

fn line_ends(text: &[u8]) -> u32 {
    let count = |end| text.iter().map(|&letter| u32::from(letter == end)).sum::<u32>();
    match count(b'\r') {
        0 => count(b'\n'),
        returns => {
            returns + count(b'\n') - text.windows(2).filter(|it| it == b"\r\n").count() as u32
        }
    }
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
