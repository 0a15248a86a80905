//! Just the HTTP that GGP needs: one exchange on a connection, with a deadline on the whole of it.
//!
//! HTTP libraries are too strict for the hosts and players in use, which end lines with a bare LF, leave out `Host`
//! or the length, or count the length in Java characters. Only the head is left to `httparse`.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

use super::kif;
use crate::base::clock::Deadline;
use crate::base::source::Source;

/// The head of a GET holds the whole message.
const MAX_HEAD_SIZE: usize = 1 << 20;
const MAX_HEADERS: usize = 100;

/// How long a blocked read or write goes without a look at the deadline.
const POLL: Duration = Duration::from_millis(100);

/// After these errors a read or a write is tried again.
const TRANSIENT: [ErrorKind; 3] = [ErrorKind::WouldBlock, ErrorKind::TimedOut, ErrorKind::Interrupted];

#[derive(Debug)]
pub(super) struct Connection {
    stream: TcpStream,
    deadline: Deadline,
    received: Vec<u8>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Request {
    Message(String),
    /// A browser asks whether it may send one.
    Preflight,
}

/// Where a body ends.
#[derive(Clone, Copy, Debug)]
enum Framing {
    Length(Option<u64>),
    Chunked,
}

struct RequestHead {
    method: String,
    path: String,
    framing: io::Result<Framing>,
    /// Whether the client waits for `100 Continue` before it sends the body.
    is_waiting: bool,
}

/// A response's status line, and its body of one line.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Response {
    status: &'static str,
    body: String,
}

impl Response {
    pub(super) fn ok(body: impl Into<String>) -> Self {
        Self { status: "200 OK", body: body.into() }
    }

    pub(super) fn bad_request(problem: &str) -> Self {
        Self::error("400 Bad Request", problem)
    }

    pub(super) fn unavailable(problem: &str) -> Self {
        Self::error("503 Service Unavailable", problem)
    }

    pub(super) fn unreadable(error: &io::Error) -> Self {
        let status = match error.kind() {
            ErrorKind::TimedOut => "408 Request Timeout",
            ErrorKind::FileTooLarge => "413 Content Too Large",
            _ => "400 Bad Request",
        };
        Self::error(status, &error.to_string())
    }

    /// Hosts read any body as a term, so the reason keeps to what KIF allows in a word.
    fn error(status: &'static str, problem: &str) -> Self {
        let problem = kif::excerpt(problem, 400).replace('(', "[").replace(')', "]").replace(';', ",");
        Self { status, body: format!("(error \"{}\")", problem.replace('"', "'")) }
    }
}

