"""The `atm-pipeline` process."""

import gc
import os

from atm_pipeline.cli import main


def run() -> None:
    # Batches use the cores, so BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Dagster's imports and events make millions of small objects, which the default would scan over and over.
    gc.set_threshold(50_000, 10, 10)
    try:
        main(prog_name="atm-pipeline")
    finally:
        gc.freeze()  # and once more on the way out


if __name__ == "__main__":
    run()
