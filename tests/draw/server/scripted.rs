//! A small HTTP/1.1 server that logs every request, and answers each as a test's rule says.
//!
//! Each connection has a thread. The server also acts as a proxy, but only to itself: it accepts any `CONNECT`, and
//! then answers the requests that come through the tunnel from its own folder.

use crate::common::Bench;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// How often a stalled request asks the rule again.
const STALL_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Clone, Debug)]
pub struct Request {
    /// The path, with its query.
    pub target: String,
    /// The bytes that the `Range` header asks for.
    pub range: Option<RangeInclusive<usize>>,
    /// How many requests came before this one, since the rule was set.
    pub number: usize,
}

impl Request {
    /// Whether it asks for a part of the file other than the start. It must have a range.
    pub fn is_past_the_start(&self) -> bool {
        *self.range.as_ref().unwrap().start() > 0
    }
}

/// What the server does with a request.
#[derive(Clone)]
pub enum Answer {
    /// Sends the file, or the range of it that was asked for, with an `ETag`.
    Honest,
    /// Answers honestly, but from the file at this path.
    From(String),
    /// Sends this status and no body, and allows a retry at once.
    Status(u16),
    /// Redirects to this address.
    Redirect(String),
    /// Sends the whole file, whatever range was asked for.
    Whole,
    /// Promises the range, sends half of it, and closes the connection.
    HalfThenDrop,
    /// Closes the connection without a reply.
    Drop,
    /// Sends nothing, for as long as the rule gives this answer.
    Stall,
}

/// What a test and the server's threads share.
struct Script {
    rule: Box<dyn Fn(&Request) -> Answer + Send>,
    log: Vec<Request>,
}

/// A server of a bench's folder, which starts out honest. Its threads last until the test program ends.
pub struct Server {
    /// `http://127.0.0.1:PORT`, with no slash at the end.
    pub address: String,
    script: Arc<Mutex<Script>>,
}

impl Server {
    pub fn start(bench: &Bench) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("http://{}", listener.local_addr().unwrap());
        let script = Arc::new(Mutex::new(Script { rule: Box::new(|_| Answer::Honest), log: Vec::new() }));
        let site = Site { root: bench.path(""), script: Arc::clone(&script) };
        std::thread::spawn(move || site.accept_connections(&listener));
        Self { address, script }
    }

    /// Sets the rule for all further requests and for stalled ones, and empties the log.
    pub fn answer(&self, rule: impl Fn(&Request) -> Answer + Send + 'static) {
        *self.script.lock().unwrap() = Script { rule: Box::new(rule), log: Vec::new() };
    }

    /// Goes back to honest answers, and empties the log.
    pub fn reset(&self) {
        self.answer(|_| Answer::Honest);
    }

    /// The requests since the rule was set.
    pub fn log(&self) -> Vec<Request> {
        self.script.lock().unwrap().log.clone()
    }
}

/// The server as its threads see it.
#[derive(Clone)]
struct Site {
    root: PathBuf,
    script: Arc<Mutex<Script>>,
}

impl Site {
    fn accept_connections(&self, listener: &TcpListener) {
        for stream in listener.incoming().flatten() {
            let site = self.clone();
            std::thread::spawn(move || site.serve_connection(&stream));
        }
    }

    /// Answers requests until the client goes away, or an answer calls for closing the connection.
    fn serve_connection(&self, stream: &TcpStream) -> io::Result<()> {
        while let Some(head) = RequestHead::read(stream) {
            let request = self.record(&head);
            let reply = if head.is_connect { Some(Reply::empty(200)) } else { self.reply_to(&request) };
            let Some(reply) = reply else { break };
            reply.send(stream)?;
            if reply.withheld_bytes > 0 {
                break;
            }
        }
        Ok(())
    }

    /// Numbers a request and adds it to the log.
    fn record(&self, head: &RequestHead) -> Request {
        let log = &mut self.script.lock().unwrap().log;
        let request = Request { target: head.target.clone(), range: head.range.clone(), number: log.len() };
        log.push(request.clone());
        request
    }

