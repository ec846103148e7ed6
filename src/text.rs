//! Text of bounded length, so that a solve can log and explain itself without allocating.

use std::ffi::CStr;
use std::fmt::{self, Write};

use crate::linalg::OutOfMemory;

const CAPACITY: usize = 511;

/// UTF-8 that ends in a NUL. What does not fit is cut off.
pub struct Text {
    bytes: [u8; CAPACITY + 1],
    len: usize,
}

impl Text {
    pub const fn new() -> Self {
        Self { bytes: [0; CAPACITY + 1], len: 0 }
    }

    pub fn of(text: impl fmt::Display) -> Self {
        let mut new = Self::new();
        new.append(text);
        new
    }

    pub fn clear(&mut self) {
        (self.len, self.bytes[0]) = (0, 0);
    }

    pub fn set(&mut self, text: impl fmt::Display) {
        self.clear();
        self.append(text);
    }

    /// `set` without the cost of formatting.
    pub fn set_str(&mut self, text: &str) {
        self.clear();
        let _ = self.write_str(text);
    }

    pub fn append(&mut self, text: impl fmt::Display) {
        // Writing to `self` cannot fail.
        let _ = write!(self, "{text}");
    }

    pub fn as_str(&self) -> &str {
        std::str::from_utf8(&self.bytes[..self.len]).unwrap_or_default()
    }

    pub fn as_c_str(&self) -> &CStr {
        CStr::from_bytes_until_nul(&self.bytes).unwrap_or_default()
    }
}

impl fmt::Display for Text {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

/// `to_string`, with an error instead of an abort when memory is short.
pub fn owned(text: impl fmt::Display) -> Result<String, OutOfMemory> {
    let (text, mut string) = (Text::of(text), String::new());
    string.try_reserve_exact(text.len).map_err(|_| OutOfMemory)?;
    string.push_str(text.as_str());
    Ok(string)
}

impl Write for Text {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let fitting = (0..=text.len().min(CAPACITY - self.len)).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
        self.bytes[self.len..][..fitting].copy_from_slice(&text.as_bytes()[..fitting]);
        self.len += fitting;
        self.bytes[self.len] = 0;
        Ok(())
    }
}
