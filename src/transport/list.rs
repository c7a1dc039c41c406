//! The ports of this machine, by their names alone: none is opened.

use std::path::{Path, PathBuf};

/// `ARPHRD_CAN`.
const CAN_DEVICE: &str = "280";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Listed {
    pub is_can: bool,
    /// For a serial port, the name that survives replugging if there is one.
    pub name: String,
    pub detail: String,
}

fn children(folder: &Path) -> Vec<(String, PathBuf)> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut children: Vec<_> =
        entries.map(|entry| (entry.file_name().to_string_lossy().into_owned(), entry.path())).collect();
    children.sort();
    children
}

fn attribute(path: PathBuf) -> Option<String> {
    std::fs::read_to_string(path).ok().map(|text| text.trim().to_owned())
}

/// `root` is `/`.
pub fn ports(root: &Path) -> Vec<Listed> {
    let interfaces = children(&root.join("sys/class/net")).into_iter();
    let can = interfaces.filter(|(_, path)| attribute(path.join("type")).as_deref() == Some(CAN_DEVICE)).map(
        |(name, path)| {
            let down = attribute(path.join("operstate")).as_deref() == Some("down");
            Listed { is_can: true, name, detail: if down { "down" } else { "up" }.to_owned() }
        },
    );
    let stable = children(&root.join("dev/serial/by-id"));
    // A UART of type 0 is a place for a port that the machine does not have.
    let is_port = |path: &Path| path.join("device").exists() && attribute(path.join("type")).as_deref() != Some("0");
    let serial =
        children(&root.join("sys/class/tty")).into_iter().filter(|(_, path)| is_port(path)).map(|(name, path)| {
            let alias =
                stable.iter().find(|(_, link)| std::fs::read_link(link).is_ok_and(|target| target.ends_with(&name)));
            let latency = attribute(path.join("device/latency_timer")).map(|time| format!("latency timer {time} ms"));
            let detail =
                alias.map(|_| format!("/dev/{name}")).into_iter().chain(latency).collect::<Vec<_>>().join(", ");
            Listed {
                is_can: false,
                name: alias.map_or(format!("/dev/{name}"), |(alias, _)| format!("/dev/serial/by-id/{alias}")),
                detail,
            }
        });
    can.chain(serial).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_can_interfaces_and_real_serial_ports_by_their_stable_names() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("net/can0/type", "280\n"),
            ("net/can0/operstate", "down\n"),
            ("net/eth0/type", "1\n"),
            ("tty/tty1/dev", ""),
            ("tty/ttyS3/device/id", ""),
            ("tty/ttyS3/type", "0\n"),
            ("tty/ttyUSB0/device/latency_timer", "16\n"),
        ];
        for (name, content) in files {
            let path = root.path().join("sys/class").join(name);
            std::fs::create_dir_all(path.with_file_name("")).and_then(|()| std::fs::write(path, content)).unwrap();
        }
        std::fs::create_dir_all(root.path().join("dev/serial/by-id")).unwrap();
        std::os::unix::fs::symlink("../../ttyUSB0", root.path().join("dev/serial/by-id/usb-FTDI")).unwrap();
        let found: Vec<_> =
            ports(root.path()).into_iter().map(|port| format!("{}: {}", port.name, port.detail)).collect();
        assert_eq!(found, ["can0: down", "/dev/serial/by-id/usb-FTDI: /dev/ttyUSB0, latency timer 16 ms"]);
    }
}
