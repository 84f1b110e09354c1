//! A transport that plays an instrument from a script, for the drivers' tests.

use std::collections::VecDeque;

use super::*;

struct Script {
    steps: VecDeque<(Vec<u8>, Vec<u8>)>,
    unread: VecDeque<u8>,
}

/// A link that must be sent exactly these commands. It gives each one's reply a byte at a time.
pub fn link(steps: &[(&[u8], &[u8])]) -> Link {
    let steps = steps.iter().map(|(command, reply)| (command.to_vec(), reply.to_vec())).collect();
    Link::new("scripted".to_owned(), Script { steps, unread: VecDeque::new() })
}

impl Transport for Script {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let (command, reply) = self.steps.pop_front().unwrap_or_else(|| panic!("unexpected {}", spell(bytes)));
        assert_eq!(bytes, command, "sent {} in place of {}", spell(bytes), spell(&command));
        self.unread.extend(reply);
        Ok(())
    }

    fn receive(&mut self, timeout: Duration) -> io::Result<Vec<u8>> {
        if self.unread.is_empty() {
            thread::sleep(timeout);
        }
        Ok(self.unread.pop_front().into_iter().collect())
    }
}

impl Drop for Script {
    fn drop(&mut self) {
        if let Some((command, _)) = self.steps.front().filter(|_| !thread::panicking()) {
            panic!("never sent {}", spell(command));
        }
    }
}
