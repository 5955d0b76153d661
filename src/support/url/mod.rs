//! Web addresses. A query or a password may be a secret, so neither is ever shown.

mod bucket;
pub mod redact;

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use std::path::{Path, PathBuf};

/// The characters that a person may paste into an address, but that a request line cannot hold.
const ESCAPED_IN_ADDRESSES: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\').add(b'^').add(b'`');
/// The characters that could make a name mean more than a file in a folder.
const ESCAPED_IN_NAMES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'_').remove(b'-');

/// What GDAL puts before a web address.
const GDAL_PREFIX: &str = "/vsicurl/";
/// What to say of a path that [`resembles_address`].
pub const NOT_UNDERSTOOD: &str = "no such file; an address must start with https://, http://, s3:// or gs://";

/// The query keys of signatures at S3, CloudFront, Google and Azure. Their values change while the file does not.
const SIGNING_KEYS: &str = "awsaccesskeyid googleaccessid expires key-pair-id policy signature token \
    se sig ske skoid sks skt sktid skv sp spr sr st sv";
/// Any query key that starts with one of these is part of a signature too.
const SIGNING_PREFIXES: [&str; 2] = ["x-amz-", "x-goog-"];

/// An `http` or `https` address. It has neither `Debug` nor `Display`, so that its secrets cannot be printed by chance.
#[derive(Clone, PartialEq, Eq)]
pub struct Url {
    /// Whether the scheme is `https`.
    pub is_secure: bool,
    /// The user and password as they were written, or nothing.
    user_info: String,
    host_and_port: String,
    /// The path, which starts with `/`.
    path: String,
    /// The query with its leading `?`, or nothing.
    query: String,
}

/// The parts of an address that are the same for one file, however it is signed.
#[derive(Hash)]
pub struct UrlIdentity<'a> {
    address: PathBuf,
    /// The `key=value` parts of the query that are not part of a signature.
    unsigned_query: Vec<&'a str>,
}

impl Url {
    /// Returns `None` unless `text` starts with `http://` or `https://`. A fragment is dropped.
    pub fn parse(text: &str) -> Option<Self> {
        let (scheme, after_scheme) = text.split_once("://")?;
        let is_secure = scheme.eq_ignore_ascii_case("https");
        if !is_secure && !scheme.eq_ignore_ascii_case("http") {
            return None;
        }
        let escaped = utf8_percent_encode(before(after_scheme, '#'), ESCAPED_IN_ADDRESSES).to_string();
        let query_start = escaped.find('?').unwrap_or(escaped.len());
        let (before_query, query) = escaped.split_at(query_start);
        let (authority, path) = before_query.split_once('/').unwrap_or((before_query, ""));
        let (user_info, host_and_port) = authority.rsplit_once('@').unwrap_or(("", authority));
        Some(Self {
            is_secure,
            user_info: user_info.into(),
            host_and_port: host_and_port.into(),
            path: format!("/{path}"),
            query: query.into(),
        })
    }

    /// The address that a path spells, if it is an address rather than the name of a file. It may be a bucket's, or
    /// be written as for GDAL, but it always holds `://`.
    pub fn in_path(path: &Path) -> Option<Self> {
        let text = path.to_str()?.trim();
        let text = text.strip_prefix(GDAL_PREFIX).unwrap_or(text);
        let (scheme, location) = text.split_once("://")?;
        Self::parse(text).or_else(|| {
            let endpoint = bucket::configured_endpoint();
            Self::parse(&bucket::web_address(&scheme.to_lowercase(), location, endpoint.as_deref())?)
        })
    }

    fn scheme(&self) -> &str {
        if self.is_secure { "https" } else { "http" }
    }

    /// The host and any port, which together name a server.
    pub fn host_and_port(&self) -> &str {
        &self.host_and_port
    }

    /// The host's name or IP address, without the brackets of an IPv6 address.
    pub fn host(&self) -> &str {
        let host_and_port = self.host_and_port();
        match host_and_port.strip_prefix('[') {
            Some(ipv6) => before(ipv6, ']'),
            None => before(host_and_port, ':'),
        }
    }

    /// Whether there is a host, and any port is a number. A `/`, `?` or `#` in a password ends the authority early,
    /// and leaves the password where a port should be.
    pub fn is_valid(&self) -> bool {
        // The colons in the brackets of an IPv6 address do not start a port.
        let after_brackets = after_last(self.host_and_port(), ']');
        let port_is_valid = after_brackets.split_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_ok());
        !self.host().is_empty() && port_is_valid
    }

    /// What to call the address in messages. It has no user, password or query.
    pub fn shown(&self) -> PathBuf {
        if !self.is_valid() {
            // Any part of it may hold a piece of a password.
            return format!("{}://...", self.scheme()).into();
        }
        format!("{}://{}{}", self.scheme(), self.host_and_port(), self.path).into()
    }

    /// The address with its query, which is only for making a request.
    pub fn with_secrets(&self) -> String {
        format!("{}://{}{}{}", self.scheme(), self.host_and_port, self.path, self.query)
    }

    /// `user:password` with its escapes undone, as Basic authentication sends it (RFC 7617).
    pub fn credentials(&self) -> Option<Vec<u8>> {
        if self.user_info.is_empty() {
            return None;
        }
        let missing_colon = if self.user_info.contains(':') { "" } else { ":" };
        Some(percent_decode_str(&self.user_info).chain(missing_colon.bytes()).collect())
    }

    pub fn has_query(&self) -> bool {
        !self.query.is_empty()
    }

    /// The same object in another of Amazon S3's regions. A signature holds for one host only, so an address with a
    /// query has no such twin.
    pub fn in_region(&self, region: &str) -> Option<Self> {
        let host_and_port = bucket::host_in_region(&self.host_and_port, region)?;
        let can_move = host_and_port != self.host_and_port && !self.has_query();
        can_move.then(|| Self { host_and_port, ..self.clone() })
    }

    pub fn identity(&self) -> UrlIdentity<'_> {
        let unsigned_query = self.query.split(['?', '&']).filter(|part| !is_part_of_signature(part)).collect();
        UrlIdentity { address: self.shown(), unsigned_query }
    }

    /// The last part of the path, which is empty in the address of a folder.
    pub fn file_name(&self) -> &str {
        after_last(&self.path, '/')
    }

    /// The folder that holds the file at this address, with the same query.
    pub fn parent(&self) -> Self {
        let folder_length = self.path.len() - self.file_name().len();
        self.with_path(self.path[..folder_length].into())
    }

    /// A file in the folder at this address, with the same query. `name` must have no `..` among its parts.
    pub fn child(&self, name: &str) -> Self {
        let folder = self.path.trim_end_matches('/');
        let name = utf8_percent_encode(name, ESCAPED_IN_NAMES);
        self.with_path(format!("{folder}/{name}"))
    }

    /// The address with `suffix` added to the end of its path, before the query.
    pub fn with_suffix(&self, suffix: &str) -> Self {
        self.with_path(format!("{}{suffix}", self.path))
    }

    fn with_path(&self, path: String) -> Self {
        Self { path, ..self.clone() }
    }

    /// Where a `Location` header leads. Returns `None` if that is not on the web, or is less secure than this address.
    /// The user and password go along only to the same server.
    pub fn redirected(&self, location: &str) -> Option<Self> {
        let mut target = Self::parse(&self.resolve(location))?;
        if self.is_secure && !target.is_secure {
            return None;
        }
        target.path = without_dot_segments(&target.path);
        if target.user_info.is_empty() && self.is_same_server(&target) {
            target.user_info.clone_from(&self.user_info);
        }
        Some(target)
    }

    /// Where an address in the document at this address leads, or `None` if that is not on the web. The user and
    /// password go along only to the same server, and so does the query, if the other address has none of its own.
    pub fn linked(&self, reference: &str) -> Option<Self> {
        let mut target = Self::parse(&self.resolve(reference))?;
        target.path = without_dot_segments(&target.path);
        let is_as_secure = target.is_secure || !self.is_secure;
        if self.is_same_server(&target) && is_as_secure {
            if target.user_info.is_empty() {
                target.user_info.clone_from(&self.user_info);
            }
            if !target.has_query() {
                target.query.clone_from(&self.query);
            }
        }
        Some(target)
    }

    /// The address with `edit` applied to its host, its path and its query. The user and password stay as they are.
    pub fn edited(&self, edit: impl Fn(&str) -> String) -> Self {
        Self {
            host_and_port: edit(&self.host_and_port),
            path: edit(&self.path),
            query: edit(&self.query),
            ..self.clone()
        }
    }

    /// Whether both have one host and one port. The usual ports of `http` and `https` count as one, since a redirect
    /// between them only adds encryption.
    fn is_same_server(&self, other: &Self) -> bool {
        self.without_usual_port().eq_ignore_ascii_case(other.without_usual_port())
    }

    fn without_usual_port(&self) -> &str {
        let usual_port = if self.is_secure { ":443" } else { ":80" };
        self.host_and_port.strip_suffix(usual_port).unwrap_or(&self.host_and_port)
    }

    /// Makes an absolute address of a reference that may be relative to this one.
    fn resolve(&self, reference: &str) -> String {
        let origin = format!("{}://{}", self.scheme(), self.host_and_port);
        let has_scheme = before(before(reference, '/'), '?').contains(':');
        if has_scheme {
            reference.to_owned()
        } else if reference.starts_with("//") {
            format!("{}:{reference}", self.scheme())
        } else if reference.starts_with('/') {
            format!("{origin}{reference}")
        } else if reference.starts_with('?') {
            format!("{origin}{}{reference}", self.path)
        } else {
            format!("{origin}{}{reference}", self.parent().path)
        }
    }
}

