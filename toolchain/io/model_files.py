"""Turn the command line's MODEL and its settings into a model."""

import ast
import codecs
import difflib
import inspect
import json
import math
import re
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import nengo
from pydantic import PydanticUserError, TypeAdapter, ValidationError

from spikeloom.common.errors import InputError
from spikeloom.common.user_code import user_code
from spikeloom.io.own_modules import current_modules
from spikeloom.models import BUILTIN, SCRIPTS, Model

# Only a colon after ".py" separates a name, so a drive letter's colon never does.
_FILE_AND_NAME = re.compile(r"(.+\.py):([^:/\\]*)", re.IGNORECASE)
_MODULE_NAME = "__spikeloom_model__"
_PYNN = "pyNN", "spynnaker", "spynnaker8", "spikeloom.pynn"

Settings = Mapping[str, Any] | Sequence[str] | None
"""Values by name, or the command line's NAME=VALUE."""


def load_model(spec: str, settings: Sequence[str] = (), seed: int | None = None) -> Model:
    """Load a built-in name, ``file.py`` or ``file.py:name``.

    `settings` are ``NAME=VALUE`` strings for a built-in or a function, which also get `seed` if
    they take one. A model file is a program and is run. Any failure is an `InputError`.
    """
    texts = _split_settings(settings)
    if (builtin := builtin_name(spec)) in BUILTIN:
        return _build(BUILTIN[builtin], builtin, texts, seed)

    match = _FILE_AND_NAME.fullmatch(spec)
    file, name = match.groups() if match else (spec, "")
    path = _model_file(file)
    namespace = _run_file(path)
    name = name or _default_name(namespace, path)
    if name not in namespace:
        choices = _names_of_networks(namespace) + _names_of_functions(namespace)
        raise InputError(f"{path} does not define '{name}'.{_suggest(name, choices, 'It has')}")

    found, owner = namespace[name], f"{path}:{name}"
    if callable(found) and not isinstance(found, nengo.Network):
        keywords = _keywords(found, owner, texts, seed)
        with _running_user_code(path):
            result = found(**keywords)
        return as_model(result, f"{owner} returned")
    model = as_model(found, f"{owner} is")
    if texts:
        raise InputError(
            f"{owner} is already built, so it cannot take the setting '{next(iter(texts))}'. "
            f"Build it in a function with that parameter and name it as {path}:FUNCTION."
        )
    return model


def load_function(spec: str) -> Callable[..., Any]:
    """From ``file.py:name``. The file is a program and is run."""
    if not (match := _FILE_AND_NAME.fullmatch(spec)):
        raise InputError(f"Name a function as FILE.py:NAME, not as '{spec}'.")
    if not callable(found := _run_file(_model_file(match[1])).get(match[2])):
        raise InputError(f"{match[1]} does not define a function '{match[2]}'.")
    return found


def builtin_name(spec: str) -> str:
    return spec.strip().lower().replace("_", "-")


def is_script(spec: str) -> bool:
    """Whether it names a network in PyNN: a built-in, or a file that imports that and not Nengo."""
    if not spec.lower().endswith(".py"):
        return builtin_name(spec) in SCRIPTS
    try:
        nodes = list(ast.walk(ast.parse(_source(Path(spec)))))
    except (SyntaxError, ValueError, InputError):
        return False  # running it says what is wrong
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]

    def imports(*packages: str) -> bool:
        return any(f"{name}.".startswith(f"{p}.") for name in names for p in packages)

    return imports(*_PYNN) and not imports("nengo")


def run_script(spec: str, settings: Sequence[str], seed: int | None, sim: ModuleType) -> None:
    """Build a network in PyNN. A built-in uses the back end `sim`, and a file imports its own."""
    texts = _split_settings(settings)
    if (builtin := builtin_name(spec)) in SCRIPTS:
        _build(partial(SCRIPTS[builtin], sim), builtin, texts, seed)
    elif texts:
        raise InputError(f"{spec} is a PyNN script, which takes no --set.")
    else:
        _run_file(Path(spec), as_main=True)


def _build(function: Callable[..., Any], name: str, texts: dict[str, str], seed: int | None) -> Any:
    keywords = _keywords(function, name, texts, seed)
    try:
        return function(**keywords)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def call_for_model(
    function: Callable[..., Any], name: str, settings: Sequence[str], seed: int | None
) -> Model:
    keywords = _keywords(function, name, _split_settings(settings), seed)
    with user_code(name):
        return as_model(function(**keywords), f"{name} returned")


def as_model(found: object, subject: str) -> Model:
    if isinstance(found, Model):
        return found
    if isinstance(found, nengo.Network):
        return Model(found)
    what = "None" if found is None else f"an object of type {type(found).__name__}"
    raise InputError(f"{subject} {what}, not a nengo.Network or a spikeloom.models.Model.")


