"""Every download here goes to a server on loopback that the test starts."""

import io
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sessions.errors import ReadError
from sessions.readers.download import FSDD, MITDB, PublicData, download

FILES = {"a.dat": b"a" * 200_000, "b.hea": b"b"}
DATA = PublicData("set", "A set", "By its makers", "CC0", 200_001, url="", files=tuple(FILES))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.server.files.get(self.path[1:])
        if body is None:
            self.send_error(404)
            return
        self.send_response(200)
        for name, value in ({"Content-Length": len(body)} | self.server.headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.headers = dict(FILES), {}
        server.url = f"http://127.0.0.1:{server.server_port}/"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def ignore(done, total):
    pass


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, body in files.items():
            archive.writestr(name, body)
    return content.getvalue()


def tree(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_files_arrive_with_credit_and_progress_and_only_once(server, tmp_path):
    steps = []
    folder = download(replace(DATA, url=server.url), tmp_path / "new", lambda *step: steps.append(step))
    assert {name: (folder / name).read_bytes() for name in FILES} == FILES
    assert "By its makers\nLicence: CC0" in (folder / "CREDIT.txt").read_text(encoding="utf-8")
    assert steps == sorted(steps) and len(steps) > 4 and steps[-1] == (200_001, 200_001)
    server.files.clear()
    assert download(DATA, tmp_path / "new", ignore, server.url) == folder == tmp_path / "new" / "set"


def test_an_archive_gives_only_the_wanted_files_wherever_it_would_put_them(server, tmp_path):
    server.files["x.zip"] = zipped({"v1/deep/a.dat": b"a", "../../b.hea": b"b", "../other.txt": b"c"})
    (tmp_path / "in" / "set").mkdir(parents=True)
    download(DATA, tmp_path / "in", ignore, server.url + "x.zip")
    assert tree(tmp_path) == ["in/set/CREDIT.txt", "in/set/a.dat", "in/set/b.hea"]


@pytest.mark.parametrize(
    ("files", "headers", "name", "cause"),
    [
        ({"a.dat": b"a"}, {}, "", "b.hea: 404"),
        (FILES, {"Content-Length": 999_999}, "", "broke off"),
        (FILES, {"Content-Type": "text/html"}, "", "web page"),
        ({"x.zip": b"nonsense"}, {}, "x.zip", "damaged"),
        ({"x.zip": zipped({"a.dat": b"a"})}, {}, "x.zip", "lacks b.hea"),
    ],
    ids=["missing", "cut", "portal", "damaged", "incomplete"],
)
def test_a_failure_is_explained_and_leaves_nothing(server, tmp_path, files, headers, name, cause):
    server.files, server.headers = files, headers
    with pytest.raises(ReadError, match=cause):
        download(DATA, tmp_path, ignore, server.url + name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["", "x.zip"])
def test_far_too_much_data_is_refused(server, tmp_path, monkeypatch, name):
    monkeypatch.setattr("sessions.readers.download._LARGEST_BYTES", 10_000)
    server.files["x.zip"] = zipped(FILES)
    with pytest.raises(ReadError, match="far larger"):
        download(DATA, tmp_path, ignore, server.url + name)


def test_offline(server, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(ReadError, match="Check the internet connection"):
        download(DATA, tmp_path, ignore, server.url)
    assert not list(tmp_path.iterdir())


def test_cancelling_leaves_nothing(server, tmp_path):
    def cancel(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        download(DATA, tmp_path, cancel, server.url)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("obstacle", "cause"), [("set/mine.txt", "other files"), ("set", "cannot be saved")])
def test_the_users_files_are_left_alone(server, tmp_path, obstacle, cause):
    (tmp_path / obstacle).parent.mkdir(exist_ok=True)
    (tmp_path / obstacle).touch()
    with pytest.raises(ReadError, match=cause):
        download(DATA, tmp_path, ignore, server.url)
    assert tree(tmp_path) == [obstacle]


@pytest.mark.parametrize("data", [FSDD, MITDB], ids=lambda data: data.name)
def test_the_subsets_are_those_behind_the_documented_scores(shared_data, data):
    assert sorted(data.files) == tree(shared_data / data.name)
