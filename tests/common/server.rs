//! A small HTTP/1.1 server that logs every request, and answers each as a test's rule says.
//!
//! Each connection has a thread. The server also acts as a proxy, but only to itself: it accepts a `CONNECT`
//! unless the rule gives a status, and then answers the requests that come through the tunnel from its own folder.

use super::Bench;
use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// How often a stalled request asks the rule again.
const STALL_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    /// The path, with its query.
    pub target: String,
    /// Each header's name in lower case, and its value.
    headers: BTreeMap<String, String>,
    /// The bytes that the `Range` header asks for, if it gives both ends.
    pub range: Option<RangeInclusive<usize>>,
    /// How many requests came before this one, since the rule was set.
    pub number: usize,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(String::as_str)
    }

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
    /// Sends what a function makes of the honest reply.
    Edited(Arc<dyn Fn(Reply) -> Reply + Send + Sync>),
    /// Sends this reply.
    Given(Reply),
}

impl Answer {
    pub fn edited(edit: impl Fn(Reply) -> Reply + Send + Sync + 'static) -> Self {
        Self::Edited(Arc::new(edit))
    }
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
        while let Some(mut request) = read_request(stream) {
            self.record(&mut request);
            let Some(mut reply) = self.reply_to(&request) else { break };
            if request.method == "HEAD" {
                reply.withheld_bytes = reply.body.len();
            }
            reply.send(stream)?;
            if reply.withheld_bytes > 0 {
                break;
            }
        }
        Ok(())
    }

    /// Numbers a request and adds it to the log.
    fn record(&self, request: &mut Request) {
        let log = &mut self.script.lock().unwrap().log;
        request.number = log.len();
        log.push(request.clone());
    }

    /// The reply that the rule calls for, or `None` to close the connection without one.
    fn reply_to(&self, request: &Request) -> Option<Reply> {
        let file = |target: &str| Reply::file(&self.root, target, request.header("range"));
        loop {
            // The lock is released before any sleep, so that the test can end a stall with another rule.
            let answer = (self.script.lock().unwrap().rule)(request);
            let reply = match answer {
                Answer::Status(status) => Reply::empty(status).with_header("Retry-After", "0"),
                _ if request.method == "CONNECT" => Reply::empty(200),
                Answer::Honest => file(&request.target),
                Answer::From(target) => file(&target),
                Answer::Edited(edit) => edit(file(&request.target)),
                Answer::Given(reply) => reply,
                Answer::Redirect(address) => Reply::empty(302).with_header("Location", &address),
                Answer::Whole => Reply::file(&self.root, &request.target, None),
                Answer::HalfThenDrop => file(&request.target).cut_short(),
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

/// Reads up to the blank line. Gives `None` if the client has closed the connection.
fn read_request(stream: &TcpStream) -> Option<Request> {
    let lines = BufReader::new(stream).lines().map_while(Result::ok);
    let lines: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let mut words = lines.first()?.split(' ');
    let method = words.next()?.to_owned();
    let target = words.next()?.to_owned();
    let pairs = lines.iter().filter_map(|line| line.split_once(": "));
    let headers: BTreeMap<_, _> = pairs.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect();
    let range = headers.get("range").and_then(|header| parse_range(header));
    Some(Request { method, target, headers, range, number: 0 })
}

/// Reads a header's value of the form `bytes=FIRST-LAST`.
fn parse_range(header: &str) -> Option<RangeInclusive<usize>> {
    let (first, last) = header.strip_prefix("bytes=")?.split_once('-')?;
    Some(first.parse().ok()?..=last.parse().ok()?)
}

#[derive(Clone)]
pub struct Reply {
    pub status: u16,
    /// The headers by their names. `Content-Length` is added to them.
    pub headers: BTreeMap<&'static str, String>,
    body: Vec<u8>,
    /// The bytes at the end of the body that are promised and never sent.
    withheld_bytes: usize,
    /// If the body is to be repeated until the client goes away, where the bytes that were sent are counted.
    endless_count: Option<Arc<AtomicUsize>>,
}

impl Reply {
    const PARTIAL_CONTENT: u16 = 206;

    pub fn new(status: u16, body: impl AsRef<[u8]>) -> Self {
        Self { status, headers: BTreeMap::new(), body: body.as_ref().to_vec(), withheld_bytes: 0, endless_count: None }
    }

    pub fn empty(status: u16) -> Self {
        Self::new(status, [])
    }

    /// A 200 of no stated length, whose body never ends. Its bytes are added to `count`.
    pub fn endless(count: &Arc<AtomicUsize>) -> Self {
        Self { endless_count: Some(Arc::clone(count)), ..Self::new(200, [0; 1 << 16]) }
    }

    /// The honest reply to a request for a file under `root`, with this `Range` header.
    fn file(root: &Path, target: &str, range_header: Option<&str>) -> Self {
        let path = target.split('?').next().unwrap().trim_start_matches('/');
        let Ok(file) = std::fs::read(root.join(path)) else {
            return Self::empty(404);
        };
        let range = match range_header {
            Some("bytes=-1") => Some(file.len() - 1..=file.len() - 1),
            header => header.and_then(parse_range),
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

    pub fn with_status(self, status: u16) -> Self {
        Self { status, ..self }
    }

    pub fn with_body(self, body: &[u8]) -> Self {
        Self { body: body.to_vec(), ..self }
    }

    /// Sets a header, in place of any other of that name.
    pub fn with_header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.insert(name, value.into());
        self
    }

    pub fn without_header(mut self, name: &str) -> Self {
        self.headers.remove(name);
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
        let headers: String = self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let head = format!("HTTP/1.1 {} -\r\n{headers}", self.status);
        if let Some(count) = &self.endless_count {
            write!(stream, "{head}Connection: close\r\n\r\n")?;
            loop {
                count.fetch_add(stream.write(&self.body)?, Relaxed);
            }
        }
        let head = format!("{head}Content-Length: {}\r\n\r\n", self.body.len());
        let sent_body = &self.body[..self.body.len() - self.withheld_bytes];
        stream.write_all(&[head.as_bytes(), sent_body].concat())
    }
}
