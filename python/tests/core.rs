//! The library as a shared object, which `scripts/test` puts in the package as `varifront._core`.

pub use varifront::*;
