//! The faults that can be built into the simulated board. The doc comments are their descriptions.

/// A fault seen in real keyers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Fault {
    /// The first mark of each transmission is 5 ms short
    ShortFirstDit,
    /// The PTT lead is taken out of the first mark
    LeadEatsMark,
    /// The key closes before the relay has settled
    NoSettleDelay,
    /// PTT drops within a message, and each gap gains the lead
    PttDrops,
    /// PTT drops when the serial number begins, and keying goes on
    KeyWithoutPtt,
    /// A paddle that is shorted at power-up keys the radio
    MonoPlugKeys,
    /// Mode B loses its extra element when a squeeze is released
    ModeBLosesElement,
    /// A tap on the opposite paddle during a mark is lost
    ShortTapsLost,
    /// A held paddle sends one element
    HeldPaddleSendsOne,
    /// The gap after a dit is 15 % long
    LongDitGaps,
    /// The unit is rounded down to whole milliseconds
    WholeMsUnit,
    /// Heavy weight joins dahs together
    HeavyWeight,
    /// Chained messages are 4 units apart
    ShortChainGap,
    /// Blank storage gives the highest speed
    BlankStorageSpeed,
    /// A recorded message is lost at power-off
    MessageLost,
    /// A paddle cannot stop a message or a loop
    UnstoppableLoop,
    /// The speed follows supply voltage and heat
    RcClock,
    /// The wait between calls is 20 % short
    WrongWait,
    /// The wait between calls does not scale with the speed
    UnscaledWait,
    /// The dit and dah wires are swapped
    PaddlesSwapped,
    /// The last message button is dead
    DeadButton,
    /// The keying transistor is open
    KeyOpen,
    /// The keying transistor is shorted
    KeyShorted,
    /// The PTT transistor is open
    PttOpen,
    /// There is no sidetone
    NoSidetone,
    /// The callsign in message 1 has a wrong digit
    WrongCallsign,
    /// The keyer does not run at 3 V
    BrownOut,
    /// The key closes and stays so after a message
    KeySticks,
    /// PTT stays on after a message
    PttSticks,
    /// PTT comes on for 40 ms at power-up, with no keying
    PttBlip,
    /// A paddle takes 4 ms to act
    SlowPaddles,
    /// The sidetone's pin rests high
    SidetoneRestsHigh,
    /// The processor polls its inputs, and never sleeps
    NeverSleeps,
    /// The keyer hangs when 32 bits of microseconds run out, after 71 minutes
    MicrosecondWrap,
    /// The keyer hangs when 32 bits of milliseconds run out, after 49 days
    MillisecondWrap,
    /// A 7 in the serial number is sent as an 8
    WrongSerialDigit,
    /// WinKeyer: nothing is echoed
    NoEcho,
    /// WinKeyer: the status stays busy after a text
    NeverIdle,
    /// WinKeyer: a letter from the paddles is echoed as its dits and dahs, V as EEET
    PaddleEchoSplits,
    /// WinKeyer: an abort leaves a temporary speed in force
    AbortKeepsSpeed,
    /// WinKeyer: the knob's reading wanders while the keyer sends
    KnobWanders,
    /// WinKeyer: the knob is reported, but never sets the speed
    KnobIgnored,
    /// WinKeyer: P is not keyed
    LetterLost,
    /// WinKeyer: choosing the key output with 1D 00 wrecks the speed
    ZeroWrecksSpeed,
    /// WinKeyer: opening the port restarts the keyer, which hears nothing for 1.5 s
    ResetsOnOpen,
    /// WinKeyer: text is keyed only from the second session on
    DeafUntilReopened,
}
