"""The public collections beyond QAPLIB: whose they are, and the pinned addresses of their files."""

import os
from dataclasses import dataclass
from urllib.parse import quote

_FILES, _PAGES = "https://raw.githubusercontent.com", "https://github.com"


@dataclass(frozen=True)
class PublicSet:
    """`path` is a file at a commit of a repository on GitHub; `{name}` stands for an instance's."""

    credit: str
    repository: str
    commit: str
    path: str

    def address(self, name: str) -> str:
        """$QAP_INSTANCES_MIRROR takes the place of GitHub's host."""
        host = os.environ.get("QAP_INSTANCES_MIRROR", "").rstrip("/") or _FILES
        return f"{host}/{self.repository}/{self.commit}/{quote(self.path.format(name=name))}"

    @property
    def page(self) -> str:
        """Where a person finds the files."""
        return f"{_PAGES}/{self.repository}/tree/{self.commit}/{self.path.rpartition('/')[0]}"


_DIAZ = "didoudiaz/QAP-instances", "3cfd4f2bf82782e6c02fe4a79397e02f8ef54b14"
_HARD = "Drezner, Hahn and Taillard, Annals of Operations Research 139 (2005) 65-94"
_TAIE = PublicSet(
    _HARD,
    "jeffrey-chr/ISA-QAP-Instances",
    "52de2b7b650e596df831d04261bf6f4555201f65",
    "ProblemData/TaillardE/{name}.dat",
)

PUBLIC_SETS = {
    "taie": _TAIE,
    "taie-more": _TAIE,
    "drezner": PublicSet(_HARD, *_DIAZ, "Drezner/{name}.qap"),
    "palubeckis": PublicSet(
        "Palubeckis, Journal of Global Optimization 15 (1999) 127-156",
        *_DIAZ,
        "Palubeckis/{name}.qap",
    ),
    "grey": PublicSet("Taillard's grey patterns", *_DIAZ, "Taillard-Grey/{name}.qap"),
    "microarray": PublicSet(
        "de Carvalho and Rahmann, German Conference on Bioinformatics (2006) 11-20",
        "heal-research/HeuristicLab",
        "c57538bf4bf4e944e75bcac0468c33ec5a27d4bf",
        "HeuristicLab.Problems.Instances.QAPLIB/3.3/Data/microarray.dat.zip",
    ),
}
"""By the catalogue's `collection`."""
