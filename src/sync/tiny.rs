//! The builds in which sizes shrink, so that short tests cross their edges.

/// Segments and growing rings have a few cells, and nothing spins.
pub(crate) const TINY: bool = cfg!(any(loom, fairchan_shuttle, fairchan_tiny));