impl Connection {
    pub(super) fn new(stream: TcpStream, deadline: Deadline) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        Ok(Self { stream, deadline, received: Vec::new() })
    }

    pub(super) fn read_request(&mut self, max_body: u64) -> io::Result<Request> {
        let RequestHead { method, path, framing, is_waiting } = self.read_head(|bytes, headers| {
            let mut request = httparse::Request::new(headers);
            let status = lenient().parse_request(&mut request, bytes)?;
            let head = RequestHead {
                method: request.method.unwrap_or_default().to_owned(),
                path: request.path.unwrap_or_default().to_owned(),
                framing: framing(request.headers),
                is_waiting: has_token(request.headers, "expect", "100-continue"),
            };
            Ok((status, head))
        })?;
        match method.to_ascii_uppercase().as_str() {
            "POST" => {
                let framing = framing?;
                if is_waiting && !matches!(framing, Framing::Length(Some(length)) if length > max_body) {
                    self.send("HTTP/1.1 100 Continue\r\n\r\n")?;
                }
                self.read_body(framing, max_body).map(Request::Message)
            }
            "GET" => Ok(Request::Message(form_decode(path.trim_start_matches(['/', '?'])))),
            "OPTIONS" => Ok(Request::Preflight),
            _ => Err(invalid("the method must be POST, GET or OPTIONS")),
        }
    }

    /// Replies and closes, with `idle_timeout` for the client to take the reply.
    pub(super) fn respond(
        mut self,
        Response { status, body }: &Response,
        idle_timeout: Duration,
    ) -> io::Result<()> {
        self.deadline = Deadline::after(idle_timeout).with_cancel_token(self.deadline.cancel_token());
        self.send(&format!(
            "HTTP/1.0 {status}\r\nContent-Type: text/acl\r\nContent-Length: {}\r\nConnection: close\r\n\
             Cache-Control: no-store\r\nAccess-Control-Allow-Origin: *\r\n\
             Access-Control-Allow-Methods: POST, GET, OPTIONS\r\nAccess-Control-Allow-Headers: *\r\n\r\n{body}",
            body.len()
        ))?;
        self.stream.shutdown(Shutdown::Write)?;
        // Closing with input unread would reset the connection, which can destroy the reply.
        while self.receive()? {
            self.received.clear();
        }
        Ok(())
    }

    /// Sends a message of ASCII, and returns the body of the reply, whatever its status.
    pub(super) fn post(mut self, host: &str, path: &str, message: &str, max_body: u64) -> io::Result<String> {
        self.send(&format!(
            "POST {path} HTTP/1.0\r\nHost: {host}\r\nAccept: text/delim\r\nSender: GAMESERVER\r\n\
             Receiver: GAMEPLAYER\r\nContent-Type: text/acl\r\nContent-Length: {}\r\n\r\n{message}",
            message.len()
        ))?;
        let framing = self.read_head(|bytes, headers| {
            let mut response = httparse::Response::new(headers);
            let status = lenient().parse_response(&mut response, bytes)?;
            Ok((status, framing(response.headers)))
        })?;
        self.read_body(framing?, max_body)
    }

    /// Receives until `parse` finds a whole head, and leaves only what follows it.
    fn read_head<T>(
        &mut self,
        parse: impl for<'a> Fn(
            &'a [u8],
            &mut [httparse::Header<'a>],
        ) -> Result<(httparse::Status<usize>, T), httparse::Error>,
    ) -> io::Result<T> {
        loop {
            if !self.receive()? {
                return Err(cut_short("the headers"));
            }
            let parsed = parse(&self.received, &mut [httparse::EMPTY_HEADER; MAX_HEADERS]);
            match parsed.map_err(|error| invalid(&format!("this is not HTTP: {error}")))? {
                (httparse::Status::Complete(size), head) => {
                    self.received.drain(..size);
                    return Ok(head);
                }
                _ if self.received.len() > MAX_HEAD_SIZE => {
                    return Err(too_large("the headers", MAX_HEAD_SIZE as u64));
                }
                _ => {}
            }
        }
    }

    fn read_body(&mut self, framing: Framing, max_bytes: u64) -> io::Result<String> {
        let Framing::Length(length) = framing else { return self.read_chunks(max_bytes) };
        loop {
            if length.unwrap_or(0).max(self.received.len() as u64) > max_bytes {
                return Err(too_large("the body", max_bytes));
            } else if self.has_body(length) || !self.receive()? {
                break;
            }
        }
        if length.is_some_and(|length| (self.received.len() as u64) < length) {
            return Err(cut_short("the body"));
        }
        Ok(decode(&self.received))
    }

    /// Stops at the last chunk, and leaves any trailers unread.
    fn read_chunks(&mut self, max_bytes: u64) -> io::Result<String> {
        let mut body = Vec::new();
        let mut at = 0;
        loop {
            let rest = self.received[at..].trim_ascii_start();
            let parsed = httparse::parse_chunk_size(rest);
            match parsed.map_err(|_| invalid("a chunk does not start with its size"))? {
                httparse::Status::Complete((_, 0)) => return Ok(decode(&body)),
                httparse::Status::Complete((_, size))
                    if size.saturating_add(body.len() as u64) > max_bytes =>
                {
                    return Err(too_large("the body", max_bytes));
                }
                httparse::Status::Complete((head, size)) if rest.len() - head >= size as usize => {
                    body.extend_from_slice(&rest[head..][..size as usize]);
                    at = self.received.len() - rest.len() + head + size as usize;
                    continue;
                }
                httparse::Status::Partial if self.received.len() - at > MAX_HEAD_SIZE => {
                    return Err(too_large("the head of a chunk", MAX_HEAD_SIZE as u64));
                }
                _ => {}
            }
            self.received.drain(..at);
            at = 0;
            if !self.receive()? {
                return Err(cut_short("the body"));
            }
        }
    }

    /// A length may count bytes or UTF-16 units. Where it is in doubt or missing, a closed list ends the body.
    fn has_body(&self, length: Option<u64>) -> bool {
        let is_closed_list = || {
            let bytes = self.received.trim_ascii();
            bytes.ends_with(b")") && kif::first(&decode(bytes)).is_some()
        };
        match length {
            Some(length) if (self.received.len() as u64) < length => false,
            Some(length) => {
                decode(&self.received).encode_utf16().count() as u64 >= length || is_closed_list()
            }
            None => is_closed_list(),
        }
    }

    /// Returns whether there was more.
    fn receive(&mut self) -> io::Result<bool> {
        let mut chunk = [0; 1 << 16];
        let size = self.in_time(|mut stream| stream.read(&mut chunk))?;
        self.received.extend_from_slice(&chunk[..size]);
        Ok(size > 0)
    }

    fn send(&self, text: &str) -> io::Result<()> {
        let mut rest = text.as_bytes();
        while !rest.is_empty() {
            let written = self.in_time(|mut stream| stream.write(rest))?;
            rest = &rest[written..];
        }
        Ok(())
    }

    fn in_time(&self, mut transfer: impl FnMut(&TcpStream) -> io::Result<usize>) -> io::Result<usize> {
        while !self.deadline.has_passed() {
            let wait = Some(self.deadline.time_left().clamp(Duration::from_millis(1), POLL));
            // Some systems refuse these once the other side has closed, and the transfer then does not block.
            let _ = self.stream.set_read_timeout(wait).and_then(|()| self.stream.set_write_timeout(wait));
            match transfer(&self.stream) {
                Err(error) if TRANSIENT.contains(&error.kind()) => {}
                done => return done,
            }
        }
        Err(io::Error::new(ErrorKind::TimedOut, "the other side stalled"))
    }
}

