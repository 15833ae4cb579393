"""The commands over stock bleak, virtual controllers and a bridge to the virtual armband."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

import edgeemg
from bench.armband.rig import START_SECONDS
from edgeemg.armband import bluetooth, framing, protocol
from edgeemg.armband import link as links
from edgeemg.armband.calibration import fingerprint, stored_calibration
from edgeemg.armband.link import LinkError, connect
from edgeemg.errors import InputError
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.simulator import Overheard, wearer_for
from edgeemg.virtual.wearer import Replay
from tests import models
from tests.firmware.images import image, recorder, small_model
from tests.support import cli

pytest.importorskip("bleak")
pytest.importorskip("bumble")

from tests.armband.bluetooth import Air, Bridge

# Each frame differs, so a recording shows where in the signal it is.
RAMPS = (np.arange(200_000)[:, None] * [1, -3, 5, -7, 9, -11, 13, -15]).astype(np.int32)
ONE_TAKE = ("--gestures", "fist", "--reps", 1, "--countdown", 0, "--reaction", 0)


@pytest.fixture
def air(monkeypatch):
    air = Air()
    air.install(monkeypatch)
    monkeypatch.setattr(bluetooth, "_NAMESAKE_SECONDS", 0.2)
    yield air
    air.close()


def worn(air, built, counts=RAMPS, **options):
    armband = VirtualArmband(built, Replay(counts, loop=True))
    armband.run(START_SECONDS)
    return Bridge(air, armband, **options)


def idle(air, name):
    nothing = SimpleNamespace(seconds=0, in_waiting=0, run=id, read=bytes, write=len)
    return Bridge(air, nothing, name)


def drop_after(bridge, notified, seconds):
    """Go out of range once so many bytes have been sent."""
    run = bridge.armband.run

    def run_and_leave(slice_seconds):
        if bridge.notified >= notified and not bridge.outages:
            bridge.outages.append((bridge.armband.seconds, bridge.armband.seconds + seconds))
        run(slice_seconds)

    bridge.armband.run = run_and_leave


@pytest.mark.slow
def test_what_is_in_range_is_listed_and_named_in_a_refusal(air, monkeypatch):
    for name in ("left", "twin", "twin"):
        idle(air, name)
    listed = [port["port"] for port in cli("ports", "--seconds", 1, "--json").json["ports"]]
    assert {port for port in listed if port.startswith("ble:")} == {
        "ble:left",
        "ble:F0:00:00:00:00:03",
        "ble:F0:00:00:00:00:04",
    }
    monkeypatch.setattr(bluetooth, "SCAN_SECONDS", 1)
    monkeypatch.setattr(bluetooth, "_NAMESAKE_SECONDS", 1)
    cli("monitor", "--port", "ble:right").assert_refused("'right'", "ble:left")
    cli("monitor", "--port", "ble:twin").assert_refused("2 devices", "F0:00:00:00:00:04")
    cli("monitor", "--port", "ble:left", "--baud", 9600).assert_refused("--baud")


def test_a_computer_without_bluetooth_is_told_so(air, monkeypatch):
    async def no_service(scanner):
        raise FileNotFoundError(2, "No such file or directory")

    monkeypatch.setattr("tests.armband.bluetooth._Scanner.start", no_service)
    cli("monitor", "--port", "ble:band").assert_refused("Bluetooth cannot be used", "adapter")
    assert "Only serial ports" in cli("ports").err


@pytest.mark.slow
def test_record_is_exact_at_the_smallest_mtu_and_marks_a_disconnection(air, tmp_path):
    air.mtu = 23
    bridge = worn(air, recorder(channels=2))
    drop_after(bridge, 2000, 0.3)
    done = cli("record", "--port", "ble:band", "-o", tmp_path / "out", *ONE_TAKE, "--hold", 1.5)
    assert done.status == 0, done.err
    assert "lost in 1 place" in done.err
    before, after = edgeemg.load(tmp_path / "out").recordings
    for part in (before.samples, after.samples):
        np.testing.assert_array_equal(part, RAMPS[int(part[0, 0]) :][: len(part), :2])
    assert after.samples[0, 0] - before.samples[-1, 0] > 250
    assert bridge.longest_notification == 20


@pytest.mark.slow
def test_monitor_reconnects_without_pairing_again_and_recognition_never_stops(air, never_late):
    bridge = worn(air, image(), models.counts(small_model(), 3000))
    drop_after(bridge, 1500, 1.3)
    bridge.device.on(
        "connection", lambda c: c.on("pairing", lambda *_: setattr(bridge, "pairable", False))
    )
    done = cli("monitor", "--port", "ble:band", "--seconds", 3.5, "--json")
    assert done.status == 0, done.err
    lines = [json.loads(line) for line in done.out.splitlines()]
    faults = [line["fault"] for line in lines]
    assert "silent" in faults
    assert lines[-1]["label"] is not None
    assert (lines[-1]["overruns"], lines[-1]["restarts"]) == (0, 0)
    assert "Waiting for it to come back" in done.err
    assert not bridge.pairable


@pytest.mark.parametrize("whole_packets", [True, False])
@pytest.mark.slow
def test_a_slow_link_says_what_would_fit(air, tmp_path, whole_packets):
    noise = np.random.default_rng(0).integers(-2000, 2000, (4000, 8)).astype(np.int32)
    worn(air, recorder(), noise, bytes_per_second=7000).whole_packets = whole_packets
    done = cli("record", "--port", "ble:band", "-o", tmp_path / "out", *ONE_TAKE, "--hold", 1.5)
    said = " ".join(done.err.split())
    assert "too slow" in said
    assert "at 1000 Hz would fit" in said or not whole_packets  # then it goes by the clock
    assert done.status == (0 if whole_packets else 2)


@pytest.mark.slow
@pytest.mark.parametrize(("mtu", "speed", "drops"), [(23, 100_000, False), (185, 3000, True)])
def test_verify(air, tmp_path, mtu, speed, drops):
    air.mtu = mtu
    bridge = worn(air, image(), bytes_per_second=speed)
    if drops:
        drop_after(bridge, 2000, 0.2)
    small_model().save(tmp_path / "model.emg")
    done = cli("verify", tmp_path / "model.emg", "--port", "ble:band", "--json")
    assert done.status == 0, done.err
    assert (done.json["mismatches"], len(bridge.outages)) == (0, drops)
    assert done.json["hops"] > 20
    if not drops:
        assert cli("profile", tmp_path / "model.emg", "--port", "ble:band").status == 0


@pytest.mark.slow
def test_calibrate_records_and_stores_at_the_smallest_mtu(air, tmp_path):
    air.mtu = 23
    model = models.model("hudgins", 2, labels=("rest", "fist"))
    armband = VirtualArmband(image(model=model), wearer_for(image(model=model)))
    armband.run(START_SECONDS)
    Bridge(air, Overheard(armband))
    model.save(file := tmp_path / "model.emg")
    timing = ("--hold", 0.5, "--countdown", 0, "--reaction", 0.35)
    port, today = ("--port", "ble:band"), tmp_path / "today.emg"
    found = cli("calibrate", file, *port, *timing, "-o", today, "--json").json
    assert (found["sent"], found["accuracy_after"]) == (True, 1)
    with connect("ble:band") as link:
        assert stored_calibration(link) == fingerprint(edgeemg.load_model(today))
    assert cli("calibrate", file, *port, "--restore").status == 0
    with connect("ble:band") as link:
        assert stored_calibration(link) is None


@pytest.mark.parametrize("tries_to_pair", [True, False])
def test_an_unpaired_central_gets_nothing_and_commands_nothing(air, tries_to_pair):
    bridge = worn(air, recorder(channels=2))
    bridge.armband.write(framing.encode(protocol.SetStreams(protocol.Streams.SAMPLES), 1))
    bridge.pairable, air.pairs = False, tries_to_pair
    cli("monitor", "--port", "ble:band").assert_refused("power-on", "button")
    assert (bridge.commanded, bridge.notified) == (0, 0)


def test_an_open_link_needs_no_pairing_and_one_that_stays_away_is_given_up(air, monkeypatch):
    bridge = worn(air, recorder(channels=2), open_link=True)
    bridge.pairable = False
    monkeypatch.setattr(links, "AWAY_SECONDS", 0.3)
    with connect("ble:band") as link:
        assert link.identity.channels == 2
        bridge.outages.append((0, np.inf))
        with pytest.raises(LinkError, match="out of reach"):
            link.receive(30)


def test_a_device_without_the_service_is_refused(air):
    idle(air, "lamp").device.gatt_server.attributes.clear()
    with pytest.raises(InputError, match="no Nordic UART Service"):
        connect("ble:lamp")


@pytest.mark.slow
@pytest.mark.parametrize(("platform", "answered"), [("darwin", True), ("linux", False)])
def test_on_macos_each_write_waits_for_its_acknowledgement(air, monkeypatch, platform, answered):
    import bleak

    asked, write = [], bleak.BleakClient.write_gatt_char

    async def overheard(client, characteristic, data, response):
        asked.append(response)
        await write(client, characteristic, data, response)

    monkeypatch.setattr(bleak.BleakClient, "write_gatt_char", overheard)
    monkeypatch.setattr(bluetooth, "sys", SimpleNamespace(platform=platform))
    idle(air, "left")
    port = bluetooth.BluetoothPort("left")
    port.write(bytes(3072))
    port.close()
    assert len(asked) > 3
    assert set(asked[1:]) == {answered}
