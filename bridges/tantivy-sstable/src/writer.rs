//! [`Writer`]: writes ascending terms and their values as a segment. `trie` describes where the values go.

use std::io::{self, ErrorKind, Write};
use std::sync::LazyLock;

use parking_lot::Mutex;
use trieseg::{Options, SegmentWriter};

use crate::footer::{Footer, TRIESEG_VERSION};
use crate::trie::BLOCK_TERMS;
use crate::value::ValueWriter;

/// They are made once, because the defaults ask the operating system for its number of cores. tantivy
/// has threads of its own, and looks up absent terms, which the hash cannot serve.
static OPTIONS: LazyLock<Options> = LazyLock::new(|| Options::default().hash(false).threads(1));

/// Writes a dictionary. Nothing that it has written is one until [`finish`](Self::finish) succeeds.
pub struct Writer<W: Write, V> {
    /// `new` cannot return an error, so each later call does. The mutex is never locked, and only makes the
    /// writer `Sync`, as the stock one is.
    segment: io::Result<Mutex<SegmentWriter<Unflushed<W>>>>,
    values: V,
    has_values: bool,
    /// The last term. It goes to the segment only once it is known whether it ends a block of values.
    last: Vec<u8>,
    term_count: u64,
    value_count: u64,
    block: Vec<u8>,
}

impl<W: Write, V: ValueWriter> Writer<W, V> {
    /// Begins a dictionary that is appended to `out`.
    pub fn new(out: W) -> Self {
        let (values, mut block) = (V::default(), Vec::new());
        values.serialize_block(&mut block);
        Self {
            segment: SegmentWriter::new(Unflushed(out), OPTIONS.clone())
                .map(Mutex::new)
                .map_err(Into::into),
            has_values: size_of::<V::Value>() > 0 || !block.is_empty(),
            values,
            last: Vec::new(),
            term_count: 0,
            value_count: 0,
            block,
        }
    }

    /// [`new`](Self::new), which also reports a failure to write the header.
    pub fn create(out: W) -> io::Result<Self> {
        let writer = Self::new(out);
        Ok(Self { segment: Ok(writer.segment?), ..writer })
    }

    /// Does nothing, because trieseg chooses the sizes of its blocks.
    pub fn set_block_len(&mut self, _: usize) {}

    /// Does nothing, because full blocks are written as terms are inserted.
    pub fn flush_block_if_required(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Adds a term that is greater than all before it. Any other is refused, as is one of over
    /// [`trieseg::MAX_KEY_LEN`] bytes, and the writer remains usable.
    #[inline]
    pub fn insert<K: AsRef<[u8]>>(&mut self, term: K, value: &V::Value) -> io::Result<()> {
        self.insert_key(term.as_ref())?;
        self.insert_value(value)
    }

    /// The first half of [`insert`](Self::insert). [`insert_value`](Self::insert_value) must follow it.
    pub fn insert_key(&mut self, term: &[u8]) -> io::Result<()> {
        if self.term_count > 0 && term <= &self.last[..] {
            let [term, last] = [term, &self.last].map(<[u8]>::escape_ascii);
            return Err(invalid(format!("terms must ascend, but \"{term}\" follows \"{last}\"")));
        }
        if term.len() > trieseg::MAX_KEY_LEN {
            let (len, max) = (term.len(), trieseg::MAX_KEY_LEN);
            return Err(invalid(format!("a term has {len} bytes, and the limit is {max}")));
        }
        self.write_last(self.term_count.is_multiple_of(BLOCK_TERMS))?;
        self.last.clear();
        self.last.extend_from_slice(term);
        self.term_count += 1;
        Ok(())
    }

    /// The second half of [`insert`](Self::insert).
    #[inline]
    pub fn insert_value(&mut self, value: &V::Value) -> io::Result<()> {
        if self.value_count == self.term_count {
            return Err(invalid("a value was inserted without a term".into()));
        }
        self.values.write(value);
        self.value_count += 1;
        Ok(())
    }

    /// Completes the dictionary, and gives back what it was written to, which is not flushed.
    pub fn finish(mut self) -> io::Result<W> {
        self.write_last(true)?;
        let (Unflushed(mut out), summary) = self.segment?.into_inner().finish_into_inner()?;
        let body_len = usize::try_from(summary.file_bytes).map_err(io::Error::other)?;
        let footer = Footer { body_len, term_count: summary.keys, version: TRIESEG_VERSION };
        out.write_all(&footer.to_bytes()).map(|()| out)
    }

    fn write_last(&mut self, ends_block: bool) -> io::Result<()> {
        let segment = self
            .segment
            .as_mut()
            .map_err(|error| io::Error::new(error.kind(), error.to_string()))?
            .get_mut();
        if self.value_count < self.term_count {
            return Err(invalid("a term was inserted without its value".into()));
        }
        if self.term_count == 0 {
            return Ok(());
        }
        self.block.clear();
        if ends_block {
            self.values.serialize_block(&mut self.block);
            self.values.clear();
        }
        Ok(match self.has_values || !self.block.is_empty() {
            true => segment.insert(&self.last, &self.block),
            false => segment.add(&self.last),
        }?)
    }
}

fn invalid(message: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, message)
}

/// tantivy writes many dictionaries to one file, and some of its directories copy all of that at each
/// flush.
struct Unflushed<W>(W);

impl<W: Write> Write for Unflushed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
