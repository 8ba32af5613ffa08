"""Import tailquote's other packages, and never a user's file that has the name of one."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path

from tailquote.errors import TailquoteError

_TRAINING_ONLY = {"torch", "onnx", "formulaic"}


def import_own(package: str) -> None:
    """Import our package of that name from beside this one, whatever comes first on the path."""
    if package not in sys.modules and _own_file(package).exists():
        spec = spec_from_file_location(package, _own_file(package))
        assert spec is not None
        assert spec.loader is not None
        sys.modules[package] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[package])


def _own_file(package: str) -> Path:
    return Path(__file__).resolve().parent.with_name(package) / "__init__.py"


def require_own(package: str) -> None:
    """Check that importing `package` gives ours. A user's module of that name is not run."""
    ours = _own_file(package)
    if package in sys.modules:
        module = sys.modules[package]
        # A folder of scripts with no __init__.py, once imported, has a path but no file.
        folder = next(iter(getattr(module, "__path__", ())), ours)
        found = getattr(module, "__file__", None) or folder
    elif (spec := find_spec(package)) is None:
        return
    elif spec.origin is None:
        # A plain folder of that name, such as one of data, hides an editable install.
        import_own(package)
        return
    else:
        found = spec.origin
    if Path(found).resolve() != ours:
        raise TailquoteError(
            f"{found} hides tailquote's own package {package!r}. Rename it, or work in another "
            "folder."
        )


@contextmanager
def importing_training() -> Iterator[None]:
    """Guard an import of `training`, and say what to do if it is hidden or not installed."""
    require_own("training")
    try:
        yield
    except ModuleNotFoundError as error:
        if str(error.name).partition(".")[0] not in _TRAINING_ONLY:
            raise
        raise TailquoteError(
            f"This install only serves: it has no {error.name}. To train, run "
            "pip install '.[train]' in the tailquote checkout."
        ) from error
