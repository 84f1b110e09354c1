//! The dialect of keyrig's own firmware.

use std::sync::LazyLock;

use keyrig_core::keyer::Dialect;
use keyrig_core::kind::PaddleMode;

use super::KeyerConfig;
use crate::input::parse_yaml;

static OURS: LazyLock<Dialect> = LazyLock::new(|| {
    parse_yaml("built-in dialect", include_str!("../../builtin/dialect.yaml")).expect("every run reads this file")
});

/// How a keyer with that configuration is worked.
pub fn of(config: &KeyerConfig) -> Dialect {
    let mut dialect = OURS.clone();
    dialect.commands = dialect.commands.filter(|_| config.programmable);
    if let Some(commands) = &mut dialect.commands {
        commands.restore += match config.paddles {
            PaddleMode::IambicA => "A",
            PaddleMode::IambicB => "B",
            _ => "",
        };
    }
    dialect
}
