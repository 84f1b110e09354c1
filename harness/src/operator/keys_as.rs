//! What a plan says its bytes have made of the keyer. The rig does not work that out from the bytes,
//! so the figures come from the protocol's manual and from no program.

use keyrig_core::keyer::Description;
use keyrig_core::kind::PaddleMode;
use keyrig_core::units::{Hertz, Nanos, Percent, Span, Wpm};
use keyrig_formats::keyer_file;
use serde::Deserialize;

/// Declares the keys that go straight into a description.
macro_rules! keys {
    ($($name:ident: $kind:ty),+) => {
        #[derive(Debug, Default, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct KeysAs {
            /// Starts again from the keyer as it is described.
            pub itself: bool,
            hand_tail: Option<Span>,
            $(pub $name: Option<$kind>,)+
        }

        impl KeysAs {
            pub fn overlay(&self, keyer: &mut Description) {
                $(keyer.$name = self.$name.unwrap_or(keyer.$name);)+
                keyer.hand_tail = self.hand_tail.or(keyer.hand_tail);
            }
        }
    };
}

keys! {
    wpm: Wpm, farnsworth: Wpm, weight: Percent, dah_ratio: f64, compensation: Nanos, letter_gap: f64, word_gap: f64,
    paddles: PaddleMode, swap_paddles: bool, ptt_lead: Nanos, ptt_tail: Nanos, ptt_holds: bool, sidetone: Hertz
}

impl KeysAs {
    /// A figure that no keyer could have: the cause and the fix.
    pub fn mistake(&self) -> Option<(String, &'static str)> {
        let mut keyer = Description::default();
        self.overlay(&mut keyer);
        let wrong = keyer_file::validate(&Description { paddles: PaddleMode::IambicB, ..keyer }).err()?;
        Some((format!("{}: {}", wrong.cause, wrong.fix), "use the figures of a keyer file"))
    }
}
