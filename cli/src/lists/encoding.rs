//! What a name given to `--encoding` means.
//!
//! Names are the labels of the WHATWG Encoding Standard. Most labels select the encoding that they
//! name, or a superset of it that real files use: `latin1` is windows-1252. For two groups of
//! labels the standard guesses, which would silently change keys, so their text gets an extra
//! check.

use encoding_rs::{Encoding, UTF_16LE};

#[derive(Clone, Copy)]
pub enum ListEncoding {
    /// Decoded exactly as the standard says.
    Standard(&'static Encoding),
    /// The standard reads ASCII as windows-1252, and so accepts every byte.
    Ascii,
    /// UTF-16 under a name with no byte order, which the standard reads as little-endian.
    Utf16,
}

impl ListEncoding {
    pub fn parse(name: &str) -> Result<Self, &'static str> {
        let encoding = Encoding::for_label_no_replacement(name.as_bytes())
            .ok_or("give a name that browsers know, such as latin1, windows-1251 or utf-16le")?;
        Ok(match name.trim_ascii().to_ascii_lowercase().as_str() {
            "ascii" | "us-ascii" | "ansi_x3.4-1968" => Self::Ascii,
            "utf-16" | "ucs-2" | "iso-10646-ucs-2" | "unicode" | "csunicode" => Self::Utf16,
            _ => Self::Standard(encoding),
        })
    }

    /// The encoding whose decoder is used.
    pub(super) fn standard(self) -> &'static Encoding {
        match self {
            Self::Standard(encoding) => encoding,
            Self::Ascii => encoding_rs::WINDOWS_1252,
            Self::Utf16 => UTF_16LE,
        }
    }

    /// The position of the first character of the decoded `text` that shows a wrong guess.
    pub(super) fn find_misread(self, text: &[u8]) -> Option<usize> {
        match self {
            Self::Standard(_) => None,
            Self::Ascii => text.iter().position(|byte| !byte.is_ascii()),
            // A line feed with its bytes swapped. Unicode has no character at U+0A00.
            Self::Utf16 => memchr::memmem::find(text, "\u{0a00}".as_bytes()),
        }
    }

    /// The error message for input that is not in this encoding.
    pub(super) fn mismatch_message(self) -> String {
        match self {
            Self::Standard(encoding) => format!("it is not {}", encoding.name()),
            Self::Ascii => "it is not ASCII".into(),
            Self::Utf16 => {
                "it is not UTF-16LE; if it is big-endian, use --encoding utf-16be".into()
            }
        }
    }
}
