//! Equal values, made once and shared for as long as some query's result holds them.
//!
//! salsa's interning would do, but it never frees a value while an older one is still in use, so memory would grow
//! with every edit.

use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

pub struct Pool<T>(Mutex<FxHashMap<u64, Weak<T>>>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Pool(Mutex::default())
    }
}

impl<T> Pool<T> {
    /// `has_key` tells the value for `key` from another with the same hash.
    pub fn share(&self, key: impl Hash, has_key: impl Fn(&T) -> bool, make: impl FnOnce() -> T) -> Arc<T> {
        let hash = FxBuildHasher.hash_one(key);
        let known = self.entries().get(&hash).and_then(Weak::upgrade);
        known.filter(|known| has_key(known)).unwrap_or_else(|| {
            let made = Arc::new(make());
            let mut entries = self.entries();
            if entries.len() == entries.capacity() {
                entries.retain(|_, entry| entry.strong_count() > 0);
                let room = entries.len();
                entries.reserve(room);
            }
            entries.insert(hash, Arc::downgrade(&made));
            made
        })
    }

    fn entries(&self) -> MutexGuard<'_, FxHashMap<u64, Weak<T>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_what_is_held_and_forgets_the_rest() {
        let pool = Pool::default();
        let share = |value: u32| pool.share(value, |known| *known == value, || value);
        let held = share(0);
        (1..10_000).for_each(|value| assert_eq!(*share(value), value));
        assert!(Arc::ptr_eq(&held, &share(0)));
        assert!(pool.entries().len() < 20);
    }

    #[test]
    fn values_with_one_hash_stay_apart() {
        let pool = Pool::default();
        let [first, second] = [1, 2].map(|value| pool.share((), |known| *known == value, || value));
        assert_eq!((*first, *second), (1, 2));
    }
}
