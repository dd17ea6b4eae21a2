//! The frames in which the external sort stores records in its scratch file.
//!
//! ```text
//! frame = length of body: u32 | checksum of body: u32 | body
//! body  = records as a zstd frame, or as is if that is no smaller | length of records: u32
//! ```

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{self, Scope};

use parking_lot::Mutex;
use trieseg_storage::{ScratchFile, checksum};
use zstd::bulk::{Compressor, Decompressor};

use super::large::corrupt;

const HEADER_LEN: usize = 8;
const TRAILER_LEN: usize = 4;
/// The fastest level that entropy codes literals, which is most of what front coding leaves to gain.
const ZSTD_LEVEL: i32 = 1;
/// Fewer bytes of records are not worth compressing.
const MIN_COMPRESSED_LEN: usize = 256;
/// Frames that have been read go back to the file system in pieces of this size.
const DISCARD_LEN: u64 = 1 << 20;

/// A file of frames. Its readers share one decompressor, so each needs only its own records.
pub(super) struct FrameFile {
    file: Box<dyn ScratchFile>,
    /// The decompressor, and the last body that was read.
    reading: Mutex<(Decompressor<'static>, Vec<u8>)>,
    longest_records: AtomicUsize,
}

/// Consecutive frames, which are read once.
pub(super) struct Frames {
    unread: Range<u64>,
    /// Where the part that has not been discarded begins.
    kept: u64,
}

impl Frames {
    pub(super) fn new(range: Range<u64>) -> Self {
        Self { kept: range.start, unread: range }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.unread.is_empty()
    }
}

impl FrameFile {
    pub(super) fn new(file: Box<dyn ScratchFile>) -> io::Result<Self> {
        let reading = Mutex::new((Decompressor::new()?, Vec::new()));
        Ok(Self { file, reading, longest_records: AtomicUsize::new(0) })
    }

    /// The most bytes of records in one frame, which is the buffer that a reader may need.
    pub(super) fn longest_records(&self) -> usize {
        self.longest_records.load(Relaxed)
    }

    /// Encodes `records` in `frame`.
    fn encode(&self, compressor: &mut Compressor, records: &[u8], frame: &mut Vec<u8>) {
        self.longest_records.fetch_max(records.len(), Relaxed);
        encode(compressor, records, frame);
    }

    /// A writer of frames at the end of the file. With `in_parallel`, it compresses a frame on a thread
    /// of `scope` while the caller fills the next.
    pub(super) fn writer<'a>(
        &'a self,
        scope: &'a Scope<'a, '_>,
        in_parallel: bool,
    ) -> io::Result<FrameWriter<'a>> {
        let mut compressor = Compressor::new(ZSTD_LEVEL)?;
        let encoder = if in_parallel {
            let ((to_thread, filled), (to_caller, encoded)) = (channel::<Buffers>(), channel());
            // The caller always has one result to wait for. The first has no frame.
            let _ = to_caller.send(Buffers::default());
            thread::Builder::new().spawn_scoped(scope, move || {
                for mut buffers in filled {
                    self.encode(&mut compressor, &buffers.records, &mut buffers.frame);
                    let _ = to_caller.send(buffers);
                }
            })?;
            Encoder::Thread(to_thread, encoded)
        } else {
            Encoder::Caller(compressor, Vec::new())
        };
        Ok(FrameWriter { file: self, encoder, len: 0 })
    }

    /// Replaces `records` with those of the next of `frames`, after verifying it.
    pub(super) fn read(&self, frames: &mut Frames, records: &mut Vec<u8>) -> io::Result<()> {
        let Frames { unread, kept } = frames;
        let mut header = [[0; 4]; 2];
        self.file.read_at(unread.start, header.as_flattened_mut())?;
        let [len, expected] = header.map(u32::from_le_bytes);
        let start = unread.start + HEADER_LEN as u64;
        unread.start = start + u64::from(len);
        if unread.start > unread.end || len as usize > self.longest_records() + TRAILER_LEN {
            return Err(corrupt());
        }
        let (decompressor, body) = &mut *self.reading.lock();
        resize(body, len as usize);
        self.file.read_at(start, body)?;
        if checksum(body) != expected {
            return Err(corrupt());
        }
        decode(decompressor, body, self.longest_records(), records).ok_or_else(corrupt)?;
        let done = if unread.is_empty() { unread.end } else { start / DISCARD_LEN * DISCARD_LEN };
        if done > *kept {
            self.file.discard(std::mem::replace(kept, done)..done);
        }
        Ok(())
    }
}

pub(super) struct FrameWriter<'a> {
    file: &'a FrameFile,
    encoder: Encoder,
    /// The bytes that it has appended.
    len: u64,
}

