//! A load generator that makes a fixed number of requests, a bounded number at a time.

use std::error::Error;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use futures::{StreamExt, TryStreamExt, stream};
use http_body_util::{BodyExt, Empty};
use hyper::body::Bytes;
use hyper::client::conn::http1;
use hyper::{Request, StatusCode, header};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;

use crate::pages;

pub type BoxError = Box<dyn Error + Send + Sync>;

/// Requests the same random mix of pages each time. Returns the latencies of those that were
/// served. The rest were shed, since any other answer is an error.
pub async fn run(
    server: SocketAddr,
    requests: usize,
    at_once: usize,
) -> Result<Vec<Duration>, BoxError> {
    let mut random = fastrand::Rng::with_seed(1);
    stream::iter(0..requests)
        .map(|_| fetch(server, pages::ALL[random.usize(..pages::ALL.len())]))
        .buffer_unordered(at_once)
        .try_filter_map(|latency| async move { Ok(latency) })
        .try_collect()
        .await
}

/// Gets one page on a new connection, and checks it. Returns the latency, or `None` for a 503.
async fn fetch(
    server: SocketAddr,
    (path, expected): (&str, &str),
) -> Result<Option<Duration>, BoxError> {
    let start = Instant::now();
    let stream = TcpStream::connect(server).await?;
    let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);

    let request = Request::get(path).header(header::HOST, server.to_string());
    let response = sender.send_request(request.body(Empty::<Bytes>::new())?).await?;
    let status = response.status();
    let body = response.into_body().collect().await?.to_bytes();
    match status {
        StatusCode::OK if body == expected => Ok(Some(start.elapsed())),
        StatusCode::SERVICE_UNAVAILABLE => Ok(None),
        _ => Err(format!("{path} gave {status} with {body:?}").into()),
    }
}