def _suggest(word: str, choices: Iterable[str], heading: str) -> str:
    choices = list(choices)
    nearest = difflib.get_close_matches(word, choices, n=1)
    guess = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return f"{guess} {heading}: {', '.join(choices)}." if choices else ""


# Model files


def _model_file(file: str) -> Path:
    path = Path(file)
    try:
        is_folder, exists = path.is_dir(), path.exists()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if file and is_folder:
        raise InputError(f"{path} is a folder. Name the Python file that defines the model.")
    if path.suffix.lower() == ".py":
        if not exists:
            siblings = (str(sibling) for sibling in sorted(path.parent.glob("*.py")))
            nearest = difflib.get_close_matches(str(path), list(siblings), n=1)
            guess = f" Did you mean '{nearest[0]}'?" if nearest else ""
            raise InputError(f"The model file {path} does not exist.{guess}")
        return path
    if file and exists:
        raise InputError(f"{path} is not a Python file: a model file's name ends in .py.")
    raise InputError(
        f"'{file}' is neither a built-in model nor a .py file."
        + _suggest(file.lower(), [*BUILTIN, *SCRIPTS], "The built-in models are")
    )


def _source(path: Path) -> str | bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    # Python itself honours a UTF-8 mark and a coding line, but does not read UTF-16.
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16", "replace") if is_utf16 else data


def _run_file(path: Path, as_main: bool = False) -> dict[str, Any]:
    """Run a model file and return its global variables."""
    source, module = _source(path), ModuleType("__main__" if as_main else _MODULE_NAME)
    module.__file__ = str(path.absolute())
    # Dataclasses and type hints look a class's module up by name.
    sys.modules[_MODULE_NAME] = module
    with _running_user_code(path):
        code = compile(source, module.__file__, "exec")
        if {"get_simulator", "get_script_args"} & set(code.co_names):
            sys.argv.append("spiNNaker")  # PyNN's own examples are told their back end so
        try:
            exec(code, vars(module))
        except SystemExit as ending:
            if not as_main:
                raise
            if ending.code:
                raise RuntimeError(
                    f"the script ended with sys.exit({ending.code!r}). It is given no arguments "
                    f"here. If it needs some, use: python -m spikeloom.pynn {path} ARGUMENTS"
                ) from None
    return vars(module)


@contextmanager
def _running_user_code(path: Path) -> Iterator[None]:
    """Give a model file the surroundings of a script, and report its failure by file and line."""
    folder = str(path.resolve().parent)
    argv, search_path = sys.argv, sys.path.copy()
    sys.argv = [str(path)]
    sys.path.insert(0, folder)
    try:
        with current_modules(path):
            yield
    except SystemExit as error:
        code = "" if error.code is None else repr(error.code)
        raise InputError(
            f"{_location(error, path)}: the model called sys.exit({code}). "
            'Put code that is only for running it as a script under `if __name__ == "__main__":`.'
        ) from None
    except Exception as error:
        detail = error.msg if isinstance(error, SyntaxError) else str(error)
        cause = f"{type(error).__name__}: {detail}" if detail else type(error).__name__
        raise InputError(f"{_location(error, path)}: {cause}") from None
    finally:
        sys.argv = argv
        # Node functions may import later, so the folder stays, but last, where it hides nothing.
        added = [entry for entry in dict.fromkeys(sys.path) if entry not in search_path]
        sys.path[:] = search_path + added


