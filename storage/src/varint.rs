//! Unsigned LEB128: seven bits a byte, low bits first, the top bit set on all bytes but the last.

/// Appends `value` to `out`.
#[inline]
pub fn write(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Decodes a number from the front of `bytes` and advances past it. Returns `None` if it is
/// truncated or overflows 64 bits.
#[inline(always)]
pub fn read(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    let mut shift = 0;
    loop {
        let byte = *bytes.split_off_first()?;
        if shift == 63 && byte > 1 {
            return None;
        }
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
        shift += 7;
    }
}

/// Like [`read`], but also returns `None` if the number does not fit in a `usize`.
#[inline(always)]
pub fn read_usize(bytes: &mut &[u8]) -> Option<usize> {
    read(bytes)?.try_into().ok()
}

#[test]
fn numbers_round_trip_and_bad_ones_are_refused() {
    for value in (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit]).chain([u64::MAX]) {
        let mut bytes = Vec::new();
        write(&mut bytes, value);
        assert_eq!(read(&mut &bytes[..]), Some(value));
        assert_eq!(read(&mut &bytes[..bytes.len() - 1]), None);
    }
    assert_eq!(read(&mut &[0xff; 11][..]), None);
}