/// What to call a path in messages: a file's path as it is, or an address without its secrets.
pub fn shown(path: &Path) -> PathBuf {
    match Url::in_path(path) {
        Some(url) => url.shown(),
        None => redact::path(path),
    }
}

/// Whether a path that is no [`Url`] seems to have been meant as one.
pub fn resembles_address(path: &Path) -> bool {
    let text = path.to_string_lossy();
    let has_query = text.split_once('?').is_some_and(|(_, query)| query.contains('='));
    let has_password = text.split_once(':').is_some_and(|(_, rest)| rest.contains('@'));
    let hides_secret = (has_query || has_password) && redact::path(path) != path;
    let root = path.components().take(2).collect::<PathBuf>();
    let is_virtual_file_of_gdal = text.starts_with("/vsi") && !root.exists();
    (text.contains("://") || hides_secret || is_virtual_file_of_gdal) && !path.exists()
}

/// The text before the first `separator`, or all of it if there is none.
fn before(text: &str, separator: char) -> &str {
    text.split_once(separator).map_or(text, |(start, _)| start)
}

/// The text after the last `separator`, or all of it if there is none.
fn after_last(text: &str, separator: char) -> &str {
    text.rsplit_once(separator).map_or(text, |(_, end)| end)
}

fn is_part_of_signature(key_and_value: &str) -> bool {
    let key = before(key_and_value, '=').to_lowercase();
    SIGNING_KEYS.split(' ').any(|known| known == key) || SIGNING_PREFIXES.iter().any(|prefix| key.starts_with(prefix))
}

