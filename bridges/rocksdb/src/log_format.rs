//! Splits a RocksDB log file into records. The MANIFEST and the write-ahead log share this format.
//!
//! ```text
//! checksum: u32 | length: u16 | type: u8 | payload
//! ```
//!
//! The file consists of 32 KiB blocks. A record that does not fit in the rest of a block is split
//! into fragments, each with this header. See `db/log_format.h` in RocksDB.
//!
//! Checksums are left to RocksDB, which reads the same file afterwards. This reader exists to
//! report two kinds of corruption that RocksDB mishandles: RocksDB silently skips a zeroed header
//! with the rest of its block, and loops forever on a recyclable record in a log that is not
//! recyclable.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const BLOCK_LEN: u64 = 32 << 10;

/// The record types that only a log with `recycle_log_file_num` has.
const RECYCLABLE_TYPES: [u8; 6] = [5, 6, 7, 8, 11, 131];
const ZERO: u8 = 0;
const FULL: u8 = 1;
const FIRST: u8 = 2;
const MIDDLE: u8 = 3;
const LAST: u8 = 4;

/// Why [`read_records`] stopped.
#[derive(PartialEq)]
pub(crate) enum End {
    /// The file ends, perhaps in the middle of a record.
    Eof,
    /// The rest of the file is zeros, as some file systems leave it after a crash.
    Zeros,
    /// The log is recyclable. Its records are followed by those of an earlier log, so it is not
    /// read.
    Recyclable,
}

/// Calls `each` with every complete record of the file at `path`.
pub(crate) fn read_records(
    path: &Path,
    mut each: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<End> {
    let (mut file, mut block, mut record) = (File::open(path)?, Vec::new(), Vec::new());
    let (mut has_records, mut end) = (false, End::Eof);
    loop {
        block.clear();
        if file.by_ref().take(BLOCK_LEN).read_to_end(&mut block)? == 0 {
            return Ok(end);
        }
        let mut rest = block.as_slice();
        while end == End::Eof
            && let [_, _, _, _, low, high, kind, after_header @ ..] = rest
        {
            let len = usize::from(u16::from_le_bytes([*low, *high]));
            match *kind {
                ZERO if len == 0 => {
                    end = End::Zeros;
                    rest = after_header;
                    break;
                }
                kind if RECYCLABLE_TYPES.contains(&kind) && has_records => {
                    return Err(corrupt(path, "has a record of the wrong type"));
                }
                kind if RECYCLABLE_TYPES.contains(&kind) => return Ok(End::Recyclable),
                _ => {}
            }
            // A torn tail or a corrupt length. RocksDB tells them apart.
            let Some((payload, after_payload)) = after_header.split_at_checked(len) else {
                return Ok(End::Eof);
            };
            rest = after_payload;
            if matches!(*kind, FULL | FIRST) {
                record.clear();
            }
            if matches!(*kind, FULL | FIRST | MIDDLE | LAST) {
                record.extend_from_slice(payload);
            }
            if matches!(*kind, FULL | LAST) {
                has_records = true;
                each(&record)?;
            }
        }
        if end == End::Zeros && rest.iter().any(|&byte| byte != 0) {
            return Err(corrupt(path, "has zeros in place of a record"));
        }
    }
}

/// An error about the file at `path`, with the prefix that RocksDB uses for corruption.
pub(crate) fn corrupt(path: &Path, problem: &str) -> io::Error {
    let name = path.file_name().unwrap_or_default().display();
    io::Error::new(io::ErrorKind::InvalidData, format!("Corruption: {name} {problem}"))
}
