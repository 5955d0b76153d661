//! One HTTP request through `ureq`: connections, TLS, proxies and time-outs.
//!
//! Redirects and error statuses are handed back as they come, for the caller to deal with. Proxies are chosen by the
//! same environment variables as in curl.

use super::failure::Failure;
use super::response::{Condition, HttpHeader, Portion, Response};
use super::status::{PROXY_ADVICE, PROXY_AUTHENTICATION_REQUIRED};
use crate::support::url::Url;
use base64::prelude::{BASE64_STANDARD, Engine};
use std::io::{self, ErrorKind, Read};
use std::net::IpAddr;
use std::sync::{Arc, LazyLock};
use std::time::Duration;
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
/// A whole body may take this many times the time-out, so that a server that only trickles is given up in the end.
const TIMEOUTS_PER_BODY: u32 = 60;
/// The most connections that an agent keeps open for later requests.
const MAX_IDLE_CONNECTIONS: usize = 32;

/// An agent has one proxy and its own connections, so there is one for each choice of proxy. If the environment is
/// wrong for an agent, each request that needs it gets the failure.
struct Agents {
    http: Result<Agent, Failure>,
    https: Result<Agent, Failure>,
    /// The agent for the hosts in `no_proxy`.
    direct: Result<Agent, Failure>,
}

static AGENTS: LazyLock<Agents> = LazyLock::new(|| Agents {
    http: new_agent(&["http_proxy", "all_proxy"]),
    https: new_agent(&["https_proxy", "all_proxy"]),
    direct: new_agent(&[]),
});

/// Asks for a part of a file, and returns when the headers of the response have come.
pub fn send(url: &Url, portion: &Portion) -> Result<Response, Failure> {
    let agent = agent_for(url)?;
    let address = url.with_secrets();
    let mut request = match portion {
        Portion::Bytes(range) => agent.get(address).header("Range", format!("bytes={}-{}", range.start, range.end - 1)),
        Portion::LastByte => agent.get(address).header("Range", "bytes=-1"),
        Portion::Headers => agent.head(address),
        Portion::Whole(Condition { etag: Some(etag), .. }) => agent.get(address).header("If-None-Match", etag),
        Portion::Whole(Condition { modified: Some(date), .. }) => agent.get(address).header("If-Modified-Since", date),
        Portion::Whole(_) => agent.get(address),
    };
    if let Some(credentials) = url.credentials() {
        request = request.header("Authorization", format!("Basic {}", BASE64_STANDARD.encode(credentials)));
    }
    let response = request.header("Accept-Encoding", "identity").call().map_err(to_failure)?;
    let (head, body) = response.into_parts();
    let headers = head.headers.iter().map(|(name, value)| HttpHeader {
        name: name.to_string(),
        value: String::from_utf8_lossy(value.as_bytes()).into(),
    });
    Ok(Response {
        status: head.status.as_u16(),
        reason: head.status.canonical_reason().unwrap_or_default(),
        headers: headers.collect(),
        body: Box::new(Body { reader: body.into_reader() }),
    })
}

fn agent_for(url: &Url) -> Result<&'static Agent, Failure> {
    let no_proxy = environment_variable("no_proxy").unwrap_or_default();
    let agent = if is_exempt_from_proxy(url.host(), &no_proxy) {
        &AGENTS.direct
    } else if url.is_secure {
        &AGENTS.https
    } else {
        &AGENTS.http
    };
    agent.as_ref().map_err(Failure::clone)
}

/// An agent that uses the proxy in the first of `proxy_variables` that is set.
fn new_agent(proxy_variables: &[&str]) -> Result<Agent, Failure> {
    let timeout = configured_timeout()?;
    let proxy = configured_proxy(proxy_variables)?;
    #[allow(deprecated, reason = "the other provider takes minutes to compile")]
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .root_certs(RootCerts::PlatformVerifier);
    let config = Agent::config_builder()
        .user_agent(concat!("relievo/", env!("CARGO_PKG_VERSION")))
        .proxy(proxy)
        .tls_config(tls.build())
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections(MAX_IDLE_CONNECTIONS)
        .max_idle_connections_per_host(MAX_IDLE_CONNECTIONS)
        .timeout_resolve(Some(timeout))
        .timeout_connect(Some(timeout))
        .timeout_recv_response(Some(timeout))
        .timeout_per_read(Some(timeout))
        .timeout_recv_body(Some(TIMEOUTS_PER_BODY * timeout));
    Ok(config.build().into())
}

/// The value of the variable `name`, or else of that name in upper case. An empty variable counts as unset.
fn environment_variable(name: &str) -> Option<String> {
    let value_of = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
    value_of(name).or_else(|| value_of(&name.to_uppercase()))
}

/// How long to wait for a connection, an answer or more bytes.
fn configured_timeout() -> Result<Duration, Failure> {
    let Some(text) = environment_variable("RELIEVO_HTTP_TIMEOUT") else {
        return Ok(DEFAULT_TIMEOUT);
    };
    match text.parse() {
        Ok(seconds) if (0.01..=1e6).contains(&seconds) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(Failure::permanent("RELIEVO_HTTP_TIMEOUT must be from 0.01 to 1e6 seconds")),
    }
}

