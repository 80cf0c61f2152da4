//! The names that hubs have on this device, and the one that is chosen.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hubkey_sdk::Did;
use hubkey_sdk::owner::files;
use serde_json::{Value, json};

use crate::failure::{Kind, Result};
use crate::ui::input;

const FORMAT: &str = "hubkey-labels/1";

pub struct Labels {
    path: PathBuf,
    pub names: BTreeMap<String, Did>,
    /// The hub of commands that name none.
    pub chosen: Option<Did>,
}

impl Labels {
    pub fn read(home: &Path) -> Result<Self> {
        let path = home.join("labels.json");
        if !path.exists() {
            return Ok(Self { path, names: BTreeMap::new(), chosen: None });
        }
        Self::parse(&path, &input::text(&path)?).ok_or_else(|| {
            let advice = "remove it, or name the hub by its DID";
            Kind::Input.because(format!("{} is no {FORMAT} file; {advice}", path.display()))
        })
    }

    pub fn save(&self) -> Result {
        let names: BTreeMap<_, _> =
            self.names.iter().map(|(name, did)| (name, did.to_string())).collect();
        let chosen = self.chosen.map(|did| did.to_string());
        let file = json!({"format": FORMAT, "names": names, "chosen": chosen});
        Ok(files::replace(&self.path, format!("{file:#}\n").as_bytes())?)
    }

    pub fn name_of(&self, hub: Did) -> Option<&str> {
        self.names.iter().find(|(_, did)| **did == hub).map(|(name, _)| name.as_str())
    }

    /// The hub's DID, after its name if it has one.
    pub fn describe(&self, hub: Did) -> String {
        self.name_of(hub).map_or_else(|| hub.to_string(), |name| format!("{name} ({hub})"))
    }

    fn parse(path: &Path, text: &str) -> Option<Self> {
        let file = serde_json::from_str::<Value>(text).ok().filter(|it| it["format"] == FORMAT)?;
        let did = |value: &Value| value.as_str()?.parse::<Did>().ok();
        let names = file["names"].as_object()?.iter();
        let names =
            names.map(|(name, hub)| Some((name.clone(), did(hub)?))).collect::<Option<_>>()?;
        Some(Self { path: path.to_owned(), names, chosen: did(&file["chosen"]) })
    }
}