/// Resolves the `.` and `..` in a path that starts with `/`.
fn without_dot_segments(path: &str) -> String {
    let mut segments = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => {
                segments.pop();
            }
            _ => segments.push(segment),
        }
    }
    format!("/{}", segments.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_are_sent_and_never_shown() {
        let url = Url::parse("HTTPS://me:word@[::1]:8/a b/é.tif?srs=7&X-Amz-Signature=s#part").unwrap();
        assert_eq!(url.with_secrets(), "https://[::1]:8/a%20b/%C3%A9.tif?srs=7&X-Amz-Signature=s");
        assert_eq!(url.credentials().unwrap(), b"me:word");
        assert_eq!(url.shown().to_str(), Some("https://[::1]:8/a%20b/%C3%A9.tif"));
        assert_eq!(url.host(), "::1");
        assert_eq!(url.identity().unsigned_query, ["", "srs=7"]);
        assert_eq!(shown("https://me:a/b@host/c".as_ref()).to_str(), Some("https://..."));
        for text in ["ftp://host/a", "a/http://host", "http:/host"] {
            assert!(Url::parse(text).is_none(), "{text}");
        }
    }

    #[test]
    fn an_address_is_found_as_people_write_it() {
        let found = |text: &str| Url::in_path(text.as_ref()).map(|url| url.with_secrets());
        assert_eq!(found(" /vsicurl/http://host/a?s\n").unwrap(), "http://host/a?s");
        assert_eq!(found("GS://dem/a b.tif").unwrap(), "https://storage.googleapis.com/dem/a%20b.tif");
        assert_eq!(found("/vsis3/dem/a.tif"), None);
    }

    #[test]
    fn an_odd_name_of_a_file_is_not_taken_for_an_address() {
        for text in ["host/a?sig=s", "me:word@host/a", "ftp://host/a", "/vsis3/dem/a.tif"] {
            assert!(resembles_address(text.as_ref()), "{text}");
        }
        for text in ["why?", "a@2x.png", "9:30.png", "scale=2/a.tif"] {
            assert!(!resembles_address(text.as_ref()), "{text}");
        }
    }

    #[test]
    fn a_password_follows_a_redirect_only_to_the_same_server() {
        let url = Url::parse("http://me%40home:a%2Fb@host/a").unwrap();
        let credentials = |location| url.redirected(location).unwrap().credentials();
        for location in ["b", "//host/b", "http://HOST:80/b", "https://host/b"] {
            assert_eq!(credentials(location).unwrap(), b"me@home:a/b", "{location}");
        }
        for location in ["//other/b", "http://host:81/b", "https://host:80/b", "http://host.other/b"] {
            assert_eq!(credentials(location), None, "{location}");
        }
    }

    #[test]
    fn only_an_unsigned_address_moves_to_another_region() {
        let moved = |text| Url::parse(text).unwrap().in_region("eu-west-1").map(|url| url.with_secrets());
        assert_eq!(moved("https://s3.amazonaws.com/a.b/c").unwrap(), "https://s3.eu-west-1.amazonaws.com/a.b/c");
        assert_eq!(moved("https://s3.amazonaws.com/a.b/c?X-Amz-Signature=s"), None);
        assert_eq!(moved("https://s3.eu-west-1.amazonaws.com/a.b/c"), None);
    }

    #[test]
    fn a_name_stays_in_its_folder() {
        let folder = Url::parse("http://host/map?sig=s").unwrap();
        let child = folder.child("%2e%2e/@other;?x#/hf.cell");
        assert_eq!(child.with_secrets(), "http://host/map/%252e%252e/%40other%3B%3Fx%23/hf.cell?sig=s");
    }

    #[test]
    fn redirects_are_resolved_and_stay_on_the_web() {
        let url = Url::parse("https://host/a/b/c?sig=s").unwrap();
        let target = |location| url.redirected(location).map(|url| url.with_secrets());
        assert_eq!(target("d").unwrap(), "https://host/a/b/d");
        assert_eq!(target("../d?t=a:b").unwrap(), "https://host/a/d?t=a:b");
        assert_eq!(target("/d/").unwrap(), "https://host/d/");
        assert_eq!(target("//other/d").unwrap(), "https://other/d");
        assert_eq!(target("?x").unwrap(), "https://host/a/b/c?x");
        assert_eq!(target("http://host/a"), None);
        assert_eq!(target("file:///etc/passwd"), None);
    }
}
