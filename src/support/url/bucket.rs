//! The web addresses of objects in public buckets, which people write as `s3://bucket/key` and `gs://bucket/key`.

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

/// A key is literal, but a server would take these for an escape, a space and a fragment.
const ESCAPED_IN_KEYS: &AsciiSet = &CONTROLS.add(b'%').add(b'+').add(b'#');
/// The variables by which Amazon's own tools are pointed at another store, the more specific first.
const ENDPOINT_VARIABLES: [&str; 2] = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"];
const AMAZON_DOMAIN: &str = ".amazonaws.com";

/// The store that the environment names in place of Amazon's, if it names one.
pub fn configured_endpoint() -> Option<String> {
    ENDPOINT_VARIABLES.iter().filter_map(|name| std::env::var(name).ok()).find(|value| !value.is_empty())
}

/// The web address of `bucket/key`, which may end in a query. `scheme` is in lower case.
/// Returns `None` for any other scheme, and for a bucket that no store could have, such as one with a password.
pub fn web_address(scheme: &str, location: &str, s3_endpoint: Option<&str>) -> Option<String> {
    let (path, query) = location.split_at(location.find('?').unwrap_or(location.len()));
    let (bucket, key) = path.split_once('/').unwrap_or((path, ""));
    if bucket.is_empty() || !bucket.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c)) {
        return None;
    }
    // Amazon's certificate covers only a bucket that is one label of a host's name.
    let is_label = bucket.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-');
    let root = match (scheme, s3_endpoint) {
        ("gs", _) => format!("https://storage.googleapis.com/{bucket}"),
        ("s3", Some(endpoint)) => {
            let missing_scheme = if endpoint.contains("://") { "" } else { "https://" };
            format!("{missing_scheme}{}/{bucket}", endpoint.trim_end_matches('/'))
        }
        ("s3", None) if is_label => format!("https://{bucket}.s3{AMAZON_DOMAIN}"),
        ("s3", None) => format!("https://s3{AMAZON_DOMAIN}/{bucket}"),
        _ => return None,
    };
    Some(format!("{root}/{}{query}", utf8_percent_encode(key, ESCAPED_IN_KEYS)))
}

/// The host that serves the same buckets as `host` from `region`, if `host` is one of Amazon S3's.
pub fn host_in_region(host: &str, region: &str) -> Option<String> {
    let labels: Vec<_> = host.strip_suffix(AMAZON_DOMAIN)?.split('.').collect();
    let service = labels.iter().rposition(|&label| label == "s3" || label.starts_with("s3-"))?;
    let bucket: String = labels[..service].iter().map(|label| format!("{label}.")).collect();
    Some(format!("{bucket}s3.{region}{AMAZON_DOMAIN}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buckets_have_web_addresses() {
        let at_amazon = |location| web_address("s3", location, None);
        assert_eq!(at_amazon("dem/a+b 5%.tif?v=%41").unwrap(), "https://dem.s3.amazonaws.com/a%2Bb 5%25.tif?v=%41");
        assert_eq!(at_amazon("dem.example/map/").unwrap(), "https://s3.amazonaws.com/dem.example/map/");
        assert_eq!(at_amazon("key:secret@dem/a.tif"), None);
        assert_eq!(web_address("s3", "dem/a", Some("store.test/")).unwrap(), "https://store.test/dem/a");
        assert_eq!(web_address("gs", "dem/a", Some("store.test")).unwrap(), "https://storage.googleapis.com/dem/a");
        assert_eq!(web_address("ftp", "dem/a", None), None);
    }

    #[test]
    fn only_amazons_hosts_move_to_another_region() {
        let moved = |host| host_in_region(host, "eu-west-1");
        assert_eq!(moved("s3.amazonaws.com").unwrap(), "s3.eu-west-1.amazonaws.com");
        assert_eq!(moved("s3-dem.s3.us-west-2.amazonaws.com").unwrap(), "s3-dem.s3.eu-west-1.amazonaws.com");
        assert_eq!(moved("dem.s3-us-west-2.amazonaws.com").unwrap(), "dem.s3.eu-west-1.amazonaws.com");
        assert_eq!(moved("dem.s3.example.org"), None);
        assert_eq!(moved("api.amazonaws.com"), None);
    }
}
