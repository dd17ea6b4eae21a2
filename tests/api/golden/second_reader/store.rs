//! Reads a store: its manifest, the segments that the manifest lists, and the live entries that
//! result.

use std::collections::BTreeSet;
use std::path::Path;

use super::container::{Group, Input};
use super::segment::Segment;
use super::{Entries, Feature, mark_seen};

/// A part of a sorted run: its tombstones, its entries, or its operands, which are joined here.
struct List {
    is_tombstones: bool,
    entries: Entries,
}

/// The name of the merge operator, and the live entries. The only operator known is `append`.
pub fn read(directory: &Path) -> (Option<String>, Entries) {
    let file = std::fs::read(directory.join("trieseg.manifest")).unwrap();
    let manifest = Group::of_file(&file, 2, &[1, 3, 5, 7, 9]);
    let merge_operator = manifest.optional(7).map(|name| String::from_utf8(name.to_vec()).unwrap());
    let lists = lists(directory, &manifest);
    let live = |key: &Vec<u8>| {
        let newest_first = lists.iter().rev().filter(|list| list.entries.contains_key(key));
        let found =
            newest_first.take_while(|list| !list.is_tombstones).map(|list| &*list.entries[key]);
        let mut found = Vec::from_iter(found);
        found.reverse();
        let newest = found.last()?;
        Some((key.clone(), if merge_operator.is_some() { found.concat() } else { newest.to_vec() }))
    };
    let entries = lists.iter().flat_map(|list| list.entries.keys()).filter_map(live).collect();
    (merge_operator, entries)
}

fn lists(directory: &Path, manifest: &Group) -> Vec<List> {
    let (mut identity, mut runs) = (Input(manifest.section(1)), Input(manifest.section(3)));
    let (id, next_number) = (identity.varint(), identity.varint());
    identity.finish();
    let mut names = BTreeSet::from(["trieseg.manifest", "trieseg.lock"].map(String::from));
    let (mut lists, mut versions) = (Vec::new(), BTreeSet::new());
    let mut operands = manifest.optional(9).map(Input);
    while !runs.is_empty() {
        for extension in ["del", "seg", "ops"] {
            let (records, kind_of_value) = match extension {
                "del" => (Some(&mut runs), None),
                "seg" => (Some(&mut runs), manifest.optional(5)),
                _ => (operands.as_mut(), Some(&[1, 0][..])),
            };
            let (Some(records), mut entries) = (records, Entries::new()) else { continue };
            for _ in 0..records.varint() {
                let number = records.varint();
                let name = format!("{id:016x}-{number:06}.{extension}");
                let file = std::fs::read(directory.join(&name)).unwrap();
                assert!(number < next_number && names.insert(name));
                versions.insert(file[8]);
                let segment = Segment::read(&file, None);
                assert_record_describes(records, &file, &segment);
                assert_eq!(segment.kind_of_value, kind_of_value);
                assert!(entries.keys().next_back() < segment.entries.keys().next());
                entries.extend(segment.entries);
            }
            if extension == "ops" {
                entries.values_mut().for_each(|list| *list = joined_operands(list));
            } else if extension == "del" && !entries.is_empty() {
                mark_seen(Feature::Tombstones);
            }
            lists.push(List { is_tombstones: extension == "del", entries });
        }
    }
    assert!(operands.is_none_or(|rest| rest.is_empty()));
    if versions.len() > 1 {
        mark_seen(Feature::StoreOfBothFormats);
    }
    let present = directory.read_dir().unwrap().map(|file| file.unwrap().file_name());
    assert_eq!(names, present.map(|name| name.into_string().unwrap()).collect());
    assert!(std::fs::read(directory.join("trieseg.lock")).unwrap().is_empty());
    lists
}

fn joined_operands(list: &[u8]) -> Vec<u8> {
    let (mut list, mut operands) = (Input(list), Vec::new());
    while !list.is_empty() {
        let len = list.varint_size();
        operands.push(list.take(len));
    }
    assert!(operands.len() >= 2);
    mark_seen(Feature::Operands);
    operands.concat()
}

fn assert_record_describes(record: &mut Input, file: &[u8], segment: &Segment) {
    assert_eq!((record.varint_size(), record.varint()), (file.len(), segment.table_checksum));
    for key in [segment.entries.keys().next(), segment.entries.keys().next_back()] {
        let len = record.varint_size();
        assert_eq!(record.take(len), key.unwrap());
    }
}
