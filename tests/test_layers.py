"""The shape of the code, as CONTRIBUTING.md describes it."""

import ast
from importlib import import_module
from pathlib import Path

import networkx as nx
import pytest

PASSES = ("frontends", "simplify", "split", "scale", "quantise", "partition", "layout", "schedule")
LAYERS = (  # a module may import its own part, and those of the rows below
    ("__main__",),
    ("cli",),
    ("commands",),
    ("api", "pynn"),
    ("experiments",),
    ("reports", "verification"),
    ("loader",),
    ("jobs", "dynamics"),
    ("io",),
    ("results",),
    ("options", "terminal"),
    ("emulator",),
    ("mapper.driver",),
    ("mapper.pipeline",),
    ("mapper.nets",),
    tuple(f"mapper.{name}" for name in PASSES),
    ("mapper.backend",),
    ("mapper.ir", "mapper"),
    ("targets",),
    ("neurons",),
    ("common",),
)
ROW = {part: row for row, parts in enumerate(LAYERS) for part in parts}
MOST_KERNEL_ARGUMENTS = 7


def sources():
    """Each package is asked for its folder, since an editable install scatters them."""
    found = {}
    for top in "", ".common", ".neurons", ".targets", ".mapper", ".emulator", ".models":
        folder = Path(import_module(f"spikeloom{top}").__file__).parent
        for path in folder.rglob("*.py"):
            words = [*top.split(".")[1:], *path.relative_to(folder).with_suffix("").parts]
            found[".".join(["spikeloom", *words]).removesuffix(".__init__")] = path
    return {name: ast.parse(path.read_text("utf-8")) for name, path in found.items()}


SOURCES = sources()


def imported_by(tree):
    """Those inside functions and those for type checking count too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in SOURCES else node.module for name in names)


IMPORTS = nx.DiGraph((a, b) for a, tree in SOURCES.items() for b in imported_by(tree))


def part_of(module):
    words = module.split(".")[1:]
    return ".".join(words[: 2 if words[:1] == ["mapper"] else 1])


def is_allowed(module, other):
    part, other_part = part_of(module), part_of(other)
    if part in ("", other_part):
        return True
    if part == "models" or other_part == "":
        return False
    if other_part == "models":
        return ROW[part] <= ROW["io"] and part != "reports"
    if part == "emulator" and other_part.startswith("mapper"):
        return other_part in ("mapper.ir", "mapper.backend")
    if other_part.removeprefix("mapper.") in PASSES and part.startswith("mapper"):
        return ROW[part] < ROW[other_part] and other == f"spikeloom.{other_part}"
    return ROW[part] < ROW[other_part]


def test_imports_run_one_way():
    own = IMPORTS.subgraph(SOURCES)
    assert len(own.edges) > 500
    assert [edge for edge in own.edges if not is_allowed(*edge)] == []
    assert [group for group in nx.strongly_connected_components(own) if len(group) > 1] == []


@pytest.mark.parametrize(
    ("module", "other"),
    [
        ("emulator.engine", "mapper.quantise"),
        ("mapper.partition.loads", "mapper.layout"),
        ("mapper.pipeline", "mapper.layout.keys"),
        ("results.schema", "reports.text"),
        ("reports.text", "experiments.spaun"),
        ("reports.text", "models.spaun"),
        ("models.channel", "common.errors"),
    ],
)
def test_the_rule_refuses_an_arrow_back(module, other):
    assert not is_allowed(f"spikeloom.{module}", f"spikeloom.{other}")


@pytest.mark.parametrize("language", ["nengo", "nir", "pyNN"])
def test_only_its_front_end_knows_a_language(language):
    users = {user for user, other in IMPORTS.edges if other.split(".")[0] == language}
    inner = {u for u in users if part_of(u) != "models" and ROW[part_of(u)] >= ROW["emulator"]}
    assert inner and all(
        u.startswith(f"spikeloom.mapper.frontends.{language.lower()}") for u in inner
    )


def test_one_package_uses_the_private_parts_of_numba():
    private = ("llvmlite", "numba.core", "numba.cpython", "numba.np")
    users = {user for user, other in IMPORTS.edges if other.startswith(private)}
    assert users and all(user.startswith("spikeloom.common.compiler") for user in users)


def test_no_kernel_goes_to_numbas_own_cache():
    """That one unpickles whatever it finds. Use a decorator of `common.compiler`."""
    assert [name for name, tree in SOURCES.items() if "jit(cache" in ast.unparse(tree)] == []


def test_kernels_take_few_arguments():
    marks = ("allocating", "kernel", "stage", "inlined", "register_jitable")
    counts = {
        f"{module}.{node.name}": len(node.args.args)
        for module, tree in SOURCES.items()
        for node in tree.body
        if any(
            mark in ast.unparse(d) for d in getattr(node, "decorator_list", ()) for mark in marks
        )
    }
    assert len(counts) > 50
    assert {name: n for name, n in counts.items() if n > MOST_KERNEL_ARGUMENTS} == {}
