"""Fetching the collections beyond QAPLIB, from a mirror on loopback."""

import re
import threading
import zipfile
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from qap_heuristics import families
from qap_heuristics.programs.qaplib_text import format_dat
from qap_runner.errors import InputError
from qap_runner.instances import resolve
from qap_runner.instances.catalogue import catalogue, select, sets
from qap_runner.instances.public_sets import PUBLIC_SETS
from shared_data import DATA, needs_data

DIAZ = "didoudiaz/QAP-instances/3cfd4f2bf82782e6c02fe4a79397e02f8ef54b14"
TAIE = (
    "jeffrey-chr/ISA-QAP-Instances/52de2b7b650e596df831d04261bf6f4555201f65/ProblemData/TaillardE"
)
MICROARRAY = (
    "heal-research/HeuristicLab/c57538bf4bf4e944e75bcac0468c33ec5a27d4bf/"
    "HeuristicLab.Problems.Instances.QAPLIB/3.3/Data/microarray.dat.zip"
)


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """`put(path, text)` serves a file, and `put.requests` lists what was asked for."""

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            put.requests.append(self.path)

    def put(path, text):
        file = tmp_path / "mirror" / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        return file

    put.requests = []
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "mirror")) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("QAP_INSTANCES_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("QAP_INSTANCES", str(tmp_path / "library"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield put
        server.shutdown()


@pytest.fixture
def stand_in(monkeypatch):
    """Gives a name of the catalogue other numbers, since no public file is kept here."""

    def text(name):
        instance = families.uniform(catalogue()[name].n, seed=len(name) + ord(name[0])).instance
        monkeypatch.setitem(
            catalogue(), name, replace(catalogue()[name], checksum=instance.checksum)
        )
        return format_dat(instance)

    sets()  # with the true checksums
    return text


@pytest.mark.parametrize(
    ("written", "count"),
    [
        *[("drezner", 12), ("palubeckis", 10), ("grey", 23), ("microarray", 14), ("taie-all", 130)],
        *[("tai27e", 20), ("tai729e*", 10), ("dre*", 12), ("INST1*", 2), ("bl*", 7)],
        # As before these came into the catalogue:
        *[("*", 134), ("tai*", 26), ("tai3*", 4), ("taie", 50), ("tai27e*", 10), ("*e01", 5)],
    ],
)
def test_the_new_sets_have_names_and_the_old_ones_keep_their_meaning(written, count):
    assert len(select(written)) == count


def test_a_folder_or_a_pattern_of_the_users_files_fetches_nothing(tmp_path, write_instance, mirror):
    write_instance("grey/mine")
    write_instance("drerik")
    assert [p.name for entry in ("grey", "dre*") for p in resolve(entry, tmp_path, print)] == [
        *("mine", "drerik")
    ]
    assert not mirror.requests


@pytest.mark.parametrize(
    ("name", "path", "reference"),
    [
        ("dre15", f"{DIAZ}/Drezner/dre15.qap", (306, "optimum")),
        ("Inst20", f"{DIAZ}/Palubeckis/Inst20.qap", (81536, "optimum")),
        ("grey8_8_5", f"{DIAZ}/Taillard-Grey/grey8_8_5.qap", (154852, "listed")),
        ("tai27e11", f"{TAIE}/tai27e11.dat", (2906, "listed")),
    ],
)
def test_a_name_is_fetched_once_from_its_commit(tmp_path, mirror, stand_in, name, path, reference):
    mirror(path, stand_in(name))
    said = []
    for _ in range(2):
        (problem,) = resolve(name.lower(), tmp_path, said.append)
        assert (problem.name, problem.best_known, problem.reference_kind) == (name, *reference)
    assert mirror.requests == [f"/{path}"]
    assert len(said) == 1 and re.search("Credit: .*(Taillard|Palubeckis)", said[0])


def test_an_archive_is_fetched_once_for_all_that_it_holds(qap, mirror, stand_in):
    with zipfile.ZipFile(mirror(MICROARRAY, ""), "w") as archive:
        for name in ("bl36", "ci36"):
            archive.writestr(f"RAND-S-6x6_{name[:2]}.dat", stand_in(name))
    result = qap("instances", "fetch", "bl36", "ci36")
    assert (result.exit_code, len(mirror.requests)) == (0, 1)
    listed = qap("instances", "list", "ci36", "ci49")
    assert [line.split()[-1] for line in listed.stdout.splitlines()[2:]] == ["yes", "no"]
    assert "de Carvalho and Rahmann" in listed.stderr


def test_other_numbers_at_the_address_are_not_used(tmp_path, mirror):
    mirror(f"{DIAZ}/Drezner/dre15.qap", format_dat(families.uniform(15, 1).instance))
    with pytest.raises(InputError, match="do not have the catalogue's checksum"):
        resolve("dre15", tmp_path, print)
    assert not list((tmp_path / "library").glob("*.dat"))


def test_offline_the_message_says_where_to_get_them(qap, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), SimpleHTTPRequestHandler) as closed:
        monkeypatch.setenv("QAP_INSTANCES_MIRROR", f"http://127.0.0.1:{closed.server_port}")
    result = qap("instances", "fetch", "palubeckis")
    assert result.exit_code == 2
    assert "github.com/didoudiaz/QAP-instances/tree/3cfd4f2" in result.stderr
    assert "qap instances fetch --from" in result.stderr


def test_every_collection_has_an_address_that_is_pinned():
    assert {known.collection for known in catalogue().values()} == {"qaplib", *PUBLIC_SETS}
    assert all(re.fullmatch("[0-9a-f]{40}", source.commit) for source in PUBLIC_SETS.values())


@needs_data
def test_the_real_files_have_the_catalogues_checksums(tmp_path, mirror):
    mirror(f"{DIAZ}/Drezner/dre28.qap", (DATA / "odd/dre28.dat").read_text())
    mirror(f"{DIAZ}/Palubeckis/Inst20.qap", (DATA / "odd/Inst20.dat").read_text())
    mirror(f"{TAIE}/tai27e01.dat", (DATA / "taie/tai27e01.dat").read_text())
    found = [resolve(name, tmp_path, print)[0] for name in ("dre28", "Inst20", "tai27e01")]
    assert [problem.best_known for problem in found] == [476, 81536, 2558]
