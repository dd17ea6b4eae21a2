//! What is asked of a server that behaves.

use super::*;

#[test]
fn every_client_reads_a_segment_and_a_store() {
    let server = Server::start().unwrap();
    server.put("bucket/segment", OLD.clone());
    every_client(&server, "segment").iter().for_each(assert_answers);
    // Google's client escapes the slashes and dots of a name, which this server does not undo.
    for client in 0..3 {
        let name = format!("store{client}");
        let put = |file: &str, bytes| drop(server.put(&format!("bucket/{name}/{file}"), bytes));
        assert_store_answers(&every_client(&server, &name)[client], put);
    }
}

#[test]
fn a_first_rank_takes_three_requests_a_later_one_takes_one_and_a_get_takes_two() {
    let server = Server::start().unwrap();
    let segment = open(&http(&server.put("a.seg", OLD.clone()))).unwrap();
    assert_eq!(segment.rank(key(0)).unwrap(), Some(0));
    let (requests, bytes) = server.take_traffic();
    assert!(requests <= 3 && bytes < OLD.len() / 2, "{requests} requests, {bytes} bytes");
    assert_eq!(segment.rank(key(9000)).unwrap(), Some(9000));
    assert_eq!(server.take_traffic().0, 1);
    assert!(segment.get(key(20_000)).unwrap().is_some());
    assert_eq!(server.take_traffic().0, 2);
}

#[test]
fn a_signed_query_and_a_password_reach_the_server() {
    let server = Server::start().unwrap();
    let url = server.put("a%20b.seg", OLD.clone()).replace("://", "://me:p%40ss@");
    open(&http(&format!("{url}?b=%2F+&a="))).unwrap().rank(key(0)).unwrap();
    let requests = std::mem::take(&mut server.state().requests);
    assert!(requests.len() > 1);
    for request in requests {
        assert!(request.starts_with("GET /a%20b.seg?b=%2F+&a= "), "{request}");
        assert!(request.contains("authorization: Basic bWU6cEBzcw=="), "{request}");
    }
}

#[test]
fn reads_in_any_order_get_their_bytes() {
    use trieseg::io::ReadAt;

    let server = Server::start().unwrap();
    let reader = http(&server.put("a.seg", OLD.clone())).open().unwrap();
    let ranges = [900_000..900_010, 5..700_000, 0..0, 100..200, 699_990..700_020];
    let mut buffers = ranges.clone().map(|range| vec![0; range.len()]);
    let reads =
        ranges.iter().zip(&mut buffers).map(|(at, buffer)| (at.start as u64, &mut buffer[..]));
    reader.read_many(&mut Vec::from_iter(reads)).unwrap();
    assert!(ranges.into_iter().zip(buffers).all(|(range, buffer)| buffer == OLD[range]));
}

#[test]
fn a_query_can_block_inside_another_runtime() {
    let server = Server::start().unwrap();
    let location = http(&server.put("a.seg", OLD.clone()));
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    assert_eq!(runtime.block_on(async { open(&location).unwrap().rank(key(3)).unwrap() }), Some(3));
}
