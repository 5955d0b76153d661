//! Tells a folder from a file, at an address whose ending does not say which it is.

use super::file::{Site, WebFile};
use crate::support::error::Result;
use crate::support::text;
use crate::support::url::Url;
use std::sync::Arc;

/// Opens the file at `url`. Returns `None` if there is none, or if `url` is a folder that holds the JSON file
/// `index_name`.
///
/// A service that hands out files may answer for a name below one with an error, or with that file again. So only JSON
/// shows a folder, and a failure to get the index counts only if there is no file either.
pub fn file_unless_folder(url: &Url, index_name: &str) -> Result<Option<Arc<WebFile>>> {
    let site = Site::new()?;
    let index = WebFile::find(&site, &url.child(index_name));
    if let Ok(Some(index)) = &index
        && text::decode(&index.first_block()?).trim_start().starts_with('{')
    {
        return Ok(None);
    }
    match (WebFile::find(&site, url), index) {
        (Ok(Some(file)), _) => Ok(Some(file)),
        (_, Err(fault)) | (Err(fault), _) => Err(fault),
        (Ok(None), Ok(_)) => Ok(None),
    }
}
