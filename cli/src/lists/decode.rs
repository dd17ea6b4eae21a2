//! Converts a list to UTF-8, from the encoding given by its byte-order mark (BOM) or `--encoding`.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

use encoding_rs::{Decoder, DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

use super::encoding::ListEncoding;
use super::signature::{Input, detect};

/// The UTF-8 byte-order mark.
pub const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// A BOM overrides `requested`, as in a browser, so one command can read lists with and without
/// one.
pub fn to_utf8<'a>(input: Input<'a>, requested: Option<ListEncoding>) -> io::Result<Input<'a>> {
    let boms: &[(&[u8], _)] = &[
        (UTF8_MARK, Some(UTF_8)),
        (b"\xff\xfe", Some(UTF_16LE)),
        (b"\xfe\xff", Some(UTF_16BE)),
        (b"\xff\xfe\0\0", None),
        (b"\0\0\xfe\xff", None),
    ];
    let (from_bom, input) = detect(input, boms)?;
    let encoding = match (from_bom, requested) {
        (Some(None), _) => return Err(invalid("it is UTF-32; save it as UTF-8".into())),
        (Some(Some(from_bom)), None) if from_bom == UTF_8 => return Ok(input),
        (Some(Some(from_bom)), _) => ListEncoding::Standard(from_bom),
        (None, Some(requested)) => requested,
        (None, None) => return Ok(input),
    };
    Ok(Box::new(Transcoder {
        input: BufReader::new(input),
        encoding,
        decoder: encoding.standard().new_decoder_without_bom_handling(),
        output: Cursor::default(),
        state: State::Decoding,
    }))
}

fn invalid(reason: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, reason)
}

enum State {
    Decoding,
    Ended,
    Malformed,
}

/// Fails on malformed input, since a replacement character would make different keys equal.
struct Transcoder<'a> {
    input: BufReader<Input<'a>>,
    encoding: ListEncoding,
    decoder: Decoder,
    output: Cursor<Vec<u8>>,
    state: State,
}

impl Read for Transcoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // The text before malformed input is returned first, so that the error names the right
        // line.
        while self.output.fill_buf()?.is_empty() {
            match self.state {
                State::Decoding => self.decode()?,
                State::Ended => break,
                State::Malformed => return Err(invalid(self.encoding.mismatch_message())),
            }
        }
        self.output.read(buffer)
    }
}

impl Transcoder<'_> {
    fn decode(&mut self) -> io::Result<()> {
        let input = self.input.fill_buf()?;
        let is_last = input.is_empty();
        let mut output = vec![0; 3 * input.len() + 16];
        let (result, read, written) =
            self.decoder.decode_to_utf8_without_replacement(input, &mut output, is_last);
        self.input.consume(read);
        output.truncate(written);
        let misread = self.encoding.find_misread(&output);
        output.truncate(misread.unwrap_or(written));
        self.output = Cursor::new(output);
        self.state = match result {
            _ if misread.is_some() => State::Malformed,
            DecoderResult::Malformed(..) => State::Malformed,
            DecoderResult::InputEmpty if is_last => State::Ended,
            _ => State::Decoding,
        };
        Ok(())
    }
}
