"""The server has one owner, and reads and writes only what that owner asked for."""

import json
import socket
from pathlib import Path

import pytest
from served import Server

SHEET = "study,r,n\nAlder,0.3,50\nBirch,0.4,60\n"
ADDRESSES = ["", "view", "tab?tab=pooled", "status", "download?name=study.yaml", "static/page.js"]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guards")
    (folder / "secret.csv").write_text(SHEET.replace("Alder", "Private"))
    started = Server(folder)
    started.ask("drop?name=a.csv", SHEET)
    yield started
    started.kill()


def test_it_listens_on_the_loopback_address_alone(server):
    table = Path("/proc/net/tcp")
    if not table.exists():
        pytest.skip("The table of sockets is Linux's.")
    rows = [line.split() for line in table.read_text().splitlines()[1:]]
    bound = [row[1] for row in rows if row[1].endswith(f":{server.port:04X}") and row[3] == "0A"]
    assert bound == [f"0100007F:{server.port:04X}"]


@pytest.mark.parametrize("address", ADDRESSES)
def test_every_request_needs_the_key_and_our_own_host_and_origin(server, address):
    server.ask("drop?name=a.csv", SHEET)
    status, _, headers = server.ask(address)
    assert status == 200 and "default-src 'none'" in headers["content-security-policy"]
    assert "unsafe" not in headers["content-security-policy"]
    for key in ("", "x" * 32, server.path[1:-2], "%C3%A9"):
        assert server.ask(f"/{key}/{address}".replace("//", "/"))[0] == 403
    for host in ("example.test", f"example.test:{server.port}", "127.0.0.1:1"):
        assert server.ask(address, Host=host)[0] == 403
    for origin in ("http://example.test", "null", "http://127.0.0.1:1"):
        assert server.ask(address, Origin=origin)[0] == 403


def test_a_change_from_another_origin_is_not_made(server):
    before = server.ask("status")[1]
    assert server.ask("change", '{"do": "new"}', Origin="http://example.test")[0] == 403
    assert server.ask("/drop?name=b.csv", SHEET)[0] == 403
    assert server.ask("status")[1] == before


def test_a_dropped_study_file_cannot_name_a_path(server):
    for path in ("secret.csv", server.folder / "secret.csv", "../guards0/secret.csv"):
        assert server.ask("drop?name=r.yaml", f"data: {{file: {path}}}")[0] == 200
        view = server.ask("view?step=check")[1]
        assert "which is not open" in view and "Private" not in view
    server.ask("drop?name=secret.csv", SHEET)
    assert "Alder" in server.ask("view?step=check")[1]


def test_no_change_can_name_a_path(server):
    server.ask("drop?name=c.csv", SHEET)
    assert server.change("set", key="file", value="secret.csv")[0] == 400
    assert server.change("answer", label="", keywords={"file": "secret.csv"})[0] == 400
    assert server.change("example", value="../secret.csv")[0] == 400
    assert server.ask("static/../server.py")[0] == server.ask("static/%2e%2e/server.py")[0] == 404
    server.change("forget", value="..")
    assert "Private" not in server.ask("view")[1] and (server.folder / "secret.csv").exists()


def test_saving_stays_in_the_folder_and_replaces_no_other_file(server):
    (server.folder / "other.yaml").write_text("mine")
    server.change("new")
    for name in ("../out.yaml", "..\\out.yaml", "other.yaml", "secret.csv", ""):
        for overwrite in (False, True):
            assert server.change("save", value=name, overwrite=overwrite)[0] == 400
    assert server.change("save", value="own.yaml")[0] == 200
    assert server.change("save", value="own.yaml")[0] == 400
    server.change("title", value="New")
    (server.folder / "own.yaml").write_text("title: by a co-author")
    assert "Another program" in server.change("save", overwrite=True)[1]
    assert (server.folder / "other.yaml").read_text() == "mine"
    assert (server.folder / "own.yaml").read_text() == "title: by a co-author"


def test_an_upload_has_the_limits_of_a_file(server):
    status, text, _ = server.ask("drop?name=big.yaml", b"#" * 10_000_001)
    assert status == 400 and "the limit is 10 MB" in text


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xlsx", b"PK\x03\x04 broken"),
        ("a.csv", b""),
        ("b.csv", b"\x00\x01\x02"),
        ("a.pdf", b"%PDF-1.4\n\xff\xfe\x00"),
        ("a.yaml", b"studies: [1, [], {id: {}}, {id: A, table: 3}]\nanalysis: {by: [a], x: 1}"),
        ("b.yaml", b"a: [1"),
        ("c.yaml", b"data: {sheet: 1, columns: x}"),
    ],
)
def test_a_bad_file_gets_a_message(server, name, content):
    status, text, _ = server.ask(f"drop?name={name}", content)
    if status == 400:
        assert name in json.loads(text)["message"]
        return
    views = [server.ask(f"view?step={step}") for step in ("check", "type", "results", "keep")]
    assert all(view[0] == 200 and "a fault of its own" not in view[1] for view in views)
    assert any('class="problem"' in view[1] for view in views)


@pytest.mark.parametrize("body", ["", "[]", "{}", '{"do": "x"}', '{"do": "type", "draft": "old"}'])
def test_a_bad_change_gets_a_message(server, body):
    status, text, _ = server.ask("change", body)
    assert status == 400 and json.loads(text)["message"]


def test_a_port_in_use_is_said(command, monkeypatch, tmp_path):
    monkeypatch.setenv("METAPOLY_DRAFTS", str(tmp_path))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = command("open", "--no-browser", "--port", taken.getsockname()[1])
    assert done.code == 2 and "is in use" in done.err
