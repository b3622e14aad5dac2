//! Pulls from a web server that takes no ranges, and may break off.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Once};
use std::time::Duration;

use tersedb::IfExists;
use tersedb::remote::Remote;

use super::site::{Site, add, assert_fails, held, scattered};
use crate::support::stores::commit;

/// Serves `root`, but only half of a large file while `cuts` are left.
fn serve(root: PathBuf, cuts: Arc<AtomicUsize>, if_absent: &'static str) -> Remote {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let Some(path) = head.first().and_then(|line| line.split(' ').nth(1)) else { continue };
            let file = std::fs::read(root.join(&path[1..]));
            let (status, body) = file.map_or((if_absent, Vec::new()), |body| ("200 OK", body));
            let is_cut = body.len() > 100_000
                && cuts.try_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok();
            let head = format!("HTTP/1.0 {status}\r\nContent-Length: {}\r\n\r\n", body.len());
            let _ = stream
                .write_all(&[head.as_bytes(), &body[..body.len() >> u8::from(is_cut)]].concat());
        }
    });
    Remote::new(&url).unwrap()
}

#[test]
fn a_cut_download_is_tried_again_and_a_later_pull_keeps_the_whole_files() {
    let (site, cuts) = (Site::new(), Arc::new(AtomicUsize::new(usize::MAX)));
    let web = serve(site.bucket(), cuts.clone(), "404 Not Found");
    assert_fails(web.datasets(), "nothing has been pushed there");
    commit(&site.origin, &[("large", &scattered(2_000_000, 1)), ("small", &[1])]);
    site.push();
    assert_fails(web.pull(&site.replica, &[], IfExists::Refuse), "cannot download");
    assert!(held(&site.replica).is_empty());
    cuts.store(2, Relaxed);
    assert_eq!(web.pull(&site.replica, &[], IfExists::Refuse).unwrap().files, 1);
    assert!(held(&site.replica) == held(&site.origin));

    // It is the same remote under its other URL.
    add(&site.origin, "small", [2]);
    assert_eq!(site.sync()[1].files, 1);
    assert_fails(web.push(&site.origin, &[], IfExists::Refuse), "can only be pulled from");
}

/// So does S3 to whoever may not list the bucket.
#[test]
fn a_pull_follows_a_prune_on_a_server_that_calls_an_absent_file_forbidden() {
    let site = Site::new();
    let fill =
        |store: &_, value| (0..20).for_each(|name| commit(store, &[(&name.to_string(), &[value])]));
    fill(&site.origin, 1);
    site.push();
    let (rival, origin, once) = (site.again(), site.origin.clone(), Once::new());
    let web = serve(site.bucket(), Arc::default(), "403 Forbidden").on_progress(move |_, _| {
        once.call_once(|| {
            fill(&origin, 2);
            rival.push(&origin, &[], IfExists::Refuse).unwrap();
            rival.prune(Duration::ZERO).unwrap();
        })
    });
    web.pull(&site.replica, &[], IfExists::Refuse).unwrap();
    assert_eq!(held(&site.replica), held(&site.origin));
}