    /// The reply that the rule calls for, or `None` to close the connection without one.
    fn reply_to(&self, request: &Request) -> Option<Reply> {
        let range = request.range.as_ref();
        loop {
            // The lock is released before any sleep, so that the test can end a stall with another rule.
            let answer = (self.script.lock().unwrap().rule)(request);
            let reply = match answer {
                Answer::Honest => Reply::file(&self.root, &request.target, range),
                Answer::From(target) => Reply::file(&self.root, &target, range),
                Answer::Status(status) => Reply::empty(status).with_header("Retry-After", "0"),
                Answer::Redirect(address) => Reply::empty(302).with_header("Location", &address),
                Answer::Whole => Reply::file(&self.root, &request.target, None),
                Answer::HalfThenDrop => Reply::file(&self.root, &request.target, range).cut_short(),
                Answer::Drop => return None,
                Answer::Stall => {
                    std::thread::sleep(STALL_INTERVAL);
                    continue;
                }
            };
            return Some(reply);
        }
    }
}

/// The parts of a request's first line and headers that the server heeds.
struct RequestHead {
    is_connect: bool,
    target: String,
    range: Option<RangeInclusive<usize>>,
}

impl RequestHead {
    /// Reads up to the blank line. Gives `None` if the client has closed the connection.
    fn read(stream: &TcpStream) -> Option<Self> {
        let lines = BufReader::new(stream).lines().map_while(Result::ok);
        let lines: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let mut words = lines.first()?.split(' ');
        let method = words.next()?;
        let target = words.next()?;
        Some(Self {
            is_connect: method == "CONNECT",
            target: target.to_owned(),
            range: lines.iter().find_map(|line| parse_range(line)),
        })
    }
}

/// Reads a header of the form `Range: bytes=FIRST-LAST`.
fn parse_range(header: &str) -> Option<RangeInclusive<usize>> {
    let (_, range) = header.split_once(": bytes=")?;
    let (first, last) = range.split_once('-')?;
    Some(first.parse().ok()?..=last.parse().ok()?)
}

struct Reply {
    status: u16,
    /// Whole lines, without `Content-Length`.
    headers: String,
    body: Vec<u8>,
    /// The bytes at the end of the body that are promised and never sent.
    withheld_bytes: usize,
}

impl Reply {
    const PARTIAL_CONTENT: u16 = 206;

    fn new(status: u16, body: &[u8]) -> Self {
        Self { status, headers: String::new(), body: body.to_vec(), withheld_bytes: 0 }
    }

    fn empty(status: u16) -> Self {
        Self::new(status, &[])
    }

    /// The honest reply to a request for a file under `root`.
    fn file(root: &Path, target: &str, range: Option<&RangeInclusive<usize>>) -> Self {
        let path = target.split('?').next().unwrap().trim_start_matches('/');
        let Ok(file) = std::fs::read(root.join(path)) else {
            return Self::empty(404);
        };
        let reply = match range {
            None => Self::new(200, &file),
            Some(range) if *range.start() >= file.len() => Self::empty(416),
            Some(range) => {
                let first = *range.start();
                let last = usize::min(*range.end(), file.len() - 1);
                let content_range = format!("bytes {first}-{last}/{}", file.len());
                Self::new(Self::PARTIAL_CONTENT, &file[first..=last]).with_header("Content-Range", &content_range)
            }
        };
        reply.with_header("ETag", &format!("\"{}\"", crc32fast::hash(&file)))
    }

    fn with_header(mut self, name: &str, value: &str) -> Self {
        self.headers += &format!("{name}: {value}\r\n");
        self
    }

    /// Withholds the second half of a range. Any other reply stays whole.
    fn cut_short(mut self) -> Self {
        if self.status == Self::PARTIAL_CONTENT {
            self.withheld_bytes = self.body.len().div_ceil(2);
        }
        self
    }

    fn send(&self, mut stream: &TcpStream) -> io::Result<()> {
        let head = format!("HTTP/1.1 {} -\r\n{}Content-Length: {}\r\n\r\n", self.status, self.headers, self.body.len());
        let sent_body = &self.body[..self.body.len() - self.withheld_bytes];
        stream.write_all(&[head.as_bytes(), sent_body].concat())
    }
}
