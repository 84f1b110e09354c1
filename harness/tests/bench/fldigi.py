"""Has fldigi send a text through the WinKeyer on a port: fldigi.py PORT TEXT.

fldigi listens on every interface, so run this in a network namespace of its own, under xvfb-run.
"""
import pathlib
import subprocess
import sys
import time
import xmlrpc.client

port, text = sys.argv[1:]
settings = pathlib.Path("fldigi").absolute()
settings.mkdir()
(settings / "fldigi_def.xml").write_text("<FLDIGI_DEFS>\n<MYCALL>N0CALL</MYCALL>\n<CONFIRMEXIT>0</CONFIRMEXIT>\n</FLDIGI_DEFS>\n")
preferences = ["version:4.1.23", "dual_channels:YES", "mode_name:CW", f"WK_serial_port_name:{port}", "WK_online:1"]
(settings / "fldigi.prefs").write_text(";\n;\n;\n\n[.]\n\n" + "\n".join(preferences) + "\n")

subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
program = subprocess.Popen(["fldigi", "--config-dir", settings, "--home-dir", settings.parent])
remote = xmlrpc.client.ServerProxy("http://127.0.0.1:7362")


def await_state(wanted):
    deadline = time.monotonic() + 90
    while time.monotonic() < deadline:
        try:
            if remote.main.get_trx_state() == wanted:
                return
        except OSError:
            pass
        time.sleep(0.2)
    sys.exit(f"fldigi never came to {wanted}")


try:
    await_state("RX")
    # It opens the keyer after it has begun to answer.
    time.sleep(3)
    remote.text.add_tx(text + "^r")
    remote.main.tx()
    await_state("TX")
    await_state("RX")
    time.sleep(1)
finally:
    program.kill()
