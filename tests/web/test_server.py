import socket
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from edgeemg.web import server
from edgeemg.web.server import serve
from tests.armband.scripted import ScriptedArmband
from tests.support import cli

pytestmark = pytest.mark.skipif(not server.find_spec("uplot"), reason="the web extra is missing")


@pytest.fixture
def url():
    with serve(lambda: b'"private"') as address:
        yield urlsplit(address)


def get(url, path, **headers):
    connection = HTTPConnection(url.hostname, url.port, timeout=60)
    connection.request("GET", path, headers=headers)
    answer = connection.getresponse()
    body = answer.read()
    connection.close()
    return answer, body


def test_it_listens_on_loopback_with_a_new_token_each_time(url):
    with serve(bytes) as other:
        assert urlsplit(other).path != url.path
    assert (url.hostname, len(url.path)) == ("127.0.0.1", 34)


def test_its_own_page_is_answered(url):
    for host in (url.netloc, f"localhost:{url.port}"):
        answer, body = get(url, url.path + "state", Host=host, Origin=f"http://{host}")
        assert (answer.status, body) == (200, b'"private"')
    assert "default-src 'none'" in answer.getheader("Content-Security-Policy")
    assert get(url, url.path.rstrip("/"))[0].getheader("Location") == url.path


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "foreign.test"},
        {"Host": "127.0.0.1.foreign.test:{port}"},
        {"Host": "foreign.test:{port}", "Origin": "http://foreign.test:{port}"},
        {"Origin": "http://foreign.test"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused(url, headers):
    headers = {name: value.format(port=url.port) for name, value in headers.items()}
    for name in ("", "state"):
        assert get(url, url.path + name, **headers)[0].status == 403


def test_nothing_is_served_without_the_token_or_beside_the_page(url):
    for path in ("/", "/state", "/page.js", url.path[:-2] + "/state", "/%C3%A9/state"):
        assert get(url, path)[0].status == 403
    for name in ("../feed.py", "/page.js", "static"):
        assert get(url, url.path + name)[0].status == 404


def test_a_browser_that_stops_reading_holds_up_no_other():
    with serve(lambda: bytes(1 << 23)) as address:
        url = urlsplit(address)
        with socket.create_connection((url.hostname, url.port)) as stuck:
            stuck.sendall(f"GET {url.path}state HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n".encode())
            assert stuck.recv(12) == b"HTTP/1.1 200"
            assert len(get(url, url.path + "state")[1]) == 1 << 23


def test_without_its_package_it_gives_the_install_command(monkeypatch):
    monkeypatch.setattr(
        "edgeemg.armband.link.connect", lambda port, baud, **_: ScriptedArmband().link()
    )
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    monkeypatch.setitem(sys.modules, "uplot", None)
    cli("monitor", "--port", "bench", "--web").assert_refused('pip install ".[web]"')
