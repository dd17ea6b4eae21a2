//! A small HTTP server on loopback that counts requests, and can be slow or misbehave. The tests of
//! the CLI and the benchmarks use it too.

#![allow(dead_code, reason = "each user needs a part of it")]

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Quirk {
    #[default]
    None,
    IgnoresRanges,
    IgnoresConditions,
    WeakTags,
    NoTags,
    /// Answers with this status, and with a body that repeats the request, as S3 does.
    Refuses(u16),
    /// Answers 503 to this many more requests.
    IsBusy(usize),
    /// Sends half of each body, and closes the connection.
    Truncates,
    Hangs,
}

#[derive(Default)]
pub struct State {
    pub quirk: Quirk,
    pub latency: Duration,
    /// The head of each request.
    pub requests: Vec<String>,
    /// The bytes of all bodies.
    pub sent: usize,
    /// By path, with their versions.
    objects: HashMap<String, (Arc<Vec<u8>>, u8)>,
}

#[derive(Clone)]
pub struct Server {
    /// Such as `http://127.0.0.1:4000`.
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Server {
    /// It serves until the process ends.
    pub fn start() -> io::Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let server =
            Self { url: format!("http://{}", listener.local_addr()?), state: <_>::default() };
        let accepting = server.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let server = accepting.clone();
                thread::spawn(move || server.serve(&stream));
            }
        });
        Ok(server)
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds or replaces an object, and returns its URL.
    pub fn put(&self, name: &str, bytes: impl Into<Vec<u8>>) -> String {
        let (path, mut state) = (format!("/{name}"), self.state());
        let version = state.objects.get(&path).map_or(0, |old| old.1 + 1);
        state.objects.insert(path, (Arc::new(bytes.into()), version));
        format!("{}/{name}", self.url)
    }

    pub fn remove(&self, name: &str) {
        self.state().objects.remove(&format!("/{name}"));
    }

    /// The number of requests and the bytes sent since the last call.
    pub fn take_traffic(&self) -> (usize, usize) {
        let mut state = self.state();
        (std::mem::take(&mut state.requests).len(), std::mem::take(&mut state.sent))
    }

    fn serve(&self, stream: &TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let mut input = BufReader::new(stream);
        loop {
            let mut head = String::new();
            while !head.ends_with("\r\n\r\n") {
                if input.read_line(&mut head)? == 0 {
                    return Ok(());
                }
            }
            self.answer(&head, stream)?;
        }
    }

    fn answer(&self, request: &str, mut out: &TcpStream) -> io::Result<()> {
        let mut state = self.state();
        let (quirk, latency) = (state.quirk, state.latency);
        let object = state.objects.get(request.split([' ', '?']).nth(1).unwrap_or("")).cloned();
        state.requests.push(request.to_owned());
        if let Quirk::IsBusy(times @ 1..) = quirk {
            state.quirk = Quirk::IsBusy(times - 1);
        }
        drop(state);
        thread::sleep(latency);
        let echo = format!("<Error><Code>Refused</Code><Request>{request}</Request></Error>");
        let (status, headers, body) = match (quirk, &object) {
            (Quirk::Hangs, _) => return Ok(()),
            (Quirk::Refuses(status), _) => (status, String::new(), echo.as_bytes()),
            (Quirk::IsBusy(1..), _) => (503, String::new(), echo.as_bytes()),
            (_, None) => (404, String::new(), echo.as_bytes()),
            (_, Some((bytes, version))) => answer_with(bytes, *version, request, quirk),
        };
        let head = format!("HTTP/1.1 {status} \r\n{headers}Content-Length: {}\r\n\r\n", body.len());
        out.write_all(head.as_bytes())?;
        if request.starts_with("HEAD") {
            return Ok(());
        }
        if quirk == Quirk::Truncates {
            out.write_all(body.split_at(body.len() / 2).0)?;
            return Err(io::ErrorKind::ConnectionAborted.into());
        }
        self.state().sent += body.len();
        out.write_all(body)
    }
}

/// The status, the headers and the body for an object that exists.
fn answer_with<'a>(
    bytes: &'a [u8],
    version: u8,
    request: &str,
    quirk: Quirk,
) -> (u16, String, &'a [u8]) {
    let header = |name| request.lines().find_map(|line| line.strip_prefix(name));
    let tag = format!("{}\"{version}\"", if quirk == Quirk::WeakTags { "W/" } else { "" });
    let mut headers = format!("Last-Modified: Thu, 01 Jan 2026 00:00:{version:02} GMT\r\n");
    if quirk != Quirk::NoTags {
        headers += &format!("ETag: {tag}\r\n");
    }
    let fails = |wanted: &str| wanted != tag || quirk == Quirk::WeakTags;
    if quirk != Quirk::IgnoresConditions && header("if-match: ").is_some_and(fails) {
        return (412, headers, &[]);
    }
    let range = header("range: bytes=").filter(|_| quirk != Quirk::IgnoresRanges);
    let Some((first, last)) = range.and_then(|range| range.split_once('-')) else {
        return (200, headers, bytes);
    };
    let (len, last) = (bytes.len(), last.parse().unwrap_or(usize::MAX));
    let (start, end) = match first.parse() {
        Ok(first) => (first, last.saturating_add(1).min(len)),
        Err(_) => (len.saturating_sub(last), len),
    };
    match bytes.get(start..end) {
        None | Some([]) => (416, headers, &[]),
        Some(body) => {
            (206, format!("{headers}Content-Range: bytes {start}-{}/{len}\r\n", end - 1), body)
        }
    }
}
