import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pooch
import pytest

from extremal.data import DataUnavailableError, cities, nine_cities

CONTENT = (
    b"date,city,tappmax\n"
    + "".join(
        f"1940-06-0{day},{city},{10 * day + len(city)}\n"
        for city in sorted(cities.CITIES)
        for day in (2, 1)
    ).encode()
)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        fault = self.server.fault
        if fault != "silence":
            self.send_response(404 if fault == "404" else 200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            bodies = {"edited": CONTENT.upper(), "truncated": CONTENT[:50], "stall": CONTENT[:50]}
            self.wfile.write(bodies.get(fault, CONTENT))
        if fault in ("silence", "stall"):
            self.server.finished.wait()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def cached(tmp_path, monkeypatch):
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache" / name)
    return tmp_path / "cache" / "extremal" / cities.FILE_NAME


@pytest.fixture
def given(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("EXTREMAL_DATA", "~/given")
    return tmp_path / "given" / cities.FILE_NAME


@pytest.fixture
def server(monkeypatch, cached, given):
    """Stands in for the real address, with no copy of the file anywhere else."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.fault, server.finished = 0, None, threading.Event()
        monkeypatch.setattr(cities, "URL", f"http://127.0.0.1:{server.server_port}/cities.csv")
        monkeypatch.setattr(cities, "SHA256", hashlib.sha256(CONTENT).hexdigest())
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("EXTREMAL_OFFLINE")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.finished.set()
        server.shutdown()


def put(path, content=CONTENT):
    path.parent.mkdir(parents=True)
    path.write_bytes(content)


def test_the_given_folder_comes_before_the_cache_and_both_before_a_download(server, given, cached):
    put(cached)
    assert cities.locate() == cached
    put(given)
    assert cities.locate() == given
    assert server.requests == 0


def test_the_file_is_downloaded_once(server, cached):
    assert [cities.locate(), cities.locate()] == [cached, cached]
    assert server.requests == 1
    assert list(cached.parent.iterdir()) == [cached]


def test_the_table_has_a_column_for_each_city_and_its_days_in_order(server):
    table = nine_cities()
    assert list(table) == list(cities.CITIES)
    assert table["Rome"].to_dict() == {pd.Timestamp(1940, 6, 1): 14, pd.Timestamp(1940, 6, 2): 24}
    assert table.index.is_monotonic_increasing


def test_offline_there_is_no_download_and_only_a_sound_copy_serves(server, cached, monkeypatch):
    monkeypatch.setenv("EXTREMAL_OFFLINE", "1")
    with pytest.raises(DataUnavailableError, match=r"no copy was found.*EXTREMAL_OFFLINE"):
        cities.locate()
    put(cached, CONTENT[:-1])
    with pytest.raises(DataUnavailableError, match="cached copy has the wrong hash"):
        cities.locate()
    cached.write_bytes(CONTENT)
    assert cities.locate() == cached
    assert server.requests == 0


def test_a_damaged_cached_copy_is_replaced(server, cached):
    put(cached, CONTENT[:-1])
    assert cities.locate().read_bytes() == CONTENT


def test_a_damaged_copy_of_the_readers_own_is_refused_and_left_alone(server, given, cached):
    put(cached)
    put(given, b"edited")
    with pytest.raises(ValueError, match="wrong SHA-256 hash"):
        cities.locate()
    assert (given.read_bytes(), server.requests) == (b"edited", 0)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("edited", "wrong SHA-256 hash"),
        ("truncated", "download (failed|has the wrong)"),
        ("404", "download failed .*404"),
        ("silence", "download failed .*Timeout"),
        ("stall", "download failed"),
    ],
)
def test_a_broken_download_says_why_and_leaves_nothing(server, cached, monkeypatch, fault, cause):
    put(cached, b"damaged earlier")
    server.fault = fault
    with monkeypatch.context() as impatient:
        if fault in ("silence", "stall"):
            impatient.setattr(cities, "TIMEOUT_SECONDS", 0.2)
        with pytest.raises(DataUnavailableError, match=f"{cause}.*{cities.URL}.*EXTREMAL_DATA"):
            cities.locate()
    assert list(cached.parent.iterdir()) == []
    server.fault = None
    assert cities.locate().read_bytes() == CONTENT


def test_a_cache_that_cannot_be_written_gives_the_same_kind_of_error(server, cached):
    put(cached.parent, b"a file where the folder should be")
    with pytest.raises(DataUnavailableError, match="set EXTREMAL_DATA"):
        cities.locate()


def test_the_real_file_holds_86_whole_summers():
    try:
        table = nine_cities()
    except DataUnavailableError:
        pytest.skip("the nine-city file is not here")
    days = pd.date_range("1940", "2026")
    assert list(table.index) == list(days[days.month.isin([6, 7, 8])])
    assert list(table.count()) == [86 * 92] * 9
