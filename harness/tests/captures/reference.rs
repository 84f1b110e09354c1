//! Captures from real analyzers, with the edge counts that were published beside them.

use std::collections::BTreeMap;

use crate::common::{Scratch, reference};

#[test]
#[ignore = "needs KEYRIG_REFERENCE"]
fn public_sigrok_files_give_their_known_edges() {
    let listing = std::fs::read_to_string(reference("formats/expected.json")).unwrap();
    let files: BTreeMap<String, serde_json::Value> = serde_json::from_str(&listing).unwrap();
    assert!(!files.is_empty());
    for (name, expected) in files {
        let mut arguments = vec!["info".to_owned(), "--json".to_owned(), reference(&format!("formats/{name}"))];
        arguments.extend(expected["samplerate"].is_null().then(|| "--samplerate=1MHz".to_owned()));
        let info = Scratch::new().keyrig(arguments).exits(0).json();
        let active = info["channels"].as_array().unwrap().iter().filter(|channel| channel["edges"] != 0);
        let edges = active.map(|channel| (channel["name"].as_str().unwrap().to_owned(), channel["edges"].clone()));
        assert_eq!(serde_json::Value::Object(edges.collect()), expected["edges"], "{name}");
        let samples = info["duration_s"].as_f64().unwrap() * info["samplerate_hz"].as_f64().unwrap();
        assert_eq!(samples.round() as u64, expected["samples"], "{name}");
    }
}
