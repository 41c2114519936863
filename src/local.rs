//! State that belongs to one backend.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::thread::LocalKey;

/// Declares values that start as their default and are never dropped: destructors would run after
/// PostgreSQL has shut down what they refer to.
macro_rules! backend_local {
    ($($(#[$doc:meta])* static $name:ident: $kind:ty;)*) => {
        thread_local! {
            $($(#[$doc])* static $name: std::mem::ManuallyDrop<std::cell::RefCell<$kind>> = Default::default();)*
        }
    };
}
pub(crate) use backend_local;

pub trait Local<T> {
    /// `body` must not run SQL or check for interrupts, either of which could come back here.
    fn edit<R>(&'static self, body: impl FnOnce(&mut T) -> R) -> R;
}

impl<T> Local<T> for LocalKey<ManuallyDrop<RefCell<T>>> {
    fn edit<R>(&'static self, body: impl FnOnce(&mut T) -> R) -> R {
        self.with(|value| body(&mut value.borrow_mut()))
    }
}

/// Lends scratch space to `body`, and keeps it for the next call unless `body` fails.
///
/// It is taken out meanwhile, since reading a view can lead to another call.
pub fn lend<T: Default, R, E>(
    scratch: &'static impl Local<Option<T>>,
    body: impl FnOnce(&mut T) -> Result<R, E>,
) -> Result<R, E> {
    let mut lent = scratch.edit(Option::take).unwrap_or_default();
    let result = body(&mut lent)?;
    scratch.edit(|kept| *kept = Some(lent));
    Ok(result)
}
