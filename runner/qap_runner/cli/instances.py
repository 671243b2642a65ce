"""`qap instances`."""

from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qap_runner.errors import InputError, near_match
from qap_runner.terminal.streams import say, show

if TYPE_CHECKING:
    from qap_runner.instances.catalogue import Known

app = typer.Typer(help="List, fetch and generate instances.", no_args_is_help=True)


Names = Annotated[
    list[str] | None, typer.Argument(metavar="[NAME]...", help="Sets, names or patterns [qaplib].")
]


def _selected(names: list[str] | None) -> "list[Known]":
    from qap_runner.instances.catalogue import QAPLIB, catalogue, select, sets

    chosen: dict[str, Known] = {}
    for name in names or [QAPLIB]:
        if not (matches := select(name)):
            hint = near_match(name, [*sets(), *catalogue()])
            raise InputError(f"{name!r} matches nothing.{hint}")
        chosen |= {known.name: known for known in matches}
    return list(chosen.values())


@app.command("list")
def list_instances(names: Names = None) -> None:
    """Show the catalogue. Fetches nothing."""
    from qap_runner.instances.catalogue import sets
    from qap_runner.instances.library import folder, local_files
    from qap_runner.instances.public_sets import PUBLIC_SETS
    from qap_runner.text.plain_text import paragraph, text_table

    chosen, local = _selected(names), local_files()
    rows = [
        [
            known.name,
            str(known.n),
            str(known.best_known),
            "optimum" if known.proven_optimal else "record" if known.is_record else "listed",
            "" if known.lower_bound is None else str(known.lower_bound),
            "yes" if known.name.lower() in local else "no",
        ]
        for known in chosen
    ]
    show(text_table(["instance", "n", "best known", "kind", "lower bound", "on disk"], rows))
    for source in dict.fromkeys(PUBLIC_SETS.get(known.collection) for known in chosen):
        if source:
            say(paragraph(f"Credit: {source.credit}, by way of {source.page}"))
    say(paragraph(f"Sets: {', '.join(sets())}") + f"\nFiles are kept in {folder()}")


@app.command()
def fetch(
    names: Names = None,
    source: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="DIR|ARCHIVE|URL", help="Take all that this holds, and fetch no more."
        ),
    ] = None,
) -> None:
    """Get instances now. Otherwise they are fetched on first use."""
    from qap_runner.instances import library

    if names and source is not None:
        raise InputError("--from takes every instance that it finds: leave out the names")
    count = len(library.load(_selected(names), say) if source is None else library.add(source, say))
    show(f"{count} instance{'s' * (count != 1)} checked and kept in {library.folder()}")


@app.command()
def generate(
    family: Annotated[
        str, typer.Argument(metavar="FAMILY", help="uniform, clustered, grey, grid or matching.")
    ],
    n: Annotated[int, typer.Argument(metavar="N", help="The size.")],
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of the first.")] = 0,
    count: Annotated[
        int, typer.Option(metavar="K", min=1, max=100_000, help="How many, with rising seeds.")
    ] = 1,
    density: Annotated[
        float | None,
        typer.Option(
            metavar="D", help="For grey, the share of black cells; for matching, of edges [0.05]."
        ),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="PATH", help="A folder, or one .dat file.")
    ] = Path(),
    correlation: Annotated[
        float | None, typer.Option(metavar="R", help="For matching: between the graphs [0.9].")
    ] = None,
) -> None:
    """Write seeded instances. A grid or a matching carries what was planted as its reference."""
    from qap_heuristics.families import FAMILIES
    from qap_runner.instances.catalogue import SUFFIXES
    from qap_runner.instances.new_files import generated_files, write_new

    if family not in FAMILIES:
        hint = near_match(family, FAMILIES) or f" They are {', '.join(FAMILIES)}."
        raise InputError(f"unknown family {family!r}.{hint}")
    given = {"density": density, "correlation": correlation}
    shape = {key: value for key, value in given.items() if value is not None}
    for key in shape:
        takers = [name for name, make in FAMILIES.items() if key in signature(make).parameters]
        if family not in takers:
            raise InputError(f"--{key} is for the family {' or '.join(takers)}")
    is_file = output.suffix.lower() in SUFFIXES
    if is_file and count > 1:
        raise InputError(f"--output {output}: {count} instances need a folder")
    for one in range(seed, seed + count):
        try:
            made = FAMILIES[family](n, one, **shape)
        except ValueError as error:
            raise InputError(str(error)) from None
        stem = f"{family}{n}-{one}" + "".join(
            f"-{'r' * (key == 'correlation')}{value:g}" for key, value in shape.items()
        )
        path = output if is_file else output / (stem + (".dat" if made.planted is None else ".qap"))
        write_new(generated_files(made, path, maximize=family == "matching"))
        show(str(path))
