//! Hashes, as records and lock files spell them.

use sha2::{Digest, Sha256};

/// The SHA-256 of `contents`, in lower-case hexadecimal.
pub fn sha256(contents: impl AsRef<[u8]>) -> String {
    Sha256::digest(contents).iter().map(|byte| format!("{byte:02x}")).collect()
}
