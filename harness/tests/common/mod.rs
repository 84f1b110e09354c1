//! Running the real command as a user would.

#![allow(dead_code, reason = "each suite uses its own share of these")]

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

/// What a command printed and how it ended.
#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(
            self.stdout.contains(words) || self.stderr.contains(words),
            "no `{words}` in\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error} in\n{}\n{}", self.stdout, self.stderr))
    }
}

/// An empty folder to run commands in. It is removed afterwards.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    /// The command, not yet started.
    pub fn command(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_keyrig"));
        command.args(arguments);
        command
    }

    /// Any program that may start keyrig. It is kept from the real bench that a developer's shell may name.
    pub fn program(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env_remove("KEYRIG_BENCH");
        command
    }

    pub fn keyrig(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Ran {
        finish(&mut self.command(arguments))
    }
}

/// Runs any command to its end. A missing tool fails the test.
#[track_caller]
pub fn finish(command: &mut Command) -> Ran {
    let output =
        command.output().unwrap_or_else(|error| panic!("{command:?}: {error}; ci/test installs what the tests need"));
    Ran {
        status: output.status.code().unwrap_or(-1),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

/// A path from the root of the repository.
pub fn project(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path).to_str().unwrap().to_owned()
}

/// A file among the public reference captures, which are kept outside the repository.
pub fn reference(path: &str) -> String {
    let folder =
        std::env::var("KEYRIG_REFERENCE").expect("KEYRIG_REFERENCE must name the folder of reference captures");
    format!("{folder}/{path}")
}
