"""The start of the `tailquote` program, which no file on PYTHONPATH can hide a package from."""

from importlib import import_module

from tailquote.own_packages import import_own

# This runs at import, since each of a server's processes imports this module and calls nothing.
for _package in ("app", "lossdist", "model_registry", "riskdata", "training"):
    import_own(_package)

main = import_module("app.cli").main

if __name__ == "__main__":
    __spec__ = None  # With a spec, multiprocessing would not import a package's `__main__` again.
    main()