enum Encoder {
    /// The compressor, and a buffer for the frame.
    Caller(Compressor<'static>, Vec<u8>),
    Thread(Sender<Buffers>, Receiver<Buffers>),
}

#[derive(Default)]
struct Buffers {
    records: Vec<u8>,
    frame: Vec<u8>,
}

impl FrameWriter<'_> {
    /// Makes `records` the next frame, and leaves them empty.
    pub(super) fn push(&mut self, records: &mut Vec<u8>) -> io::Result<()> {
        match &mut self.encoder {
            Encoder::Caller(compressor, frame) => {
                self.file.encode(compressor, records, frame);
                self.len += append(self.file, frame)?;
            }
            Encoder::Thread(to_thread, encoded) => {
                let mut buffers = encoded.recv().map_err(io::Error::other)?;
                self.len += append(self.file, &buffers.frame)?;
                std::mem::swap(records, &mut buffers.records);
                // If the thread has died, the next wait fails.
                let _ = to_thread.send(buffers);
            }
        }
        records.clear();
        Ok(())
    }

    /// Returns the length of all its frames.
    pub(super) fn finish(self) -> io::Result<u64> {
        let Encoder::Thread(_, encoded) = &self.encoder else { return Ok(self.len) };
        Ok(self.len + append(self.file, &encoded.recv().map_err(io::Error::other)?.frame)?)
    }
}

fn append(FrameFile { file, .. }: &FrameFile, frame: &[u8]) -> io::Result<u64> {
    if frame.is_empty() { Ok(0) } else { file.append(frame).map(|()| frame.len() as u64) }
}

/// Grows `buffer` to no more than it needs, because the memory budget counts on that.
fn resize(buffer: &mut Vec<u8>, len: usize) {
    buffer.reserve_exact(len.saturating_sub(buffer.len()));
    buffer.resize(len, 0);
}

#[expect(clippy::indexing_slicing, reason = "the frame is sized first")]
fn encode(compressor: &mut Compressor, records: &[u8], frame: &mut Vec<u8>) {
    resize(frame, HEADER_LEN + records.len() + TRAILER_LEN);
    let stored = &mut frame[HEADER_LEN..][..records.len()];
    // zstd fails if its output does not fit.
    let compressed = (records.len() >= MIN_COMPRESSED_LEN)
        .then(|| compressor.compress_to_buffer(records, stored).ok())
        .flatten();
    let len = compressed.filter(|&len| len < records.len()).unwrap_or_else(|| {
        stored.copy_from_slice(records);
        records.len()
    });
    frame.truncate(HEADER_LEN + len);
    frame.extend((records.len() as u32).to_le_bytes());
    let (header, body) = frame.split_at_mut(HEADER_LEN);
    header
        .copy_from_slice([body.len() as u32, checksum(body)].map(u32::to_le_bytes).as_flattened());
}

/// `None` unless `body` holds 1 to `max_len` bytes of records.
fn decode(
    decompressor: &mut Decompressor,
    body: &[u8],
    max_len: usize,
    records: &mut Vec<u8>,
) -> Option<()> {
    let (stored, len) = body.split_last_chunk::<TRAILER_LEN>()?;
    let len = Some(u32::from_le_bytes(*len) as usize).filter(|len| (1..=max_len).contains(len))?;
    resize(records, len);
    if stored.len() == len {
        records.copy_from_slice(stored);
        return Some(());
    }
    (decompressor.decompress_to_buffer(stored, records.as_mut_slice()).ok()? == len).then_some(())
}

#[test]
fn only_records_that_shrink_are_compressed_and_a_wrong_length_is_refused() {
    let mut noise = vec![0; 5000];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    let (mut compressor, mut decompressor) =
        (Compressor::new(ZSTD_LEVEL).unwrap(), Decompressor::new().unwrap());
    let (mut frame, mut read) = (Vec::new(), Vec::new());
    for (records, shrinks) in [(b"text ".repeat(1000), true), (noise, false), (vec![7], false)] {
        encode(&mut compressor, &records, &mut frame);
        let (len, as_is) = (records.len(), HEADER_LEN + records.len() + TRAILER_LEN);
        assert!(if shrinks { frame.len() < as_is / 10 } else { frame.len() == as_is });
        let body = &mut frame[HEADER_LEN..];
        decode(&mut decompressor, body, len, &mut read).unwrap();
        assert_eq!(read, records);
        for wrong in [0, len as u32 - 1, len as u32 + 1, u32::MAX] {
            *body.last_chunk_mut().unwrap() = wrong.to_le_bytes();
            assert!(decode(&mut decompressor, body, 6000, &mut read).is_none());
        }
    }
}
