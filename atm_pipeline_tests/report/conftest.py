import pytest

from atm_pipeline.report.files import write_month
from atm_pipeline_tests.report.months import busy_month


@pytest.fixture(scope="session")
def month():
    return busy_month()


@pytest.fixture(scope="session")
def folder(month, tmp_path_factory):
    folder = tmp_path_factory.mktemp("output") / str(month.month)
    folder.mkdir()
    write_month(month, folder)
    return folder
