//! A stream of UTF-8 from a stream in any encoding that [`Source`](crate::Source) reads.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, UTF_8};

use crate::base::source::encoding_of;

/// Turns UTF-16 into UTF-8. Other bytes pass as they are, for `Source` to judge a piece at a time.
pub(super) fn without_utf16<'a>(
    mut input: Box<dyn Read + Send + 'a>,
) -> io::Result<Box<dyn BufRead + Send + 'a>> {
    let mut start = Vec::new();
    input.by_ref().take(8).read_to_end(&mut start)?;
    let (encoding, _) = encoding_of(&start);
    let input = BufReader::new(Cursor::new(start).chain(input));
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
