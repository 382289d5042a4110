"""Reading a user's Python file with the helpers that it imports, without running any of them."""

import ast
import importlib.util
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

from configs.errors import BadInput
from configs.parsing.text import read_at_most
from configs.plugins import OUR_PACKAGES, SourceFile, UserCode

MAX_BYTES = 200_000
MAX_HELPERS = 100


def read_user_code(path: str) -> UserCode:
    """A file and its helpers. Raises BadInput, which names the file, if one is missing, too large or not Python."""
    main, tree = _read(Path(path))
    helpers: dict[str, SourceFile] = {}
    wanted = list(_imports(tree, ""))
    while wanted:
        for name, file in _local_modules(Path(path), wanted.pop()).items():
            if name in helpers:
                continue
            if len(helpers) == MAX_HELPERS:
                raise BadInput(f"{path} imports over {MAX_HELPERS} files from its folder. Install them as a package.")
            if file.is_dir():  # A package with no __init__.py.
                helpers[name] = SourceFile(str(file / "__init__.py"), "")
                continue
            helpers[name], tree = _read(file)
            wanted += _imports(tree, name if file.name == "__init__.py" else name.rpartition(".")[0])
    return UserCode(main, helpers)


def _read(path: Path) -> tuple[SourceFile, ast.AST]:
    if path.exists() and not path.is_file():
        raise BadInput(f"{path} is a folder, a pipe or a device, not a Python file.")
    data = read_at_most(path, MAX_BYTES, "a Python file of your own")
    try:
        text = importlib.util.decode_source(data)
        with warnings.catch_warnings(action="ignore"):  # The process that runs the file logs its warnings.
            compile(text, path, "exec", dont_inherit=True)
            return SourceFile(str(path), text), ast.parse(text)
    except (RecursionError, MemoryError):
        raise BadInput(f"{path} has an expression too long, or too deep, for Python to compile. Split it up.") from None
    except SyntaxError as error:
        where = f"{path}, line {error.lineno}" if error.lineno else path
        raise BadInput(f"{where}: this is not sound Python: {error.msg}.") from None
    except (ValueError, LookupError) as error:
        raise BadInput(f"{path} is not Python text: {error}.") from None


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    """Every dotted name that an import statement may mean. Relative ones start from `package`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.split(".") if package else []
            base = parents[: len(parents) + 1 - node.level] if node.level else []
            yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)


def _local_modules(main: Path, dotted: str) -> dict[str, Path]:
    """Those of a.b.c, a.b and a that lie in the folder of `main`, each with its file."""
    steps, folder, found = dotted.split("."), main.parent, {}
    if steps[0] in sys.stdlib_module_names or steps[0] == main.stem or (folder / steps[0]).resolve() in OUR_PACKAGES:
        return {}
    for count, step in enumerate(steps, 1):
        name, module, folder = ".".join(steps[:count]), folder / f"{step}.py", folder / step
        if (folder / "__init__.py").is_file():
            found[name] = folder / "__init__.py"
        elif module.is_file():
            return found | {name: module}
        elif folder.is_dir():
            found[name] = folder
        else:
            break
    # A plain folder that happens to share a library's name must not hide it.
    return found if any(file.is_file() for file in found.values()) else {}
