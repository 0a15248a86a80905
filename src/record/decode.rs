//! A stream of UTF-8 from one that may be compressed, and in any encoding that [`Source`](crate::Source) reads.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, UTF_8};
use flate2::read::MultiGzDecoder;

use crate::base::source::encoding_of;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

type Stream<'a> = Box<dyn Read + Send + 'a>;

/// The first bytes of a stream, and the whole of it.
fn peek(mut input: Stream<'_>) -> io::Result<(Vec<u8>, Stream<'_>)> {
    let mut start = Vec::new();
    input.by_ref().take(8).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

/// Undoes gzip, and turns UTF-16 into UTF-8. Other bytes pass as they are, for `Source` to judge a piece at a time.
pub(super) fn decoded<'a>(input: Stream<'a>) -> io::Result<Box<dyn BufRead + Send + 'a>> {
    let (mut start, mut input) = peek(input)?;
    if start.starts_with(&GZIP_MAGIC) {
        (start, input) = peek(Box::new(MultiGzDecoder::new(input)))?;
    }
    let (encoding, _) = encoding_of(&start);
    let input = BufReader::new(input);
    Ok(if encoding == UTF_8 {
        Box::new(input)
    } else {
        Box::new(BufReader::new(Decoded { input, decoder: encoding.new_decoder_without_bom_handling() }))
    })
}

struct Decoded<R> {
    input: R,
    decoder: Decoder,
}

impl<R: BufRead> Read for Decoded<R> {
    /// Only a `BufReader` calls this, so there is always room for a character.
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let bytes = self.input.fill_buf()?;
            let (_, read, written, _) = self.decoder.decode_to_utf8(bytes, out, false);
            self.input.consume(read);
            if written > 0 || read == 0 {
                return Ok(written);
            }
        }
    }
}
