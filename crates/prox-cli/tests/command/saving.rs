//! Who may use a model after it is replaced. Tests of other users need root, and end early without.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::process::{Command, Output};

use rustix::fs::{XattrFlags, getxattr, setxattr};

use crate::Folder;

const TRAIN: &str = "train f --loss squared --model m";
const ACL: &str = "system.posix_acl_access";

fn folder(mode: u32) -> Folder {
    let folder = Folder::new().with("f", "1 1:1\n").with("m", "earlier");
    fs::set_permissions(folder.path("m"), Permissions::from_mode(mode)).unwrap();
    folder
}

fn rights(folder: &Folder) -> (u32, u32, u32) {
    let metadata = fs::metadata(folder.path("m")).unwrap();
    (metadata.uid(), metadata.gid(), metadata.mode() & 0o777)
}

/// Trains as the user and group 2000, with a copy of the command that this user can reach.
fn train_as_another(folder: &Folder, mode: u32) -> Output {
    let place = Folder::new();
    fs::copy(env!("CARGO_BIN_EXE_prox"), place.path("prox")).unwrap();
    fs::set_permissions(place.path(""), Permissions::from_mode(0o755)).unwrap();
    fs::set_permissions(folder.path(""), Permissions::from_mode(mode)).unwrap();
    let mut command = Command::new(place.path("prox"));
    command.args(TRAIN.split(' ')).current_dir(folder.path("")).uid(2000).gid(2000);
    // Another test's child may still hold the copy open for writing, between its fork and its exec.
    loop {
        match command.output() {
            Err(error) if error.kind() == std::io::ErrorKind::ExecutableFileBusy => {}
            output => return output.unwrap(),
        }
    }
}

#[test]
fn an_acl_is_kept_and_none_is_gained() {
    // The owner and the user 1234 may read and write, which is the mask, and nobody else.
    let entries =
        [(1, 6, u32::MAX), (2, 6, 1234), (4, 0, u32::MAX), (16, 6, u32::MAX), (32, 0, u32::MAX)];
    let words = entries.into_iter().flat_map(|(tag, rights, id)| [tag | rights << 16, id]);
    let acl: Vec<u8> = [2].into_iter().chain(words).flat_map(u32::to_le_bytes).collect();
    for (path, name, kept) in [("m", ACL, Some(&acl[..])), ("", "system.posix_acl_default", None)] {
        let folder = folder(0o660);
        if setxattr(folder.path(path), name, &acl, XattrFlags::empty()).is_err() {
            return eprintln!("the file system has no ACLs");
        }
        folder.run(TRAIN).ok();
        let mut found = [0; 100];
        let length = getxattr(folder.path("m"), ACL, &mut found[..]).ok();
        assert_eq!((length.map(|length| &found[..length]), rights(&folder).2), (kept, 0o660));
    }
}

#[test]
fn root_leaves_a_model_to_its_owner() {
    let folder = folder(0o640);
    if chown(folder.path("m"), Some(1234), Some(4321)).is_ok() {
        folder.run(TRAIN).ok();
        assert_eq!(rights(&folder), (1234, 4321, 0o640));
    }
}

#[test]
fn another_group_does_not_take_over_the_rights_of_the_first() {
    let folder = folder(0o664);
    if chown(folder.path("m"), Some(2000), Some(4321)).is_ok() {
        assert!(train_as_another(&folder, 0o777).status.success());
        assert_eq!(rights(&folder), (2000, 2000, 0o644));
    }
}

#[test]
fn a_refusal_in_a_sticky_folder_leaves_nothing() {
    let folder = folder(0o666);
    if chown(folder.path("m"), Some(1234), None).is_ok() {
        let output = train_as_another(&folder, 0o1777);
        assert!(String::from_utf8_lossy(&output.stderr).contains("sticky folder"));
        assert_eq!(
            (fs::read_dir(folder.path("")).unwrap().count(), &*folder.read("m")),
            (2, "earlier")
        );
    }
}
