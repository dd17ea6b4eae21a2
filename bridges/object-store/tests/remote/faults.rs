//! Servers that fail or misbehave, and objects that change.

use std::time::Duration;

use super::*;

/// Asserts that `result` is an error of `kind` that says `words`, and shows no secret.
#[track_caller]
fn assert_fails<T>(result: Result<T, impl Into<io::Error>>, kind: ErrorKind, words: &str) {
    let error: io::Error = result.map(drop).unwrap_err().into();
    let text = format!("{error} {error:?}");
    assert!(error.kind() == kind && text.contains(words), "{text}");
    assert!(!text.contains(SECRET) && !text.to_lowercase().contains("signature"), "{text}");
}

#[test]
fn a_replaced_object_is_an_error_however_the_server_identifies_it() {
    let server = Server::start().unwrap();
    let (url, mut same_size) = (format!("{}/a.seg", server.url), OLD.clone());
    same_size[100] ^= 1;
    for quirk in [Quirk::None, Quirk::IgnoresConditions, Quirk::WeakTags, Quirk::NoTags] {
        server.state().quirk = quirk;
        for new in [&NEW[..], &same_size, b"short"] {
            server.put("a.seg", OLD.clone());
            assert_replacement_is_refused(&http(&url), || drop(server.put("a.seg", new)));
        }
    }
    server.state().quirk = Quirk::None;
    for location in every_client(&server, "segment") {
        server.put("bucket/segment", OLD.clone());
        assert_replacement_is_refused(&location, || {
            drop(server.put("bucket/segment", NEW.clone()))
        });
        let segment = open(&location).unwrap();
        server.remove("bucket/segment");
        assert_fails(segment.rank(key(0)), ErrorKind::NotFound, "removed while it was open");
    }
}

#[test]
fn a_server_that_ignores_ranges_is_named_as_the_cause() {
    let server = Server::start().unwrap();
    server.put("bucket/segment", OLD.clone());
    server.state().quirk = Quirk::IgnoresRanges;
    for location in every_client(&server, "segment") {
        assert_fails(open(&location), ErrorKind::Unsupported, "ignores range requests");
    }
}

#[test]
fn retries_are_bounded() {
    let server = Server::start().unwrap();
    let segment = open(&http(&server.put("a.seg", OLD.clone()))).unwrap();
    server.state().quirk = Quirk::IsBusy(3);
    assert_eq!(segment.rank(key(0)).unwrap(), Some(0));
    server.take_traffic();
    server.state().quirk = Quirk::IsBusy(4);
    assert_fails(segment.rank(key(9000)), ErrorKind::Other, "503");
    assert_eq!(server.take_traffic().0, 4);
    server.state().quirk = Quirk::Truncates;
    assert_fails(segment.rank(key(9000)), ErrorKind::ConnectionAborted, "the request failed");
    assert!(server.take_traffic().0 <= 4);
    server.state().quirk = Quirk::None;
    assert_eq!(segment.rank(key(9000)).unwrap(), Some(9000));
}

#[test]
fn a_silent_server_times_out() {
    let server = Server::start().unwrap();
    server.state().quirk = Quirk::Hangs;
    for location in every_client(&server, "segment") {
        let location = location.timeout(Duration::from_millis(200));
        assert_fails(open(&location), ErrorKind::TimedOut, "timed out");
    }
}

#[test]
fn no_message_shows_a_credential() {
    let server = Server::start().unwrap();
    server.put("bucket/segment", OLD.clone());
    server.put("bucket/text", "not a segment");
    server.put("bucket/empty", "");
    for location in every_client(&server, "segment") {
        server.state().quirk = Quirk::None;
        let (segment, reader) = (open(&location).unwrap(), location.open().unwrap());
        assert!(!format!("{location} {location:?} {reader:?} {segment:?}").contains(SECRET));
        for (status, kind) in [(400, ErrorKind::Other), (403, ErrorKind::PermissionDenied)] {
            server.state().quirk = Quirk::Refuses(status);
            assert_fails(open(&location), kind, &status.to_string());
            assert_fails(segment.rank(key(0)), kind, "bucket/segment");
        }
    }
    server.state().quirk = Quirk::None;
    let kinds = [ErrorKind::InvalidData, ErrorKind::InvalidData, ErrorKind::NotFound];
    for (name, kind) in ["text", "empty", "absent"].into_iter().zip(kinds) {
        for location in every_client(&server, name) {
            assert_fails(open(&location), kind, &format!("bucket/{name}"));
        }
    }
}

#[test]
fn a_url_or_a_setting_that_cannot_be_used_is_refused() {
    let server = Server::start().unwrap();
    for (url, words) in [
        (format!("s3://key:{SECRET}@bucket/a.seg"), "has no password"),
        (format!("s3://bucket/a.seg?signature={SECRET}"), "has no password"),
        (format!("ftp://me:{SECRET}@127.0.0.1/a.seg"), "must begin with"),
        (format!("http://me:{SECRET}/x@127.0.0.1/a.seg"), "invalid URL"),
    ] {
        let parsed = Location::parse_with(&url, s3_settings(&server.url));
        assert_fails(parsed, ErrorKind::InvalidInput, words);
    }
    for (name, value) in [
        ("endpoint", server.url.replace("http://", "")),
        ("endpoint", format!("{} ", server.url)),
        ("region", "us east".to_owned()),
        ("access_key_id", format!("{SECRET}\r")),
        ("token", format!("{SECRET}\nx")),
    ] {
        let settings = s3_settings(&server.url).into_iter().chain([(name, &value[..])]);
        let parsed = Location::parse_with("s3://bucket/a.seg", settings);
        assert_fails(parsed, ErrorKind::InvalidInput, &name.to_uppercase());
    }
    let misspelt = s3_settings(&server.url).into_iter().chain([("secret_kye", SECRET)]);
    let parsed = Location::parse_with("s3://bucket/a.seg", misspelt);
    assert_fails(parsed, ErrorKind::InvalidInput, "unknown setting");
}
