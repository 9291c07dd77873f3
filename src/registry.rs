//! The macro that registers the kinds of model that a scenario can name.

/// Declares an enum with one variant for each kind of settings, and the methods `settings` and `settings_mut`,
/// which return any variant as the trait that they all implement. One line therefore registers a model.
macro_rules! registry {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $name:ident: $interface:ident {
            $($(#[doc = $doc:literal])* $(#[cfg($condition:meta)])? $variant:ident($settings:ty),)*
        }
    ) => {
        $(#[$attribute])*
        $visibility enum $name {
            $($(#[doc = $doc])* $(#[cfg($condition)])? $variant(Box<$settings>),)*
        }

        impl $name {
            $visibility fn settings(&self) -> &dyn $interface {
                match self {
                    $($(#[cfg($condition)])? Self::$variant(settings) => &**settings,)*
                }
            }

            $visibility fn settings_mut(&mut self) -> &mut dyn $interface {
                match self {
                    $($(#[cfg($condition)])? Self::$variant(settings) => &mut **settings,)*
                }
            }
        }
    };
}

pub(crate) use registry;
