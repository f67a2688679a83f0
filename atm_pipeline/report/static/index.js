// The charts of output/index.html.
const { months, names } = pageData("chart-data");
const scored = months.slice(months.findIndex((row) => row.scored), months.findLastIndex((row) => row.scored) + 1);
const each = (read) => scored.map((row) => read(row) ?? null);
const shares = (name) => each((row) => (name in row ? row[name] / 100 : null));

function drawMonths(id, datasets, write, y = {}) {
  draw(id, {
    type: "line",
    labels: scored.map((row) => dateParts(`${row.month}-01`).month),
    datasets: datasets.filter((set) => set.data.some((value) => value !== null)),
    x: { offset: true, grid: { display: false }, ticks: { maxRotation: 0, autoSkipPadding: 16 } },
    y: axis(write === percent ? percent : compact, "", y),
    legend: datasets.length > 1,
    tooltip: { label: (item) => `${item.dataset.label}: ${write(item.raw)}` },
  });
}

const policyLine = (policy, values) => line(names[policy], values, POLICY_COLOUR[policy]);
const costs = ["plan", "past_loads", "rule_of_thumb", "upper_bound"].map((policy) => policyLine(policy, each((row) => row.costs[policy])));
drawMonths("cost-chart", costs, fixed(2), { min: 0 });

const savings = { past_loads: "saving_percent_vs_past_loads", rule_of_thumb: "saving_percent_vs_rule_of_thumb", upper_bound: "saving_percent" };
drawMonths("saving-chart", Object.entries(savings).map(([policy, name]) => policyLine(policy, shares(name))), percent, { beginAtZero: true });

const target = line("Target", each((row) => row.target_coverage), COLOUR.ink, { borderWidth: 1, borderDash: [4, 4], pointRadius: 0, pointStyle: "line" });
drawMonths("coverage-chart", [line("Coverage", each((row) => row.coverage), COLOUR.navy), target], percent, { suggestedMin: 0.8, max: 1 });
drawMonths("error-chart", [line("Error", shares("wape"), COLOUR.navy)], percent, { min: 0 });
