"""Who may ask the review's server, and what it does to the files."""

import base64
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
from peakloom.formats.tables.edits import read_edits
from peakloom.review.project import ReviewedProject
from peakloom.review.server import make_app
from support.projects import peakloom
from support.reviewing import NAMES, rerun, reviewing, row_at

pytestmark = pytest.mark.xdist_group("review")
TOKEN = "the-token"


class Tab:
    def __init__(self, project):
        self.reviewed = ReviewedProject(project.folder / "config.yaml")
        self.app = make_app(self.reviewed, TOKEN, "launch")
        self.headers = {"X-Token": TOKEN, "X-Version": self.reviewed.opened().version, "Origin": "http://localhost"}

    def ask(self, question, status=200, headers=(), **body):
        answer = self.app.test_client().post(f"/results/0/{question}", json=body, headers=self.headers | dict(headers))
        assert answer.status_code == status, answer.text
        return answer.json if status == 200 else answer.text


def test_requests_from_elsewhere_are_refused(project):
    tab, reject = Tab(project), [{"action": "reject", "feature": project.table()["feature_id"][0]}]
    client = tab.app.test_client()
    for headers in (
        *({"X-Token": token} for token in ("", "the-tokeN", "launch", "é")),
        *({"Origin": origin} for origin in ("http://example.org", "http://localhost:81", "null")),
        *(
            {"Host": host, "Origin": f"http://{host}"}
            for host in ("example.org", "localhost.example.org", "localhost:1@a")
        ),
    ):
        tab.ask("save", 403, headers, edits=reject)
    tab.ask("save", 409, {"X-Version": "earlier"}, edits=reject)
    tab.ask("save", 400, edits=[{**reject[0], "path": "config.yaml"}])
    tab.ask("traces", 400, mz=700, runs=[99])
    assert client.get("/").status_code == client.post("/rerun").status_code == 403
    for path in ("/config.yaml", "/static/page.js", "/../config.yaml", "/results/0/../../samples.tsv", "/rerun"):
        assert client.get(f"{path}?token={TOKEN}").status_code in (404, 405)
    assert [client.get("/?token=launch").status_code for _ in range(2)] == [302, 403]
    assert not list(project.folder.glob("*edits*"))
    tab.ask("save", headers={"Host": "127.0.0.1:9000", "Origin": "http://127.0.0.1:9000"}, edits=reject)  # a tunnel


def test_the_command_listens_on_loopback_alone_and_says_what_is_wrong(project, tmp_path):
    with reviewing(project.folder) as address:
        port = urlsplit(address).port
        sockets = [one for child in psutil.Process().children() for one in child.net_connections("inet")]
        assert {one.laddr.ip for one in sockets if one.laddr.port == port} == {"127.0.0.1"}
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is taken" in peakloom("review", project.folder, "--port", taken.getsockname()[1], status=2).stderr
    (project.results / "s" / "run.json").unlink()
    assert "peakloom run" in peakloom("review", project.folder, status=2).stderr


def test_two_reviews_and_a_typist_lose_no_line(project):
    tabs, ids = [Tab(project), Tab(project)], project.table()["feature_id"]

    def reject(number):
        return tabs[number % 2].ask("save", edits=[{"action": "reject", "feature": ids[number]}])

    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(reject, range(12)))
    assert [answer["note"][:16] for answer in answers if answer["note"]] == ["Made s_edits.tsv"]
    config = (project.folder / "config.yaml").read_text()
    assert config == "# My study\ndatasets:\n  s:  # urine\n    edits: s_edits.tsv\n    samples: samples.tsv\n"
    with (path := project.folder / "s_edits.tsv").open("a") as file:
        file.write("# by hand\nreject\t760\t81")
    reject(12)
    first = [{"key": answers[0]["saved"][0]}]
    tabs[1].ask("undo", lines=first)
    assert "no longer" in tabs[0].ask("undo", 400, lines=first)
    assert "# by hand\nreject\t760\t81\n" in path.read_text() and len(read_edits(path).edits) == 13
    table = rerun(project)
    assert list(table.index[table["flags"].str.contains("rejected")]) == [*range(1, 13), row_at(table, 760).name]
    assert "Reload" in tabs[0].ask("edits", 409)


