//! A loss as a map of its name and its parameter: `{"name": "huber", "delta": 1.5}`.

use std::fmt;

use serde::de::{self, IgnoredAny, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Loss;

impl Serialize for Loss {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let parameter = self.parameter();
        let mut map = serializer.serialize_map(Some(1 + usize::from(parameter.is_some())))?;
        map.serialize_entry("name", self.name())?;
        if let Some((name, value)) = parameter {
            map.serialize_entry(name, &value)?;
        }
        map.end()
    }
}

impl<'de> Deserialize<'de> for Loss {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Fields)
    }
}

struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = Loss;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the name and the parameter of a loss")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Loss, A::Error> {
        let (mut name, mut parameters) = (None::<String>, Vec::<(String, f64)>::new());
        while let Some(key) = map.next_key::<String>()? {
            if key == "name" {
                name = Some(map.next_value()?);
            } else if Loss::ALL.iter().filter_map(|loss| loss.parameter()).any(|own| own.0 == key) {
                parameters.push((key, map.next_value()?));
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        let name = name.ok_or_else(|| de::Error::missing_field("name"))?;
        let unknown = || de::Error::custom(format_args!("unknown variant `{name}` of a loss"));
        let loss = Loss::from_name(&name).ok_or_else(unknown)?;
        let Some((own, _)) = loss.parameter() else { return Ok(loss) };
        let given = parameters.iter().find(|(key, _)| key == own);
        Ok(loss.with_parameter(given.ok_or_else(|| de::Error::missing_field(own))?.1))
    }
}
