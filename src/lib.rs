//! Fair channels.
