//! The names and types of a table's columns, which are read from the declaration of its row type.

use serde::Serialize;
use serde::de::value::{Error, StrDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, SeqAccess, Visitor};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ColumnType {
    Text,
    Integer,
    Number,
    Boolean,
    /// The values of a swept key, whose type depends on the key.
    Any,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    pub kind: ColumnType,
}

/// Returns a column for each field of the struct `T`.
pub fn columns_of<T: DeserializeOwned>() -> Vec<Column> {
    let mut probe = Probe::default();
    // The probe has what it needs once each field has asked for its type, so the row itself is not used.
    drop(T::deserialize(&mut probe));
    probe.names.iter().zip(probe.types).map(|(&name, kind)| Column { name: name.into(), kind }).collect()
}

/// A deserializer that records the type that each field asks for, and answers with a zero or an empty value.
#[derive(Default)]
struct Probe {
    names: &'static [&'static str],
    types: Vec<ColumnType>,
}

macro_rules! record {
    ($($method:ident => $kind:ident, $visit:ident($value:expr);)*) => {
        $(fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.types.push(ColumnType::$kind);
            visitor.$visit($value)
        })*
    };
}

impl<'de> Deserializer<'de> for &mut Probe {
    type Error = Error;

    record! {
        deserialize_bool => Boolean, visit_bool(false);
        deserialize_u8 => Integer, visit_u8(0);
        deserialize_u32 => Integer, visit_u32(0);
        deserialize_u64 => Integer, visit_u64(0);
        deserialize_i32 => Integer, visit_i32(0);
        deserialize_f64 => Number, visit_f64(0.0);
        deserialize_string => Text, visit_str("");
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.types.push(ColumnType::Text);
        visitor.visit_enum(StrDeserializer::new(variants.first().unwrap_or(&"")))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.names = fields;
        visitor.visit_seq(self)
    }

    fn deserialize_any<V: Visitor<'de>>(self, _visitor: V) -> Result<V::Value, Error> {
        Err(de::Error::custom("a column must hold text, a number or a boolean"))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i64 u16 f32 char str bytes byte_buf unit unit_struct newtype_struct seq tuple tuple_struct map
        identifier ignored_any
    }
}

impl<'de> SeqAccess<'de> for Probe {
    type Error = Error;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, field: T) -> Result<Option<T::Value>, Error> {
        field.deserialize(self).map(Some)
    }
}
