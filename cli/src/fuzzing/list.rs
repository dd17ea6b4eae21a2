//! The fuzz target `list`. It feeds arbitrary bytes to the list reader, and checks that the entries
//! do not depend on read sizes, compression, encoding or line endings.

use std::io::{self, Read, Write};

use crate::lists::encoding::ListEncoding;
use crate::lists::{Entry, Item, ListFormat, ListReader, ListStats, RecordFormat};

/// A few bytes can decompress to gigabytes of lines. That is not a bug, so reading stops here.
const MAX_ITEMS: usize = 20_000;

type Entries = Vec<(Vec<u8>, Option<Vec<u8>>)>;

/// A reader that returns at most `.1` bytes per call, as a pipe may.
struct ShortReads<'a>(&'a [u8], usize);

impl Read for ShortReads<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Read::take(&mut self.0, self.1 as u64).read(buffer)
    }
}

fn entries(input: impl Read, format: ListFormat, records: RecordFormat) -> Option<Entries> {
    let (mut entries, mut stats, mut bytes) = (Entries::new(), ListStats::default(), 0);
    let list = ListReader::new("list".into(), input, format, records).ok()?;
    let read = list.for_each(&mut stats, |item, line| {
        if let Item::Entry(Entry { key, value, .. }) = item {
            bytes += key.len() + value.map_or(0, <[u8]>::len);
            entries.push((key.to_vec(), value.map(<[u8]>::to_vec)));
        }
        anyhow::ensure!(line as usize <= MAX_ITEMS && bytes < 1 << 20);
        Ok(())
    });
    read.ok()?;
    let records_read = stats.blank_lines + stats.top_lines + entries.len() as u64;
    assert!(stats.lines == records_read || records.quoted && stats.lines > records_read);
    Some(entries)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

/// Runs the fuzz target. The first two bytes choose the flags and the size of a read, and the rest
/// is the list.
pub fn list(input: &[u8]) {
    let [flags, step, list @ ..] = input else { return };
    let (values, mode, has_fields) = (flags & 1 == 1, flags >> 1 & 3, flags & 8 != 0);
    let records = RecordFormat {
        values,
        columns: std::num::NonZero::new(step >> 6).filter(|_| has_fields && values),
        delimiter: (has_fields && step & 1 == 1).then_some(b','),
        quoted: has_fields && step & 2 != 0,
        skip: (has_fields && step & 4 != 0).into(),
        header: has_fields && step & 8 != 0,
    };
    let encodings =
        ["utf-8", "utf-16be", "latin1", "shift_jis", "iso-2022-jp", "gb18030", "ascii", "utf-16"];
    let encoding = encodings.get(usize::from(flags >> 4)).filter(|_| mode < 2);
    let format = ListFormat {
        trim: mode == 1,
        raw: mode == 2,
        zero_terminated: mode == 3,
        encoding: encoding.and_then(|name| ListEncoding::parse(name).ok()),
    };
    let found = entries(list, format, records);
    assert_eq!(found, entries(ShortReads(list, 1 + usize::from(*step)), format, records));

    let Some(end) = format.raw_terminator() else {
        let Some(text) = str::from_utf8(list).ok().filter(|_| mode == 0 && encoding.is_none())
        else {
            return;
        };
        // The same text as gzipped UTF-16, or with CRLF, must give the same entries. The exceptions
        // are text that starts with a byte-order mark, and text with the magic bytes of a skippable
        // zstd frame.
        let with_bom = std::iter::once(0xfeff).chain(text.encode_utf16());
        let utf16 = Vec::from_iter(with_bom.flat_map(u16::to_be_bytes));
        if found.is_some() && !text.starts_with('\u{feff}') && !text.contains("*M\x18") {
            assert_eq!(found, entries(&gzip(&utf16)[..], format, records));
            // A quoted field keeps the line endings within it.
            if !records.quoted && !text.contains('\r') {
                assert_eq!(found, entries(text.replace('\n', "\r\n").as_bytes(), format, records));
            }
        }
        return;
    };
    // With `--raw` or `-z`, any bytes must survive one layer of compression unchanged.
    let lines = list.split_inclusive(|&byte| byte == end);
    let lines = lines.map(|line| line.strip_suffix(&[end]).unwrap_or(line));
    let expected = Entries::from_iter(lines.map(|line| (line.to_vec(), None)));
    assert!(
        expected.len() > MAX_ITEMS
            || entries(&gzip(list)[..], format, RecordFormat::default()) == Some(expected)
    );
}

#[test]
fn fuzz_seeds_and_saved_findings_pass() {
    let lists =
        [&b"a\r\n\n b\tc\rd\0e\t\n"[..], b"\xff\xfea\0\n\0", b"PK\x03\x04\n", b"\x1f\x8b\x08\n"];
    for (flags, bytes) in (0..=u8::MAX).flat_map(|flags| lists.map(|bytes| (flags, bytes))) {
        list(&[&[flags, flags % 3], bytes].concat());
        list(&[&[flags, flags % 3], &gzip(bytes)[..]].concat());
    }
    for (flags, step) in (8..16).flat_map(|flags| (0..=u8::MAX).map(move |step| (flags, step))) {
        list(&[&[flags, step][..], b"t,0\nh,0\n\"a\"\"\r\nb\",1\n,\nc,\"2\"\n"].concat());
    }
    super::replay("list", list);
}