def test_what_is_shown_at_once_is_what_the_rerun_gives_without_raw_files(project):
    for path in project.folder.glob("*.mzML"):
        path.unlink()
    tab, first = Tab(project), row_at(project.table(), 700, 101)["feature_id"]
    window = {"action": "integrate", "feature": first, "start_s": 96}
    for edit in (window | {"end_s": 102}, {"action": "merge", "mz": 700, "start_s": 90, "end_s": 120}):
        tab.ask("save", edits=[edit])
    tab.ask("save", edits=[window | {"end_s": 104, "run": 4}])
    shown = np.frombuffer(base64.b64decode(tab.ask("traces", feature=first, runs=list(range(6)))["values"]), "<f4")
    assert "only one row" in tab.ask("save", 400, edits=[{"action": "merge", "mz": 720, "start_s": 0, "end_s": 200}])
    np.testing.assert_allclose(row_at(rerun(project), 700)[NAMES].astype(float), shown, rtol=1e-6)
    assert Tab(project).ask("edits")["changes"] == 0


def test_taking_back_touches_nothing_else(project):
    tab, row = Tab(project), row_at(project.table(), 720)
    for action in ("accept", "reject", "accept"):
        lines = tab.ask("save", edits=[{"action": action, "feature": row["feature_id"]}])["lines"]
    tab.ask("undo", lines=[{name: lines[0][name] for name in ("key", "line")}])
    shoulder = {"action": "add", "mz": 720, "start_s": row["rt_s"] + 1, "end_s": row["rt_s"] + 5}
    added = tab.ask("save", edits=[shoulder])["lines"][-1]
    rerun(project)
    tab = Tab(project)
    tab.ask("save", edits=[{"action": "reject", "feature": added["feature_id"]}])
    tab.ask("undo", lines=[{"key": added["key"]}])
    assert row_at(rerun(project), 720)["flags"] == "accepted" and project.record()["edits"]["not_applied"] == [4]


def test_new_lines_suit_the_file_and_keep_clear_of_neighbours(project):
    table, path = project.table(), project.folder / "mine.tsv"
    first, lone = (row_at(table, mz, rt_s)["feature_id"] for mz, rt_s in ((700, 102), (720, 62)))
    path.write_text(f"action\tfeature_id\nnote\t{lone}\n")
    project.configure("edits: mine.tsv")
    tab = Tab(project)
    tab.ask("save", edits=[{"action": "reject", "feature": first}, {"action": "reject", "feature": lone}])
    added = tab.ask("save", edits=[{"action": "add", "mz": 780, "start_s": 124, "end_s": 138}])["lines"][-1][
        "feature_id"
    ]
    tab.ask("save", edits=[{"action": "accept", "feature": added}])
    edits = read_edits(path).edits
    assert [edit.target for edit in edits] == [lone, "", "", "", added]
    assert edits[1].within_s == pytest.approx(6, abs=0.3) and edits[2].within_s is None


def test_bounds_for_all_runs_start_from_the_widest_peak(project):
    tab, feature = Tab(project), row_at(project.table(), 720)["feature_id"]
    view = tab.reviewed.opened().results[0].view
    row = list(view.result.table.features["feature_id"]).index(feature)
    view.result.cells.rt_end_s[row, 3] = 90
    answer = tab.ask("traces", feature=feature, runs=[0])
    assert answer["outermost"][1] == pytest.approx(view.clock(3)(np.array(90.0)))
    assert np.frombuffer(base64.b64decode(answer["ranges"]), "<f4")[1] > answer["outermost"][1]
