//! `Flavor::Segmented`.

use alloc::boxed::Box;

use crate::engine::algorithm::Algorithm;
use crate::raw::slot::MessageLayout;
use crate::raw::terms::Capacity;

pub(crate) fn channel(layout: MessageLayout, capacity: Capacity) -> Box<dyn Algorithm> {
    // PLACEHOLDER until the rewrite lands, so that the suites can run on the other flavors.
    super::mutex::placeholder(layout, capacity)
}
