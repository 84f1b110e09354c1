//! Headless Chromium, on local files only.

use std::process::Command;

use serde_json::Value;

use crate::common::{Scratch, finish};

fn chromium(scratch: &Scratch, page: &str, job: &str) -> String {
    let mut command = Command::new("chromium");
    command.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    command.args(["--disable-background-networking", "--disable-component-update", "--no-pdf-header-footer"]);
    if finish(Command::new("id").arg("-u")).stdout.trim() == "0" {
        command.arg("--no-sandbox");
    }
    command
        .arg(format!("--user-data-dir={}", scratch.path("chromium").display()))
        .args(["--window-size=1200,900", job]);
    finish(command.arg(scratch.write("under-test.html", page))).exits(0).stdout
}

/// What the body of a function returns when it is run at the end of a page.
pub fn evaluate(scratch: &Scratch, page: &str, body: &str) -> Value {
    let script = format!(
        "<script>let result; try {{ result = (() => {{ {body} }})(); }} catch (error) {{ result = error.stack; }}
         document.documentElement.textContent = encodeURIComponent(JSON.stringify(result)).replaceAll('%', '|');</script>"
    );
    let dump = chromium(scratch, &page.replace("</body>", &script), "--dump-dom");
    let encoded = dump.split_once("<html lang=\"en\">").unwrap().1.split_once('<').unwrap().0;
    let mut parts = encoded.trim().split('|');
    let mut bytes = parts.next().unwrap().as_bytes().to_vec();
    for part in parts {
        bytes.push(u8::from_str_radix(&part[..2], 16).unwrap());
        bytes.extend(&part.as_bytes()[2..]);
    }
    serde_json::from_slice(&bytes).unwrap()
}

/// The text of each sheet that a page prints on.
pub fn sheets(scratch: &Scratch, page: &str, paper: &str) -> Vec<String> {
    let page = page.replace("</head>", &format!("<style>@page {{ size: {paper} }}</style></head>"));
    let pdf = scratch.path("printed.pdf");
    chromium(scratch, &page, &format!("--print-to-pdf={}", pdf.display()));
    let text = finish(Command::new("pdftotext").arg("-layout").arg(pdf).arg("-")).exits(0).stdout;
    text.split_terminator('\x0c').map(str::to_owned).collect()
}
