"""The demo's time and memory, beside that of the release with one scale.

python -m benchmarks.demo
"""

import sys
import tempfile

from .measure import ONE_SCALE, ROOT, checkout_of, fastest, ratio_table, run_once


def main() -> None:
    with checkout_of(ONE_SCALE) as release, tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "geoexceed", "demo", "--quiet", "--overwrite", "--out"]
        folders = {"One scale": release, "Today": ROOT}
        rounds = [
            {name: run_once([*command, f"{out}/{name}"], each) for name, each in folders.items()}
            for _ in range(3)
        ]
    print(ratio_table({name: fastest([each[name] for each in rounds]).cost for name in folders}))


if __name__ == "__main__":
    main()
