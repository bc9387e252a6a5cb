"""The vector indexes against hnswlib and a plain read, all in one process."""

import gzip
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarking.server import BUILD, ROOT

DATASET = Path("/usr/share/datasets/fashion-mnist")
PROGRAM = "dunlin-vector-bench"


def table(count: int) -> None:
    """Indexes the first `count` training images, and asks for the neighbours of the test images."""
    subprocess.run([ROOT / "scripts/install-packages", "vectors"], stdout=sys.stderr, check=True)
    subprocess.run(["cmake", "--build", BUILD, "--target", PROGRAM], stdout=sys.stderr, check=True)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, part) for part in ("train", "t10k")]
        for path in paths:
            path.write_bytes(gzip.decompress((DATASET / f"{path.name}-images-idx3-ubyte.gz").read_bytes()))
        print(flush=True)
        subprocess.run([BUILD / PROGRAM, *paths, str(count)], check=True)
