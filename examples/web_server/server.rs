//! An acceptor and a pool of workers, with bounded channels of connections between them.

use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use fairchan::{Receiver, Sender};
use http_body_util::Full;
use hyper::body::{Bytes, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};

use crate::pages;

pub const WORKERS: usize = 4;
/// Room for waiting connections, over all queues.
pub const QUEUE_ROOM: usize = 8;
/// How long a connection may wait for room before it gets a 503.
pub const PATIENCE: Duration = Duration::from_millis(25);
/// Keeps a silent client from holding a worker for ever.
const CONNECTION_LIMIT: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
pub enum Layout {
    /// One queue, from which the worker that has been idle longest takes.
    Shared,
    /// A queue for each worker, filled in turn.
    PerWorker,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Event {
    Accepted,
    Served,
    Shed,
}

pub struct Server {
    pub address: SocketAddr,
    /// Closing this stops the acceptor. Connections that it has accepted are still answered.
    pub shutdown: Sender<Infallible>,
    /// Every task of the server holds a sender, so this closes when the server has drained.
    pub events: Receiver<Event>,
}

impl Server {
    /// Starts serving on a free loopback port.
    pub async fn start(layout: Layout) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        let (shutdown, stop) = fairchan::bounded(0);
        let (log, events) = fairchan::unbounded();

        let queue_count = match layout {
            Layout::Shared => 1,
            Layout::PerWorker => WORKERS,
        };
        let (queues, inboxes): (Vec<_>, Vec<_>) =
            (0..queue_count).map(|_| fairchan::bounded(QUEUE_ROOM / queue_count)).unzip();
        for inbox in inboxes.iter().cycle().take(WORKERS) {
            tokio::spawn(work(inbox.clone(), log.clone()));
        }
        tokio::spawn(accept(listener, queues, stop, log));
        Ok(Self { address, shutdown, events })
    }
}

/// Returning drops the queues' senders. Each queue then closes after the last `admit` on it.
async fn accept(
    listener: TcpListener,
    queues: Vec<Sender<TcpStream>>,
    stop: Receiver<Infallible>,
    log: Sender<Event>,
) {
    for queue in queues.iter().cycle() {
        let accepted = fairchan::select! {
            biased;
            recv(stop) -> _closed => return,
            wait(listener.accept()) -> accepted => accepted,
        };
        match accepted {
            Ok((connection, _)) => {
                let _ = log.try_send(Event::Accepted);
                tokio::spawn(admit(connection, queue.clone(), log.clone()));
            }
            Err(error) => {
                eprintln!("accept failed: {error}");
                sleep(PATIENCE).await;
            }
        }
    }
}

/// Waits for room in `queue`, in line with the other new connections, or sheds this one.
async fn admit(connection: TcpStream, queue: Sender<TcpStream>, log: Sender<Event>) {
    // `send_until` is exact: either a worker gets the connection, or it comes back to be refused.
    // `timeout(PATIENCE, queue.send(connection))` would drop it, and leave nothing to answer on.
    if let Err(refused) = queue.send_until(connection, sleep(PATIENCE)).await {
        let busy = |_| async { (StatusCode::SERVICE_UNAVAILABLE, "busy".to_owned()) };
        answer(refused.into_inner(), busy).await;
        let _ = log.try_send(Event::Shed);
    }
}

/// Serves one connection at a time. A closed queue still yields what it holds, which is the drain.
async fn work(inbox: Receiver<TcpStream>, log: Sender<Event>) {
    while let Ok(connection) = inbox.recv().await {
        answer(connection, route).await;
        let _ = log.try_send(Event::Served);
    }
}

async fn route(request: Request<Incoming>) -> (StatusCode, String) {
    match pages::render(request.uri().path()).await {
        Some(body) => (StatusCode::OK, body),
        None => (StatusCode::NOT_FOUND, "no such page".to_owned()),
    }
}

/// Reads one request, writes what `handler` makes of it, and closes the connection.
async fn answer<F>(connection: TcpStream, handler: fn(Request<Incoming>) -> F)
where
    F: Future<Output = (StatusCode, String)>,
{
    let service = service_fn(|request| async move {
        let (status, body) = handler(request).await;
        Response::builder().status(status).body(Full::<Bytes>::from(body))
    });
    let exchange =
        http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(connection), service);
    match timeout(CONNECTION_LIMIT, exchange).await {
        Ok(Ok(())) => {}
        Ok(Err(error)) => eprintln!("connection failed: {error}"),
        Err(_) => eprintln!("connection timed out"),
    }
}
