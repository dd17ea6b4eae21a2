//! The `PATH` of a command that reads it: a local path, or a URL.
//!
//! A URL can have a password or a signature in it, so none is ever printed as it was given.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::builder::{PathBufValueParser, TypedValueParser, ValueParserFactory};
use clap::{Arg, ArgMatches};

use crate::remote::Remote;

#[derive(Clone)]
pub enum Place {
    Local(PathBuf),
    Remote(Remote),
}

/// `path`, if it has the form of a URL. `s3://a` is also a valid path, where `s3:` is a directory.
fn as_url(path: &Path) -> Option<&str> {
    let url = path.to_str()?;
    let scheme = url.split_once("://")?.0;
    let is_scheme = scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric());
    (is_scheme && !Path::new(&format!("{scheme}:")).is_dir()).then_some(url)
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Local(path) => path.display().fmt(f),
            Self::Remote(remote) => remote.fmt(f),
        }
    }
}

/// Unlike clap's own parsers, it does not quote the value in an error.
#[derive(Clone)]
pub struct PlaceParser;

impl ValueParserFactory for Place {
    type Parser = PlaceParser;

    fn value_parser() -> PlaceParser {
        PlaceParser
    }
}

impl TypedValueParser for PlaceParser {
    type Value = Place;

    fn parse_ref(
        &self,
        command: &clap::Command,
        argument: Option<&Arg>,
        value: &OsStr,
    ) -> Result<Place, clap::Error> {
        let path = PathBufValueParser::new().parse_ref(command, argument, value)?;
        let Some(url) = as_url(&path) else { return Ok(Place::Local(path)) };
        let invalid = |error| clap::Error::raw(clap::error::ErrorKind::Io, format!("{error}\n"));
        Remote::parse(url).map(Place::Remote).map_err(invalid)
    }
}

/// Refuses a URL in any argument that is not a [`Place`].
pub fn refuse_other_urls(matches: &ArgMatches) -> Result<()> {
    let Some((command, matches)) = matches.subcommand() else { return Ok(()) };
    for id in matches.ids() {
        let mut paths =
            matches.try_get_many::<PathBuf>(id.as_str()).into_iter().flatten().flatten();
        ensure!(
            paths.all(|path| as_url(path).is_none()),
            "`trieseg {command}` needs a local path where it was given a URL. A URL can be the PATH \
             of list, filter, rank, key, get, info, verify, backup and export, their --table, or an input of merge"
        );
    }
    Ok(())
}

/// The error `message` without those of the `arguments` that may have a secret in them: URLs with a password or
/// a query, even if they are mistyped or misplaced.
pub fn without_secrets(message: &str, arguments: &[OsString]) -> String {
    let hide = |message: String, argument: &OsString| {
        let argument = argument.to_string_lossy();
        let secret = match argument.split_once(":/") {
            Some((_, rest)) if rest.contains(['@', '?']) => Some(rest.trim_start_matches('/')),
            _ => argument.split_once('?').map(|parts| parts.1).filter(|query| query.contains('=')),
        };
        let is_a_file = Path::new(&*argument).exists();
        secret
            .filter(|_| !is_a_file)
            .map_or_else(|| message.clone(), |it| message.replace(it, "..."))
    };
    arguments.iter().fold(message.to_owned(), hide)
}
