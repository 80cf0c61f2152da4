//! The bodies of requests and responses, charged for their memory and held to a pace.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use http::HeaderMap;
use http_body::{Frame, SizeHint};
use parking_lot::Mutex;
use tokio::time::{Instant, Sleep};
use tonic::Status;
use tonic::body::Body;

use super::listener::{Activity, Unread};
use crate::error::Result;
use crate::limits::{Permit, Share};

/// What a call costs beside its messages, which also bounds the number of calls.
const CALL_BYTES: usize = 16 << 10;
/// A request has this long to arrive, and one more second for each [`BYTES_PER_SECOND`] it sends.
const GRACE: Duration = Duration::from_secs(10);
const BYTES_PER_SECOND: f64 = 65_536.0;

/// A call and its memory, until the last of the response has been handed over.
pub struct Call {
    memory: Share,
    /// For the call itself and its request.
    permit: Mutex<Permit>,
    /// It changes nothing, so its answer can be withheld.
    is_read_only: bool,
    answered: AtomicBool,
    activity: Activity,
}

pub struct RequestBody {
    inner: Body,
    call: Arc<Call>,
    deadline: Instant,
    timer: Option<Pin<Box<Sleep>>>,
}

pub struct ResponseBody {
    /// `None` once it has been cut off.
    inner: Option<Body>,
    call: Arc<Call>,
    /// Set while the connection is not asking for more.
    unread: Option<Unread>,
}

/// Bytes of a response, which stay charged until the connection has written them.
struct Unsent {
    bytes: Bytes,
    _permit: Permit,
    _unread: Option<Unread>,
}

impl Call {
    pub fn begin(memory: Share, is_read_only: bool, activity: Activity) -> Result<Arc<Self>> {
        let permit = Mutex::new(memory.take(CALL_BYTES)?);
        Ok(Arc::new(Self { memory, permit, is_read_only, answered: false.into(), activity }))
    }

    pub fn share(&self) -> Share {
        self.memory.clone()
    }

    pub fn hold_more(&self, bytes: usize) -> Result<()> {
        self.permit.lock().grow(bytes)
    }

    /// Says that this much of the request is no longer in memory.
    pub fn release(&self, bytes: usize) {
        self.permit.lock().shrink(bytes);
    }

    fn charge(&self, bytes: Bytes) -> Result<Bytes> {
        let unread = self.activity.await_reader(bytes.len());
        if unread.is_none() && bytes.len() < CALL_BYTES {
            return Ok(bytes);
        }
        let mut permit = self.memory.take(0)?;
        if self.is_read_only && self.memory.source().is_some() {
            permit.grow(bytes.len())?;
        } else {
            // The work is done. A caller who does not read this finds less room for its next call.
            permit.set(bytes.len());
        }
        Ok(Bytes::from_owner(Unsent { bytes, _permit: permit, _unread: unread }))
    }
}

impl RequestBody {
    pub fn new(inner: Body, call: Arc<Call>) -> Self {
        Self { inner, call, deadline: Instant::now() + GRACE, timer: None }
    }
}

impl http_body::Body for RequestBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let Poll::Ready(frame) = Pin::new(&mut self.inner).poll_frame(cx) else {
            // Reflection goes on reading after its first answer, at the caller's pace.
            if self.call.answered.load(Relaxed) {
                return Poll::Pending;
            }
            let deadline = self.deadline;
            let timer =
                self.timer.get_or_insert_with(|| Box::pin(tokio::time::sleep_until(deadline)));
            if timer.deadline() != deadline {
                timer.as_mut().reset(deadline);
            }
            ready!(timer.as_mut().poll(cx));
            return Poll::Ready(Some(Err(Status::deadline_exceeded(
                "the request is arriving too slowly",
            ))));
        };
        let data = frame.as_ref().and_then(|frame| frame.as_ref().ok()?.data_ref());
        let size = data.map_or(0, Bytes::len);
        self.deadline += Duration::from_secs_f64(size as f64 / BYTES_PER_SECOND);
        self.call.hold_more(size)?;
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.inner.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.inner.size_hint()
    }
}

impl ResponseBody {
    pub fn new(inner: Body, call: Arc<Call>) -> Self {
        call.answered.store(true, Relaxed);
        Self { inner: Some(inner), unread: call.activity.await_reader(0), call }
    }
}

impl http_body::Body for ResponseBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        self.unread = None;
        let Some(inner) = &mut self.inner else { return Poll::Ready(None) };
        let bytes = match ready!(Pin::new(inner).poll_frame(cx)).transpose()?.map(Frame::into_data)
        {
            Some(Ok(bytes)) => bytes,
            Some(Err(trailers)) => return Poll::Ready(Some(Ok(trailers))),
            None => return Poll::Ready(None),
        };
        self.unread = self.call.activity.await_reader(bytes.len());
        // A frame holds whole messages, so the call can end cleanly in its place.
        Poll::Ready(Some(match self.call.charge(bytes) {
            Ok(bytes) => Ok(Frame::data(bytes)),
            Err(fault) => {
                let mut trailers = HeaderMap::new();
                self.inner = None;
                Status::from(fault).add_header(&mut trailers).map(|()| Frame::trailers(trailers))
            }
        }))
    }

    fn is_end_stream(&self) -> bool {
        self.inner.as_ref().is_none_or(Body::is_end_stream)
    }
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
