//! The Vulkan instance, and the validation layer with its messages.

use super::error::Called;
use super::loader;
use crate::support::error::Result;
use ash::{ext, khr, vk};
use std::ffi::{CStr, c_char, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";
/// The `tracing` target of the layer's messages.
pub const VALIDATION_TARGET: &str = "relievo::validation";
/// A fault in one frame repeats in every frame, so messages after this many are only counted.
const MAX_LOGGED_MESSAGES: u64 = 50;

/// Counts validation messages and leaks. Clones share the count, and one that outlives the instance sees the
/// messages of teardown too.
#[derive(Clone, Debug, Default)]
pub struct Messages {
    count: Arc<AtomicU64>,
}

impl Messages {
    pub fn count(&self) -> u64 {
        self.count.load(Ordering::Relaxed)
    }

    /// Counts a message, and logs it unless there have been too many.
    pub(super) fn report(&self, message: &str) {
        let earlier_messages = self.count.fetch_add(1, Ordering::Relaxed);
        if earlier_messages < MAX_LOGGED_MESSAGES {
            tracing::error!(target: VALIDATION_TARGET, "{message}");
        }
    }
}

/// A Vulkan instance. Devices and surfaces hold an `Arc` of it, so it is destroyed after them all.
pub struct Instance {
    pub(super) raw: ash::Instance,
    /// Keeps the loader's library in memory, and with it every Vulkan function.
    pub(super) entry: ash::Entry,
    /// Whether objects can be named and commands labelled.
    pub(super) has_debug_utils: bool,
    /// Passes the layer's messages to `on_message`, if validation is on.
    messenger: Option<vk::DebugUtilsMessengerEXT>,
    /// This is boxed because the layer holds its address, which must stay the same when the instance is moved.
    pub messages: Box<Messages>,
}

impl Instance {
    /// Creates an instance that draws to no window. With `validate`, the Khronos layer is on, with its
    /// synchronisation checks, and its messages are counted there.
    pub fn new(validate: Option<&Messages>) -> Result<Arc<Self>> {
        Self::with_extensions(Vec::new(), validate)
    }

    /// Creates an instance that can make surfaces for the windows of `display`.
    #[cfg(feature = "viewer")]
    pub fn for_display(display: raw_window_handle::RawDisplayHandle, validate: Option<&Messages>) -> Result<Arc<Self>> {
        use crate::support::error::Error;
        let Ok(extensions) = ash_window::enumerate_required_extensions(display) else {
            return Err(Error::System("Vulkan cannot draw to this window system".into()));
        };
        Self::with_extensions(extensions.to_vec(), validate)
    }

    fn with_extensions(mut extensions: Vec<*const c_char>, validate: Option<&Messages>) -> Result<Arc<Self>> {
        let entry = loader::load()?;
        let offered = Offered::query(&entry)?;
        let is_validating = validate.is_some();
        if is_validating && !offered.has_layer(VALIDATION_LAYER) {
            return Err(loader::no_layer());
        }

        // The validation layer provides this extension itself, whether or not the loader offers it.
        let has_debug_utils = is_validating || offered.has_extension(ext::debug_utils::NAME);
        if has_debug_utils {
            extensions.push(ext::debug_utils::NAME.as_ptr());
        }
        // Without this extension and its flag, the loader hides MoltenVK.
        let mut flags = vk::InstanceCreateFlags::empty();
        if offered.has_extension(khr::portability_enumeration::NAME) {
            extensions.push(khr::portability_enumeration::NAME.as_ptr());
            flags |= vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR;
        }

        let messages = Box::new(validate.cloned().unwrap_or_default());
        let messenger_info = if is_validating { Some(describe_messenger(&messages)) } else { None };
        let raw = create_instance(&entry, flags, extensions, messenger_info)?;

        // From here on, `drop` destroys the instance if anything fails.
        let mut instance = Self { raw, entry, has_debug_utils, messenger: None, messages };
        if let Some(info) = &messenger_info {
            // SAFETY: the extension is on, and `drop` destroys the messenger before the box that it points to.
            let messenger = unsafe { instance.debug_utils().create_debug_utils_messenger(info, None) };
            instance.messenger = Some(messenger.called("vkCreateDebugUtilsMessengerEXT")?);
        }
        Ok(Arc::new(instance))
    }

    fn debug_utils(&self) -> ext::debug_utils::Instance {
        ext::debug_utils::Instance::new(&self.entry, &self.raw)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if let Some(messenger) = self.messenger {
            // SAFETY: the messenger belongs to this instance, and is not used again.
            unsafe { self.debug_utils().destroy_debug_utils_messenger(messenger, None) };
        }
        // SAFETY: devices and surfaces hold an `Arc` of the instance, so none is left.
        unsafe { self.raw.destroy_instance(None) };
    }
}

/// The layers and the instance extensions that the loader offers.
struct Offered {
    layers: Vec<vk::LayerProperties>,
    extensions: Vec<vk::ExtensionProperties>,
}

impl Offered {
    fn query(entry: &ash::Entry) -> Result<Self> {
        // SAFETY: this query has no preconditions.
        let layers = unsafe { entry.enumerate_instance_layer_properties() };
        let layers = layers.called("vkEnumerateInstanceLayerProperties")?;
        // SAFETY: this query has no preconditions.
        let extensions = unsafe { entry.enumerate_instance_extension_properties(None) };
        let extensions = extensions.called("vkEnumerateInstanceExtensionProperties")?;
        Ok(Self { layers, extensions })
    }

    fn has_layer(&self, name: &CStr) -> bool {
        self.layers.iter().any(|layer| layer.layer_name_as_c_str() == Ok(name))
    }

    fn has_extension(&self, name: &CStr) -> bool {
        self.extensions.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
    }
}

/// Creates the raw instance. With a `messenger_info`, the validation layer is on and reports there.
fn create_instance(
    entry: &ash::Entry,
    flags: vk::InstanceCreateFlags,
    mut extensions: Vec<*const c_char>,
    mut messenger_info: Option<vk::DebugUtilsMessengerCreateInfoEXT>,
) -> Result<ash::Instance> {
    let application = vk::ApplicationInfo::default().application_name(c"relievo").api_version(vk::API_VERSION_1_3);
    let layers = [VALIDATION_LAYER.as_ptr()];
    let extra_checks = [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION];
    let mut validation_features = vk::ValidationFeaturesEXT::default().enabled_validation_features(&extra_checks);

    let mut info = vk::InstanceCreateInfo::default().application_info(&application).flags(flags);
    if let Some(messenger_info) = &mut messenger_info {
        extensions.push(ext::validation_features::NAME.as_ptr());
        // A messenger in this chain hears of the instance's own creation and destruction, when no other can exist.
        info = info.enabled_layer_names(&layers).push_next(messenger_info).push_next(&mut validation_features);
    }
    info = info.enabled_extension_names(&extensions);

    // SAFETY: everything that `info` points to lives until the call returns.
    match unsafe { entry.create_instance(&info, None) } {
        Err(vk::Result::ERROR_INCOMPATIBLE_DRIVER | vk::Result::ERROR_EXTENSION_NOT_PRESENT) => {
            Err(loader::no_driver())
        }
        result => result.called("vkCreateInstance"),
    }
}

/// Describes a messenger that reports warnings and errors to `messages`, which must not move while an instance that
/// was given this description exists.
fn describe_messenger(messages: &Messages) -> vk::DebugUtilsMessengerCreateInfoEXT<'static> {
    use vk::{DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Type};
    vk::DebugUtilsMessengerCreateInfoEXT::default()
        .message_severity(Severity::WARNING | Severity::ERROR)
        .message_type(Type::VALIDATION | Type::PERFORMANCE)
        .pfn_user_callback(Some(on_message))
        .user_data(std::ptr::from_ref(messages).cast_mut().cast())
}

/// The layer calls this with each message, on whichever thread made the Vulkan call.
unsafe extern "system" fn on_message(
    _severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    _types: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT,
    user_data: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data.
    let text = unsafe { (*data).message_as_c_str() };
    // SAFETY: the user data is `Instance::messages`, which outlives the raw instance.
    let messages = unsafe { &*user_data.cast::<Messages>() };
    messages.report(&text.unwrap_or_default().to_string_lossy());
    // Returning true would abort the call that caused the message.
    vk::FALSE
}