/// The proxy in the first of `variables` that is set. It fails if that is not an HTTP proxy.
fn configured_proxy(variables: &[&str]) -> Result<Option<Proxy>, Failure> {
    let is_http = |proxy: &Proxy| proxy.uri().scheme_str().is_some_and(|scheme| scheme.starts_with("http"));
    for name in variables {
        if let Some(address) = environment_variable(name) {
            return match Proxy::new(&address) {
                Ok(proxy) if is_http(&proxy) => Ok(Some(proxy)),
                _ => Err(Failure::permanent(format!("the variable {name} does not name an HTTP proxy"))),
            };
        }
    }
    Ok(None)
}

/// Whether `host` is in `no_proxy`. As in curl, that lists hosts with their subdomains, blocks of addresses, or `*`.
fn is_exempt_from_proxy(host: &str, no_proxy: &str) -> bool {
    let no_proxy = no_proxy.to_lowercase();
    let mut entries = no_proxy.split([',', ' ']).filter(|entry| !entry.is_empty());
    entries.any(|entry| entry == "*" || is_in_domain(host, entry) || is_in_address_block(host, entry))
}

/// Whether `host` is `domain` or one of its subdomains. The domain is in lower case, and may start with `.` or `*.`.
fn is_in_domain(host: &str, domain: &str) -> bool {
    // With a dot before each, only whole labels match.
    let dotted_host = format!(".{}", host.to_lowercase());
    let dotted_domain = format!(".{}", domain.trim_start_matches(['*', '.']));
    dotted_host.ends_with(&dotted_domain)
}

/// Whether `host` is an IP address in a block such as `10.0.0.0/8`.
fn is_in_address_block(host: &str, block: &str) -> bool {
    if let Some((network, prefix_length)) = block.split_once('/')
        && let Ok(prefix_length) = prefix_length.parse::<u32>()
        && let Some(network) = AddressBits::parse(network)
        && let Some(address) = AddressBits::parse(host)
        && network.width == address.width
        && prefix_length <= address.width
    {
        let differing_bits = network.bits ^ address.bits;
        return differing_bits.unbounded_shr(address.width - prefix_length) == 0;
    }
    false
}

/// An IPv4 or IPv6 address as a number.
struct AddressBits {
    bits: u128,
    /// The number of bits in an address of this kind.
    width: u32,
}

impl AddressBits {
    fn parse(text: &str) -> Option<Self> {
        match text.parse().ok()? {
            IpAddr::V4(address) => Some(Self { bits: address.to_bits().into(), width: u32::BITS }),
            IpAddr::V6(address) => Some(Self { bits: address.to_bits(), width: u128::BITS }),
        }
    }
}

/// Words an error of ureq's afresh, because some of its own messages quote the address with its secrets.
fn to_failure(error: ureq::Error) -> Failure {
    match error {
        ureq::Error::Io(cause) => cause.into(),
        ureq::Error::Timeout(_) | ureq::Error::BodyStalled => Failure::TimedOut,
        ureq::Error::HostNotFound => Failure::HostNotFound,
        ureq::Error::BadUri(_) | ureq::Error::Http(_) => Failure::permanent("it is not a valid address"),
        ureq::Error::ConnectProxyFailed(reason) => proxy_failure(&reason),
        ureq::Error::Rustls(cause) => io::Error::new(ErrorKind::InvalidData, cause).into(),
        ureq::Error::ConnectionFailed => io::Error::from(ErrorKind::ConnectionRefused).into(),
        _ => Failure::transient("the server's answer is not HTTP"),
    }
}

/// Words a proxy's refusal to open a tunnel. The only number in ureq's `reason` is the proxy's status.
fn proxy_failure(reason: &str) -> Failure {
    const CAUSE: &str = "the proxy would not connect to the server";
    match reason.split([' ', '/']).find_map(|word| word.parse::<u16>().ok()) {
        Some(status @ PROXY_AUTHENTICATION_REQUIRED) => Failure::permanent(format!("{PROXY_ADVICE} (status {status})")),
        // Forbidden and Method Not Allowed.
        Some(status @ (403 | 405)) => Failure::permanent(format!("{CAUSE} (status {status}); it must allow CONNECT")),
        Some(status) => Failure::transient(format!("{CAUSE} (status {status})")),
        None => Failure::transient(CAUSE),
    }
}

/// The body of a response. It turns ureq's own errors, such as time-outs, into the standard kinds of I/O error.
struct Body {
    reader: ureq::BodyReader<'static>,
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer).map_err(|cause| match ureq::Error::from(cause) {
            ureq::Error::Io(cause) => cause,
            ureq::Error::Timeout(_) => ErrorKind::TimedOut.into(),
            _ => ErrorKind::UnexpectedEof.into(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_proxy_names_hosts_subdomains_and_blocks() {
        let no_proxy = "Example.org, .test,10.0.0.0/8,fd00::/8,::1";
        for host in ["example.org", "a.example.org", "b.test", "10.2.3.4", "fd12::5", "::1"] {
            assert!(is_exempt_from_proxy(host, no_proxy), "{host}");
        }
        for host in ["badexample.org", "11.0.0.1", "fe00::1", "org"] {
            assert!(!is_exempt_from_proxy(host, no_proxy), "{host}");
        }
        assert!(is_exempt_from_proxy("any", "*"));
        assert!(!is_exempt_from_proxy("any", ""));
    }
}
