//! The little of libsigrok's C interface that streaming needs, checked against 0.5.2's header.
//!
//! `sigrok-sys` was generated from an older header. Only its opaque pointers, and the layouts and
//! constants that have not changed since, are used; the rest is declared here.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::ptr::{self, null, null_mut};
use std::sync::Mutex;

use sigrok_sys::Enum_sr_configkey as Key;
use sigrok_sys::{self as sr, Enum_sr_channeltype, Enum_sr_packettype};

use crate::drivers::lock::hold;

#[repr(C)]
struct List {
    data: *mut c_void,
    next: *mut List,
}

#[repr(C)]
struct Setting {
    key: u32,
    value: *mut c_void,
}

/// A `va_list` is passed as one pointer on every target that has libsigrok.
type Logger = unsafe extern "C" fn(*mut c_void, c_int, *const c_char, *mut c_void) -> c_int;

unsafe extern "C" {
    // The bindings take `gboolean` for a byte, and `va_list` for an array.
    fn sr_dev_channel_enable(channel: *mut sr::Struct_sr_channel, enabled: c_int) -> c_int;
    fn sr_dev_has_option(device: *const sr::Struct_sr_dev_inst, key: c_int) -> c_int;
    fn sr_log_callback_set(logger: Logger, data: *mut c_void) -> c_int;
    fn vsnprintf(buffer: *mut c_char, size: usize, format: *const c_char, arguments: *mut c_void) -> c_int;
    fn g_variant_new_uint64(value: u64) -> *mut c_void;
    fn g_variant_new_string(text: *const c_char) -> *mut c_void;
    fn g_variant_get_uint64(variant: *mut c_void) -> u64;
    fn g_variant_unref(variant: *mut c_void);
    fn g_slist_free(list: *mut List);
}

const WARNING: c_int = 2;
static COMPLAINTS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Keeps libsigrok's last few warnings, which say more than its error codes do.
unsafe extern "C" fn log(_: *mut c_void, level: c_int, format: *const c_char, arguments: *mut c_void) -> c_int {
    if level <= WARNING {
        let mut buffer = [0; 256];
        // SAFETY: the format and its arguments are libsigrok's, and vsnprintf ends the text within the buffer.
        let line = unsafe {
            vsnprintf(buffer.as_mut_ptr(), buffer.len(), format, arguments);
            text(buffer.as_ptr())
        };
        let mut complaints = hold(&COMPLAINTS);
        complaints.retain(|earlier| *earlier != line);
        complaints.insert(0, line);
        complaints.truncate(3);
    }
    0
}

/// `cause`, with whatever libsigrok has said since it was last asked.
pub fn explained(cause: &str) -> String {
    let said: Vec<_> = hold(&COMPLAINTS).drain(..).rev().collect();
    if said.is_empty() { cause.to_owned() } else { format!("{cause} (libsigrok: {})", said.join(" ")) }
}

/// # Safety
/// `pointer` is null or points at a C string.
unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() { String::new() } else { unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned() }
}

/// # Safety
/// `list` is null or the head of a `GSList`.
unsafe fn items<T>(list: *const List) -> Vec<*mut T> {
    let nodes = std::iter::successors(unsafe { list.as_ref() }, |node| unsafe { node.next.as_ref() });
    nodes.map(|node| node.data.cast()).collect()
}

fn checked(code: c_int, failure: &str) -> Result<(), String> {
    if code == 0 { Ok(()) } else { Err(explained(failure)) }
}

/// The library. It owns every device that it finds.
pub struct Sigrok(*mut sr::Struct_sr_context, u64);

/// How often the library has been started. Its drivers are global, and belong to the latest start.
static STARTS: Mutex<u64> = Mutex::new(0);

impl Sigrok {
    pub fn new() -> Result<Self, String> {
        let (mut context, mut starts) = (null_mut(), hold(&STARTS));
        *starts += 1;
        // SAFETY: the logger lives for ever and uses no data; `context` is written only on success.
        let code = unsafe {
            sr_log_callback_set(log, null_mut());
            sr::sr_init(&raw mut context)
        };
        checked(code, "libsigrok cannot start").map(|()| Self(context, *starts))
    }

