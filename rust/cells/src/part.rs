//! The cells of some whole lines in one buffer, so that none becomes an object of its own.

use csv::{ByteRecord, ReaderBuilder};

#[derive(Default)]
pub struct Part {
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

impl Part {
    /// Rows of blank cells are dropped. It stops at the first row past `most_cells`.
    pub fn new(source: &str, delimiter: u8, quote: u8, most_cells: usize) -> Result<Self, String> {
        let mut reader = ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .quote(quote)
            .from_reader(source.as_bytes());
        let mut part = Self { starts: vec![0], firsts: vec![0], ..Self::default() };
        let (mut record, mut counted, mut line) = (ByteRecord::new(), 0, 1);
        let mut end = 0;
        let mut text = Vec::with_capacity(source.len());
        part.starts.reserve(source.len() / 6);
        while part.cells() <= most_cells
            && reader.read_byte_record(&mut record).map_err(|error| error.to_string())?
        {
            let skipped = source[end..].bytes().take_while(|it| b"\r\n".contains(it)).count();
            let start = end + skipped;
            end = reader.position().byte() as usize;
            line += line_ends(&source.as_bytes()[counted..start]);
            counted = start;
            let blank = record.iter().rev().take_while(is_blank).count();
            if blank == record.len() {
                continue;
            }
            if line_ends(record.as_slice()) > 0 {
                part.spanning.push((line, source[start..end].to_owned()));
            }
            part.lines.push(line);
            part.widths.push((record.len() - blank) as u32);
            let ends = (0..record.len()).filter_map(|at| record.range(at));
            part.starts.extend(ends.map(|range| (text.len() + range.end) as u32));
            text.extend_from_slice(record.as_slice());
            part.firsts.push(part.starts.len() as u32 - 1);
        }
        part.text = String::from_utf8(text).map_err(|error| error.to_string())?;
        Ok(part)
    }

    pub fn cells(&self) -> usize {
        self.starts.len() - 1
    }

    /// Empty past the end of the row, or of the part.
    #[inline]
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
}

fn is_blank(cell: &&[u8]) -> bool {
    str::from_utf8(cell).is_ok_and(|cell| cell.trim().is_empty())
}

pub fn line_ends(text: &[u8]) -> u32 {
    let is_end = |&at: &usize| text[at] == b'\n' || text.get(at + 1) != Some(&b'\n');
    memchr::memchr2_iter(b'\n', b'\r', text).filter(is_end).count() as u32
}
