"""The `atm-pipeline` process."""

from atm_pipeline.cli import main


def run() -> None:
    main(prog_name="atm-pipeline")


if __name__ == "__main__":
    run()
