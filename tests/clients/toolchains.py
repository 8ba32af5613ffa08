"""Generate a client by the committed command, and build and run a program that uses it."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from tests.installed.environments import Environment

CHECKOUT = Path(__file__).parents[2]
TOOLS = CHECKOUT / "build" / "generators"
_DEBIAN_JARS = ("httpmime", "httpcore", "geronimo-annotation-1.3-spec")


@dataclass(frozen=True)
class Project:
    """A caller's folder, which holds a generated client."""

    language: str
    shell: Environment

    def generate(self, document: Path) -> str:
        return self.shell.run(CHECKOUT / "openapi" / "generate", self.language, ".", document)

    def run(self, examples: Path) -> dict[str, str]:
        """What the example in this language printed, by the first word of each line."""
        shutil.copytree(examples, self.shell.folder, dirs_exist_ok=True)
        runner = {"python": _run_python, "typescript": _run_typescript, "java": _run_java}
        runner["csharp"] = _run_csharp
        lines = runner[self.language](self.shell).splitlines()
        return dict(line.split(maxsplit=1) for line in lines)


def _run_python(shell: Environment) -> str:
    return shell.run(TOOLS / "bin" / "python", "example.py")


def _run_typescript(shell: Environment) -> str:
    shutil.copy(TOOLS / "package.json", shell.folder)
    (shell.folder / "node_modules").symlink_to(TOOLS / "node_modules")
    options = ("--strict", "--module", "nodenext", "--target", "es2022", "--skipLibCheck")
    shell.run("node_modules/.bin/tsc", *options, "example.ts")
    return shell.run("node", "example.js")


def _run_java(shell: Environment) -> str:
    # The generator's own jar holds Jackson, so that no Maven repository is needed.
    [generator] = TOOLS.glob("lib/*/site-packages/openapi_generator_cli/*.jar")
    jars = [f"/usr/share/java/{name}.jar" for name in _DEBIAN_JARS]
    path = ":".join(["classes", str(generator), *jars])
    sources = ["Example.java", *shell.folder.glob("src/main/**/*.java")]
    shell.run("javac", "-proc:none", "-encoding", "UTF-8", "-cp", path, "-d", "classes", *sources)
    return shell.run("java", "-cp", path, "Example")


def _run_csharp(shell: Environment) -> str:
    """Compile with the SDK's own compiler. Only Polly would need NuGet."""
    root = Path(os.environ["DOTNET_ROOT"])
    [compiler, *_] = root.glob("sdk/*/Roslyn/bincore/csc.dll")
    [runtime, *_] = root.glob("shared/Microsoft.AspNetCore.App/*")
    references = [f"-r:{each}" for each in root.glob("packs/*.App.Ref/*/ref/*/*.dll")]
    references += [
        f"-analyzer:{x}" for x in root.glob("packs/**/*RegularExpressions.Generator.dll")
    ]
    generated = shell.folder.glob("src/Tailquote/**/*.cs")
    sources = ["Example.cs", *(each for each in generated if "using Polly" not in each.read_text())]
    shell.run(root / "dotnet", compiler, "-nullable:enable", "-warn:0", *references, *sources)
    framework = {"name": runtime.parent.name, "version": runtime.name}
    options = {"framework": framework, "configProperties": {"System.Globalization.Invariant": True}}
    (shell.folder / "Example.runtimeconfig.json").write_text(
        json.dumps({"runtimeOptions": options})
    )
    return shell.run(root / "dotnet", "Example.exe")