def _location(error: BaseException, path: Path) -> str:
    """The innermost line of the user's own code, as opposed to a library's, that led to `error`."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        places.append((error.filename, error.lineno))
    for filename, line in reversed(places):
        file = Path(filename)
        if file == path.absolute():
            return f"{path}, line {line}"
        is_library = "site-packages" in file.parts or filename == __file__
        if file.is_relative_to(path.resolve().parent) and not is_library:
            return f"{file}, line {line}"
    return str(path)


def _default_name(namespace: dict[str, Any], path: Path) -> str:
    if "model" in namespace:
        return "model"
    networks = _names_of_networks(namespace)
    if len(networks) == 1:
        return networks[0]
    if networks:
        raise InputError(
            f"{path} has several networks ({', '.join(networks)}) and none is called 'model'. "
            f"Choose one, as in {path}:{networks[0]}."
        )
    functions = _names_of_functions(namespace)
    other_way = f", or name a function that returns one ({', '.join(functions)}) as {path}:NAME"
    raise InputError(
        f"{path} defines no nengo.Network. Assign one to 'model', outside any "
        f'`if __name__ == "__main__":` block{other_way if functions else ""}.'
    )


def _names_of_networks(namespace: dict[str, Any]) -> list[str]:
    """One name for each model, and for each network that is not part of another or of a model."""
    names: dict[int, str] = {}
    parts: set[int] = set()
    for name, value in namespace.items():
        if isinstance(value, Model):
            parts.update(map(id, [value.network, *value.network.all_networks]))
        elif isinstance(value, nengo.Network):
            parts.update(map(id, value.all_networks))
        else:
            continue
        names.setdefault(id(value), name)
    return [name for identity, name in names.items() if identity not in parts]


def _names_of_functions(namespace: dict[str, Any]) -> list[str]:
    return [
        name
        for name, value in namespace.items()
        if inspect.isfunction(value) and value.__module__ == _MODULE_NAME
    ]


# Settings


def as_texts(settings: Settings) -> list[str]:
    if not isinstance(settings, Mapping):
        return [settings] if isinstance(settings, str) else list(settings or ())
    try:
        return [
            f"{name}={v if isinstance(v, str) else json.dumps(v, default=lambda x: x.tolist())}"
            for name, v in settings.items()
        ]
    except AttributeError:
        raise InputError("A setting must be a number, text, or a list of these.") from None


def _split_settings(settings: Sequence[str]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        name = name.replace("-", "_")
        if not (name and equals):
            raise InputError(f"The setting '{setting}' is not of the form NAME=VALUE.")
        if name == "seed":
            raise InputError(f"The seed is not a setting. Use --seed {text}.")
        if name in texts:
            raise InputError(f"The setting '{name}' is given twice. Remove one.")
        texts[name] = text
    return texts


def _keywords(
    function: Callable[..., object], owner: str, texts: dict[str, str], seed: int | None
) -> dict[str, object]:
    """The arguments with which to call a function that builds a model."""
    parameters = _parameters(function, owner)
    named = {p.name: p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    catch_all = next((p for p in parameters if p.kind is p.VAR_KEYWORD), None)
    keywords: dict[str, object] = {}
    seed_parameter = named.pop("seed", None)
    if seed_parameter and (seed is not None or seed_parameter.default is inspect.Parameter.empty):
        keywords["seed"] = seed or 0

    for name, text in texts.items():
        parameter = named.get(name, catch_all)
        if parameter is None:
            choices = _suggest(name.lower(), named, "Its settings are") or " It takes none."
            raise InputError(f"{owner} has no setting '{name}'.{choices}")
        try:
            keywords[name] = _convert(text, parameter)
        except ValueError as error:
            raise InputError(f"{owner}: cannot use {name}={text}. {error}.") from None

    for name, parameter in named.items():
        if parameter.default is parameter.empty and name not in keywords:
            raise InputError(f"{owner} needs a value for '{name}'. Add --set {name}=VALUE.")
    return keywords


def _parameters(function: Callable[..., object], owner: str) -> list[inspect.Parameter]:
    # A postponed annotation may name a type that is imported only for type checking.
    for resolve_annotations in (True, False):
        with suppress(Exception):
            signature = inspect.signature(function, eval_str=resolve_annotations)
            return list(signature.parameters.values())
    raise InputError(f"{owner} is not a Python function that builds a network.")


def _setting_type(parameter: inspect.Parameter) -> Any:
    annotation, default = parameter.annotation, parameter.default
    if annotation is not parameter.empty and not isinstance(annotation, str):
        return annotation
    if default is parameter.empty or default is None:
        return Any
    # A default of 1 does not rule out 0.5.
    return int | float if type(default) is int else type(default)


def _convert(text: str, parameter: inspect.Parameter) -> object:
    """Read a setting's value as its parameter's type, or raise ValueError with the reason."""
    kind = _setting_type(parameter)
    try:
        adapter = TypeAdapter(kind)
    except PydanticUserError:
        raise ValueError(f"A {getattr(kind, '__name__', kind)} cannot be written as text") from None

    # JSON covers lists and None. It goes first for untyped values, which any text would satisfy.
    as_json = {"none": "null", "true": "true", "false": "false"}.get(text.lower(), text)
    attempts = [lambda: adapter.validate_python(text), lambda: adapter.validate_json(as_json)]
    if kind is Any:
        attempts.reverse()
        attempts.insert(1, lambda: TypeAdapter(int | float).validate_python(text))
    reasons = []
    for attempt in attempts:
        try:
            value = attempt()
        except ValidationError as error:
            reasons.append(error.errors()[0]["msg"])
            continue
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError("The value should be a finite number")
        return value
    raise ValueError(reasons[0].partition(", unable to")[0].replace("Input", "The value", 1))