fn lenient() -> httparse::ParserConfig {
    let mut config = httparse::ParserConfig::default();
    config.ignore_invalid_headers_in_requests(true).allow_multiple_spaces_in_request_line_delimiters(true);
    config.ignore_invalid_headers_in_responses(true).allow_spaces_after_header_name_in_responses(true);
    config
}

/// Whether a header's list of values has this one.
fn has_token(headers: &[httparse::Header], name: &str, token: &str) -> bool {
    let values = headers.iter().filter(|header| header.name.eq_ignore_ascii_case(name));
    let mut tokens = values.flat_map(|header| header.value.split(|&byte| byte == b','));
    tokens.any(|found| found.trim_ascii().eq_ignore_ascii_case(token.as_bytes()))
}

fn framing(headers: &[httparse::Header]) -> io::Result<Framing> {
    if has_token(headers, "transfer-encoding", "chunked") {
        return Ok(Framing::Chunked);
    }
    let length =
        headers.iter().find(|it| it.name.eq_ignore_ascii_case("content-length") && !it.value.is_empty());
    let length = length.map(|header| String::from_utf8_lossy(header.value).trim().parse());
    length.transpose().map(Framing::Length).map_err(|_| invalid("the Content-Length is not a number"))
}

/// Java writes in its platform's encoding, so a body is read as a rule file is.
fn decode(bytes: &[u8]) -> String {
    Source::from_bytes("", bytes).text().to_owned()
}

fn form_decode(text: &str) -> String {
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    while let [first, after @ ..] = rest {
        let digit = |at: usize| char::from(*after.get(at)?).to_digit(16);
        let (byte, used) = match (first, digit(0), digit(1)) {
            (b'%', Some(high), Some(low)) => ((high * 16 + low) as u8, 2),
            (b'+', ..) => (b' ', 0),
            _ => (*first, 0),
        };
        bytes.push(byte);
        rest = &after[used..];
    }
    decode(&bytes)
}

fn invalid(problem: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, problem)
}

fn cut_short(what: &str) -> io::Error {
    io::Error::new(ErrorKind::UnexpectedEof, format!("the connection ended before {what} did"))
}

fn too_large(what: &str, max_bytes: u64) -> io::Error {
    io::Error::new(ErrorKind::FileTooLarge, format!("{what} may have at most {max_bytes} bytes"))
}
