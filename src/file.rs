//! Files: read within a limit, decoded, and replaced in one step.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Place, Result};

/// Reads a whole file, and refuses it as soon as it passes `limit` bytes.
pub fn read_limited(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let too_large =
        || Error::input(format!("the file is larger than the limit of {} MiB", limit >> 20)).at(Place::file(path));
    let failed = |cause| Error::io("read", path, cause);
    let file = File::open(path).map_err(failed)?;
    if file.metadata().map_err(failed)?.len() > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// Whether two paths lead to one file, also through a link of either kind.
pub fn is_same(one: &Path, other: &Path) -> bool {
    let identity =
        |path: &Path| path.metadata().ok().filter(fs::Metadata::is_file).map(|file| (file.dev(), file.ino()));
    one == other || identity(one).is_some_and(|one| Some(one) == identity(other))
}

/// Writes beside `path` and renames, so that a failure leaves the old file whole. A device or a pipe is written to.
pub fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    let fill = |file: &File| {
        let mut buffered = BufWriter::new(file);
        write(&mut buffered).and_then(|()| buffered.flush())
    };
    let (target, old) = (link_target(path), path.metadata().ok());
    if old.as_ref().is_some_and(|old| !old.is_file()) || target.starts_with("/proc") {
        return fill(&File::options().append(true).open(path)?);
    }
    // A rename asks only the folder's permission.
    if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is write-protected"));
    }
    let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
    let draft = target.with_file_name(format!(".mechrig-{}-{number}.part", std::process::id()));
    let file = File::create_new(&draft)?;
    let finish = || {
        old.map_or(Ok(()), |old| file.set_permissions(old.permissions()))?;
        fill(&file)?;
        file.sync_all()?;
        fs::rename(&draft, &target)
    };
    finish().inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Follows symbolic links, also to a file that is yet to be made. It stops in `/proc`, where they name open files.
fn link_target(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if let (Ok(folder), Some(name)) = (path.with_file_name("").canonicalize(), path.file_name()) {
            path = folder.join(name);
        }
        match path.read_link() {
            Ok(next) if !path.starts_with("/proc") => path = path.with_file_name("").join(next),
            _ => break,
        }
    }
    path
}

/// The encoding that the first bytes show: by a byte-order mark, or by the zeros of UTF-16.
pub fn marked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => Some(marked),
        (None, [1..=255, 0, 1..=255, 0, ..]) => Some(UTF_16LE),
        (None, [0, 1..=255, 0, 1..=255, ..]) => Some(UTF_16BE),
        (None, _) => None,
    }
}

/// Decodes by [`marked_encoding`], else by [`decode_unmarked`].
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    marked_encoding(bytes).map_or_else(|| decode_unmarked(bytes), |marked| marked.decode(bytes).0)
}

/// As UTF-8, with each byte that does not fit it taken as Windows-1252.
pub fn decode_unmarked(bytes: &[u8]) -> Cow<'_, str> {
    let parts = bytes
        .utf8_chunks()
        .flat_map(|part| [part.valid().into(), WINDOWS_1252.decode_without_bom_handling(part.invalid()).0]);
    std::str::from_utf8(bytes).map_or_else(|_| parts.collect::<String>().into(), Cow::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file_and_a_good_one_keeps_links_and_permissions() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir().unwrap();
        let [path, link] = ["report", "latest"].map(|name| folder.path().join(name));
        fs::write(&path, "old").unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
        symlink("report", &link).unwrap();
        let half = |file: &mut dyn Write| file.write_all(&[0; 20_000]).and(Err(io::ErrorKind::StorageFull.into()));
        assert!(replace(&link, half).is_err());
        assert_eq!((fs::read(&path).unwrap(), folder.path().read_dir().unwrap().count()), (b"old".to_vec(), 2));
        replace(&link, |file| file.write_all(b"new")).unwrap();
        assert_eq!((fs::read(&path).unwrap(), path.metadata().unwrap().mode() & 0o777), (b"new".to_vec(), 0o640));
        assert!(link.is_symlink() && is_same(&link, &path));
    }

    #[test]
    fn decodes_what_windows_saves() {
        assert_eq!(decode(b"\xEF\xBB\xBFa\xC2\xB0"), "a°");
        assert_eq!(decode(b"a\xB0"), "a°");
        assert_eq!(decode(b"\xC2\xB5\xB0"), "µ°");
        assert_eq!(decode(b"\xFF\xFEa\0\xB0\0"), "a°");
        assert_eq!(decode(b"a\0\xB0\0"), "a°");
    }
}
