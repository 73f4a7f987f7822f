"""The command's time and peak memory on 1,000 and on 10,000 surveys of 100 rows."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from fishlearn.datasets import make_trout_survey


def run(path: Path, n_surveys: int) -> tuple[float, float]:
    """Seconds and megabytes."""
    command = [sys.executable, "-m", "fishlearn", "estimate", path, "--format=csv"]
    results, start = path.with_name("results.csv"), time.perf_counter()
    with results.open("w") as file:
        child = subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL)
        usage = os.wait4(child.pid, 0)[2]
    seconds = time.perf_counter() - start
    if len(pd.read_csv(results)) != n_surveys:
        sys.exit("Some surveys are missing from the results.")
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    surveys = [
        make_trout_survey(250, random_state=k).sample(100, random_state=k)
        for k in range(200)
    ]
    texts = [fish.to_csv(index=False, header=False).splitlines() for fish in surveys]
    with TemporaryDirectory() as folder:
        path = Path(folder, "state.csv")
        for n_surveys in (2, 1000, 10_000):
            with path.open("w") as file:
                file.write("site,length,history\n")
                for k in range(n_surveys):
                    file.writelines(f"{k},{line}\n" for line in texts[k % len(texts)])
            seconds, memory = run(path, n_surveys)
            print(f"{n_surveys:6,} surveys: {seconds:6.1f} s, {memory:5.0f} MB")


if __name__ == "__main__":
    main()
