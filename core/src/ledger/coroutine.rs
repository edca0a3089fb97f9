//! Lets a state machine be written top-down, as an `async fn` that needs no runtime: each `await` is
//! a question to the host.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

enum Slot<Question, Answer> {
    Empty,
    Asked(Question),
    Answered(Answer),
}

pub(crate) struct Port<Question, Answer>(Arc<Mutex<Slot<Question, Answer>>>);

impl<Question, Answer> Port<Question, Answer> {
    fn slot(&self) -> MutexGuard<'_, Slot<Question, Answer>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) async fn ask(&self, question: Question) -> Answer {
        *self.slot() = Slot::Asked(question);
        poll_fn(|_| {
            let mut slot = self.slot();
            match std::mem::replace(&mut *slot, Slot::Empty) {
                Slot::Answered(answer) => Poll::Ready(answer),
                unanswered => {
                    *slot = unanswered;
                    Poll::Pending
                }
            }
        })
        .await
    }
}

pub(crate) struct Coroutine<Question, Answer> {
    body: Option<Pin<Box<dyn Future<Output = Question> + Send>>>,
    port: Port<Question, Answer>,
}

impl<Question, Answer> Coroutine<Question, Answer> {
    /// What `body` returns is its last word, and wants no answer.
    pub(crate) fn new<Body>(body: impl FnOnce(Port<Question, Answer>) -> Body) -> Self
    where
        Body: Future<Output = Question> + Send + 'static,
    {
        let slot = Arc::new(Mutex::new(Slot::Empty));
        Self { body: Some(Box::pin(body(Port(Arc::clone(&slot))))), port: Port(slot) }
    }

    /// Answers the open question, if there is one, and gives the next. `None` after the last word.
    pub(crate) fn resume(&mut self, answer: Answer) -> Option<Question> {
        *self.port.slot() = Slot::Answered(answer);
        let mut body = self.body.take()?;
        if let Poll::Ready(last) = body.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return Some(last);
        }
        self.body = Some(body);
        match std::mem::replace(&mut *self.port.slot(), Slot::Empty) {
            Slot::Asked(question) => Some(question),
            _ => unreachable!("a body waits for nothing but its port"),
        }
    }
}
