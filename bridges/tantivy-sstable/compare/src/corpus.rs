//! Makes documents of a text and a list of URLs.

use std::fs;

use anyhow::{Context, Result, ensure};

const LINES_PER_DOCUMENT: usize = 8;

pub struct Document {
    pub body: String,
    pub url: String,
}

/// Each document has some consecutive lines of `text`, and one of `urls`. They are in random order.
pub fn read(text: &str, urls: &str) -> Result<Vec<Document>> {
    let [text, urls] = [text, urls].map(|path| fs::read(path).context(path.to_owned()));
    let (text, urls) = (text?, urls?);
    let (text, urls) = (String::from_utf8_lossy(&text), String::from_utf8_lossy(&urls));
    let lines = Vec::from_iter(text.lines().map(str::trim).filter(|line| !line.is_empty()));
    let (mut urls, mut random) = (Vec::from_iter(urls.lines()), fastrand::Rng::with_seed(1));
    ensure!(!lines.is_empty() && !urls.is_empty(), "the text or the list of URLs is empty");
    random.shuffle(&mut urls);
    let pairs = lines.chunks(LINES_PER_DOCUMENT).zip(urls.iter().cycle());
    let mut documents = Vec::from_iter(
        pairs.map(|(lines, &url)| Document { body: lines.join("\n"), url: url.into() }),
    );
    random.shuffle(&mut documents);
    Ok(documents)
}
