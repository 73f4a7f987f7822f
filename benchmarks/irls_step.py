"""How far an IRLS step is from the cost of its exp and divisions. For x86-64."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from fishlearn._core._irls import available_builds

SOURCE = Path(__file__).with_suffix(".c")
VECTOR = SOURCE.parents[1] / "fishlearn" / "_core" / "vector"


def main() -> None:
    with TemporaryDirectory() as folder:
        program = Path(folder, "step")
        for build in available_builds():
            flags = [
                "-O3",
                "-fno-math-errno",
                f'-DBUILD="build_{build}.c"',
                "-I",
                VECTOR,
            ]
            subprocess.run(["cc", *flags, SOURCE, "-o", program, "-lm"], check=True)
            print(f"{build:10}", subprocess.check_output(program, text=True), end="")


if __name__ == "__main__":
    main()
