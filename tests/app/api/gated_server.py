"""The command line with few files, whose batches wait while its home has a file `closed`."""

from pathlib import Path

from app.api.routes import quote_flow
from app.cli import main
from tailquote.settings import Settings
from tests.app.waiting import eventually

FILES = 128


def gated(predict, home: Path):
    def wait_then_predict(predictor, risks, *rest):
        if len(risks.matrix) > 1:
            with (home / "started").open("a") as started:
                started.write(f"{len(risks.matrix)}\n")
            eventually(lambda: not (home / "closed").exists())
        return predict(predictor, risks, *rest)

    return wait_then_predict


def gated_command_line(*arguments):
    import resource

    resource.setrlimit(resource.RLIMIT_NOFILE, (FILES, FILES))
    quote_flow.price = gated(quote_flow.price, Settings.read().home)
    main(arguments)
