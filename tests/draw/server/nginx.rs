//! A private nginx, whose configuration, certificates and log are in the folder `nginx` of a bench.

use crate::common::Bench;
use std::net::{SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;

/// Serves a bench's folder, plainly and with TLS, until it is dropped.
pub struct Nginx {
    process: Child,
    /// The two addresses of the folder, with no slash at the end.
    pub http: String,
    pub https: String,
    /// The certificate of the authority that signed the server's. Nothing trusts it by default.
    pub authority: PathBuf,
}

impl Nginx {
    /// Returns once the server is listening.
    pub fn start(bench: &Bench) -> Self {
        let folder = bench.path("nginx");
        bench.file("nginx/errors", "");
        make_certificate(&folder, "authority", "");
        let signed = "-CA authority.pem -CAkey authority.key \
                      -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:false";
        make_certificate(&folder, "own", signed);

        let ports = Ports::find_free();
        bench.file("nginx/nginx.conf", configuration(&ports));
        let mut command = Command::new(program());
        command.arg("-p").arg(&folder).args(["-e", "errors", "-c", "nginx.conf"]);
        let mut nginx = Self {
            process: command.spawn().unwrap_or_else(|cause| panic!("nginx: {cause}; scripts/test installs it")),
            http: format!("http://{}", ports.http),
            https: format!("https://{}", ports.https),
            authority: folder.join("authority.pem"),
        };

        // nginx writes this file after it has opened its ports.
        while !folder.join("pid").exists() {
            let is_running = nginx.process.try_wait().unwrap().is_none();
            assert!(is_running, "{}", String::from_utf8_lossy(&bench.read("nginx/errors")));
            std::thread::sleep(Duration::from_millis(10));
        }
        nginx
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// Where the server listens.
struct Ports {
    http: SocketAddr,
    https: SocketAddr,
}

impl Ports {
    /// Has the system pick two ports. Both are held until the end, so that they differ.
    fn find_free() -> Self {
        let http = TcpListener::bind("127.0.0.1:0").unwrap();
        let https = TcpListener::bind("127.0.0.1:0").unwrap();
        Self { http: http.local_addr().unwrap(), https: https.local_addr().unwrap() }
    }
}

/// Writes `NAME.key` and `NAME.pem`. The certificate signs itself, unless `more_arguments` name an authority.
fn make_certificate(folder: &Path, name: &str, more_arguments: &str) {
    let arguments = format!(
        "req -x509 -newkey ed25519 -nodes -subj /CN={name} -keyout {name}.key -out {name}.pem {more_arguments}"
    );
    let output = Command::new("openssl").args(arguments.split_whitespace()).current_dir(folder).output();
    assert!(output.as_ref().is_ok_and(|output| output.status.success()), "{output:?}; scripts/test installs it");
}

/// One process in the foreground, which writes nothing outside its own folder.
fn configuration(Ports { http, https }: &Ports) -> String {
    format!(
        "daemon off;
        master_process off;
        pid pid;
        events {{}}
        http {{
            access_log off;
            client_body_temp_path .;
            proxy_temp_path .;
            fastcgi_temp_path .;
            uwsgi_temp_path .;
            scgi_temp_path .;
            server {{
                listen {http};
                listen {https} ssl;
                ssl_certificate own.pem;
                ssl_certificate_key own.key;
                root ..;
            }}
        }}"
    )
}

/// The system's nginx, or the one that `scripts/setup` unpacks, or else whichever is on the `PATH`.
fn program() -> &'static str {
    let known = ["/usr/sbin/nginx", concat!(env!("CARGO_MANIFEST_DIR"), "/target/nginx/usr/sbin/nginx")];
    known.into_iter().find(|path| Path::new(path).exists()).unwrap_or("nginx")
}
