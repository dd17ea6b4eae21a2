//! Removes credentials from text that is shown to people or logged.

use url::Url;

/// `url` without its user name, password, query and fragment. It need not be a valid URL.
pub(crate) fn url(url: &str) -> String {
    if let Ok(parsed) = Url::parse(url)
        && parsed.has_host()
    {
        let place = &parsed[url::Position::BeforeHost..url::Position::AfterPath];
        return format!("{}://{place}", parsed.scheme());
    }
    // A password with a slash or a question mark in it is one way for a URL to be invalid.
    let (scheme, rest) = url.split_at(url.find("://").map_or(0, |at| at + "://".len()));
    let place = match rest.rsplit_once('@') {
        Some((before, _)) if before.contains('?') => "",
        Some((_, place)) => place,
        None => rest,
    };
    format!("{scheme}{}", place.split(['?', '#']).next().unwrap_or_default())
}

/// `text` without any of `secrets`, and with every URL in it redacted.
pub(crate) fn text(text: &str, secrets: &[String]) -> String {
    let hide = |text: String, secret: &String| text.replace(secret, "(hidden)");
    let text = secrets.iter().fold(text.to_owned(), hide);
    let word = |word: &str| if word.contains("://") { url(word) } else { word.to_owned() };
    Vec::from_iter(text.split_whitespace().map(word)).join(" ")
}

#[test]
fn only_the_place_of_a_url_is_shown() {
    for (given, shown) in [
        ("https://me:pass@host:8/a@1/b.seg?sig=x#y", "https://host:8/a@1/b.seg"),
        ("s3://key:se/cr+et@bucket/a.seg", "s3://bucket/a.seg"),
        ("https://host:bad/a.seg?sig=x@y", "https://"),
        ("host/a.seg?sig=x", "host/a.seg"),
    ] {
        assert_eq!(url(given), shown);
    }
    let secrets = ["token".to_owned()];
    assert_eq!(text("GET (http://h/a?s=1) token", &secrets), "GET (http://h/a (hidden)");
}