    fn drivers(&self) -> Vec<(String, *mut sr::Struct_sr_dev_driver)> {
        // SAFETY: the list ends in a null pointer, and each driver begins with its name.
        unsafe {
            let list = sr::sr_driver_list(self.0);
            let drivers = (0..).map(|index| *list.add(index)).take_while(|driver| !driver.is_null());
            drivers.map(|driver| (text((*driver).name), driver)).collect()
        }
    }

    /// What one driver finds; `None` if there is no such driver.
    pub fn scan(&self, driver: &str, conn: Option<&str>, serialcomm: Option<&str>) -> Option<Vec<Device<'_>>> {
        let (_, driver) = self.drivers().into_iter().find(|(name, _)| name.eq_ignore_ascii_case(driver))?;
        let given = [(Key::SR_CONF_CONN, conn), (Key::SR_CONF_SERIALCOMM, serialcomm)];
        let given = given.into_iter().filter_map(|(key, value)| Some((key, CString::new(value?).unwrap_or_default())));
        // SAFETY: the options stay in place until the scan, which copies what it keeps, has returned.
        unsafe {
            let setting =
                |(key, value): (Key, CString)| Setting { key: key as u32, value: g_variant_new_string(value.as_ptr()) };
            let mut settings: Vec<_> = given.map(setting).collect();
            let node = |setting: &mut Setting| List { data: ptr::from_mut(setting).cast(), next: null_mut() };
            let mut nodes: Vec<_> = settings.iter_mut().map(node).collect();
            let options = nodes.iter_mut().fold(null_mut(), |next, node| {
                node.next = next;
                ptr::from_mut(node)
            });
            let ready = sr::sr_driver_init(self.0, driver) == 0;
            let found: *mut List = if ready { sr::sr_driver_scan(driver, options.cast()).cast() } else { null_mut() };
            let devices = items(found).into_iter().map(|raw| Device { raw, context: self.0, library: PhantomData });
            let devices = devices.collect();
            g_slist_free(found);
            settings.iter().for_each(|setting| g_variant_unref(setting.value));
            Some(devices)
        }
    }
}

impl Drop for Sigrok {
    fn drop(&mut self) {
        // One that was stuck until a later start must not free that one's devices, so it frees nothing.
        let starts = hold(&STARTS);
        if *starts == self.1 {
            // SAFETY: no device outlives this. It closes any that are open.
            unsafe { sr::sr_exit(self.0) };
        }
    }
}

/// An instrument that a scan found.
pub struct Device<'a> {
    raw: *mut sr::Struct_sr_dev_inst,
    context: *mut sr::Struct_sr_context,
    library: PhantomData<&'a Sigrok>,
}

/// What a streaming device delivers.
pub enum Packet<'a> {
    /// Samples, and the bytes in each.
    Samples(&'a [u8], usize),
    End,
}

struct Feed<'a> {
    session: *mut sr::Struct_sr_session,
    receive: &'a dyn Fn(Packet) -> ControlFlow<()>,
}

