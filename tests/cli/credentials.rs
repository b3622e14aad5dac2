//! The settings of each cloud. Every address, that of a machine's role too, is a server of the test.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};

use crate::sandbox::{Run, Sandbox};

/// Pulls from a server that has nothing, and gives the heads of its requests. In `settings`, which
/// are all of the environment, `SERVER` stands for its URL.
fn pull(t: &Sandbox, url: &str, settings: &[(&str, &str)]) -> (Run, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let server = std::thread::spawn(move || {
        let mut heads = String::new();
        for mut stream in listener.incoming().map(Result::unwrap) {
            let lines = BufReader::new(&stream).lines().map(Result::unwrap);
            let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
            if head.is_empty() {
                break;
            }
            heads += &head.join("\n");
            let answer =
                b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";
            stream.write_all(answer).unwrap();
        }
        heads
    });
    let mut command = t.command(&format!("pull {url} replica"));
    command.env_clear().env("HOME", t.path(""));
    for (name, value) in settings {
        command.env(name, value.replace("SERVER", &format!("http://{address}")));
    }
    let run = Run::of(command.spawn().unwrap(), b"");
    drop(TcpStream::connect(address));
    (run, server.join().unwrap())
}

#[track_caller]
fn asks((run, heads): (Run, String), words: &str) {
    assert!(heads.contains(words), "{words:?} is not in {heads:?}: {run:?}");
}

#[test]
fn a_default_aws_profile_that_needs_a_login_is_refused() {
    let t = Sandbox::new();
    let pull = |more: &[(&str, &str)]| {
        let own = [
            ("AWS_CONFIG_FILE", "config"),
            ("AWS_ENDPOINT_URL", "SERVER"),
            ("AWS_METADATA_ENDPOINT", "SERVER"),
        ];
        pull(&t, "s3://bucket/path", &[&own, more].concat())
    };
    for login in ["sso_session", "sso_start_url", "role_arn", "credential_process"] {
        t.write("config", format!("[default]\nregion = eu-west-1\n{login} = x\n"));
        let (run, heads) = pull(&[]);
        run.fails(login).says("aws configure export-credentials");
        assert_eq!(heads, "");
    }
    asks(pull(&[("AWS_ACCESS_KEY_ID", "me"), ("AWS_SECRET_ACCESS_KEY", "x")]), "Credential=me/");
    asks(pull(&[("AWS_SKIP_SIGNATURE", "true")]), "GET /bucket/path/");
    t.write("token", "x");
    let container = [
        ("AWS_CONTAINER_CREDENTIALS_FULL_URI", "SERVER/pod"),
        ("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE", "token"),
    ];
    asks(pull(&container), "GET /pod");
    t.write("config", "[default]\nregion = eu-west-1\n[profile other]\nsso_session = x\n");
    asks(pull(&[]), "PUT /latest/api/token");
}

#[test]
fn the_variables_of_azures_own_tools_are_read() {
    let t = Sandbox::new();
    let pull = |more: &[(&str, &str)]| {
        let own =
            [("AZURE_MSI_ENDPOINT", "SERVER/identity"), ("AZURITE_BLOB_STORAGE_URL", "SERVER")];
        pull(&t, "az://container/path", &[&own, more].concat())
    };
    let [endpoint, plain] = [("AZURE_STORAGE_ENDPOINT", "SERVER"), ("AZURE_ALLOW_HTTP", "true")];
    let [account, key] = [("AZURE_STORAGE_ACCOUNT", "mine"), ("AZURE_STORAGE_KEY", "c2VjcmV0IQ==")];
    let connection = |text| ("AZURE_STORAGE_CONNECTION_STRING", text);
    let with_key = connection("AccountName=mine;AccountKey=c2VjcmV0IQ==;BlobEndpoint=SERVER/mine;");
    asks(pull(&[endpoint, plain, account, key]), "SharedKey mine:");
    asks(pull(&[endpoint, plain, account]), "GET /identity");
    asks(pull(&[with_key]), "SharedKey mine:");
    asks(
        pull(&[connection("BlobEndpoint=SERVER;SharedAccessSignature=sv=1&sig=abc")]),
        "?sv=1&sig=abc",
    );
    asks(
        pull(&[connection("UseDevelopmentStorage=true")]),
        "GET /devstoreaccount1/container/path/",
    );

    asks(pull(&[with_key, ("AZURE_STORAGE_TOKEN", "own")]), "Bearer own");
    asks(
        pull(&[with_key, endpoint, plain, ("AZURE_STORAGE_ACCOUNT_NAME", "other")]),
        "GET /identity",
    );
    pull(&[key]).0.fails("set AZURE_STORAGE_ACCOUNT");
}

#[test]
fn google_credentials_that_cannot_work_are_refused_with_advice() {
    const FILE: &str = "application_default_credentials.json";
    let t = Sandbox::new();
    let pull = |more: &[(&str, &str)]| {
        pull(&t, "gs://bucket/path", &[&[("GOOGLE_BASE_URL", "SERVER")], more].concat())
    };
    let named = ("GOOGLE_APPLICATION_CREDENTIALS", FILE);
    for kind in ["external_account", "impersonated_service_account"] {
        t.write(FILE, format!(r#"{{"type": "{kind}"}}"#));
        for place in [named, ("CLOUDSDK_CONFIG", ".")] {
            // Unsigned, so that a client that misses the file asks for no machine's account.
            pull(&[place, ("GOOGLE_SKIP_SIGNATURE", "true")]).0.fails("set GOOGLE_BEARER_TOKEN");
        }
    }
    asks(pull(&[named, ("GOOGLE_BEARER_TOKEN", "own")]), "Bearer own");
}
