import io

import pandas as pd
import pytest

from atm_pipeline_tests.commands import cli, unpacked


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    folder = unpacked("second_release.tar.xz", tmp_path_factory.mktemp("query") / "it's [a=b]*")
    return lambda sql, **how: cli("query", "--data", folder, sql, **how)


def test_one_statement_reads_all_months_or_mornings(ask):
    assert ask("SELECT planning_month, count(*) AS n FROM replenishment_plan GROUP BY ALL ORDER BY ALL") == (
        "planning_month,n\n2025-01,36\n2025-02,36\n"
    )
    assert ask("SELECT morning, count(van) FROM daily_orders GROUP BY 1 ORDER BY 1").endswith(
        "2025-02-14,7\n"
    )
    assert ask("SELECT sum(load) AS s FROM sent_orders") == ask("SELECT sum(load) AS s FROM daily_orders")


def test_every_table_has_a_view_even_if_it_was_never_stored(ask):
    names = pd.read_csv(io.StringIO(ask("SHOW TABLES")))["name"].tolist()
    assert {"raw_withdrawals", "van_routes", "approved_loads"} < set(names)
    assert ask("FROM hourly_withdrawals") == "date,hour,amount\n"


def test_values_come_out_as_they_are_and_text_stays_text(ask):
    sql = """SELECT '=1+1' AS "=a", 'Şiş, li' AS b, -2 AS b, NULL::INT AS d, -1.50 AS e,
             DATE '2025-01-02' AS f, TIMESTAMP '2025-01-02 03:04:05' AS g, 1 > 0 AS h"""
    assert ask(sql) == "'=a,b,b,d,e,f,g,h\n'=1+1,\"Şiş, li\",-2,,-1.50,2025-01-02,2025-01-02 03:04:05,True\n"


def test_a_mistake_is_told_plainly(ask, tmp_path):
    assert "replenishment_plan" in ask("FROM replenishment_plans", fails=True)
    assert "asks for no rows" in ask(" ", fails=True)
    assert "holds no tables" in cli("query", "--data", tmp_path, "SELECT 1", fails=True)