// SAFETY, for every block below: `raw` is a live device of `context`, used on one thread.
impl Device<'_> {
    pub fn identity(&self) -> String {
        let getters = [sr::sr_dev_inst_vendor_get, sr::sr_dev_inst_model_get, sr::sr_dev_inst_sernum_get];
        let words = getters.map(|get| unsafe { text(get(self.raw)) });
        words.iter().filter(|word| !word.is_empty()).cloned().collect::<Vec<_>>().join(" ")
    }

    /// For a USB device, its port: `usb/1-4.2`.
    pub fn connection(&self) -> String {
        unsafe { text(sr::sr_dev_inst_connid_get(self.raw)) }
    }

    fn channels(&self) -> Vec<*mut sr::Struct_sr_channel> {
        unsafe { items(sr::sr_dev_inst_channels_get(self.raw).cast()) }
    }

    /// Each logic channel's bit in a sample, and its name.
    pub fn logic_channels(&self) -> Vec<(usize, String)> {
        let channels = self.channels().into_iter().map(|channel| unsafe { &*channel });
        let logic = channels.filter(|channel| channel._type == Enum_sr_channeltype::SR_CHANNEL_LOGIC as c_int);
        logic.map(|channel| (channel.index as usize, unsafe { text(channel.name) })).collect()
    }

    pub fn open(&self) -> Result<(), String> {
        checked(unsafe { sr::sr_dev_open(self.raw) }, "cannot be opened")
    }

    /// Whether it can sample without end, rather than only fill its memory.
    pub fn streams(&self) -> bool {
        unsafe { sr_dev_has_option(self.raw, Key::SR_CONF_CONTINUOUS as c_int) != 0 }
    }

    /// Enables the logic channels up to `last`. Without gaps, every driver leaves each in its own bit.
    pub fn enable_up_to(&self, last: usize) -> Result<(), String> {
        self.channels().into_iter().try_for_each(|channel| unsafe {
            let logic = (*channel)._type == Enum_sr_channeltype::SR_CHANNEL_LOGIC as c_int;
            let wanted = logic && (*channel).index as usize <= last;
            checked(sr_dev_channel_enable(channel, wanted.into()), "cannot choose its channels")
        })
    }

    /// Returns the rate that the device says it has taken.
    pub fn set_samplerate(&self, hertz: u64) -> Result<u64, String> {
        let (key, failure) = (Key::SR_CONF_SAMPLERATE as u32, format!("cannot sample at {hertz} Hz"));
        let mut value = null_mut();
        unsafe {
            checked(sr::sr_config_set(self.raw, null(), key, g_variant_new_uint64(hertz).cast()), &failure)?;
            let driver = sr::sr_dev_inst_driver_get(self.raw);
            checked(sr::sr_config_get(driver, self.raw, null(), key, &raw mut value), &failure)?;
            let taken = g_variant_get_uint64(value.cast());
            g_variant_unref(value.cast());
            Ok(taken)
        }
    }

    /// Streams until `receive` breaks or the device gives up.
    pub fn stream(&self, receive: &dyn Fn(Packet) -> ControlFlow<()>) -> Result<(), String> {
        let mut session = null_mut();
        checked(unsafe { sr::sr_session_new(self.context, &raw mut session) }, "cannot be given a session")?;
        let feed = Feed { session, receive };
        let run = || unsafe {
            let data = ptr::from_ref(&feed).cast_mut().cast();
            checked(sr::sr_session_dev_add(session, self.raw), "cannot join a session")?;
            checked(sr::sr_session_datafeed_callback_add(session, Some(deliver), data), "cannot deliver samples")?;
            checked(sr::sr_session_start(session), "does not start sampling")?;
            checked(sr::sr_session_run(session), "stopped sampling")
        };
        let outcome = run();
        unsafe { sr::sr_session_destroy(session) };
        // The library may never be ended, and the device must be free for its next user.
        unsafe { sr::sr_dev_close(self.raw) };
        outcome
    }
}

/// # Safety
/// `feed` is the [`Feed`] of the session that sends `packet`.
unsafe extern "C" fn deliver(
    _: *const sr::Struct_sr_dev_inst,
    packet: *const sr::Struct_sr_datafeed_packet,
    feed: *mut c_void,
) {
    let (packet, feed) = unsafe { (&*packet, &*feed.cast::<Feed>()) };
    if packet._type == Enum_sr_packettype::SR_DF_END as u16 {
        let _ = (feed.receive)(Packet::End);
    } else if packet._type == Enum_sr_packettype::SR_DF_LOGIC as u16 {
        // SAFETY: a logic packet's payload holds `length` bytes for the time of this call.
        let logic = unsafe { &*packet.payload.cast::<sr::Struct_sr_datafeed_logic>() };
        if logic.length == 0 || logic.data.is_null() {
            return;
        }
        let samples = unsafe { std::slice::from_raw_parts(logic.data.cast(), logic.length as usize) };
        if (feed.receive)(Packet::Samples(samples, logic.unitsize.into())).is_break() {
            unsafe { sr::sr_session_stop(feed.session) };
        }
    }
}
