//! A protobuf writer that can also write what no runtime would.

/// A field's value.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(u64),
    Bytes(Vec<u8>),
}

/// A message, as its fields in the order in which they are written.
#[derive(Clone, Debug, Default)]
pub struct Fields(pub Vec<(u64, Value)>);

impl Fields {
    /// Replaces a field. A default value leaves it out.
    pub fn set(self, number: u64, value: impl Into<Value>) -> Self {
        let value = value.into();
        let is_default = value == value.cleared();
        self.list(number, (!is_default).then_some(value))
    }

    /// Replaces a field by these entries, defaults included.
    pub fn list<V: Into<Value>>(mut self, number: u64, all: impl IntoIterator<Item = V>) -> Self {
        self.0.retain(|(held, _)| *held != number);
        self.0.extend(all.into_iter().map(|value| (number, value.into())));
        self.0.sort_by_key(|(number, _)| *number);
        self
    }

    /// The minimal form.
    pub fn encode(&self) -> Vec<u8> {
        self.parts().concat()
    }

    /// Named encodings that are not in minimal form, though lenient runtimes read most of them as
    /// this message. `repeated` is the number of its repeated field, if it has one.
    pub fn non_minimal(&self, repeated: Option<u64>) -> Vec<(String, Vec<u8>)> {
        let parts = self.parts();
        let mut all = Vec::new();
        for (at, (number, value)) in self.0.iter().enumerate() {
            let mut replace = |name: &str, count: usize, new: &[&[u8]]| {
                let bytes = [parts[..at].concat(), new.concat(), parts[at + count..].concat()];
                all.push((format!("field {number} (entry {at}) {name}"), bytes.concat()));
            };
            let (tag, size, content) = pieces(*number, value);
            replace("has a padded varint", 1, &[&tag, &padded(&size), content]);
            // These faults are alike in every field, so one of each wire type is enough.
            if at == 0 || at + 1 == parts.len() {
                replace("has a padded tag", 1, &[&padded(&tag), &size, content]);
                let wide = varint(1 << 32 | u64::from(tag[0]));
                replace("has a tag over 32 bits", 1, &[&wide, &size, content]);
                replace("has the wrong wire type", 1, &[&[tag[0] ^ 2], &size, content]);
                if repeated != Some(*number) {
                    let default = field(*number, &value.cleared());
                    replace("follows its default", 1, &[&default, &parts[at]]);
                }
                if !content.is_empty() {
                    let wide = varint(1 << 32 | content.len() as u64);
                    replace("has a length over 32 bits", 1, &[&tag, &wide, content]);
                }
            }
            if repeated != Some(*number) {
                replace("comes twice", 1, &[&parts[at], &parts[at]]);
            }
            if self.0.get(at + 1).is_some_and(|(next, _)| next != number) {
                replace("comes after the next", 2, &[&parts[at + 1], &parts[at]]);
            }
        }
        let whole = parts.concat();
        let tails: [(&str, &[u8]); 7] = [
            ("an unknown varint", &[0x78, 1]),
            ("an unknown fixed64", &[0x79, 1, 0, 0, 0, 0, 0, 0, 0]),
            ("an unknown empty string", &[0x7a, 0]),
            ("an unknown group", &[0x7b, 0x7c]),
            ("a stray group end", &[0x7c]),
            ("field number zero", &[0, 0]),
            ("a zero byte", &[0]),
        ];
        all.extend(tails.map(|(name, tail)| (format!("ends in {name}"), [&whole, tail].concat())));
        all.push(("is cut short".to_owned(), whole[..whole.len().saturating_sub(1)].to_vec()));
        all
    }

    fn parts(&self) -> Vec<Vec<u8>> {
        self.0.iter().map(|(number, value)| field(*number, value)).collect()
    }
}

pub fn field(number: u64, value: &Value) -> Vec<u8> {
    let (tag, size, content) = pieces(number, value);
    [&tag, &size, content].concat()
}

/// The tag, the varint that follows it, and any bytes after that.
fn pieces(number: u64, value: &Value) -> (Vec<u8>, Vec<u8>, &[u8]) {
    match value {
        Value::Number(value) => (varint(number << 3), varint(*value), &[]),
        Value::Bytes(bytes) => (varint(number << 3 | 2), varint(bytes.len() as u64), bytes),
    }
}

pub fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

/// The same number, one byte longer.
fn padded(varint: &[u8]) -> Vec<u8> {
    varint.iter().map(|byte| byte | 0x80).chain([0]).collect()
}

impl Value {
    fn cleared(&self) -> Self {
        match self {
            Self::Number(_) => Self::Number(0),
            Self::Bytes(_) => Self::Bytes(Vec::new()),
        }
    }
}

/// A negative number is written as its two's complement, in ten bytes.
impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Number(number.cast_unsigned())
    }
}

impl From<Fields> for Value {
    fn from(message: Fields) -> Self {
        Self::Bytes(message.encode())
    }
}

macro_rules! from_bytes {
    ($($source:ty),*) => {$(
        impl From<$source> for Value {
            fn from(bytes: $source) -> Self {
                Self::Bytes(bytes.into())
            }
        }
    )*};
}

from_bytes!(&str, String, &[u8], Vec<u8>);
