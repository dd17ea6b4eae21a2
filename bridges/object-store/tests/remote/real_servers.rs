//! Tests against nginx and moto, which `servers.sh` starts.

use std::path::Path;

use trieseg_object_store::object_store::ObjectStoreExt;
use trieseg_object_store::object_store::aws::AmazonS3Builder;

use super::*;

fn setting(name: &str) -> String {
    std::env::var(name).map_err(|_| "run this test under bridges/object-store/servers.sh").unwrap()
}

/// Runs all checks on one server, where `put` stores an object and `at` finds it.
fn check_server(at: impl Fn(&str) -> Location, put: impl Fn(&str, Vec<u8>)) {
    put("a b+c.seg", OLD.clone());
    let location = at("a%20b+c.seg");
    assert_answers(&location);
    assert_replacement_is_refused(&location, || put("a b+c.seg", NEW.clone()));
    assert_eq!(&*open(&location).unwrap().value(1).unwrap().unwrap(), b"1 new and longer");

    let tiny = SegmentWriter::new(Vec::new(), Options::default()).unwrap();
    put("tiny.seg", tiny.finish_into_inner().unwrap().0);
    assert!(open(&at("tiny.seg")).unwrap().is_empty());
    put("empty.seg", Vec::new());
    assert_eq!(open(&at("empty.seg")).unwrap_err().kind(), ErrorKind::InvalidData);
    assert_eq!(open(&at("absent.seg")).unwrap_err().kind(), ErrorKind::NotFound);
    assert_store_answers(&at("store/"), |file, bytes| put(&format!("store/{file}"), bytes));
}

#[test]
#[ignore = "needs servers.sh"]
fn nginx() {
    let (url, root) = (setting("NGINX_URL"), setting("NGINX_ROOT"));
    let put = |name: &str, bytes| {
        let path = Path::new(&root).join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    };
    check_server(|name| http(&format!("{url}/{name}")), put);

    put("without-ranges/a.seg", OLD.clone());
    let error = open(&http(&format!("{url}/without-ranges/a.seg"))).unwrap_err();
    assert!(error.to_string().contains("ignores range requests"), "{error}");
}

#[test]
#[ignore = "needs servers.sh"]
fn moto() {
    let endpoint = setting("MOTO_URL");
    let builder = AmazonS3Builder::new().with_bucket_name("bucket").with_allow_http(true);
    let configure = |builder: AmazonS3Builder, (name, value): (&str, &str)| {
        builder.with_config(name.parse().unwrap(), value)
    };
    let bucket = s3_settings(&endpoint).into_iter().fold(builder, configure).build().unwrap();
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let put = |name: &str, bytes: Vec<u8>| {
        runtime.block_on(bucket.put(&name.into(), bytes.into())).unwrap();
    };
    check_server(|name| s3(&endpoint, name), put);
}
