//! Strangers without end: a family of firmware with habits drawn from a seed, and an oracle that tells builds apart.

pub mod gestures;
pub mod member;
pub mod oracle;
pub mod session;
